"""Lifetimes with a memory, against scipy's distributions and quadrature."""

import math
import random
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from scipy import integrate, stats

from temporal_algebra import (
    Custom,
    Erlang,
    Exponential,
    InputError,
    LogNormal,
    TreeBuilder,
    Uniform,
    Unsupported,
    Weibull,
    quantify,
)
from tests.support.random_trees import PRIORITY, random_tree

LOG_LOGISTIC = Custom(cdf=lambda t: t / (1 + t), pdf=lambda t: 1 / (1 + t) ** 2)
SMOOTH = [
    (Weibull(1.5, 2.5), stats.weibull_min(2.5, scale=1.5)),
    (LogNormal(0.1, 0.6), stats.lognorm(0.6, scale=math.exp(0.1))),
    (Erlang(2, 3), stats.gamma(3, scale=0.5)),
    (Exponential(0.7), stats.expon(scale=1 / 0.7)),
    (LOG_LOGISTIC, stats.fisk(1)),
]
ROUGH = [
    (Weibull(2, 0.4), stats.weibull_min(0.4, scale=2)),
    (Weibull(1, 0.7, 0.25), stats.weibull_min(0.7, loc=0.25)),
    (Uniform(0.25, 1.5), stats.uniform(0.25, 1.25)),
]
LAWS = SMOOTH + ROUGH


def close(value):
    return pytest.approx(value, rel=1e-9, abs=0)


def integral(function, law, end):
    """Of function(x) dF(x), taken over the probability so that a density's pole vanishes."""
    corners = [p for p in law.cdf([0.25, 1.5, end - 0.25, end - 1.5]) if 0 < p < law.cdf(end)]
    options = {"points": corners or None, "epsabs": 0, "epsrel": 1e-11, "limit": 200}
    return integrate.quad(lambda p: function(law.ppf(p)), 0, law.cdf(end), **options)[0]


def two_inputs(gate, first, second, **details):
    builder = TreeBuilder()
    inputs = builder.event("A", first), builder.event("B", second, **details)
    return builder.build(getattr(builder, gate)("T", *inputs))


@pytest.mark.parametrize("index", range(len(LAWS)))
def test_priority_gates(index):
    (first, a), (second, b) = LAWS[index], LAWS[index - 3]
    for gate, wanted in [("pand", integral(a.cdf, b, 2)), ("por", integral(b.sf, a, 2))]:
        assert quantify(two_inputs(gate, first, second), 2).unreliability[0] == close(wanted)


@pytest.mark.parametrize("dormancy", [0, 0.4, 1])
@pytest.mark.parametrize("index", [0, 1, 2])
def test_a_waiting_spare_ages_at_its_dormancy(index, dormancy):
    (primary, a), (spare, b) = SMOOTH[index - 1], SMOOTH[index]
    wanted = integral(lambda x: b.cdf(dormancy * x + 2 - x), a, 2)
    tree = two_inputs("spare", primary, spare, dormancy=dormancy)
    assert quantify(tree, 2).unreliability[0] == close(wanted)


def test_cold_spares_add_their_mean_lives():
    builder = TreeBuilder()
    laws = {"A": Weibull(1, 0.5), "B": Weibull(2, 1.5), "C": Weibull(1, 2)}
    units = [builder.event(name, law, dormancy=0) for name, law in laws.items()]
    wanted = 2 + 2 * math.gamma(5 / 3) + math.gamma(3 / 2)
    assert quantify(builder.build(builder.spare("T", *units))).mttf == close(wanted)


@pytest.mark.parametrize(("lifetime", "law"), LAWS[:4] + ROUGH)
def test_mean_of_one_event(lifetime, law):
    builder = TreeBuilder()
    assert quantify(builder.build(builder.event("A", lifetime))).mttf == close(law.mean())


def test_long_tails_of_a_custom_lifetime():
    steep = Custom(cdf=lambda t: t**2 / (1 + t**2), pdf=lambda t: 2 * t / (1 + t**2) ** 2)
    assert quantify(two_inputs("pand", steep, Exponential(1))).mttf == math.inf
    wanted = integrate.quad(lambda t: math.exp(-t) / (1 + t), 0, math.inf, epsabs=1e-13)[0]
    assert quantify(two_inputs("or_", LOG_LOGISTIC, Exponential(1))).mttf == close(wanted)
    with pytest.raises(InputError, match="give its sf"):
        quantify(two_inputs("or_", LOG_LOGISTIC, Exponential(0)))
    whole = replace(steep, sf=lambda t: 1 / (1 + t**2))
    assert quantify(two_inputs("or_", whole, Exponential(0))).mttf == close(math.pi / 2)


def date(tree, name, order):
    if name in tree.events:
        return order.index(name) if name in order else math.inf
    gate = tree.gates[name]
    dates = [date(tree, child, order) for child in gate.inputs]
    early = (lambda x, y: x <= y) if gate.inclusive else (lambda x, y: x < y)
    if gate.kind == "pand":
        return dates[-1] if all(map(early, dates, dates[1:])) else math.inf
    if gate.kind == "por":
        return dates[0] if all(early(dates[0], other) for other in dates[1:]) else math.inf
    return sorted(dates)[{"or": 1, "and": len(dates)}.get(gate.kind, gate.threshold) - 1]


def chance_of_each_order(laws, end):
    orders = [order for n in range(len(laws) + 1) for order in permutations(laws, n)]
    prefix = [orders.index(order[:-1]) for order in orders]

    def slope(time, values):
        density = {name: law.pdf(time) for name, law in laws.items()}
        return values[prefix] * [density[order[-1]] if order else 0 for order in orders]

    start = np.eye(len(orders))[0]
    reached = integrate.solve_ivp(slope, (0, end), start, "DOP853", rtol=1e-12, atol=1e-16).y[:, -1]
    return {
        order: value * math.prod(law.sf(end) for name, law in laws.items() if name not in order)
        for order, value in zip(orders, reached, strict=True)
    }


def test_random_trees_against_every_order():
    chosen = {f"E{i}": pair for i, pair in enumerate(SMOOTH)}
    chances = chance_of_each_order({name: law for name, (_, law) in chosen.items()}, 1.7)
    for seed in range(25):
        tree = random_tree(random.Random(seed), len(chosen), PRIORITY)
        events = {n: replace(event, lifetime=chosen[n][0]) for n, event in tree.events.items()}
        wanted = sum(p for order, p in chances.items() if date(tree, tree.top, order) < math.inf)
        assert quantify(replace(tree, events=events), 1.7).unreliability[0] == close(wanted), seed


def test_points_to_simulation_where_a_race_needs_rates():
    builder = TreeBuilder()
    for name in "ABS":
        builder.event(name, Weibull(1, 2), dormancy=0)
    builder.fdep("Both", builder.event("C", Weibull(1, 2)), "A", "B")
    builder.pand("T", builder.spare("G", "A", "S"), builder.spare("H", "B", "S"))
    with pytest.raises(Unsupported, match="simulate"):
        quantify(builder.build("T"), 1)
