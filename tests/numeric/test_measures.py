"""The papers' values, each measure, and trees of extreme size or rates."""

import math
from fractions import Fraction

import mpmath
import pytest
from scipy import stats

from benchmarks.families import cascade, deep_chain, small_modules
from temporal_algebra import Budget, BudgetExceeded, InputError, ModelWarning, load, quantify
from tests.support.galileo import tree_of
from tests.support.paper_values import PAPER_VALUES


def close(value):
    return pytest.approx(value, rel=1e-9, abs=0)


@pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")
@pytest.mark.parametrize("name", PAPER_VALUES)
def test_values_of_the_papers(name, papers):
    time, value = PAPER_VALUES[name]
    assert quantify(papers / f"{name}.dft", time).unreliability[0] == close(value)


def test_tiny_values_keep_their_digits(papers):
    tree = load(papers / "te2.dft")
    rates = {name: event.lifetime.rate / 10**8 for name, event in tree.events.items()}
    assert quantify(tree.with_values(rates), 1).unreliability[0] == close(1.74999998775e-26)


def test_rates_nine_decades_apart():
    slow, fast, time = 1e-6, 1e3, 1e5
    tree = tree_of(f"T wsp A B; A lambda={fast}; B lambda={slow} dorm=0")
    result = quantify(tree, time, mttf=True)
    assert result.unreliability[0] == close(1 - fast / (fast - slow) * math.exp(-slow * time))
    assert result.mttf == close(1 / slow + 1 / fast)


def test_curves_of_a_cold_spare():
    times = [0.5, 0, 60, 2]
    result = quantify(tree_of("T csp A B"), times, curves=True)
    assert result.reliability == close([(1 + t) * math.exp(-t) for t in times])
    assert result.density == close([t * math.exp(-t) for t in times])
    assert result.hazard == close([t / (1 + t) for t in times])


def test_time_to_reach_a_level():
    result = quantify(tree_of("T pand A B"), levels=[1e-20, 0.32, 0.6])
    wanted = [-math.log1p(-math.sqrt(2 * level)) for level in (1e-20, 0.32)]
    assert result.time_to_level == close([*wanted, math.inf])


def test_a_tree_without_time_needs_none():
    assert quantify(tree_of("T and A B; A prob=0.5; B prob=0.1")).unreliability == close([0.05])


@pytest.mark.parametrize("time", [-1, math.inf, math.nan])
def test_refuses_a_time_that_is_none(time):
    with pytest.raises(InputError, match="mission time"):
        quantify(tree_of("T or A"), time)


def test_cascade_of_priority_gates():
    # All orders of like events are equally likely.
    wanted = Fraction(-math.expm1(-8)) ** 101 / math.factorial(101)
    assert quantify(cascade(100), 8).unreliability[0] == close(float(wanted))


@pytest.mark.parametrize(("slowing", "time"), [(1.03, 1000), (1.1, 1e9)])
def test_cascade_of_200_different_rates(slowing, time):
    tree = cascade(200, slowing)
    with mpmath.workdps(600):
        rates = [mpmath.mpf(1) * event.lifetime.rate for event in tree.events.values()]
        # Each event must be the first of those left, and the waits must add up to the time.
        left = [sum(rates[index:]) for index in range(len(rates))]
        in_order = mpmath.fprod(rate / total for rate, total in zip(rates, left, strict=True))
        too_late = sum(
            mpmath.exp(-a * time) * mpmath.fprod(b / (b - a) for b in left if b != a) for a in left
        )
        wanted = float(in_order * (1 - too_late))
    assert quantify(tree, time).unreliability[0] == close(wanted)


def test_a_gate_with_thirty_warm_spares():
    tree = tree_of(
        "; ".join(
            [f"T wsp P {' '.join(f'S{i}' for i in range(30))}"]
            + [f"S{i} lambda=1 dorm=0.5" for i in range(30)]
        )
    )
    # With k spares left, the next unit is lost at the rate 1 + k/2.
    wanted = stats.nbinom.sf(30, 2, math.exp(-3 / 2))
    result = quantify(tree, 3, mttf=True)
    assert result.unreliability[0] == close(wanted)
    assert result.mttf == close(sum(1 / (1 + k / 2) for k in range(31)))


def test_says_when_a_value_is_too_small_for_floats():
    with pytest.warns(ModelWarning, match="digits=12"):
        quantify(cascade(200), 1)


def test_chain_of_gates_5000_deep():
    working, p = math.exp(-1), -math.expm1(-1)
    for level in range(5000):
        working = working * (1 - p) if level % 2 else 1 - (1 - working) * p
    assert quantify(deep_chain(5000), 1).unreliability[0] == close(1 - working)


def test_many_small_modules_are_independent():
    tree = small_modules(100)
    parts = [quantify(small_modules(100, top), 1) for top in tree.gates[tree.top].inputs]
    working = math.fsum(math.log1p(-part.unreliability[0]) for part in parts)
    assert quantify(tree, 1).unreliability[0] == close(-math.expm1(working))


def test_a_spent_budget_says_which():
    tree = tree_of("T and G H; G wsp A S U; H wsp B U S")
    with pytest.raises(BudgetExceeded, match="limit of 3 states"):
        quantify(tree, 1, budget=Budget(max_states=3))
    with pytest.raises(BudgetExceeded, match="time limit"):
        quantify(tree, 1, budget=Budget(timeout=0))
