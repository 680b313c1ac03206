"""Many digits, held against integrals that are known exactly and against mpmath's quadrature."""

import math
from decimal import Decimal

import pytest
from mpmath import mp

from temporal_algebra import (
    Budget,
    BudgetExceeded,
    Custom,
    Erlang,
    Exponential,
    LogNormal,
    TreeBuilder,
    Uniform,
    Unsupported,
    Weibull,
    formula,
    load,
    quantify,
)
from temporal_algebra.numeric.digits import solver as precise
from tests.support.formula_reading import closed_value
from tests.support.formula_trees import drawn, gate_over
from tests.support.paper_values import PAPER_VALUES

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")


@pytest.fixture(autouse=True)
def _many_digits():
    with mp.workdps(70):
        yield


@pytest.fixture
def without_closed_forms(monkeypatch):
    monkeypatch.setattr(precise, "_WORK_PER_SQUARED_DIGIT", 0)


def rounded(value, digits):
    return Decimal(mp.nstr(mp.mpf(value), digits))


def at(tree, time, digits, **options):
    return quantify(tree, time, digits=digits, **options).unreliability[0]


@pytest.mark.parametrize("name", PAPER_VALUES)
def test_fifty_digits_of_the_papers_values(papers, name):
    tree, (time, expected) = load(papers / f"{name}.dft"), PAPER_VALUES[name]
    value = at(tree, time, 50)
    assert float(value) == pytest.approx(expected, rel=1e-14, abs=0)
    assert value == rounded(closed_value(formula(tree).to_dict(), time, digits=60), 50)
    assert value == at(tree, time, 50, method="inclusion-exclusion")


def test_a_time_is_the_decimal_that_was_written():
    assert at(gate_over("or_", Exponential(1)), 0.1, 50) == rounded(-mp.expm1(mp.mpf("-0.1")), 50)


def test_fifty_digits_with_a_pole_at_zero():
    # Equal shapes make it a PAND of exponentials with rates 1 and 2, at the time √t.
    tree = gate_over("pand", Weibull(1, 0.5), Weibull(0.25, 0.5))
    root = mp.sqrt(2)
    assert at(tree, 2, 50) == rounded(
        mp.one / 3 - mp.exp(-2 * root) + mp.exp(-3 * root) * 2 / 3, 50
    )


def test_a_tiny_value_has_as_many_digits():
    law = Weibull(1e9, 1.5)
    alone = -mp.expm1(-(mp.mpf("1e-9") ** 1.5))
    assert at(gate_over("pand", law, law, law), 1, 25) == rounded(alone**3 / 6, 25)


@pytest.mark.parametrize(
    ("first", "cdf", "cuts"),
    [
        (LogNormal(-1, 0.5), lambda u: mp.ncdf(mp.log(u), -1, 0.5), [0, 0.05, 0.25, 1]),
        (Uniform(0.25, 0.5), lambda u: min(4 * u - 1, 1), [0.25, 0.5, 1]),
        (Weibull(1, 0.75, 0.5), lambda u: -mp.expm1(-((u - 0.5) ** 0.75)), [0.5, 1]),
        (Custom(lambda t: t / (1 + t), lambda t: (1 + t) ** -2), lambda u: u / (1 + u), [0, 1]),
        (Exponential(1e6), lambda u: -mp.expm1(-(10**6) * u), [0, 1e-5, 1e-4, 1]),
    ],
    ids=["log-normal", "uniform", "shifted", "own", "stiff"],
)
def test_any_lifetime_against_quadrature(first, cdf, cuts):
    with mp.workdps(30):
        expected = mp.quad(lambda u: cdf(u) * 2 * u * mp.exp(-(u**2)), cuts)
    assert at(gate_over("pand", first, Weibull(1, 2)), 1, 20) == rounded(expected, 20)


def test_a_peak_between_the_nodes_is_not_missed():
    # The second almost surely fails, at a time whose moments are known.
    tree = gate_over("pand", Uniform(0, 1), LogNormal(-1, 0.0001))
    assert at(tree, 1, 12) == rounded(mp.exp(-1 + mp.mpf("1e-8") / 2), 12)


