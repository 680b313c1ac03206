"""What the page of `analyze`, `cutsets` and `importance` say brings the system down."""

import math
from dataclasses import replace

import pytest

from temporal_algebra import analyze, cutsets, importance, load
from temporal_algebra.model.tree import Kind
from tests.support.galileo import tree_of

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")
SINGLE_POINT = """toplevel Top; Top or Power Both; Both and Pump Backup;
Power lambda=1e-5; Pump lambda=1e-2; Backup lambda=3e-6;"""


def part(page, title):
    """The lines under a heading, with single spaces."""
    lines = page.partition(f"\n{title}")[2].partition("\n\n")[0].splitlines()[1:]
    return [" ".join(line.split()) for line in lines]


def test_the_single_point_leads_with_its_share(cli, tmp_path):
    (path := tmp_path / "tree.dft").write_text(SINGLE_POINT)
    page = cli("analyze", path, "-t", 1000).out
    assert part(page, "Single points") == ["Power (77%)"]
    assert part(page, "Leading ways")[1:] == ["Power 77% 0.00995", "Backup · Pump 23.2% 0.002995"]
    assert page.index("Unreliability") < page.index("Single points") < page.index("Minimal form")
    ranked = cli("analyze", path, "-t", 1000, "--json").json["ranked"]
    assert [term["probability"] for term in ranked] == pytest.approx(
        [0.009950166251, 0.002995368501], rel=1e-9
    )


def test_without_a_time_the_fewest_failures_lead(cli, papers):
    page = cli("analyze", papers.parent / "cooling.dft").out
    assert part(page, "Single points") == ["Power"]
    assert part(page, "Leading ways")[:2] == ["failures", "Power"]
    assert "%" not in page


def test_like_terms_share_a_row_and_gates_come_first(cli, corpus):
    page = cli("analyze", corpus / "dft/toy/cas.dft", "-t", 1).out
    assert part(page, "Single points") == ["CS, SS (27.6% each)"]
    assert part(page, "By gate")[1] == "CPUunit 62.9% System 0.4136"
    assert "PB · (PA → PS), and 1 like it 23.4% 0.1539" in part(page, "Leading ways")


def test_the_longest_term_leads_if_it_is_the_most_probable(corpus):
    found = analyze(corpus / "dft/rewritten/mcs/cm_1_1_4_sp_f.dft", 1, brief=True).causes
    first = found.ways.terms[0]
    assert (len(first.events), first.probability) == (8, pytest.approx(0.9960295276, rel=1e-9))


def test_the_share_accounted_for_includes_like_terms():
    names = [f"E{i}" for i in range(12)]
    tree = tree_of(f"T or {' '.join(names)}")
    tree = tree.with_values({name: 1 / (1 + i // 2) for i, name in enumerate(names)})
    found = analyze(tree, 0.1, brief=True).causes
    assert [way.alike for way in found.ways.terms] == [1] * 5
    listed = -math.expm1(-0.2 * sum(1 / n for n in range(1, 6)))
    assert found.covered == pytest.approx((listed, listed))


def test_a_wide_or_shows_the_formula_of_its_leading_part(monkeypatch):
    monkeypatch.setattr("temporal_algebra.api.analyze._MOST_PARTS_IN_A_FORMULA", 1)
    tree = tree_of("T or G H X; G and A B; H and C D E F").with_values(dict.fromkeys("CDEF", 5))
    name, own = analyze(tree, 1, brief=True).formula_of_a_part
    assert (name, own.evaluate(1)) == ("H", pytest.approx(math.expm1(-5) ** 4))
    shared = tree_of("T or G H X; G and A B; H and C B")
    assert analyze(shared, 1, brief=True).formula_of_a_part is None


def test_many_sequences_are_shown_over_modules(cli, corpus):
    lines = part(cli("analyze", corpus / "dft/toy/cps.dft").out, "Minimal cut sequences")
    assert lines[:2] == ["A → C → D", "C → A → D"] and "159,667,200" in lines[-1]


@pytest.mark.parametrize("limit", [None, 3])
def test_a_dynamic_cut_set_counts_the_orders_that_fail_the_top(limit):
    tree = tree_of("T or P Q X; P pand A O; O or B C; Q and D E")
    found = cutsets(tree.with_values(dict.fromkeys("ABCDEX", 1)), 1, limit=limit)
    q = 1 - math.exp(-1)
    # A fails first of the three, and then B at any later time.
    in_order = (1 - math.exp(-3)) / 3 - math.exp(-1) * (1 - math.exp(-2)) / 2
    wanted = {("X",): q, ("A", "B"): in_order, ("A", "C"): in_order, ("D", "E"): q * q}
    assert len(found.cut_sets) == (limit or 4)
    assert found.probabilities == pytest.approx([wanted[each] for each in found.cut_sets])


def test_importance_over_the_cut_sets_of_a_dynamic_tree(corpus):
    tree = load(corpus / "dft/toy/cas.dft")
    found, sets = importance(tree, 1), cutsets(tree, 1)
    chances = dict(zip(sets.cut_sets, sets.probabilities, strict=True))
    assert chances["MA", "MB"] == pytest.approx(0.2642411177, rel=1e-9)
    assert found.cut_set_method == "exact" and found.importance["MA"].cut_sets == 2
    for name, own in [("CS", ("CS",)), ("MB", ("MA", "MB")), ("PS", ("PA", "PB", "PS"))]:
        share = found.importance[name].cut_set_fussell_vesely
        assert share == pytest.approx(chances[own] / found.unreliability, rel=1e-8)


def test_an_order_that_a_mutex_enforces_is_not_shown_as_a_cause():
    text = "T or A Right P; Right or B C; M mutex A Right; P pand D E; E lambda=2"
    page = str(analyze(tree_of(text), 1, brief=True))
    ways = [line.split(" 0.")[0].rpartition(" ")[0] for line in part(page, "Leading ways")[1:4]]
    assert sorted(ways) == ["A", "B, and 1 like it (C)", "D → E"]


def test_a_tree_without_terms_still_names_its_most_critical_events():
    model = tree_of("T and A N; N or B C; A lambda=1; B lambda=2; C lambda=1")
    gates = {**model.gates, "N": replace(model.gates["N"], kind=Kind.XOR)}
    found = analyze(replace(model, gates=gates), 1, brief=True)
    b, c = -math.expm1(-2), -math.expm1(-1)
    assert found.causes is None
    # B and C only ward off the top here, since each has more likely failed than not.
    assert found.critical == pytest.approx({"A": 1})
    assert found.quantities.unreliability[0] == pytest.approx(c * (b + c - 2 * b * c))
    assert part(str(found), "Most critical events")[1:] == ["A 100%"]
