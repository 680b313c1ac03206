"""Elements that are not under the top, and other faults that random trees have brought to light."""

from math import exp
from pathlib import Path

import pytest

from temporal_algebra import ModelWarning, Probability, TreeBuilder, form

INPUTS = Path(__file__).parent.parent / "inputs"
EITHER = [{"failed": ["A"], "before": []}, {"failed": ["B"], "before": []}]


@pytest.fixture
def tree(tmp_path):
    def written(top, text):
        (path := tmp_path / "tree.dft").write_text(f"toplevel {top}; {text};")
        return path

    return written


def test_a_loose_gate_changes_nothing(cli):
    data = cli("analyze", INPUTS / "loose_gate.dft", "-t", 1, "--json").json
    assert (data["terms"], data["skipped"]) == (EITHER, [])
    assert data["unreliability"] == pytest.approx([0.2591817793], abs=1e-10)


@pytest.mark.parametrize("command", ["analyze", "form", "sequences"])
def test_a_loose_gate_is_named(cli, command):
    done = cli(command, INPUTS / "loose_gate.dft")
    assert done.status == 0
    assert done.err.count('not connected to the top event "Top": "Unused", "C" and "D"') == 1


def test_a_report_names_a_loose_gate(cli, tmp_path):
    page = tmp_path / "report.md"
    assert cli("report", INPUTS / "loose_gate.dft", "-t", 1, "-o", page).status == 0
    text = page.read_text(encoding="utf-8")
    (warning,) = (line for line in text.splitlines() if "not connected" in line)
    assert "Unused" in warning
    assert "0.25918" in text


@pytest.mark.parametrize(("top", "value"), [("Fire", 0.28), ("Flood", 0.12)])
def test_either_of_two_trees_can_be_the_top(cli, top, value):
    data = cli("analyze", INPUTS / "two_trees.xml", "--top", top, "--json").json
    assert (data["unreliability"], data["skipped"]) == (pytest.approx([value]), [])


def test_a_negation_outside_the_top_does_not_keep_it_from_a_form():
    builder = TreeBuilder()
    a, b, c, d = (builder.event(name, Probability(0.1)) for name in "ABCD")
    builder.and_("Other", a, builder.xor("Odd", c, d))
    with pytest.warns(ModelWarning, match="Other"):
        assert form(builder.build(builder.or_("Top", a, b))).to_dict()["terms"] == EITHER


def test_a_branch_that_is_held_back_counts_once(cli):
    arguments = "--all", "-t", 1, "--dependencies", "sequential", "--json"
    data = cli("sequences", INPUTS / "coin_after_top.dft", *arguments).json
    rows = zip(data["sequences"], data["probabilities"], strict=True)
    chances = {"".join(names): chance for names, (chance,) in rows}
    assert (chances["BA"], chances["CBA"]) == pytest.approx((0.10637, 0.035456), rel=5e-5)
    assert sum(chances.values()) == pytest.approx(0.2591817793, abs=1e-10)


def test_a_pdep_reaches_a_gate_on_a_cycle_of_dependencies(cli, tree):
    gates = "T and A G; G and A B; L pand T G; F fdep G L A; P pdep=0.4 B L G"
    data = cli("quantify", tree("T", f"{gates}; A lambda=2; B lambda=1"), "-t", 1, "--json").json
    assert data["unreliability"] == pytest.approx([(1 - exp(-1)) * (1 - 0.6 * exp(-2))])


def test_the_primary_of_a_hot_spare_gate_can_be_the_top(cli, tree):
    path = tree("T", "T wsp A B; A lambda=0.3; B lambda=1.5 dorm=1")
    data = cli("quantify", path, "--top", "A", "-t", 1, "--timeout", 20, "--json").json
    assert data["unreliability"] == pytest.approx([1 - exp(-0.3)])


@pytest.mark.parametrize(
    ("law", "value"), [("lambda=1", 1 - exp(-1)), ("lambda=1 phases=5", 1 - exp(-1) * 65 / 24)]
)
def test_a_top_event_keeps_its_own_law_among_the_gates_that_read_it(cli, tree, law, value):
    gates = "T pand G C; G or A B; F fdep T A"
    path = tree("T", f"{gates}; A {law}; B lambda=2; C lambda=0")
    data = cli("quantify", path, "--top", "A", "-t", 1, "--timeout", 20, "--json").json
    assert data["unreliability"] == pytest.approx([value])


@pytest.mark.parametrize("command", [["quantify"], ["quantify", "--method", "chain"], ["chain"]])
def test_a_dependent_that_a_tie_held_back_fails_once_the_order_is_fixed(cli, tree, command):
    gates = "T wsp A S; G por T B C; F fdep A S C; M mutex G A"
    events = "A lambda=0.5; B lambda=0.5; C lambda=0.3; S lambda=0 dorm=0.5"
    data = cli(*command, tree("T", f"{gates}; {events}"), "-t", 1, "--json").json
    assert data["unreliability"] == pytest.approx([1 - exp(-0.5)])
