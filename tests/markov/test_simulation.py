"""`simulate` on repairable trees and on chains."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import gammainc

from temporal_algebra import ChainModel, Custom, Unsupported, Weibull, chain, simulate
from tests.support.galileo import tree_of
from tests.support.repairable_trees import random_repairable_tree

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")
RUNS = 8000


def assert_agrees(model, wanted, time):
    [found] = simulate(model, time, runs=RUNS).unreliability
    assert abs(found - wanted) < 4 * math.sqrt(wanted * (1 - wanted) / RUNS) + 1e-9


def with_lifetime(tree, name, lifetime):
    return replace(
        tree, events={**tree.events, name: replace(tree.events[name], lifetime=lifetime)}
    )


def test_random_trees_match_their_chains():
    compared = 0
    for seed in range(40):
        tree = random_repairable_tree(random.Random(seed))
        try:
            [wanted] = chain(tree, 2).unreliability
        except Unsupported:
            continue
        assert_agrees(tree, wanted, 2)
        # Any simulation gets 0 and 1 right.
        compared += 0.01 < wanted < 0.99
    assert compared > 15


def test_a_chain_with_a_dead_end_and_a_rate_of_zero():
    moves = [("a", "b", 1), ("b", "a", 3), ("b", "x", 1), ("a", "safe", 0.5), ("a", "x", 0)]
    model = ChainModel("a", ("x",), tuple(moves))
    assert_agrees(model, chain(model, 2).unreliability[0], 2)


def test_the_mean_time(papers):
    result = simulate(papers / "d_or_small.dft", mttf=True, runs=3000)
    assert result.mttf == pytest.approx(chain(papers / "d_or_small.dft").mttf, rel=0.08)


@pytest.mark.parametrize(
    "upkeep",
    ["B lambda=3 phases=3 dorm=0.5 repair=2", "I 1insp2 A B; B lambda=3 phases=3 dorm=0.5"],
)
def test_any_lifetime_ages_and_is_renewed_as_stages_are(upkeep):
    tree = tree_of(f"T wsp A B; A lambda=1 repair=1; {upkeep}")
    stages = Custom(lambda t: gammainc(3, 3 * t), lambda t: 13.5 * t**2 * np.exp(-3 * t))
    as_a_curve = with_lifetime(tree, "B", stages)
    assert_agrees(as_a_curve, chain(tree, 3).unreliability[0], 3)


def test_a_lifetime_with_a_memory_cannot_be_held_back():
    tree = with_lifetime(tree_of("T and A B; S seq A B; A lambda=1 repair=1"), "B", Weibull(1, 2))
    with pytest.raises(Unsupported, match='cannot hold back "B"'):
        simulate(tree, 1)
