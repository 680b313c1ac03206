"""Sweeps against one solution for each point, and samples against scipy's distributions."""

import csv
import math
import random
import shutil

import numpy as np
import pytest
from scipy import stats

from temporal_algebra import (
    Exponential,
    InputError,
    ModelWarning,
    TreeBuilder,
    Unsupported,
    fuzzy,
    load,
    quantify,
    sweep,
)
from temporal_algebra.studies import sweep as sweeping
from tests.support.lifetime_trees import random_ageing_tree
from tests.support.racing import racing_tree

PAND = "examples/papers/fuzzy_pand.dft"


@pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")
def test_each_point_equals_a_solution_of_its_own():
    compared = 0
    for seed in range(22):
        tree = random_ageing_tree(random.Random(seed), 4, share=0.15)
        names = [n for n, event in tree.events.items() if isinstance(event.lifetime, Exponential)]
        axes = dict(zip(names, ([0, 0.5, 40], [1e-3, 0.5]), strict=False))
        try:
            result = sweep(tree, [0.5, 2], axes or {"E0": 1})
        except (Unsupported, InputError):
            continue
        for row in range(len(result.values[next(iter(result.values))])):
            point = {name: float(column[row]) for name, column in result.values.items()}
            found = [result.results[f"unreliability(t={t})"][row] for t in (0.5, 2)]
            exact = quantify(tree.with_values(point), [0.5, 2]).unreliability
            assert found == pytest.approx(exact, rel=1e-8, abs=0), (seed, point)
            compared += 1
    assert compared > 80


def test_the_structure_is_solved_once(monkeypatch):
    calls, solver_for = [], sweeping.solver_for
    monkeypatch.setattr(sweeping, "solver_for", lambda *a: calls.append(a) or solver_for(*a))
    result = sweep(PAND, 1, {"A": "lin(0.1,1,10)", "b": "log(0.01,100,101)"})
    a, b = result.values.values()
    assert len(calls) == 1
    assert (a[202], b[:2].tolist()) == (0.3, pytest.approx([0.01, 10**-1.96]))
    exact = -np.expm1(-b) + b / (a + b) * np.expm1(-a - b)
    assert result.results["unreliability(t=1)"] == pytest.approx(exact, rel=1e-9)


def test_measures_of_a_repairable_tree():
    builder = TreeBuilder()
    tree = builder.build(builder.event("A", Exponential(2), repair=builder.parameter("mu", 1)))
    result = sweep(tree, None, {"mu": [2, 6]}, measures=["mttf", "unavailability"])
    assert {name: column.tolist() for name, column in result.results.items()} == {
        "mttf": pytest.approx([0.5, 0.5]),
        "unavailability": pytest.approx([0.5, 0.25]),
    }


def test_an_open_race_gives_both_bounds():
    tree = racing_tree()
    with pytest.warns(ModelWarning) as caught:
        result = sweep(tree, 1, {"A": [2]}, dependencies="sequential")
    assert any("both bounds" in str(warning.message) for warning in caught)
    assert result.results["unreliability(t=1)"] == pytest.approx([-math.expm1(-2)])
    assert result.results["unreliability_low(t=1)"] == [0]


@pytest.mark.parametrize(
    ("given", "law"),
    [
        ("uniform(1,3)", stats.uniform(1, 2)),
        ("loguniform(0.1,10)", stats.loguniform(0.1, 10)),
        ("tri(1,2,5)", stats.triang(0.25, 1, 4)),
        ("normal(10,1)", stats.norm(10, 1)),
        ("lognormal(2,3)", stats.lognorm(math.log(3) / stats.norm.ppf(0.95), scale=2)),
        ("gamma(2,0.5)", stats.gamma(2, scale=0.5)),
        ("beta(2,5)", stats.beta(2, 5)),
        (stats.expon(), stats.expon()),
    ],
)
def test_samples_fill_each_stratum_of_their_distribution(given, law):
    drawn = sweep(PAND, 1, {"b": given}, samples=200).values["b"]
    assert np.sort(law.cdf(drawn) * 200).astype(int).tolist() == list(range(200))


def test_percentiles_at_each_point_of_a_grid():
    builder = TreeBuilder()
    tree = builder.build(builder.or_("T", *(builder.event(n, Exponential(1)) for n in "AB")))
    values = {"B": "uniform(0,1)", "A": [1, 2]}
    result = sweep(tree, None, values, measures=["mttf"], percentiles=[10, 50])
    for a, summary in zip((1, 2), result.summaries, strict=True):
        assert (summary.at, summary.result) == ({"A": a}, "mttf")
        assert summary.mean == pytest.approx(math.log(1 + 1 / a), rel=1e-4)
        assert summary.percentiles == pytest.approx({10: 1 / (a + 0.9), 50: 1 / (a + 0.5)}, 2e-3)


