"""The chains, transitions and figures of the two papers, and DFTCalc's values."""

import itertools

import numpy as np
import pytest
import sympy

from temporal_algebra import ModelWarning, Unsupported, chain, load
from temporal_algebra.markov.ranks import Ranks
from tests.support.galileo import tree_of
from tests.support.repair_reference import ReferenceChain

D_OR = (72.53845193419639, 0.0852877999944062, 0.015089763494043068)


def steady(result):
    return result.mttf, result.unavailability, result.frequency


def repaired(tree, extended, ranks, event):
    return tuple(Ranks(tree, extended).after(np.array(ranks)[:, None], event - 1)[:, 0])


def test_figure_1_has_all_rank_vectors_and_six_top_states(papers):
    result = chain(papers / "d_or_small.dft", rule="extended")
    vectors = itertools.product(range(5), repeat=4)
    ranked = [v for v in vectors if sorted(filter(None, v)) == list(range(1, max(v) + 1))]
    assert sorted(result.labels) == sorted(str(v).replace(" ", "") for v in ranked)
    assert {result.labels[state] for state in result.top_states} == {
        *("(1,3,2,0)", "(1,3,0,2)", "(1,3,2,4)", "(1,4,2,3)", "(1,3,4,2)", "(1,4,3,2)")
    }
    assert steady(result) == pytest.approx(steady(chain(papers / "d_or_small.dft")), rel=1e-12)


def test_the_ordinary_rule_shows_where_it_is_wrong(papers):
    with pytest.warns(ModelWarning, match="wrong on 12 transitions"):
        result = chain(papers / "d_or_small.dft", rule="ordinary")
    assert ("(2,4,3,1)", "B4", "(1,3,2,0)", False, True) in result.wrong_transitions
    assert ("(1,3,2,4)", "B3", "(1,2,0,3)", True, False) in result.wrong_transitions
    assert result.mttf < 0.6 * chain(papers / "d_or_small.dft").mttf


def test_the_ordinary_rule_is_right_without_an_or():
    tree = tree_of(
        "T pand A G; G and B C; A lambda=1 repair=2; B lambda=2 repair=1; C lambda=1 repair=3"
    )
    result = chain(tree, rule="ordinary")
    assert result.wrong_count == 0
    assert steady(result) == pytest.approx(steady(chain(tree)), rel=1e-12)


@pytest.mark.parametrize(
    ("before", "extended", "ordinary"),
    [
        ((5, 8, 4, 3, 6, 1, 7, 0, 2), (6, 7, 0, 2, 5, 3, 4, 0, 1), (4, 7, 0, 3, 5, 1, 6, 0, 2)),
        ((3, 6, 5, 7, 2, 1, 0, 4, 8), (3, 6, 0, 7, 2, 1, 0, 4, 5), (3, 5, 0, 6, 2, 1, 0, 4, 7)),
    ],
)
def test_repairing_b3_in_figure_2(papers, before, extended, ordinary):
    tree = load(papers / "d_or.dft")
    assert repaired(tree, True, before, 3) == extended
    assert repaired(tree, False, before, 3) == ordinary


def test_figure_2(papers):
    result = chain(papers / "d_or.dft")
    assert (result.states, result.failed_states) == (1172, 124)
    assert steady(result) == pytest.approx(D_OR, rel=1e-12)


def test_keeping_whole_orders_gives_1744_states_and_the_same_value(papers):
    reference = ReferenceChain(load(papers / "d_or.dft"))
    assert (len(reference.states), reference.failed.sum()) == (1744, 124)
    working = ~reference.failed
    times = np.linalg.solve(-reference.generator[working][:, working], np.ones(working.sum()))
    assert times[0] == pytest.approx(D_OR[0], rel=1e-11)


def test_the_extended_rule_with_gates_below_the_or_and_events_outside():
    rates = "; ".join(f"{name} lambda={i}/4 repair=3/{i}" for i, name in enumerate("ABCDEFS", 1))
    gates = "T or P S; P pand A O B; O or C G; G and D H; H pand E F"
    tree = tree_of(f"{gates}; {rates}")
    result = chain(tree, rule="extended")
    assert (result.states, result.labels[0]) == (2 * 1957, "(0,0,0,0,0,0;0)")
    assert steady(result) == pytest.approx(steady(chain(tree)), rel=1e-12)


@pytest.mark.parametrize(
    ("short", "reason"),
    [
        ("T pand G H; G or A B; H or C D", "Assumption 4.1"),
        ("T pand G A; G or A B", "Assumption 4.2"),
        ("T or P Q; P pand A G; G or B C; Q pand B D", "Assumption 4.2"),
        ("T pand A G; G 2of3 B C D", 'vote gate "G"'),
        ("T pand A B; A lambda=1 phases=2", 'which "A" lacks'),
        ("T pand A B; R ru_f A B", 'such as "R"'),
    ],
)
def test_the_extended_rule_refuses_what_it_does_not_assume(short, reason):
    with pytest.raises(Unsupported, match=reason):
        chain(tree_of(short), rule="extended")


def test_te5_gives_equations_39_and_42(papers):
    p, s, c, t = sympy.symbols("lambda_P lambda_S lambda_C t")
    result = chain(papers / "te5.dft", symbolic=True)
    assert result.top_states == (7,)
    assert result.generator == sympy.Matrix(
        [
            [-p - s - c, p, s, c, 0, 0, 0, 0],
            [0, -c - s, 0, 0, c, 0, 0, s],
            [0, 0, -c - p, 0, 0, c, 0, p],
            [0, 0, 0, -p - s, 0, 0, s, p],
            [0, 0, 0, 0, -s, 0, 0, s],
            [0, 0, 0, 0, 0, -p, 0, p],
            [0, 0, 0, 0, 0, 0, -p, p],
            [0, 0, 0, 0, 0, 0, 0, 0],
        ]
    )
    k, exp = p / (c + p), sympy.exp
    paper = 1 - exp(-p * t) - k * exp(-s * t) + k * exp(-(c + p + s) * t)
    assert sympy.expand(result.formulas["unreliability"] - paper) == 0
    assert chain(papers / "te5.dft", merge=True).states == 4


@pytest.mark.parametrize(("gate", "down"), [("wsp", 446), ("pand", 223)])
def test_dftcalcs_inspected_pair(gate, down):
    tree = tree_of(f"T {gate} B C; I 2insp2 B C; B lambda=0.1; C lambda=0.1")
    result = chain(tree, exact=True)
    assert result.formulas["unavailability"] == sympy.Rational(down, 53361)
    assert result.unavailability == pytest.approx(down / 53361, rel=1e-13)


@pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")
def test_each_repairable_tree_of_the_corpus_is_solved_or_refused_by_name(corpus):
    known = {"repair-spare": 446 / 53361, "repair-pand": 223 / 53361, "and20": (5 / 9) ** 20}
    for path in sorted((corpus / "repair").glob("*.dft")):
        if "rdep" in path.read_text():
            with pytest.raises(Unsupported, match='"rdep"'):
                chain(path)
            continue
        result = chain(path)
        assert result.mttf > 0
        assert result.unavailability + result.availability == pytest.approx(1, rel=1e-13)
        if path.stem in known:
            assert result.unavailability == pytest.approx(known[path.stem], rel=1e-12)
