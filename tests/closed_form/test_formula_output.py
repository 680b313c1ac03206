import shutil
import subprocess

import pytest
import sympy

from temporal_algebra import (
    Erlang,
    Exponential,
    LogNormal,
    Parameter,
    Probability,
    TreeBuilder,
    Weibull,
    derivatives,
    formula,
    load,
    parse,
    quantify,
)
from temporal_algebra.api.formula import formula_blocks
from temporal_algebra.closed_form.printers import to_latex, to_text
from temporal_algebra.typesetting.terminal import Terminal
from tests.support.formula_reading import closed_form, closed_value, from_latex, json_equations
from tests.support.formula_trees import gate_over

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")

NAMES = [
    "E",
    "lambda",
    "t",
    "Pump 1",
    "Pump_1",
    "Kühler",
    "泵",
    "a{}$%",
    "exit()",
    "1",
    "x²",
    "ﬁ",
    "fi",
]


def awkward_tree(rate):
    builder = TreeBuilder()
    events = [builder.event(name, Exponential(rate(name))) for name in NAMES]
    gates = [builder.pand(f"{name}\\", name, NAMES[k - 1] + "'") for k, name in enumerate(events)]
    for name in NAMES:
        builder.event(name + "'", Erlang(0.5, 2))
    return builder.build(builder.or_("F", *gates))


def test_symbols_are_read_back_whatever_the_names():
    tree = awkward_tree(lambda name: Parameter(name) if len(name) % 2 else NAMES.index(name) + 1)
    data = formula(tree, symbolic=True).to_dict()
    free = {symbol.name for symbol in closed_form(data).free_symbols}
    assert len(free) == 1 + 2 * len(NAMES)
    assert free | {name for name, _ in data["definitions"]} == data["symbols"].keys()
    alike = tree.with_values(dict.fromkeys(tree.events, 0.25))
    value = closed_value(data, 1, dict.fromkeys(free, 0.25))
    assert float(value) == pytest.approx(quantify(alike, 1).unreliability[0], rel=1e-9)


def test_functions_are_read_back_whatever_the_names():
    data = formula(awkward_tree(lambda _: 1), integrals=True).to_dict()
    used = {f.name for _, body in json_equations(data) for f in body.atoms(sympy.Function)}
    assert len(used) == 2 * len(NAMES)
    assert used <= data["symbols"].keys()


@pytest.mark.parametrize(
    "tree",
    [
        "examples/papers/te1.dft",
        gate_over("spare", Exponential(1e-7), Erlang(0.3, 2), dormancy=0.5),
        gate_over("and_", Weibull(2, 1.5), LogNormal(1, 0.5)),
        gate_over("pand", Exponential(1), Erlang(Parameter("w_B"), 2)),
    ],
)
@pytest.mark.parametrize("symbolic", [False, True])
def test_text_latex_and_json_say_the_same(tree, symbolic):
    found = formula(tree, symbolic=symbolic)
    source = {str(name): body for name, body in json_equations(found.to_dict())}
    point = {sympy.Symbol(name): sympy.Rational(k + 3, 7) for k, name in enumerate(found.symbols)}
    for (name, text), (rows, _) in zip(found.equations(), found.latex_equations(), strict=False):
        expected = float(source.get(name, source["top"]).xreplace(point))
        for read in (sympy.sympify(text, rational=True), from_latex(" ".join(rows).split("=")[1])):
            assert float(read.xreplace(point)) == pytest.approx(expected, rel=1e-9), rows


def test_a_power_of_an_integral_is_not_one_of_its_variable():
    assert to_text(sympy.sympify("Integral(f(u), (u, 0, t))**2")) == "(∫[0, t] f(u) du)**2"


def test_each_subsystem_has_its_own_integral():
    builder = TreeBuilder()
    a, b, c, d = (builder.event(name, Exponential(1)) for name in "ABCD")
    top = builder.or_("Top", builder.pand("Left", a, b), builder.pand("Right", c, d))
    equations = formula(builder.build(top), integrals=True).equations()
    assert [name for name, text in equations if "∫" in text] == ["F_Left(t)", "F_Right(t)"]


