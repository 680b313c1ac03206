"""What gates, crews and inspections mean with repair: cases by hand, and random trees."""

import math
import random

import numpy as np
import pytest

from temporal_algebra import ModelWarning, Unsupported, chain, parse, quantify
from temporal_algebra.budget import Meter
from temporal_algebra.markov.composition import merged
from temporal_algebra.markov.layout import SingleChain
from temporal_algebra.markov.solver import ChainSolver
from temporal_algebra.markov.tree_states import chain_of_orders, repair_chain, unrepaired_chain
from temporal_algebra.semantics.repair_step import refuse_the_undefined
from temporal_algebra.semantics.wiring import Wiring
from tests.support.galileo import tree_of
from tests.support.random_trees import PRIORITY, random_tree
from tests.support.repair_reference import ReferenceChain, Rules, simulated_history
from tests.support.repairable_trees import random_repairable_tree

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")


def repairable(gates, events="AB"):
    """Each event fails at rate 1 and is repaired at rate 2, so it is down a third of the time."""
    return tree_of("; ".join([gates, *(f"{name} lambda=1 repair=2" for name in events)]))


@pytest.mark.parametrize(
    ("gates", "events", "down"),
    [
        ("T pand A B", "AB", 1 / 18),
        ("T por A B", "AB", 2 / 9 + 1 / 18),
        ("T pand A A", "A", 1 / 3),
        ("T pand-excl A A", "A", 0),
        ("T or B; F fdep A B", "AB", 5 / 9),
        ("T and A B; F fdep A B; G fdep B A", "AB", 5 / 9),
        ("T pand A B; F fdep A B; B lambda=0", "A", 1 / 3),
        ("T pand-excl A B; F fdep A B; B lambda=0", "A", 0),
        ("T or B; F pdep=0.3 A B; B lambda=0", "A", 0.1),
        ("T or A B; M mutex A B", "AB", 1 / 2),
        ("T and A B; S seq A B", "AB", 1 / 13),
        ("T wsp A B; B lambda=1 dorm=0 repair=2", "A", 1 / 13),
        ("T and A B; R ru_f A B", "AB", 1 / 5),
        ("T or A; A lambda=3 phases=3 repair=2", "", 1 / 3),
        ("T or A; I 1insp4 A; A lambda=1", "", 1 / 5),
        ("T or A; I 1insp4 A", "A", 3 / 7),
        ("T or A; I 1insp1 A; A lambda=1 phases=2 interval=1", "", 1 / 4),
        ("T and A B; B prob=0.25", "A", 1 / 12),
        ("T or B; B prob=0.25 repair=1", "", 0),
    ],
)
def test_steady_unavailability_by_hand(gates, events, down):
    assert chain(repairable(gates, events)).unavailability == pytest.approx(down, rel=1e-12)


def test_a_pand_is_still_its_expression_of_the_algebra():
    gate, expression = repairable("T pand A B"), repairable("T and B G; G por A B")
    assert chain(expression, 2).unreliability == pytest.approx(chain(gate, 2).unreliability)
    assert chain(parse("B * (A < B)")).formulas["unavailability"].free_symbols


def test_priority_shortens_the_wait():
    def down(crew, rank):
        gates = f"T or A; R {crew} A B C; A lambda=1 repair=2 prio={rank}"
        return chain(repairable(gates, "BC")).unavailability

    assert down("ru_p", 1) < down("ru_p", 0) == pytest.approx(down("ru_f", 0), rel=1e-12)


def test_a_race_for_a_repaired_spare_is_named():
    with pytest.warns(ModelWarning, match='"G" and "H" can want the spare "S"'):
        chain(repairable("T and G H; G wsp A S; H wsp B S", "ABS"))


