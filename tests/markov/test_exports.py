"""The command, and the files that it writes."""

import json
import random
import shutil
import subprocess
from pathlib import Path

import pytest
import sympy

from temporal_algebra import ChainModel, Parameter, Unsupported, chain, load
from temporal_algebra.formats.arithmetic import parse_quantity
from tests.support.galileo import tree_of
from tests.support.peers import prism_values
from tests.support.repairable_trees import REPAIRABLE, random_repairable_tree

EXAMPLES = Path(__file__).parents[2] / "examples" / "repair"
HOSTILE = 'a "b"\n\\input{x} $_% // é'
AWKWARD = ChainModel(
    HOSTILE,
    ("down",),
    ((HOSTILE, "down", Parameter("rate")), ("down", HOSTILE, parse_quantity("exp(s)/3+2^s"))),
)


def test_the_keys_of_the_contract(cli, papers):
    data = cli("chain", papers / "d_or.dft", "-t", 10, "--json").json
    assert (data["states"], data["failed_states"]) == (1172, 124)
    assert data["mtbf"] * data["frequency"] == pytest.approx(1)
    assert data["mean_down_time"] * data["frequency"] == pytest.approx(data["unavailability"])
    quantified = cli("quantify", papers / "d_or.dft", "-t", 10, "--mttf", "--json").json
    assert (data["mttf"], data["unreliability"]) == (
        quantified["mttf"],
        quantified["unreliability"],
    )
    assert cli("chain", papers / "te1.dft", "--json").json["mttf"] == "inf"


def test_symbolic_keys_are_text_that_sympy_reads(cli):
    data = cli("chain", EXAMPLES / "pump.dft", "--symbolic", "--json").json
    wear, repair = map(sympy.Symbol, data["symbols"])
    assert sympy.sympify(data["unavailability"]) == wear / (wear + repair)
    assert sympy.Matrix(data["generator"]) == sympy.Matrix([[-wear, wear], [repair, -repair]])
    assert data["values"]["mttf"] == pytest.approx(10000)


def test_what_people_see(cli, papers):
    wrong = cli("chain", papers / "d_or_small.dft", "--wrong")
    assert wrong.out.count("is right for now") == 8
    assert "ordinary rule is wrong" in wrong.err
    listing = cli("chain", EXAMPLES / "station.dft", "--states", "--no-merge").out
    assert "repairing main then standby" in listing
    assert "pumps uses standby" in listing


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (("cnc.toml", "-t", 1), 2, "--set NAME=VALUE"),
        (("cnc.toml", "--rule", "extended"), 2, "needs a fault tree"),
        (("te5.dft", "-o", "chain.txt"), 2, "must end in"),
        (("d_or.dft", "--rule", "extended", "--max-states", 1000), 3, "--max-states"),
    ],
)
def test_mistakes_are_explained(cli, papers, arguments, status, message):
    run = cli("chain", papers / arguments[0], *arguments[1:])
    assert (run.status, run.out) == (status, "")
    assert message in run.err


def test_json_and_dot_hold_the_whole_chain(cli, tmp_path):
    for name in ("chain.json", "chain.dot"):
        assert cli("chain", EXAMPLES / "alarm.dft", "-o", tmp_path / name).status == 0
    data = json.loads((tmp_path / "chain.json").read_text(encoding="utf-8"))
    again = ChainModel(
        *data["start"],
        tuple(map(str, data["failed"])),
        tuple((str(a), str(b), rate) for a, b, rate in data["transitions"]),
    )
    assert chain(again).mttf == pytest.approx(chain(EXAMPLES / "alarm.dft").mttf, rel=1e-13)
    assert (tmp_path / "chain.dot").read_text(encoding="utf-8").count("->") == 1 + 10


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="install TeX to compile the export")
def test_latex_compiles(tmp_path):
    parts = [chain(EXAMPLES / "alarm.dft", symbolic=True), chain(EXAMPLES / "station.dft")]
    body = "".join(part.to_latex() for part in parts) + r"\end{document}"
    document = chain(AWKWARD).to_latex(standalone=True).replace(r"\end{document}", body)
    (tmp_path / "chain.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "chain.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    assert run.returncode == 0, run.stdout[-2000:]


@pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")
def test_storm_finds_the_same_values(papers, tmp_path):
    kinds = [kind for kind in REPAIRABLE if kind not in ("prob", "seq", "mutex", "fdep", "pdep")]
    trees = [random_repairable_tree(random.Random(seed), 4, kinds) for seed in range(8)]
    for tree in [load(papers / "d_or.dft"), load(EXAMPLES / "station.dft"), *trees]:
        result = chain(tree, 3)
        result.save(tmp_path / "chain.prism")
        queries = ('T=? [F "failed"]', 'LRA=? ["failed"]', 'P=? [F<=3 "failed"]')
        wanted = [result.mttf, result.unavailability, *result.unreliability]
        assert prism_values(tmp_path / "chain.prism", *queries) == pytest.approx(wanted, 1e-5, 1e-8)


def test_storm_reads_parameters_under_awkward_names(tmp_path):
    text = chain(AWKWARD).to_prism(for_storm=False)
    text = text.replace("double rate_;", "double rate_ = 2;").replace(
        "double s_;", "double s_ = 1;"
    )
    (tmp_path / "chain.sm").write_text(text, encoding="ascii")
    found = prism_values(tmp_path / "chain.sm", 'LRA=? ["failed"]')
    wanted = chain(AWKWARD.with_values({"rate": 2, "s": 1})).unavailability
    assert found == pytest.approx([wanted], rel=1e-5)


def test_prism_cannot_say_a_start_by_chance():
    result = chain(tree_of("T and A B; A prob=0.25; B lambda=1 repair=1"))
    assert sorted(map(float, result.start.values())) == [0.25, 0.75]
    with pytest.raises(Unsupported, match="one initial state"):
        result.to_prism()


def test_a_notebook_shows_chains(papers):
    assert load(papers / "cnc.toml")._repr_svg_().count("<svg") == 1
    assert r"\lambda_{P}" in chain(papers / "te5.dft", symbolic=True)._repr_html_()
