"""prob beside lambda: by hand, and against the mixture of trees whose chances are settled."""

import itertools
import math
import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from temporal_algebra import (
    Exponential,
    InputError,
    ModelWarning,
    Probability,
    Unsupported,
    chain,
    cutsets,
    load,
    quantify,
    simulate,
)
from temporal_algebra.formats.galileo_events import with_susceptibilities
from temporal_algebra.formats.galileo_reader import parse_galileo
from tests.support.galileo import tree_of
from tests.support.random_trees import random_tree
from tests.support.repairable_trees import REPAIRABLE, random_repairable_tree

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")

SEAL = Path(__file__).parent.parent / "inputs" / "prob_with_lambda.dft"
P = "P lambda=1 prob=0.3"
ONE, TWO = 1 - 1 / math.e, 1 - 2 / math.e
"""The chances that one stage of rate 1, and two in a row, have passed by time 1."""


def test_the_value_and_the_warning():
    with pytest.warns(ModelWarning, match=r'dft:2: .*"Seal" can fail at all.*"Seal_susceptible"'):
        tree = load(SEAL)
    result = quantify(tree, 1, mttf=True)
    assert result.unreliability == pytest.approx([0.1180408021], rel=1e-9)
    assert result.mttf == math.inf


@pytest.mark.parametrize("command", ["form", "cutsets", "sequences", "importance -t 1"])
def test_the_event_keeps_its_name(cli, command):
    run = cli(*command.split(), SEAL)
    words = set(run.out.translate(str.maketrans("·,{}", "    ")).split())
    assert run.status == 0
    assert {"Seal", "Seal_susceptible"} <= words


@pytest.mark.parametrize("rule", ["simultaneous", "sequential"])
@pytest.mark.parametrize(
    ("short", "value"),
    [
        (f"T or P; {P} phases=2", 0.3 * TWO),
        (f"T or P; {P} res=0.5", 0.3 * (1 - math.exp(-0.5))),
        (f"T and G P; G or P A; {P}", 0.3 * ONE),
        (f"T csp A P; {P}", 0.3 * TWO),
        (f"T csp P A; {P}", 0.3 * TWO),
        (f"T wsp A P; {P} dorm=0.5", 0.3 * (1 - 3 / math.e + 2 * math.exp(-1.5))),
        (f"T or A; A lambda=0; F fdep P A; {P}", 0.3 * ONE),
        (f"T or P; F fdep A P; {P}", 0.7 * ONE + 0.3 * (1 - math.exp(-2))),
        (f"T or P; S seq A P; {P}", 0.3 * TWO),
        (f"T or A; S seq P A; {P}", 0.3 * TWO),
        (f"T or P; S seq G P; G or P A; {P}", 0.3 * TWO),
        (f"T sand A P; {P}", 0.3 * TWO),
        (f"T or A; M mutex A P; {P}", 0.7 * ONE + 0.3 * (1 - math.exp(-2)) / 2),
    ],
)
def test_values_by_hand(short, value, rule):
    result = quantify(tree_of(short), 1, dependencies=rule)
    assert result.unreliability == pytest.approx([value], rel=1e-9)


def test_repair_does_not_settle_the_chance_again():
    tree = tree_of(f"T or P; {P} repair=3")
    assert chain(tree).unavailability == pytest.approx(0.3 / 4)


def test_made_up_names_avoid_the_files_own_and_values_can_be_set():
    text = "param p=0.5; toplevel T; T or A A_fails; A lambda=1 prob=p; A_fails lambda=0;"
    tree = parse_galileo(text + "A_susceptible lambda=0;", top="A")
    assert (tree.top, tree.gates[tree.top].inputs) == ("A_fails_2", ("A_susceptible_2", "A"))
    assert quantify(tree, 1).unreliability == pytest.approx([0.5 * ONE])
    changed = tree.with_values({"A": 2, "p": 0.1})
    assert quantify(changed, 0.5).unreliability == pytest.approx([0.1 * ONE])


@pytest.mark.parametrize("rest", ["prob=1.5;", "prob=p; param p=1.5;"])
def test_a_chance_out_of_range_is_refused_with_its_line(rest):
    with pytest.raises(InputError, match=r"x\.dft:2: .*\[0, 1\]"):
        parse_galileo(f"toplevel A;\nA lambda=1 {rest}", "x.dft")