def test_a_value_has_its_own_stream_of_samples():
    def draws(seed=0, **others):
        return sweep(PAND, 1, {**others, "b": "uniform(1,2)"}, seed=seed).values

    both = draws(A="uniform(1,2)")
    assert draws()["b"].tolist() == both["b"].tolist() != draws(seed=1)["b"].tolist()
    assert abs(np.corrcoef(both["A"], both["b"])[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        ({}, {}, "nothing is varied"),
        ({"c": [1]}, {}, "neither a parameter nor"),
        ({"b": []}, {}, "one finite number or more"),
        ({"b": [1, -1]}, {}, r"dft:6: .*zero or more"),
        ({"b": "normal(1,1)"}, {}, "zero or more"),
        ({"b": "lin(1,2)"}, {}, "wrong number of arguments"),
        ({"b": "log(0,1,5)"}, {}, "positive ends"),
        ({"b": "unifrom(1,2)"}, {}, 'did you mean "uniform"'),
        ({"b": "lin(1,2,3000)", "A": "lin(1,2,3000)"}, {}, "not 9,000,000"),
        ({"b": [1]}, {"samples": 5}, "need a distribution"),
        ({"b": "uniform(1,2)"}, {"samples": 0}, "from 1 up"),
        ({"b": "uniform(1,2)"}, {"percentiles": [101]}, "from 0 to 100"),
        ({"A": [1]}, {}, '"b"'),
    ],
)
def test_bad_input_is_refused(values, options, cause):
    with pytest.raises(InputError, match=cause):
        sweep(PAND, 1, values, **options)


def test_the_file_has_every_digit_and_no_formula(cli, tmp_path):
    model, table = tmp_path / "odd.dft", tmp_path / "points.csv"
    model.write_text('toplevel T; T or "=SUM(A1)" "<b>"; "=SUM(A1)" lambda=1; "<b>" lambda=1;')
    run = cli("sweep", model, "-t", 1, "--vary", "=SUM(A1)=1,2", "--set", "<b>=3", "-o", table)
    header, *rows = csv.reader(table.read_text().splitlines())
    assert header == ["'=SUM(A1)", "unreliability(t=1)"]
    assert [float(row[1]) for row in rows] == pytest.approx(-np.expm1([-4, -5]), rel=1e-15)
    assert "2 points" in run.out
    assert "<b>" not in sweep(model, 1, {"<b>": [1]})._repr_html_()


def test_the_model_is_never_overwritten(cli, tmp_path):
    model = shutil.copy(PAND, tmp_path)
    run = cli("sweep", model, "-t", 1, "--vary", "b=1", "-o", model)
    assert (run.status, load(model).top) == (2, "Top")


def test_fuzzy_rates_are_sampled_only_on_request(cli, papers):
    command = ["sweep", papers / "cnc.toml", "--rates", papers / "cnc_rates.csv", "-t", 5000]
    (summary,) = cli(*command, "--samples", 300, "--json").json["summaries"]
    assert 0.1405 < summary["percentiles"]["5"] < 0.163 < summary["percentiles"]["95"] < 0.1855
    run = cli(*command, "--vary", "x1=5e-8", "--json")
    assert run.json["results"] == {"unreliability(t=5000)": pytest.approx([0.1630574787])}
    assert "taken at their modes" in run.err


def test_a_long_table_says_that_it_is_cut(cli):
    assert "first 40 of 50 rows" in cli("sweep", PAND, "-t", 1, "--vary", "b=lin(1,2,50)").out
    assert "varied twice" in cli("sweep", PAND, "-t", 1, "--vary", "b=1", "--vary", "b=2").err


def upkept(kind):
    builder = TreeBuilder()
    first = builder.event("A", Exponential(1), repair=builder.parameter("mu"))
    second = builder.event("B", Exponential(2), repair=3)
    if kind == "inspection":
        builder.inspection("round", first, rate=5)
    elif kind == "crew":
        builder.crew("fitter", first, second)
    return builder.build(builder.and_("T", first, second))


@pytest.mark.parametrize("kind", ["inspection", "crew"])
def test_a_repair_rate_of_zero_is_refused_where_it_means_another_model(kind):
    tree = upkept(kind)
    with pytest.raises(Unsupported, match='repair rate of "A" reaches 0'):
        sweep(tree, 2, {"mu": [1, 0]})
    with pytest.raises(Unsupported, match='repair rate of "A" reaches 0'):
        fuzzy(tree, 2, {"mu": "tri(0, 1, 2)"})
    (found,) = sweep(tree, 2, {"mu": [1e-3]}).results["unreliability(t=2)"]
    assert found == pytest.approx(quantify(tree.with_values({"mu": 1e-3}), 2).unreliability[0])


def test_a_repair_rate_of_zero_is_otherwise_no_repair():
    tree = upkept(None)
    (found,) = sweep(tree, 2, {"mu": [0]}).results["unreliability(t=2)"]
    assert found == pytest.approx(quantify(tree.with_values({"mu": 0}), 2).unreliability[0])