def test_latex_explains_each_name():
    found = formula("examples/cooling.dft", symbolic=True)
    assert found.to_latex().count(" &: ") == len(found.symbols)
    assert r"\lambda_{\mathit{Pump}} &: \text{the failure rate of Pump}" in found.to_latex()
    assert "mission time" not in formula(parse("A + B"), mttf=True).to_latex()


@pytest.mark.parametrize(
    ("times", "caution"),
    [
        ([0.1], None),
        ([0.1, 9, 1], "at t = 1: it is far too high"),
        ([9], "at t = 9: it is above 1"),
    ],
)
def test_an_approximation_that_is_far_off_says_so(times, caution, tmp_path):
    arguments = {"times": times, "approximate": True, "values": {"A": 0.5, "B": 0.5}}
    found = formula(parse("A * B"), **arguments)
    for text in (shown(found), repr(found), found.to_latex()):
        assert caution in text if caution else "Do not quote" not in text
    if caution:
        with pytest.warns(match=caution):
            formula(parse("A * B"), output=tmp_path / "q.py", **arguments)


def test_an_approximation_above_one_says_so_without_a_time():
    found = formula(gate_over("or_", Probability(0.7), Probability(0.6)), approximate=True)
    assert repr(found) == "Q(t) = 1.3\nDo not quote the approximation: it is above 1."


def test_a_lone_negative_power_in_latex():
    assert to_latex(sympy.sympify("x + 1/(1 + w)"), {}) == r"\frac{1}{1 + w} + x"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(papers, tmp_path):
    blocks = [
        formula(awkward_tree(Parameter), symbolic=True).to_latex(),
        formula(papers / "te1.dft", integrals=True).to_latex(),
        formula("examples/cooling.dft", symbolic=True).to_latex(),
    ]
    body = "\n".join(rf"\[{block}\]" for block in blocks)
    page = (
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    )
    (tmp_path / "page.tex").write_text(page, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "page.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert run.returncode == 0, run.stdout[-800:]


def shown(found, width=60, **options):
    return Terminal(width).text(formula_blocks(found, **options))


def test_broken_lines_are_the_same_formula(papers):
    found = formula(papers / "te1.dft", symbolic=True)
    lines = shown(found).split("\n\n")[0].splitlines()
    assert len(lines) > 3
    assert max(map(len, lines)) <= 60
    assert sympy.expand(sympy.sympify(" ".join(lines).split("=")[1]) - found.expression) == 0


def test_a_view_with_little_room_says_what_it_leaves_out(papers):
    found = formula(papers / "te1.dft", integrals=True)
    assert "more, which the formula command prints" in shown(found, 100, longest=300)
    assert "too long to show" in shown(found, 100, longest=10)


def test_the_command(cli, papers):
    run = cli("formula", papers / "te5.dft")
    assert run.out == "F(t) = 1 - 0.75*exp(-0.2*t) - exp(-0.3*t) + 0.75*exp(-0.6*t)\n"
    data = cli("formula", papers / "te5.dft", "--symbolic", "--set", "S=0.5", "--json").json
    assert data["symbols"] == {
        "t": "the mission time",
        "P_1": "the probability that Stuck works and P has failed",
        "lambda_C": "the failure rate of C",
        "lambda_P": "the failure rate of P",
    }
    latex = cli("formula", "-e", "B * (A < B)", "--integrals", "--latex").out
    assert r"\int_0^{t} f_{B}(u_{1}) F_{A}(u_{1}) \, du_{1}" in latex
    assert formula(load(papers / "te5.dft"))._repr_html_().startswith(r"<p>$$\begin{aligned}")
    assert r"\partial \lambda_{P} =" in derivatives(papers / "te5.dft")._repr_html_()


def test_the_command_states_conditions_and_stops_at_a_budget(cli, papers):
    run = cli("formula", "examples/cooling.dft", "--symbolic")
    assert "provided that lambda_Pump + lambda_Switch ≠ lambda_Backup" in run.out
    run = cli("formula", papers / "te4.dft", "--max-terms", 20, "--json")
    assert (run.status, run.out) == (3, "")
    assert "--max-terms" in run.err
