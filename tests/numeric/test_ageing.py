"""Shared spares and held-back events with a memory, against rates, quadrature and simulation."""

import math
import random
import warnings
from dataclasses import replace

import pytest
from scipy import integrate, stats

from temporal_algebra import (
    Budget,
    Custom,
    Erlang,
    Exponential,
    LogNormal,
    TreeBuilder,
    Uniform,
    Unsupported,
    Weibull,
    importance,
    quantify,
    simulate,
)
from temporal_algebra.budget import Meter
from temporal_algebra.numeric.solver import Solver
from tests.support.lifetime_trees import random_ageing_tree
from tests.support.random_trees import random_tree


def pool(law, gates=2, spares=1, dormancy=0, top="and_"):
    builder = TreeBuilder()
    shared = [builder.event(f"S{i}", law, dormancy=dormancy) for i in range(spares)]
    lines = [builder.spare(f"G{i}", builder.event(f"P{i}", law), *shared) for i in range(gates)]
    return builder.build(getattr(builder, top)("Top", *lines))


def in_sequence(laws):
    builder = TreeBuilder()
    events = [builder.event(f"E{i}", law) for i, law in enumerate(laws)]
    builder.seq("Order", *events)
    return builder.build(builder.and_("Top", *events))


def value(tree, time):
    return quantify(tree, time).unreliability[0]


def ageing_value(tree, time):
    """None for a tree that has no ageing event, or that is refused."""
    try:
        solver = Solver(tree, "simultaneous", Meter(Budget()))
        return solver.unreliability([time]).item() if solver.plan.ageing else None
    except Unsupported:
        return None


def test_two_pumps_with_one_reserve():
    tree = pool(Weibull(1000, 2), top="pand")
    assert value(tree, 1000) == pytest.approx(0.0534147093570025, rel=1e-11)


@pytest.mark.parametrize(
    ("law", "known"),
    [
        (Weibull(1, 0.6), stats.weibull_min(0.6)),
        (Weibull(1, 1.3, shift=0.2), stats.weibull_min(1.3, loc=0.2)),
        (LogNormal(-1, 0.02), stats.lognorm(0.02, scale=math.exp(-1))),
        (Uniform(0.25, 1), stats.uniform(0.25, 0.75)),
    ],
)
def test_poles_corners_and_narrow_peaks(law, known):
    def both_fail(share, t=1.1):
        return 2 * known.cdf(t - known.ppf(share)) * (known.cdf(t) - share)

    kinks = known.cdf([0.1, 0.85, 0.9])
    exact, _ = integrate.quad(both_fail, 0, known.cdf(1.1), points=kinks, epsrel=1e-11, epsabs=0)
    assert value(pool(law), 1.1) == pytest.approx(exact, rel=1e-9)


def test_a_sequence_lasts_as_long_as_its_lives_together():
    laws = [Weibull(1, 1.5), Uniform(0, 2), Weibull(2, 3), Weibull(0.5, 2)]
    means = math.gamma(1 + 1 / 1.5) + 1 + 2 * math.gamma(1 + 1 / 3) + math.gamma(1.5) / 2
    assert quantify(in_sequence(laws), mttf=True).mttf == pytest.approx(means, rel=1e-9)


def test_two_warm_spares_agree_with_stages_and_keep_their_digits_early():
    # The gamma law of shape 2, which the solver cannot know to be Erlang's.
    class Gamma(Weibull):
        def float_curve(self, t, points):
            return Erlang(2, 2).float_curve(t, points)

    found, exact = (pool(law, spares=2, dormancy=0.3) for law in (Gamma(1, 2), Erlang(2, 2)))
    times = [1e-3, 1.5]
    expected = quantify(exact, times).unreliability
    assert quantify(found, times).unreliability == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_custom_law():
    law = Custom(cdf=lambda t: -math.expm1(-t), pdf=lambda t: math.exp(-t))
    assert value(pool(law), 1) == pytest.approx(value(pool(Exponential(1)), 1), rel=1e-9)


def test_weibull_of_shape_one_agrees_with_rates_on_random_trees():
    compared = 0
    for seed in range(80):
        rng = random.Random(seed)
        tree = random_tree(rng, 4)
        disguised = {
            name: replace(event, lifetime=Weibull(1 / event.lifetime.rate, 1))
            for name, event in tree.events.items()
            if isinstance(event.lifetime, Exponential) and event.lifetime.rate
            if rng.random() < 0.7
        }
        found = ageing_value(replace(tree, events={**tree.events, **disguised}), 1.3)
        if found is not None:
            exact = Solver(tree, "simultaneous", Meter(Budget())).unreliability([1.3]).item()
            assert found == pytest.approx(exact, rel=1e-9, abs=0), seed
            compared += 1
    assert compared >= 30


def test_random_trees_agree_with_simulation():
    compared, runs = 0, 40_000
    for seed in range(110, 130):
        tree = random_ageing_tree(random.Random(seed), 4, share=0.7)
        if (found := ageing_value(tree, 1.3)) is not None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                estimate = simulate(tree, 1.3, runs=runs).unreliability[0]
            assert abs(estimate - found) <= 4.5 * math.sqrt(found * (1 - found) / runs), seed
            compared += 1
    assert compared >= 8


def test_too_many_dates_are_refused_by_name():
    with pytest.raises(Unsupported, match=r'"S0".* too many dates.*simulate'):
        quantify(pool(Weibull(1, 2), spares=5), 1)


@pytest.mark.parametrize(
    "call",
    [
        lambda tree: quantify(tree, 1, digits=20),
        lambda tree: quantify(tree, mttf=True, digits=20),
        lambda tree: importance(tree, 1),
    ],
)
def test_other_methods_refuse_with_the_reason(call):
    with pytest.raises(Unsupported, match='"S0" has a lifetime with a memory'):
        call(pool(Weibull(1, 2)))
