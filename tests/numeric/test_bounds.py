"""The bounds of every width hold the exact value, and a spent budget hands them over."""

import random
import warnings

import numpy as np
import pytest

from temporal_algebra import (
    Budget,
    BudgetExceeded,
    TemporalAlgebraError,
    TreeBuilder,
    Weibull,
    quantify,
)
from temporal_algebra.bdd import compiler
from temporal_algebra.budget import Meter, TruncatingMeter
from temporal_algebra.decomposition.planner import plan_of
from temporal_algebra.numeric.bounds import _plan_bounds
from temporal_algebra.numeric.solver import has_dates
from tests.support.random_trees import EVERYTHING, PRIORITY, STATIC, random_tree

TIMES = np.array([0, 0.2, 1.5])


def _never_built(*_):
    raise BudgetExceeded("no room")


@pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")
@pytest.mark.parametrize("kinds", [STATIC, PRIORITY, EVERYTHING])
def test_bounds_of_any_width_hold_the_value(kinds, monkeypatch, trees=25):
    rng, open_gaps = random.Random(16), 0
    for _ in range(trees):
        tree, rule = random_tree(rng, 7, kinds), rng.choice(["simultaneous", "sequential"])
        try:
            exact = quantify(tree, TIMES, dependencies=rule)
        except TemporalAlgebraError:
            continue
        worst = np.array(exact.unreliability)
        best = np.array(exact.unreliability_low or worst)
        for width in (1, 3, 10_000):
            with monkeypatch.context() as patch:
                if kinds is STATIC:
                    patch.setattr(compiler, "build_decisions", _never_built)
                plan = plan_of(tree, rule, TruncatingMeter(Meter(), width, 1.5), with_ageing=True)
            low, high = _plan_bounds(plan, TIMES, has_dates(tree), width, Meter())
            assert (low <= best * (1 + 1e-8)).all() and (worst <= high * (1 + 1e-8)).all()
            open_gaps += (high - low > worst - best + 1e-6).any()
        assert [*low, *high] == pytest.approx([*best, *worst], rel=1e-7)
    assert open_gaps > trees / 3


def test_a_dormant_unit_with_a_memory_is_bounded():
    builder = TreeBuilder()
    units = [builder.event(name, Weibull(2, 1.3), dormancy=0.5) for name in "ABS"]
    gates = [builder.spare(f"G{n}", units[n], units[2]) for n in (0, 1)]
    tree = builder.build(builder.and_("T", *gates))
    plan = plan_of(tree, "simultaneous", TruncatingMeter(Meter(), 1, 1.5), with_ageing=True)
    low, high = _plan_bounds(plan, TIMES[2:], True, 1, Meter())
    assert low < quantify(tree, 1.5).unreliability[0] < high


def test_a_spent_budget_carries_bounds():
    times = [0.01, 5]
    with warnings.catch_warnings(action="ignore"), pytest.raises(BudgetExceeded) as caught:
        quantify("examples/papers/te2.dft", times, method="chain", budget=Budget(max_states=4))
    exact = quantify("examples/papers/te2.dft", times).unreliability
    for value, (low, high) in zip(exact, caught.value.bounds, strict=True):
        assert 0 < low <= value <= high < 2 * value
