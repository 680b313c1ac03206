import csv
import random
import runpy
import shutil
import subprocess

import pytest
from openpyxl import load_workbook

from temporal_algebra import (
    Erlang,
    Exponential,
    InputError,
    LogNormal,
    Probability,
    TreeBuilder,
    Uniform,
    Unsupported,
    Weibull,
    formula,
    load,
    quantify,
)
from tests.support.random_trees import EVERYTHING, random_tree

pytestmark = pytest.mark.filterwarnings("ignore")
TIMES = (0, 1e-6, 1e-3, 0.3, 1, 40)
NAMES = ("=1+1", "a */ b ??/", "coding: x", "Pümpe\\", "pump", "Pump", "%{", "A1")


def every_kind():
    """Each law and sort of part, under names that would break careless output."""
    b = TreeBuilder()
    laws = Weibull(3, 2.5), LogNormal(1, 2), Uniform(0.5, 90), Probability(0.1), Erlang(2, 3)
    first, *others = (b.event(name, law) for name, law in zip(NAMES, laws, strict=False))
    main, spare, switch = (b.event(n, Exponential(1), dormancy=0) for n in NAMES[5:])
    stuck = b.pand("/* stuck", switch, b.spare("pair", main, spare))
    return b.build(b.or_("=Top", b.and_("both", first, b.vote("vote", 2, *others)), stuck))


@pytest.fixture(scope="module")
def cases(papers):
    """Trees, each with whether its rates are to be symbols."""
    return [(every_kind(), False), (every_kind(), True), (load(papers / "te4.dft"), False)]


def close_to(tree, times=TIMES):
    return pytest.approx(quantify(tree, times).unreliability, rel=1e-8, abs=0)


def python_function(tree, folder, **options):
    formula(tree, output=folder / "f.py", **options)
    return runpy.run_path(str(folder / "f.py"))["unreliability"]


def output_of(*command, cwd):
    if not shutil.which(command[0], path=None) and "/" not in command[0]:
        pytest.skip(f"{command[0]} is not installed")
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_python(cases, tmp_path):
    for tree, symbolic in cases:
        assert list(map(python_function(tree, tmp_path, symbolic=symbolic), TIMES)) == close_to(
            tree
        )


def test_python_on_random_trees_with_rates_far_apart_or_nearly_equal(tmp_path):
    rates, compared = (1e-7, 0.003, 0.0029999999999999996, 0.00301, 1, 30), 0
    for seed in range(40):
        rng = random.Random(seed)
        tree = random_tree(rng, 5, [kind for kind in EVERYTHING if kind != "por-excl"])
        timed = [n for n, e in tree.events.items() if not isinstance(e.lifetime, Probability)]
        tree = tree.with_values({name: rng.choice(rates) for name in timed})
        try:
            function = python_function(tree, tmp_path, symbolic=seed % 4 == 0)
        except Unsupported as error:
            assert "order of failures" in str(error)
            continue
        compared += 1
        assert list(map(function, TIMES)) == close_to(tree), seed
    assert compared > 30


def test_rates_can_be_changed_in_the_call(papers, tmp_path):
    function = python_function(papers / "te5.dft", tmp_path, symbolic=True)
    changed = load(papers / "te5.dft").with_values({"P": 1e-9})
    assert [function(t, lambda_P=1e-9) for t in TIMES] == close_to(changed)


def test_the_approximation_runs_too(papers, tmp_path):
    for symbolic in (False, True):
        function = python_function(
            papers / "te2.dft", tmp_path, approximate=True, symbolic=symbolic
        )
        assert function(2) == pytest.approx(0.14)


def test_python_on_public_trees(corpus, expected, tmp_path):
    for name in ("hecs/hecs_3_2_2_np", "mcs/cm_1_1_4_sp_f", "rc/rc_5_5_hc", "sap/sap_sc10"):
        row = expected[f"dft/rewritten/{name}.dft"]
        tree, times = load(corpus / row["file"]), [row["time"] / 1000**k for k in range(3)]
        assert list(map(python_function(tree, tmp_path), times)) == close_to(tree, times)


def test_c(cases, tmp_path):
    calls = "".join(f'printf("%.17g\\n", unreliability({t}));' for t in TIMES)
    (tmp_path / "main.c").write_text(
        f'#include <stdio.h>\n#include "f.c"\nint main(void) {{{calls}}}\n'
    )
    for tree, symbolic in cases:
        formula(tree, output=tmp_path / "f.c", symbolic=symbolic)
        output_of("gcc", "-std=c99", "-pedantic", "-Wall", "-Werror", "main.c", "-lm", cwd=tmp_path)
        assert list(map(float, output_of("./a.out", cwd=tmp_path).split())) == close_to(tree)


def test_octave(cases, tmp_path):
    for k, (tree, symbolic) in enumerate(cases):
        formula(tree, output=tmp_path / f"f{k}.m", symbolic=symbolic)
    calls = [f"f{k}({list(TIMES)})" for k in range(len(cases))] + [
        f"f1({list(TIMES)}, 'lambda_A1', 7)"
    ]
    script = f"printf('%.17g\\n', [{', '.join(calls)}])"
    values = iter(
        map(float, output_of("octave-cli", "--norc", "--eval", script, cwd=tmp_path).split())
    )
    for tree in (*(tree for tree, _ in cases), every_kind().with_values({"A1": 7})):
        assert [next(values) for _ in TIMES] == close_to(tree)


def test_workbooks_in_libreoffice(cases, tmp_path):
    expected = {}
    for tree, symbolic in cases:
        formula(tree, output=tmp_path / "f.xlsx", symbolic=symbolic)
        book = load_workbook(tmp_path / "f.xlsx")
        assert all(cell.data_type != "f" for sheet in book.worksheets[:2] for cell in sheet["C"])
        for time in (0, 1e-6, 1):
            for name, value in ({"t": time, "lambda_A1": 7} if symbolic else {"t": time}).items():
                ((sheet, cell),) = book.defined_names[name].destinations
                book[sheet][cell.replace("$", "")] = value
            book.worksheets[0]["B2"].number_format = "0.00000000000000E+00"
            book.save(tmp_path / f"{len(expected)}.xlsx")
            expected[len(expected)] = close_to(
                tree.with_values({"A1": 7} if symbolic else {}), time
            )
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    books = [f"{number}.xlsx" for number in expected]
    output_of("soffice", profile, "--headless", "--convert-to", "csv", *books, cwd=tmp_path)
    for number, value in expected.items():
        rows = list(csv.reader((tmp_path / f"{number}.csv").read_text("latin-1").splitlines()))
        assert [float(rows[1][1])] == value, number


def test_a_page_compiles(tmp_path):
    found = formula(every_kind(), 1, symbolic=True, output=tmp_path / "f.tex")
    page = (tmp_path / "f.tex").read_text()
    assert page.count(r"\item[{$") == len(found.symbols) and "lambda\\_" not in page
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    output_of("pdflatex", "-interaction=nonstopmode", "-halt-on-error", "f.tex", cwd=tmp_path)


def test_what_cannot_run_is_refused_and_writes_nothing(papers, tmp_path):
    b = TreeBuilder()
    worn = b.build(b.pand("Top", b.event("A", Weibull(1, 2)), b.event("B", Exponential(1))))
    with pytest.raises(Unsupported, match='"Top" has no closed form'):
        formula(worn, output=tmp_path / "f.py")
    for name, options in (("f.txt", {}), ("f.c", {"mttf": True}), ("f.m", {"integrals": True})):
        with pytest.raises(InputError):
            formula(papers / "te2.dft", output=tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
