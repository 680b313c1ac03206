"""Symbols as rates, and the distributions of scipy and sympy as lifetimes."""

import math
from fractions import Fraction

import mpmath
import pytest
import sympy
from scipy import integrate, stats
from sympy import stats as symbolic

import temporal_algebra as ta

lam, t = sympy.symbols("lam t")


def alone(lifetime):
    builder = ta.TreeBuilder()
    return builder.build(builder.event("A", lifetime))


def test_rates_may_be_sympys_symbols_and_numbers():
    assert ta.Exponential(sympy.Float(0.1)) == ta.Exponential(sympy.Rational(1, 10))
    assert ta.Exponential(sympy.Float("0.1234567890123456789012")).rate == Fraction(
        "0.1234567890123456789012"
    )
    tree = alone(ta.Exponential(2 * lam + sympy.sqrt(lam) / 4))
    (found,) = ta.sweep(tree, 0.1, values={lam: [4]}).results.values()
    assert found == pytest.approx([-math.expm1(-0.85)])
    assert str(ta.formula(alone(ta.Exponential(lam)))) == "F(t) = 1 - exp(-lam*t)"


@pytest.mark.parametrize("rate", [sympy.I, sympy.oo, sympy.nan, sympy.Dummy(), ta.Event("A")])
def test_what_is_no_rate_is_refused(rate):
    with pytest.raises(ta.InputError):
        ta.Exponential(rate)


@pytest.mark.parametrize(
    ("frozen", "law"),
    [
        (stats.expon(scale=4), ta.Exponential),
        (stats.expon(1, 4), ta.Weibull),
        (stats.weibull_min(1.5, 0.5, scale=3), ta.Weibull),
        (stats.gamma(a=3, scale=2), ta.Erlang),
        (stats.lognorm(0.5, scale=3), ta.LogNormal),
        (stats.uniform(1, 4), ta.Uniform),
        (stats.gamma(2.5), ta.Custom),
        (stats.gamma(2, loc=1), ta.Custom),
        (stats.triang(0.25, 1, 4), ta.Custom),
    ],
)
def test_scipys_distributions_keep_their_values(frozen, law):
    builder = ta.TreeBuilder()
    inputs = builder.event("A", frozen), builder.event("B", ta.Exponential(1))
    tree = builder.build(builder.pand("top", *inputs))
    true, _ = integrate.quad(lambda x: frozen.cdf(x) * math.exp(-x), 0, 3, points=[0.5, 1, 2])
    assert type(tree.events["A"].lifetime) is law
    assert ta.quantify(tree, 3).unreliability[0] == pytest.approx(true, rel=1e-8)


@pytest.mark.parametrize(
    ("variable", "law"),
    [
        (symbolic.Exponential("x", lam), ta.Exponential(ta.Parameter("lam"))),
        (symbolic.Erlang("x", 3, 2), ta.Erlang(2, 3)),
        (symbolic.Weibull("x", 2, 3), ta.Weibull(scale=2, shape=3)),
        (symbolic.LogNormal("x", 1, 2), ta.LogNormal(1, 2)),
        (symbolic.Uniform("x", 1, 2), ta.Uniform(1, 2)),
    ],
)
def test_sympys_known_families_are_exact_laws(variable, law):
    assert alone(variable).events["A"].lifetime == law


@pytest.mark.parametrize(
    ("variable", "frozen"),
    [
        (symbolic.Rayleigh("x", 2), stats.rayleigh(scale=2)),
        (symbolic.Pareto("x", 1, 3), stats.pareto(3)),
        (symbolic.Gamma("x", 2.5, 2), stats.gamma(2.5, scale=2)),
        (symbolic.Triangular("x", 1, 5, 2), stats.triang(0.25, 1, 4)),
        (symbolic.ContinuousRV(t, 2 * t, sympy.Interval(0, 1)), stats.beta(2, 1)),
    ],
)
def test_sympys_other_families_agree_with_scipy(variable, frozen):
    times = [1e-9, 0.5, 3]
    found = ta.quantify(alone(variable), times, mttf=True)
    assert found.unreliability == pytest.approx(frozen.cdf(times), rel=1e-9, abs=0)
    assert found.mttf == pytest.approx(frozen.mean(), rel=1e-8)


def test_many_digits_are_true_or_refused():
    found = ta.quantify(alone(symbolic.Rayleigh("x", 2)), 2, digits=30).unreliability[0]
    with mpmath.workdps(40):
        assert abs(mpmath.mpf(str(found)) + mpmath.expm1(-0.5)) < 1e-30
    with pytest.raises(ta.Unsupported, match="floats"):
        ta.quantify(alone(stats.rayleigh()), 2, digits=30)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (stats.norm(100, 1), "cannot be negative"),
        (stats.expon(-1), "cannot be negative"),
        (symbolic.Normal("x", 100, 1), "cannot be negative"),
        (symbolic.Uniform("x", -1, 1), "start at zero"),
        (stats.gamma(-1), "out of range"),
        (stats.expon(scale=[1, 2]), "expected a number"),
        (symbolic.Rayleigh("x", lam), "needs numbers"),
        (stats.poisson(3), "continuous"),
        (stats.expon, "frozen"),
        (2 * symbolic.Exponential("x", 1), "a variable"),
    ],
)
def test_what_is_no_lifetime_is_refused(given, cause):
    with pytest.raises(ta.InputError, match=f'"A".*{cause}'):
        alone(given)
