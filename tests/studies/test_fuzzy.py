"""Fuzzy cuts against the published values, dense grids and closed forms."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from temporal_algebra import (
    Budget,
    BudgetExceeded,
    Exponential,
    InputError,
    Probability,
    TreeBuilder,
    Weibull,
    fuzzy,
    quantify,
    sweep,
)
from temporal_algebra.budget import Meter
from temporal_algebra.model.quantities import FuzzyNumber
from temporal_algebra.numeric.measures import solver_for
from temporal_algebra.studies.measures import with_unknowns
from temporal_algebra.studies.monotonicity import trends
from temporal_algebra.studies.optimisation import BoxOptimiser
from tests.support.racing import racing_tree
from tests.support.random_trees import EVERYTHING, PRIORITY, random_tree

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")
PAND = "examples/papers/fuzzy_pand.dft"
WIDE = {"b": "tri(0.2, 1.5, 8)"}


def ends(result):
    return np.array([(cut.low, cut.high) for cut in result.cuts])


def one_event(lifetime, **details):
    builder = TreeBuilder()
    return builder.build(builder.event("A", lifetime, **details))


def test_the_hydraulic_chain(cli, papers):
    times = ["-t", 5000, "-t", 10000, "-t", 15000]
    run = cli("fuzzy", papers / "cnc.toml", "--rates", papers / "cnc_rates.csv", *times, "--json")
    cuts = {(c["time"], c["alpha"]): (c["low"], c["high"]) for c in run.json["cuts"]}
    assert len(cuts) == 33
    for time, low, mode, high in [
        (5000, 0.1404007945, 0.1630574787, 0.1855095113),
        (10000, 0.2519763026, 0.2892094875, 0.3256810500),
        (15000, 0.3412521205, 0.3875168722, 0.4321813968),
    ]:
        assert cuts[time, 0] == pytest.approx((low, high), rel=1e-9)
        assert cuts[time, 1] == pytest.approx((mode, mode), rel=1e-9)


def test_a_maximum_inside_the_range():
    result = fuzzy(PAND, 1, WIDE)
    widest, *_, core = result.cuts
    assert (widest.low, widest.high) == pytest.approx((0.0648016155740519, 0.231322401916314), 1e-9)
    assert widest.high_at["b"] == pytest.approx(1.9239106, rel=1e-4)
    assert (core.low, core.high) == pytest.approx((0.226120839025909,) * 2, rel=1e-9)
    assert (widest.method, result.trends) == ("optimisation", {"b": "unknown"})
    assert (np.diff(ends(result), axis=0) * [1, -1] >= 0).all()


def test_monotone_values_take_corners():
    builder = TreeBuilder()
    a, b = (builder.event(name, Exponential(1)) for name in "AB")
    builder.event("C", Exponential(1))
    tree = builder.build(builder.por("T", a, b))
    values = {"A": "trap(1,2,3,4)", "B": "interval(1,2)", "C": "tri(1,2,3)"}
    result = fuzzy(tree, 1, values, alphas=[0.5])

    def exact(a, b):
        return a / (a + b) * -math.expm1(-a - b)

    assert result.method == "corners"
    assert result.trends == {"A": "rises", "B": "falls", "C": "no effect"}
    assert ends(result)[0] == pytest.approx((exact(1.5, 2), exact(3.5, 1)))
    assert result.centroid is None


def test_each_trend_that_is_claimed_holds():
    anything, claims = FuzzyNumber(*map(Fraction, (0, 1, 1, 20))), set()
    for seed in range(160):
        rng = random.Random(seed)
        kinds = [EVERYTHING, (*PRIORITY, "fdep"), ("or", "por", "spare", "fdep")][seed % 3]
        tree = random_tree(rng, rng.randint(2, 5), kinds)
        names = [n for n, event in tree.events.items() if isinstance(event.lifetime, Exponential)]
        opened = with_unknowns(replace(tree, top=rng.choice([tree.top, "G0"])), names)
        try:
            solver = solver_for(opened, "sequential", Meter())
        except InputError:
            continue
        found = trends(opened, dict.fromkeys(names, anything), "unreliability")
        base = {name: np.array([10 ** rng.uniform(-1.5, 1) for _ in range(6)]) for name in names}
        for name in (name for name in names if len(found[name]) < 2):
            before = solver.unreliability([1], base)
            change = solver.unreliability([1], {**base, name: 2 * base[name]}) - before
            claims.add(sign := sum(found[name]))
            assert ((change * sign if sign else -abs(change)) >= -1e-8 * before).all(), seed
    assert claims == {-1, 0, 1}


def test_no_point_of_a_grid_lies_outside_a_cut_and_its_ends_are_reached():
    for seed in range(18):
        rng = random.Random(seed)
        tree = random_tree(rng, 4, (*PRIORITY, "spare"))
        box = {n: rng.choice([(0.05, 20), (0.5, 3)]) for n in rng.sample(list(tree.events), 2)}
        (cut,) = fuzzy(tree, 1, {n: f"interval{r}" for n, r in box.items()}, alphas=[0]).cuts
        grid = sweep(tree, 1, {name: np.geomspace(*r, 15) for name, r in box.items()}).results
        values = np.concatenate(list(grid.values()))
        assert cut.low * (1 - 1e-8) <= values.min() <= values.max() <= cut.high * (1 + 1e-8)
        reached = quantify(tree.with_values(cut.high_at), 1).unreliability[0]
        assert reached == pytest.approx(cut.high, rel=1e-8)


def test_inner_levels_of_many_rates_equal_a_search_of_their_own():
    values = dict.fromkeys("ABCD", "tri(1, 2, 3.5)")
    builder = TreeBuilder()
    events = [builder.event(name, Exponential(1)) for name in "EABCD"]
    tree = builder.build(builder.pand("T", *events))
    together = ends(fuzzy(tree, 2, values, alphas=[0, 0.4, 0.8]))
    apart = [ends(fuzzy(tree, 2, values, alphas=[alpha]))[0] for alpha in (0, 0.4, 0.8)]
    assert together == pytest.approx(np.array(apart), rel=1e-7)


def test_the_search_finds_the_higher_of_two_summits():
    def hills(points):
        broad, narrow = (np.square(points - top).sum(axis=1) for top in ([2, 2], [8, 7]))
        return np.maximum(np.exp(-broad / 20), 1.2 * np.exp(-narrow / 2))[:, None]

    found = BoxOptimiser(hills, np.array([1.0, 1.0]), np.array([9.0, 9.0]), 1).extremes()
    assert found.values == pytest.approx([1.2])
    assert found.points[0] == pytest.approx([8, 7], abs=1e-3)


def test_mean_time_and_unavailability():
    values = {"A": "tri(1,2,4)"}
    mean = fuzzy(one_event(Exponential(1)), None, values, measure="mttf", alphas=[0])
    assert (ends(mean)[0], mean.trends) == (pytest.approx((0.25, 1)), {"A": "falls"})
    builder = TreeBuilder()
    tree = builder.build(builder.event("A", Exponential(1), repair=builder.parameter("mu")))
    down = fuzzy(tree, None, {**values, "mu": "interval(6,9)"}, measure="unavailability")
    assert (ends(down)[0], down.method) == (pytest.approx((0.1, 0.4)), "corners")


def test_a_rate_that_may_be_zero_gives_an_infinite_mean_time(cli):
    run = cli("fuzzy", "-e", "A", "--set", "A=tri(0,1,2)", "--measure", "mttf", "--json")
    assert (run.json["cuts"][0]["low"], run.json["cuts"][0]["high"]) == (pytest.approx(0.5), "inf")


def test_a_fuzzy_weibull_shape():
    builder = TreeBuilder()
    tree = builder.build(builder.event("A", Weibull(1, builder.parameter("k"))))
    result = fuzzy(tree, None, {"k": "interval(1,4)"}, measure="mttf", alphas=[0])
    assert ends(result)[0] == pytest.approx((0.8856031944108887, 1), rel=1e-8)  # least of Γ


def test_membership_and_centroid_of_a_triangle():
    result = fuzzy(one_event(Probability(0.5)), None, {"A": "tri(0.1,0.2,0.6)"})
    assert result.centroid == pytest.approx([0.3])
    degrees = [result.membership(value) for value in (0.05, 0.15, 0.2, 0.5, 0.7)]
    assert degrees == pytest.approx([0, 0.5, 1, 0.25, 0])
    with pytest.raises(InputError, match="one of the times"):
        result.membership(0.2, time=3)


def test_importance_by_hand():
    builder = TreeBuilder()
    tree = builder.build(builder.or_("T", *(builder.event(n, Probability(0.5)) for n in "AB")))
    result = fuzzy(tree, None, {"A": "tri(0.1,0.2,0.4)"}, alphas=[0, 1], importance=True)
    a, b = result.importance.values()
    assert a.fim == pytest.approx([2 * math.hypot(0.5, 0.5)])
    assert a.fuim == pytest.approx([math.hypot(0.05, 0.2) + math.hypot(0.1, 0.1)])
    assert a.spread == pytest.approx([math.hypot(0.05, 0.1)])
    assert b.fim == pytest.approx([math.hypot(0.9, 0.6) + math.hypot(0.8, 0.8)])
    assert b.spread == (0,)


def test_a_cut_spans_both_bounds_of_a_race():
    tree = racing_tree()
    result = fuzzy(tree, 1, {"A": "interval(1,2)"}, alphas=[0], dependencies="sequential")
    assert ends(result)[0] == pytest.approx((0, -math.expm1(-2)))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"values": {"b": 1}}, "no value is fuzzy"),
        ({"values": {"bb": "tri(1,2,3)"}}, 'did you mean "[bB]"'),
        ({"values": {"b": "tri(3,2,1)"}}, "must not decrease"),
        ({"values": {"b": "tri(-1,2,3)"}}, r"dft:6: .*zero or more"),
        ({"values": {"A": "tri(1,2,3)"}}, '"b"'),
        ({"alphas": [1.5]}, "from 0 to 1"),
        ({"times": None}, "needs a mission time"),
        ({"measure": "mttf"}, "takes no mission time"),
        ({"measure": "mtff"}, 'did you mean "mttf"'),
        ({"measure": "unavailability", "times": None}, "needs a repairable tree"),
    ],
)
def test_bad_input_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        fuzzy(**{"model": PAND, "times": 1, "values": WIDE, **options})


def test_the_time_limit_ends_the_search():
    with pytest.raises(BudgetExceeded):
        fuzzy(PAND, 1, WIDE, alphas=np.linspace(0, 1, 5000), budget=Budget(timeout=0.05))


def test_the_page_for_people(cli):
    out = cli("fuzzy", PAND, "-t", 1, "--set", "b=tri(0.2,1.5,8)", "--alpha", 0, "--importance").out
    assert ["0", "0.06480162", "0.2313224", "optimisation"] in map(str.split, out.splitlines())
    assert "FUIM" in out
    assert "global search" in out


@pytest.mark.parametrize(
    "options", [["-t", 1], ["-t", 1, "--band"], ["--measure", "mttf"]], ids=str
)
def test_plots(cli, tmp_path, options):
    plot = tmp_path / "plot.svg"
    run = cli("fuzzy", "-e", "A", "--set", "A=tri(1,2,3)", *options, "--plot", plot, "--json")
    assert "<svg" in plot.read_text(encoding="utf-8")
    assert len(run.json["times"]) == (21 if "--band" in options else 1)
