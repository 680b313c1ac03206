"""The adjoint pass through a component, held against solving it again for each event."""

import random
from dataclasses import asdict

import numpy as np
import pytest

from temporal_algebra import Exponential, TreeBuilder, Unsupported, importance
from temporal_algebra.numeric import component_curves as curves
from temporal_algebra.numeric.grid import NODES, Grid
from temporal_algebra.studies.importance import sensitivity
from tests.support.lifetime_trees import random_ageing_tree
from tests.support.random_trees import EVERYTHING, PRIORITY, random_tree
from tests.support.reference import Reference

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")

SEEDS = 30


@pytest.fixture
def served(monkeypatch):
    """Sends even the smallest component through the pass, and lists the events that it serves."""
    names, one_pass = [], sensitivity._in_one_pass

    def watched(*arguments):
        found = one_pass(*arguments)
        names.extend(found)
        return found

    monkeypatch.setattr(sensitivity, "_FEWEST_STATES_FOR_ONE_PASS", 0)
    monkeypatch.setattr(sensitivity, "_SETTINGS_PER_PASS", 0)
    monkeypatch.setattr(sensitivity, "_in_one_pass", watched)
    return names


def assert_same_both_ways(tree, time=1):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sensitivity, "_in_one_pass", lambda *_: {})
        try:
            wanted = importance(tree, time, dependencies="sequential")
        except Unsupported:
            return
    found = importance(tree, time, dependencies="sequential")
    for name, measures in wanted.importance.items():
        for key, value in asdict(measures).items():
            floor = 1e-6 * (wanted.unreliability if key in ("birnbaum", "derivative") else 1)
            mine = getattr(found.importance[name], key)
            close = None if value is None else pytest.approx(value, rel=1e-6, abs=floor)
            assert mine == close, (name, key)


def with_rates(tree, draw):
    names = [n for n, event in tree.events.items() if isinstance(event.lifetime, Exponential)]
    return tree.with_values({name: draw() for name in names})


@pytest.mark.parametrize("kinds", [PRIORITY, EVERYTHING], ids=["priority", "everything"])
def test_random_trees(served, kinds):
    for seed in range(SEEDS):
        assert_same_both_ways(random_tree(random.Random(seed), 6, kinds))
    assert len(served) > 20


def test_trees_that_age(served):
    for seed in range(SEEDS // 2):
        assert_same_both_ways(random_ageing_tree(random.Random(seed), 4))
    assert len(served) > 10


@pytest.mark.parametrize("powers", [(-9, -5), (-6, 3), (0, 1)], ids=["rare", "stiff", "likely"])
def test_extreme_rates(served, powers):
    rng = random.Random(0)
    for _ in range(SEEDS // 2):
        tree = random_tree(rng, 5, PRIORITY)
        assert_same_both_ways(with_rates(tree, lambda: 10 ** rng.uniform(*powers)))
    assert len(served) > 10


def test_an_component_too_large_to_hold_at_once(served, monkeypatch):
    monkeypatch.setattr(curves, "_CELLS_AT_ONCE", 1)
    for seed in range(SEEDS // 4):
        assert_same_both_ways(random_tree(random.Random(seed), 5), time=3)
    assert len(served) > 5


def test_events_that_act_as_one_agree_with_the_reference_chain(served):
    builder, rates = TreeBuilder(), {"A": 0.7, "B": 0.2, "C": 1.1, "D": 0.4, "E": 0.9}
    a, b, c, d, e = (builder.event(name, Exponential(rate)) for name, rate in rates.items())
    either = builder.or_("either", a, b)
    orders = builder.pand("one", either, c, d), builder.pand("other", e, c, either)
    tree = builder.build(builder.or_("T", *orders))
    found = importance(tree, 1).importance
    assert sorted(served) == list(rates)
    for name, rate in rates.items():
        low, high = (
            Reference(tree.with_values({name: rate + step}), "sequential").unreliability(1)
            for step in (-1e-5, 1e-5)
        )
        assert found[name].derivative == pytest.approx((high - low) / 2e-5, rel=1e-6)


@pytest.mark.parametrize("fastest", [0.5, 1e4], ids=["mild", "steep"])
def test_the_pass_back_is_the_transpose_of_the_pass_forward(fastest):
    rng, grid = np.random.default_rng(0), Grid(np.array([0, 0.1, 0.5, 1.0]))
    rates, start = np.array([[0.0], [0.1], [fastest]]), rng.random((3, 1))
    inflow, worth = rng.random((2, 3, 1, grid.panels, NODES))
    of_inflow, of_start = grid.decay_transposed(rates, worth)
    forward = (grid.decay(rates, inflow, start) * worth).sum(axis=(2, 3))
    back = (of_inflow * inflow).sum(axis=(2, 3)) + of_start * start
    assert back == pytest.approx(forward, rel=1e-10)
