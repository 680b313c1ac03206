"""Digits on stiff chains, the solvers for large ones, and independent modules."""

import math
import random
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from temporal_algebra import (
    Budget,
    BudgetExceeded,
    ChainModel,
    Exponential,
    ModelWarning,
    Parameter,
    TreeBuilder,
    Unsupported,
    chain,
    load,
    quantify,
)
from temporal_algebra.budget import Meter
from temporal_algebra.markov import long_run, transient
from temporal_algebra.markov.chain import given_chain
from temporal_algebra.markov.layout import SingleChain, layout_of
from temporal_algebra.markov.solver import ChainSolver
from tests.support.galileo import tree_of

STIFF = "T pand A G B; G or C D; " + "; ".join(
    f"{name} lambda={i}e-9 repair={i}/3" for i, name in enumerate("ABCD", 1)
)


def close(value, rel=1e-11):
    return pytest.approx(value, rel=rel, abs=0)


def conjunction(rates):
    builder = TreeBuilder()
    events = [builder.event(f"E{i}", Exponential(a), repair=b) for i, (a, b) in enumerate(rates)]
    return builder.build(builder.and_("T", *events))


def one_chain(tree):
    """A solver that is not told of the modules."""
    whole = layout_of(tree, "simultaneous", Meter()).whole()
    return ChainSolver(SingleChain(whole, Meter()), "simultaneous", Meter())


def pands(count, top):
    builder, rng = TreeBuilder(), random.Random(count)
    rates = [[rng.randint(1, 9) / 8 for _ in range(4)] for _ in range(count)]
    gates = [
        builder.pand(
            f"P{i}",
            builder.event(f"A{i}", Exponential(a), repair=m),
            builder.event(f"B{i}", Exponential(b), repair=n),
        )
        for i, (a, m, b, n) in enumerate(rates)
    ]
    down = [a / (a + m) * b / (b + n) * n / (m + n) for a, m, b, n in rates]
    return builder.build(top(builder, gates)), np.array(down)


@pytest.mark.parametrize(("wear", "repair"), [(1e-9, 1), (1, 1e-9), (2, 3)])
@pytest.mark.parametrize("time", [1e-12, 0.5, 1e7, 1e13])
def test_every_measure_of_one_event(wear, repair, time):
    result = chain(conjunction([(wear, repair)]), time)
    with mpmath.workdps(60):
        a, b, t = map(mpmath.mpf, (wear, repair, time))
        now = a / (a + b) * -mpmath.expm1(-(a + b) * t)
        mean = a / (a + b) - now / (a + b) / t
        wanted = {
            "unreliability": -mpmath.expm1(-a * t),
            "point_unavailability": now,
            "point_availability": 1 - now,
            "mean_unavailability": mean,
            "mean_availability": 1 - mean,
            "point_frequency": a * (1 - now),
            "expected_failures": a * t * (1 - mean),
        }
    assert {k: getattr(result, k)[0] for k in wanted} == close(
        {k: float(v) for k, v in wanted.items()}
    )
    assert (result.mttf, result.mean_down_time) == close((1 / wear, 1 / repair))
    assert result.mtbf == close(1 / wear + 1 / repair)


def test_a_stiff_chain_keeps_its_digits():
    tree = tree_of(STIFF)
    result = chain(tree, [1e-3, 1e7], exact=True)
    for measure in ("mttf", "unavailability", "frequency"):
        assert getattr(result, measure) == close(float(result.formulas[measure]), 1e-13)
    with mpmath.workdps(70):
        rows = [[mpmath.mpf(x.p) / x.q for x in row] for row in result.generator.tolist()]
        stopped = [[0] * len(r) if i in result.top_states else r for i, r in enumerate(rows)]
        mass = mpmath.expm(mpmath.matrix(stopped) * 10**7)
        wanted = sum(mass[0, state] for state in result.top_states)
        precise = quantify(tree, 1e7, mttf=True, digits=40)
        assert abs(mpmath.mpf(str(precise.unreliability[0])) / wanted - 1) < 1e-39
    assert result.unreliability[1] == close(float(wanted), 1e-12)
    assert abs(Fraction(precise.mttf) / Fraction(str(result.formulas["mttf"])) - 1) < 1e-39


def test_digits_for_a_chain_that_is_not_stiff(papers):
    found = quantify(papers / "te5.dft", [0, 5], digits=30, method="chain").unreliability
    assert found == (Decimal(0), *quantify(papers / "te5.dft", 5, digits=30).unreliability)


@pytest.mark.parametrize("unrepaired", [0, 2])
@pytest.mark.parametrize("wear", [1e-9, 0.3])
def test_sparse_solvers_match_dense_ones(monkeypatch, wear, unrepaired):
    tree = conjunction([(wear * (i + 1), (i >= unrepaired) * (1 + i / 3)) for i in range(9)])

    def measures():
        solver, times = one_chain(tree), [1e-4, 3, 1e7 if not unrepaired else 50]
        found = (solver.mttf(), solver.long_run(), solver.curves(times), solver.instants(times))
        return np.concatenate([np.ravel(each) for each in found])

    monkeypatch.setattr(transient, "_ALWAYS_DENSE", math.inf)
    dense = measures()
    monkeypatch.setattr(transient, "_ALWAYS_DENSE", 0)
    monkeypatch.setattr(transient, "_NEVER_DENSE", 0)
    monkeypatch.setattr(long_run, "_ALWAYS_DENSE", 20)
    monkeypatch.setattr(long_run, "_SLICE", 8)
    monkeypatch.setattr(long_run, "_DENSE_AS_A_LAST_RESORT", 0)
    assert measures() == pytest.approx(dense, rel=1e-9, abs=1e-250)