@pytest.mark.parametrize(
    ("gates", "reason"),
    [
        ("T and A B C; R ru A B C; C lambda=1 repair=1", 'crew "R" leaves open'),
        ("T and A B; S seq A B; F fdep C B", '"F" fails "B"'),
        ("T or P; P pand A B; F fdep P A", 'pand gate "P" is on a cycle'),
        ("T or C P; P por A B; M mutex C P", '"M" can be broken by a repair'),
        ("T and A B C; C rate=2 shape=3", '"C" is Weibull; use simulate'),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(gates, reason):
    with pytest.raises(Unsupported, match=reason):
        chain(repairable(gates))


def test_sequential_dependencies_are_refused_only_where_they_matter():
    harmless = repairable("T and A B; F fdep A B")
    assert chain(harmless, dependencies="sequential").mttf == pytest.approx(1)
    with pytest.raises(Unsupported, match='no defined order at "T"'):
        chain(repairable("T pand A B; F fdep A B"), dependencies="sequential")


def solved(make, solve, count):
    """So many seeded models with their results, leaving out those that are refused."""
    for seed in range(1, 2 * count + 1):
        rng = random.Random(seed)
        model = make(rng)
        try:
            result = solve(model)
        except Unsupported:
            continue
        yield rng, model, result
        if not (count := count - 1):
            return
    raise AssertionError("more than half of the models are refused")


def test_random_trees_match_a_chain_of_whole_orders():
    def make(rng):
        return random_repairable_tree(rng, rng.choice([3, 4]))

    for _, tree, result in solved(make, lambda tree: chain(tree, 1.3), 120):
        reference = ReferenceChain(tree)
        found = (*result.unreliability, *result.point_unavailability, *result.point_frequency)
        wanted = (reference.unreliability(1.3), *reference.unavailability_and_frequency(1.3))
        assert found == pytest.approx(wanted, rel=1e-9, abs=1e-13)
        in_the_end = reference.unavailability_and_frequency(1e4)
        assert (result.unavailability, result.frequency) == pytest.approx(in_the_end, abs=1e-9)
        if result.mttf < math.inf:
            assert result.mttf == pytest.approx(reference.mttf(), rel=1e-7, abs=1e-12)
        else:
            assert reference.unreliability(1e4) < 1 - 1e-9


def test_random_trees_match_a_simulation_that_shares_no_code():
    runs = 2000
    for rng, tree, result in solved(random_repairable_tree, lambda tree: chain(tree, 1.5), 10):
        rules = Rules(tree)
        samples = np.array([simulated_history(rules, 1.5, rng) for _ in range(runs)])
        found = (*result.unreliability, *result.point_unavailability, *result.expected_failures)
        margin = 4 * samples.std(axis=0) / math.sqrt(runs) + 4 / runs
        assert (np.abs(samples.mean(axis=0) - found) < margin).all()


def test_merging_changes_no_measure():
    def make(rng):
        return random_repairable_tree(rng, 4, PRIORITY, upkeep=False)

    for _, tree, lumped in solved(make, lambda tree: chain(tree, merge=True), 15):
        whole = chain(tree, merge=False)
        assert lumped.states <= whole.states == len(set(whole.labels))
        balance = np.array(whole.generator.T.tolist(), float)
        limit = np.linalg.matrix_power(np.eye(whole.states) + balance / 50, 1 << 16)[:, 0]
        assert limit[list(whole.top_states)].sum() == pytest.approx(lumped.unavailability, abs=1e-9)


@pytest.mark.parametrize("rule", ["simultaneous", "sequential"])
def test_without_repair_the_chain_matches_the_integrals(rule):
    def solve(tree):
        return chain(tree, 1.3, dependencies=rule)

    for _, tree, result in solved(random_tree, solve, 50):
        wanted = quantify(tree, 1.3, mttf=True, dependencies=rule)
        assert result.mttf == pytest.approx(wanted.mttf, rel=1e-8)
        for found in (result.unreliability, result.expected_failures):
            assert found == pytest.approx(wanted.unreliability, rel=1e-8, abs=1e-15)


def unreliability(built):
    solver = ChainSolver(SingleChain(built, Meter()), "simultaneous", Meter())
    return solver.unreliability([0.4, 1.3])[0]


def test_the_two_sets_of_step_rules_agree_where_nothing_is_repaired():
    def make(rng):
        return random_tree(rng, 4, (*PRIORITY, "fdep", "prob", "erlang"))

    def by_the_rules_with_repair(tree):
        refuse_the_undefined(Wiring(tree), "simultaneous")
        return repair_chain(Wiring(tree), {}, True, Meter())

    for _, tree, built in solved(make, by_the_rules_with_repair, 60):
        wanted = unreliability(unrepaired_chain(Wiring(tree), "simultaneous", Meter()))
        assert unreliability(built) == pytest.approx(wanted, rel=1e-11, abs=0)


@pytest.mark.parametrize("rule", ["simultaneous", "sequential"])
def test_the_state_graph_gives_the_chain_that_single_steps_give(rule):
    def by_single_steps(tree):
        return chain_of_orders(tree, rule, Meter())

    for _, tree, orders in solved(lambda rng: random_tree(rng, 4), by_single_steps, 60):
        built = unrepaired_chain(Wiring(tree), rule, Meter())
        assert unreliability(built) == pytest.approx(unreliability(orders), rel=1e-11, abs=0)
        assert set(merged(built, Meter()).with_failure_unnamed().labels()) <= {
            "failed",
            *orders.labels(),
        }


def test_an_open_race_has_no_chain():
    tree = tree_of("T pand B C; F fdep A B C")
    with pytest.raises(Unsupported, match='race open at "T"'):
        chain(tree, dependencies="sequential")