def test_an_impossible_order_is_exactly_zero():
    assert at(gate_over("pand", Uniform(2, 3), Uniform(0, 1)), 5, 20) == 0


def test_spares_with_memory():
    cold = gate_over("spare", Weibull(1, 0.5), Weibull(2, 0.5), dormancy=0)
    expected = mp.quad(lambda x: mp.exp(-x) * -mp.expm1(-mp.sqrt((1 - x * x) / 2)), [0, 1])
    assert at(cold, 1, 50) == rounded(expected, 50)
    three = gate_over("spare", Uniform(0, 1), Uniform(0, 2), Uniform(0, 2), dormancy=0)
    assert at(three, 1.25, 10) == rounded((1.25**3 - 0.25**3) / mp.mpf(24), 10)


@pytest.mark.parametrize(
    ("tree", "mean"),
    [
        (gate_over("spare", Exponential(1), Exponential(1), dormancy=0.5), lambda: mp.mpf(5) / 3),
        (gate_over("and_", Erlang(1, 2), Exponential(1)), lambda: mp.mpf(9) / 4),
        (gate_over("or_", Weibull(1, 2), Weibull(1, 2)), lambda: mp.sqrt(mp.pi / 8)),
    ],
)
def test_fifty_digits_of_a_mean(tree, mean):
    assert quantify(tree, digits=50).mttf == rounded(mean(), 50)


@pytest.mark.parametrize(
    ("tree", "mean"),
    [
        (gate_over("or_", LogNormal(0, 1)), lambda: mp.exp(0.5)),
        (gate_over("spare", Weibull(1, 2), Uniform(1, 2), dormancy=0), lambda: mp.gamma(1.5) + 1.5),
        # The spare adds 1 − U/2 to the primary's U, unless it has failed by then.
        (gate_over("spare", Uniform(0, 1), Uniform(0, 1), dormancy=0.5), lambda: mp.mpf(19) / 24),
        (gate_over("pand", Weibull(1, 2), Exponential(1)), lambda: mp.inf),
    ],
)
def test_means_with_long_tails_and_spares(tree, mean):
    expected = math.inf if mean() == mp.inf else rounded(mean(), 15)
    assert quantify(tree, digits=15).mttf == expected


@pytest.mark.parametrize("seed", range(300, 316))
def test_the_grid_agrees_with_closed_forms_and_the_solver(seed, request):
    tree, rule = drawn(seed, most_events=4)

    def measures(digits):
        found = quantify(tree, [0, 0.6], mttf=True, digits=digits, dependencies=rule)
        return [*found.unreliability, *(found.unreliability_low or ()), found.mttf]

    exact = measures(15)
    assert list(map(float, exact)) == pytest.approx(measures(None), rel=1e-9, abs=0)
    request.getfixturevalue("without_closed_forms")
    assert measures(15) == exact


def test_both_bounds_of_a_race():
    builder = TreeBuilder()
    builder.event("A", Exponential(1))
    builder.fdep("F", "A", builder.event("B", Exponential(0)), builder.event("C", Exponential(0)))
    tree = builder.build(builder.pand("Top", "B", "C"))
    found = quantify(tree, 1, mttf=True, digits=30, dependencies="sequential")
    assert found.unreliability == (rounded(1 - 1 / mp.e, 30),)
    assert (found.unreliability_low, found.mttf, found.mttf_high) == ((0,), 1, math.inf)


@pytest.mark.parametrize(
    "law",
    [
        Custom(lambda t: 1 - math.exp(-t), lambda t: math.exp(-t)),
        Custom(lambda t: 1 - (1 + t) * math.exp(-t), lambda t: t * math.exp(-t)),
    ],
)
def test_a_lifetime_in_floats_cannot_give_more_digits(law):
    with pytest.raises(Unsupported, match="write them with mpmath"):
        at(gate_over("pand", law, Exponential(1)), 1, 30)


def test_a_spent_budget_stops_it():
    with pytest.raises(BudgetExceeded, match="time limit"):
        at(gate_over("pand", Weibull(1, 0.5), Weibull(1, 2)), 1, 100, budget=Budget(timeout=0.2))