def test_regions_that_hardly_communicate_do_not_pass_for_settled(monkeypatch):
    moves = [("start", "a0", 1), ("start", "b0", 1)]
    for side, leak in (("a", 1e-14), ("b", 3e-14)):
        moves += [(f"{side}0", f"{side}1", 1), (f"{side}1", f"{side}0", 2)]
        moves.append((f"{side}1", "down", leak))
    model = ChainModel("start", ("down",), tuple(moves))
    monkeypatch.setattr(transient, "_ALWAYS_DENSE", 0)
    monkeypatch.setattr(transient.Transient, "_patience", 5000)
    found = ChainSolver(model, "simultaneous", Meter()).reliability([3e14])
    assert found[0, 0] == close((math.exp(-1) + math.exp(-3)) / 2, 1e-9)


def test_a_long_narrow_chain_is_eliminated_sparsely():
    size = 3000
    moves = [(str(i + a), str(i + b), 1) for i in range(size) for a, b in ((0, 1), (1, 0))]
    result = chain(ChainModel("0", (str(size),), tuple(moves)))
    assert (result.mttf, result.unavailability) == close((size * (size + 1) / 2, 1 / (size + 1)))


def test_points_at_which_a_rate_is_zero_have_their_own_structure():
    tree = conjunction([(Parameter("a"), Parameter("m")), (1, 1)])
    values = {"a": [1, 0, 2, 1], "m": [3, 3, 0, 0.5]}
    solver = ChainSolver(tree, "simultaneous", Meter())
    for point, (a, m) in enumerate(zip(*values.values(), strict=True)):
        alone = chain(tree.with_values({"a": a, "m": m}), 2)
        assert solver.mttf(values)[point] == close(alone.mttf)
        assert solver.long_run(values).failed[point] == close(alone.unavailability)
        assert solver.unreliability([2], values)[point] == close(alone.unreliability)


def test_the_fuzzy_papers_chain(papers, cli):
    times = ("-t", 5000, "-t", 10000, "-t", 15000)
    for command in ("chain", "quantify"):
        run = cli(
            command, papers / "cnc.toml", "--rates", papers / "cnc_rates.csv", *times, "--json"
        )
        assert run.json["unreliability"] == close([0.1630574787, 0.2892094875, 0.3875168722], 1e-9)
    assert given_chain(load(papers / "cnc.toml")).labels() == list("12345")


def test_a_hundred_modules_are_solved_apart():
    def top(builder, gates):
        return builder.or_(
            "T", *(builder.and_(f"G{i}", *gates[i : i + 5]) for i in range(0, 100, 5))
        )

    tree, down = pands(100, top)
    result = chain(tree)
    assert (result.modules, list(result.skipped)) == (100, ["mttf"])
    assert result.unavailability == close(-np.expm1(np.log1p(-down.reshape(20, 5).prod(1)).sum()))
    with pytest.raises(Unsupported, match="whole=True"):
        result.to_prism()


@pytest.mark.parametrize(
    "top",
    [
        lambda b, p: b.or_("T", *p),
        lambda b, p: b.vote("T", 2, *p),
        lambda b, p: b.or_("T", b.and_("G", *p[:2]), b.and_("H", *p[1:3]), p[3]),
    ],
)
def test_modules_apart_give_what_their_joint_chain_gives(top):
    tree, _ = pands(4, top)
    apart, joint = ChainSolver(tree, "simultaneous", Meter()), one_chain(tree)
    assert apart.mttf() == close(joint.mttf(), 1e-10)
    assert np.ravel(apart.long_run()) == close(np.ravel(joint.long_run()))
    for measure in ("curves", "instants", "totals"):
        found, wanted = (np.ravel(getattr(s, measure)([0.01, 4])) for s in (apart, joint))
        assert found == close(wanted, 1e-10)


def test_like_inputs_merge_and_a_shared_trigger_ties_nothing():
    assert chain(conjunction([(1, 2)] * 40)).states == 41
    names = [f"E{i}" for i in range(30)]
    rates = "; ".join(f"{name} lambda=1 repair=1/{i}" for i, name in enumerate([*names, "P"], 1))
    result = chain(tree_of(f"T and {' '.join(names)}; F fdep P {' '.join(names)}; {rates}"))
    assert result.availability == close(1 / 32 * (1 - 1 / 31))


def test_the_first_failure_of_many_events_needs_only_the_states_before_it():
    names = [f"E{i}" for i in range(40)]
    rates = "; ".join(f"{name} lambda={i} repair=1" for i, name in enumerate(names, 1))
    assert chain(tree_of(f"T or {' '.join(names)}; {rates}")).mttf == close(1 / 820)
    assert 0 < chain(tree_of(f"T vot2 {' '.join(names)}; {rates}")).mttf < 3 / 820
    with pytest.raises(BudgetExceeded, match="5,000,000 states"):
        quantify(tree_of(f"T vot20 {' '.join(names)}; {rates}"), 1)


def test_a_tree_thousands_of_gates_deep():
    builder = TreeBuilder()
    top = builder.event("E", Exponential(1), repair=1)
    for level in range(2000):
        top = builder.or_(f"G{level}", top)
    assert chain(builder.build(top)).labels == ("ok", "E")


def test_budgets_and_the_range_of_floats_are_told(papers):
    with pytest.raises(BudgetExceeded, match="100 states"):
        chain(papers / "d_or.dft", budget=Budget(max_states=100))
    with pytest.warns(ModelWarning, match="unavailability is below"):
        result = chain(conjunction([(1e-9, 1)] * 40))
    assert "beyond 1e308" in result.skipped["mttf"]
