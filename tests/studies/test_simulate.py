"""The simulation against the exact solver, and against values worked out by hand."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from temporal_algebra import (
    Budget,
    BudgetExceeded,
    Custom,
    Erlang,
    Exponential,
    InputError,
    LogNormal,
    ModelWarning,
    Probability,
    TreeBuilder,
    Uniform,
    Unsupported,
    Weibull,
    load,
    quantify,
    simulate,
)
from temporal_algebra.budget import Meter
from temporal_algebra.studies.simulation.experiment import surely_fails
from temporal_algebra.studies.simulation.static_top import StaticTop
from tests.support.lifetime_trees import LOG_LOGISTIC, random_ageing_tree
from tests.support.racing import racing_tree
from tests.support.random_trees import EVERYTHING, STATIC, random_tree

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")
RULES = ("simultaneous", "sequential")
RAYLEIGH = Custom(lambda t: -math.expm1(-t * t / 2), lambda t: t * math.exp(-t * t / 2))


def assert_agrees(result, low, high=None):
    """Within 2.3 half-widths of the 95 % interval, which is 4.5 standard errors."""
    rows = zip(result.unreliability, result.interval, low, high or low, strict=True)
    for value, (bottom, top), least, most in rows:
        assert value - 2.3 * (value - bottom) <= most * (1 + 1e-9)
        assert least * (1 - 1e-9) <= value + 2.3 * (top - value)


def solved_cases(seeds, make, times):
    """Each random tree that the solver takes, with its rule and its bounds."""
    for seed in seeds:
        rng = random.Random(seed)
        tree, rule = make(rng, rng.randint(2, 6)), RULES[seed % 2]
        try:
            exact = quantify(tree, times, dependencies=rule)
        except Unsupported:
            continue
        yield tree, rule, (exact.unreliability_low or exact.unreliability, exact.unreliability)


@pytest.mark.parametrize("make", [random_tree, random_ageing_tree])
def test_random_trees_agree_with_the_solver(make):
    times = [0, 0.4, 1.3]
    cases = list(solved_cases(range(70), make, times))
    assert len(cases) > 30
    for seed, (tree, rule, bounds) in enumerate(cases):
        assert_agrees(simulate(tree, times, runs=30_000, seed=seed, dependencies=rule), *bounds)


def test_parts_that_run_apart_agree_with_the_solver():
    kinds = (*STATIC * 3, *(kind for kind in EVERYTHING if kind != "transient"))
    cases = solved_cases(range(80), lambda rng, size: random_tree(rng, size + 4, kinds), [0, 1])
    split = [case for case in cases if len(StaticTop(case[0], case[1], 1, Meter())._systems) > 1]
    assert len(split) > 15
    for seed, (tree, rule, bounds) in enumerate(split):
        assert_agrees(simulate(tree, [0, 1], runs=30_000, seed=seed, dependencies=rule), *bounds)


def test_a_lifetime_with_memory_is_held_back_as_an_exponential_one_is():
    """A Weibull of shape 1 takes the path for ageing, also where the solver has no integral."""
    cases = list(solved_cases(range(100, 170), random_tree, [1]))
    assert len(cases) > 50
    for seed, (tree, rule, bounds) in enumerate(cases):
        disguised = {
            name: replace(event, lifetime=Weibull(1 / event.lifetime.rate, 1))
            for name, event in tree.events.items()
            if isinstance(event.lifetime, Exponential) and event.lifetime.rate
        }
        twin = replace(tree, events={**tree.events, **disguised})
        assert_agrees(simulate(twin, 1, runs=30_000, seed=seed, dependencies=rule), *bounds)


@pytest.mark.parametrize("make", [random_tree, random_ageing_tree])
def test_the_rare_event_method_agrees_with_the_solver(make):
    cases = [c for c in solved_cases(range(200, 250), make, [0.01]) if c[2][0][0] > 0]
    assert sum(bounds[1][0] < 1e-4 for *_, bounds in cases) >= 5
    for seed, (tree, rule, bounds) in enumerate(cases):
        result = simulate(tree, 0.01, rare=True, runs=8000, seed=seed, dependencies=rule)
        assert_agrees(result, *bounds)
        assert result.interval[0][1] < 1.5 * result.unreliability[0]


@pytest.mark.parametrize(
    ("lifetime", "law"),
    [
        (Exponential(2), stats.expon(scale=0.5)),
        (Erlang(2, 3), stats.gamma(3, scale=0.5)),
        (Weibull(2, 0.5, shift=0.1), stats.weibull_min(0.5, 0.1, 2)),
        (LogNormal(0.5, 0.8), stats.lognorm(0.8, scale=math.exp(0.5))),
        (Uniform(0.2, 3), stats.uniform(0.2, 2.8)),
        (RAYLEIGH, stats.rayleigh()),
    ],
)
def test_each_lifetime_is_drawn_from_its_law(lifetime, law):
    builder = TreeBuilder()
    result = simulate(builder.build(builder.event("A", lifetime)), [0.3, 1, 2.5], mttf=True)
    assert_agrees(result, law.cdf(result.times).tolist())
    assert result.mttf == pytest.approx(law.mean(), abs=4.5 * law.std() / result.runs**0.5)


def test_a_shared_warm_spare_that_ages():
    """G fails if A takes S and outlives it, or if S is gone when A fails."""
    builder = TreeBuilder()
    spare = builder.event("S", Weibull(1, 2), dormancy=0.5)
    builder.spare("H", builder.event("B", Exponential(0.7)), spare)
    tree = builder.build(builder.spare("G", builder.event("A", LOG_LOGISTIC), spare))

    def failing_at(a):
        holds_out = math.exp(-0.7 * a) * math.exp(-((0.5 * a + 1.5 - a) ** 2))
        return LOG_LOGISTIC.pdf(a) * (1 - holds_out)

    exact = [integrate.quad(failing_at, 0, 1.5)[0]]
    assert_agrees(simulate(tree, 1.5), exact)
    assert_agrees(simulate(tree, 1.5, rare=True, runs=20_000), exact)


def test_an_event_does_not_age_while_a_sequence_holds_it_back():
    builder = TreeBuilder()
    first, second = builder.event("A", Uniform(0, 1)), builder.event("B", Uniform(0, 1))
    builder.seq("S", first, second)
    assert_agrees(simulate(builder.build(second), [0.5, 1, 1.5]), [0.125, 0.5, 0.875])


def test_a_static_tree_may_recover_and_needs_no_time():
    builder = TreeBuilder()
    a, b = builder.event("A", Probability(0.3)), builder.event("B", Probability(0.6))
    result = simulate(builder.build(builder.xor("T", a, builder.not_("N", b))))
    assert result.times == ()
    assert_agrees(result, [0.3 * 0.6 + 0.7 * 0.4])


def test_repairable_trees_and_chains(papers):
    tree = load(papers / "d_or.dft")
    assert_agrees(simulate(tree, [10, 40], runs=5000), quantify(tree, [10, 40]).unreliability)
    chain = load(papers / "cnc.toml")
    chain = chain.with_values(dict.fromkeys(chain.parameters, 0.1))
    result, exact = simulate(chain, 1, mttf=True), quantify(chain, 1, mttf=True)
    assert_agrees(result, exact.unreliability)
    assert result.mttf == pytest.approx(exact.mttf, rel=0.015)
    with pytest.raises(Unsupported, match="without repair"):
        simulate(tree, 1, rare=True)


@pytest.mark.parametrize(
    ("name", "exact"), [("te4", 2.0163518849119235e-10), ("te4_repeated", 5.6015778033354268e-10)]
)
def test_a_tiny_probability_to_ten_percent(papers, name, exact):
    result = simulate(papers / f"{name}.dft", 1, rare=True, precision=0.05)
    assert result.unreliability[0] == pytest.approx(exact, rel=0.1, abs=0)
    assert result.runs < 200_000


def test_weights_survive_far_below_the_root_of_the_smallest_float(papers):
    result = simulate(papers / "te2.dft", 1e-60, rare=True, runs=8000)
    assert_agrees(result, quantify(papers / "te2.dft", 1e-60).unreliability)
    assert result.interval[0][0] > 0.8 * result.unreliability[0]


@pytest.mark.parametrize("rare", [False, True])
def test_intervals_cover_about_as_often_as_they_say(papers, rare):
    tree = load(papers / "te5.dft")
    ends = np.array(
        [simulate(tree, 5, runs=400, seed=s, rare=rare).interval[0] for s in range(200)]
    )
    assert 0.91 <= np.mean((ends[:, 0] < 0.5383005602) & (ends[:, 1] > 0.5383005602)) <= 0.99


def test_the_seed_decides_the_result(papers):
    first, again, other = (simulate(papers / "te1.dft", 1, seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first.unreliability != other.unreliability


def test_precision_stops_early_and_is_not_kept_waiting_by_time_zero(papers):
    result = simulate(papers / "te1.dft", [0, 1], precision=0.01)
    low, high = result.interval[1]
    assert 0.015 < (high - low) / result.unreliability[1] <= 0.02


def test_what_surely_fails_has_a_finite_mean_time():
    trees = [random_tree(random.Random(seed), 4) for seed in range(400)]
    sure = [tree for tree in trees if surely_fails(tree)]
    assert len(sure) > 30
    for tree in sure:
        result = quantify(tree, mttf=True, dependencies="sequential")
        assert math.isfinite(result.mttf_high or result.mttf)


def test_a_mean_time_that_may_be_infinite_is_not_given_in_silence(papers):
    assert simulate(papers / "te2.dft", mttf=True, runs=100).mttf == math.inf
    nearly_sure = load(papers / "fuzzy_pand.dft").with_values({"b": 1e-9})
    with pytest.warns(ModelWarning, match="true mean time to failure is infinite"):
        simulate(nearly_sure, mttf=True, runs=100)


def test_an_open_race_is_decided_at_random_and_named():
    tree = racing_tree()
    with pytest.warns(ModelWarning, match="decided at random"):
        result = simulate(tree, 1, dependencies="sequential")
    assert result.races == ("T",)
    assert_agrees(result, [-math.expm1(-1) / 2])


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"runs": 5000}, "only 0 of 5,000 runs failed"),
        ({"runs": 50, "rare": True}, "cannot be trusted"),
        ({"runs": 5000, "precision": 0.1}, "did not reach the precision"),
    ],
)
def test_a_weak_estimate_says_so(papers, options, warning):
    with pytest.warns(ModelWarning, match=warning):
        result = simulate(papers / "te4.dft", 1, **options)
    assert result.interval[0][1] > 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"times": None}, "needs a mission time"),
        ({"runs": 0}, "whole number"),
        ({"runs": 2.5}, "whole number"),
        ({"runs": math.inf}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"seed": 0.5}, "seed"),
        ({"precision": 5}, "between 0 and 1"),
        ({"rare": True, "mttf": True}, "no mean time"),
        ({"model": "examples/papers/fuzzy_pand.dft"}, '"b"'),
    ],
)
def test_bad_options_are_refused(papers, options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(**{"model": papers / "te1.dft", "times": 1, **options})


def test_the_time_limit_ends_a_long_simulation(papers):
    with pytest.raises(BudgetExceeded, match="time limit") as caught:
        simulate(papers / "te1.dft", 1, runs=10**15, budget=Budget(timeout=0.5))
    found = caught.value.estimate
    assert "time limit" in found.cut_short
    assert found.interval == simulate(papers / "te1.dft", 1, runs=found.runs).interval
    with pytest.raises(BudgetExceeded):
        simulate(papers / "te1.dft", 1, budget=Budget(timeout=0))


def test_the_command(cli, papers):
    command = ["simulate", papers / "te5.dft", "-t", 5, "-t", 1, "--runs", "2e4", "--seed", 4]
    data = cli(*command, "--json").json
    result = simulate(papers / "te5.dft", [5, 1], runs=20_000, seed=4)
    assert data["unreliability"] == list(result.unreliability)
    assert data["interval"] == list(map(list, result.interval))
    for shown in (cli(*command).out, result._repr_html_()):
        assert "20,000 runs, seed 4" in shown
        assert f"{result.unreliability[0]:.5g}" in shown


def test_the_cardiac_assist_system(corpus, expected):
    row = expected["dft/toy/cas.dft"]
    result = simulate(corpus / row["file"], row["time"], runs=500_000, dependencies="sequential")
    assert_agrees(result, [row["unreliability"]])