@pytest.mark.parametrize(
    "short",
    [
        f"T wsp A P; I 1insp1 A P; {P} phases=2 interval=1 dorm=0.5",
        f"T or P; S seq G P; G or P A; F fdep B P; {P}",
    ],
)
def test_what_gates_cannot_spell_out_is_refused_by_name(short):
    with pytest.raises(Unsupported, match='prob beside lambda is not supported for "P"'):
        tree_of(short)


def test_a_refusal_names_the_gate_that_a_shared_crew_brings():
    with pytest.raises(Unsupported, match='dynamic at "P_wears"'):
        cutsets(tree_of(f"T and A P; R ru_f A P; A lambda=1 repair=1; {P} repair=1"))


def mixture(tree, chances, measure):
    """Conditions on which events can fail; the others get the rate 0."""
    total = 0
    for can_fail in itertools.product([True, False], repeat=len(chances)):
        events, weight = dict(tree.events), 1
        for (name, chance), can in zip(chances.items(), can_fail, strict=True):
            weight *= float(chance.value if can else 1 - chance.value)
            if not can:
                events[name] = replace(events[name], lifetime=Exponential(0))
        total += weight * np.array(measure(replace(tree, events=events)))
    return total


def chain_measures(tree):
    result = chain(tree, 1.5)
    return [*result.unreliability, *result.point_unavailability, result.unavailability]


@pytest.mark.parametrize(
    "short",
    [
        "T or A P; R ru_f A P; A lambda=1 repair=1; P lambda=2 repair=0.5",
        "T or A P; I 2insp3 A P; A lambda=1 phases=2 interval=2; P lambda=2",
        "T or A P; I 2insp3 A P; A lambda=1 phases=2 interval=2; P lambda=2 phases=3 interval=1",
        "T or A P; I 1insp3 P; R ru_f A P; A lambda=1 repair=1; P lambda=2 phases=2 repair=1",
        "T wsp A P; I 1insp3 A P; A lambda=1 phases=2; P lambda=2 phases=2 interval=1 dorm=0",
        "T and G P; G wsp A M; M or P B; B lambda=1 dorm=0; I 1insp3 A P; P lambda=2 phases=2",
        "T or P; F fdep A P; I 1insp3 A P; A lambda=1 phases=2; P lambda=2 phases=2 interval=1",
    ],
)
def test_an_event_that_cannot_fail_needs_no_upkeep(short):
    tree = tree_of(short.replace("P lambda", "P prob=0.3 lambda"))
    wanted = mixture(tree_of(short), {"P": Probability(0.3)}, chain_measures)
    assert chain_measures(tree) == pytest.approx(wanted, rel=1e-8)
    estimate = simulate(tree, 1.5, runs=4000).unreliability
    assert estimate == pytest.approx([wanted[0]], abs=4 * math.sqrt(0.25 / 4000))


def unrepaired_tree(rng):
    return random_tree(rng, 4, REPAIRABLE)


def unreliability_under(rule):
    return lambda tree: quantify(tree, 1.5, dependencies=rule).unreliability


def outcome(seed, make, measure):
    rng = random.Random(seed)
    tree = make(rng)
    timed = [name for name, e in tree.events.items() if not isinstance(e.lifetime, Probability)]
    chosen = rng.sample(timed, min(2, len(timed)))
    chances = {name: Probability(Fraction(rng.choice([3, 6]), 10)) for name in chosen}
    try:
        wanted = mixture(tree, chances, measure)
    except Unsupported:
        return "has no meaning"
    try:
        found = measure(with_susceptibilities(tree, chances))
    except Unsupported:
        return "refused"
    assert found == pytest.approx(wanted, rel=1e-7, abs=1e-12), seed
    return "compared"


@pytest.mark.parametrize(
    ("make", "measure"),
    [
        (unrepaired_tree, unreliability_under("simultaneous")),
        (unrepaired_tree, unreliability_under("sequential")),
        (random_repairable_tree, chain_measures),
    ],
)
def test_random_trees_match_the_mixture(make, measure):
    outcomes = Counter(outcome(seed, make, measure) for seed in range(25))
    assert outcomes["compared"] >= 15, outcomes
    assert not outcomes["refused"], outcomes
