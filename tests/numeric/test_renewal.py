"""Inspected trees: renewal against the chain, fixed times against simulation and formulas."""

import json
import math
import os
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy.integrate import quad

import temporal_algebra as ta
from temporal_algebra.budget import Meter
from temporal_algebra.formats.galileo_reader import parse_galileo
from temporal_algebra.markov.builder import inspected_chain
from temporal_algebra.markov.layout import SingleChain
from temporal_algebra.markov.solver import ChainSolver
from temporal_algebra.numeric.maintenance import RenewalSolver
from temporal_algebra.studies.renewed_ways import renewed_ways
from tests.support.inspected_trees import random_inspected_tree, simulated

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")

RULE = "simultaneous"
SAFETY_FUNCTION = Path(__file__).parents[2] / "examples" / "repair" / "safety_function.dft"
PAIR = "T and A B; Test insp8760 A B; A lambda=2e-6; B lambda=2e-6;"


def tree(text):
    return parse_galileo(f"toplevel T; {text}")


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=1e-300)


def measures(solver, times):
    return np.concatenate(
        [
            np.ravel(each)
            for each in (
                solver.unreliability(times),
                solver.instants(times),
                solver.totals(times[-2:]),
                solver.long_run(),
                solver.mttf(),
            )
        ]
    )


def renewed_trees(fixed, count):
    """Solvers for so many random trees with a part that is renewed whole."""
    rng, found = random.Random(15), 0
    for _ in range(20 * count):
        model = random_inspected_tree(rng, fixed, rng.randint(2, 5))
        try:
            solver = RenewalSolver(model, RULE, Meter())
            if not solver.renews:
                continue
            other = RenewalSolver(model, RULE, Meter(), as_chain=True)
            wanted = measures(other if fixed else ChainSolver(model, RULE, Meter()), TIMES)
        except ta.Unsupported:
            continue
        yield solver, wanted
        if (found := found + 1) == count:
            return
    raise AssertionError(f"only {found} trees were compared")


TIMES = [0, 0.01, 1.5, 2.2, 700.3]


@pytest.mark.parametrize("fixed", [False, True])
def test_renewal_agrees_with_the_chain_on_random_trees(fixed):
    for solver, wanted in renewed_trees(fixed, 12):
        found = measures(solver, TIMES)
        assert found == pytest.approx(wanted, rel=1e-8, abs=1e-22, nan_ok=True), solver.tree.gates


def test_fixed_times_agree_with_an_independent_simulation():
    rng, compared, end, runs = random.Random(2), 0, 2.1, 1500
    for _ in range(14):
        model = random_inspected_tree(rng, fixed=True, can_replace=False)
        try:
            found = ta.chain(model, end)
        except ta.Unsupported:
            continue
        values = [*found.unreliability, *found.point_unavailability]
        values += [found.mean_unavailability[0] * end, *found.expected_failures]
        sample = simulated(model, end, runs, rng)[:, : len(values)]
        margin = 4.5 * sample.std(axis=0) / math.sqrt(runs) + 6 / runs
        assert (abs(sample.mean(axis=0) - values) <= margin).all(), model.gates
        (estimate,) = ta.simulate(model, end, runs=4000).unreliability
        assert abs(estimate - values[0]) < 4.5 * 0.5 / math.sqrt(4000)
        compared += 1
    assert compared >= 10


@pytest.mark.parametrize("method", ["auto", "chain"])
@pytest.mark.parametrize(
    ("text", "time", "value"),
    [
        ("T and A B; I insp2 A B; A lambda=0.5; B lambda=0.5;", 3, 0.492532854759),
        (PAIR, 87600, 0.00301218103440),
        # The values that DFTCalc's own tests expect.
        ("T and A B; I insp3 T A B; A lambda=1; B lambda=1;", 5, 0.975497501260810),
        ("T and A B; I insp3 A; J insp2 B; A lambda=0.1; B lambda=0.1;", 5, 0.083948854305493),
    ],
)
def test_known_unreliabilities(text, time, value, method):
    assert ta.quantify(tree(text), time, method=method).unreliability[0] == close(value, 1e-11)


def test_the_maintained_trees_of_the_benchmark_set():
    folder = os.environ.get("TEMPORAL_ALGEBRA_MAINTENANCE")
    if not folder or not Path(folder, "expected.jsonl").is_file():
        pytest.skip("set TEMPORAL_ALGEBRA_MAINTENANCE to a folder of trees with an expected.jsonl")
    rows = list(map(json.loads, Path(folder, "expected.jsonl").read_text().splitlines()))
    assert rows
    for row in rows[::5]:
        solve = ta.chain if "mttf" in row else ta.quantify
        found = solve(Path(folder, row["file"]), row["time"])
        assert found.unreliability[0] == close(row["unreliability"], 1e-8)
        for key in row.keys() & {"mttf", "unavailability"}:
            assert getattr(found, key) == close(row[key], 1e-8)


def test_a_tested_pair_has_its_textbook_values_and_no_chain():
    found = ta.chain(tree(PAIR), [8760, 8760e6], symbolic=True, approximate=True)
    assert [found.pfd_avg, *found.mean_unavailability] == close([1.00983280987e-4] * 3)
    assert found.pfh == close(math.expm1(-2e-6 * 8760) ** 2 / 8760)
    assert found.formulas["unavailability"] == sympy.sympify("lambda_A*lambda_B*T**2/3")
    assert found.approximation_error["unavailability"] == close(0.0132053445, 1e-6)
    assert (found.states, found.to_dict()["states"], found.method) == (None, None, "renewal")
    with pytest.raises(ta.Unsupported, match="comes at fixed times"):
        ta.chain(tree(PAIR), whole=True)


@pytest.mark.parametrize(
    "text",
    [
        "T wsp A B; I insp2 A B; A lambda=0.3; B lambda=0.2 dorm=0.5;",
        "T and A G; G or B P; I insp2 A B; A lambda=0.3; B lambda=0.2; P prob=0.1;",
        "T and A B; I insp2 A; J insp3@1 B; A lambda=0.3 phases=2 interval=1; B lambda=0.2;",
        "T or G C; G pand A B; I insp2 A B; J insp1 C; A lambda=0.3; B lambda=0.2; C lambda=0.1;",
        "T or B C; F pdep=0.5 A B; G pdep=0.4 A C; I insp1 A B C; A lambda=1; "
        "B lambda=1; C lambda=2;",
    ],
)
def test_formulas_give_the_numbers_and_the_leading_order_converges(text):
    found = ta.chain(tree(text), 4.5, exact=True)
    assert {"unavailability", "frequency"} <= found.formulas.keys()
    for name, formula in found.formulas.items():
        assert float(formula.subs("t", 4.5)) == close(np.ravel(getattr(found, name))[0])
    errors = []
    for scale in (1e-3, 1e-4):
        model = tree(text)
        rates = {n: scale * event.lifetime.rate for n, event in model.events.items() if n != "P"}
        errors.append(ta.chain(model.with_values(rates), approximate=True).approximation_error)
    assert len(errors[0]) == 3 - ("prob=" in text)
    assert all(abs(errors[1][name]) < 0.102 * abs(error) for name, error in errors[0].items())


def test_the_closed_form_for_erlang_intervals_is_that_of_the_chain():
    names = " ".join(f"E{n}" for n in range(3))
    events = "".join(f"E{n} lambda={n + 1} phases=3 interval=1;" for n in range(3))
    model = tree(f"T and {names}; I 20insp30 {names}; {events}")
    found, whole = ta.chain(model, exact=True), ta.chain(model, merge=True)
    assert (found.method, whole.method) == ("renewal", None)
    for name in ("states", "failed_states", "transitions"):
        assert found.to_dict()[name] == getattr(whole, name)
    for name in ("mttf", "unavailability", "frequency"):
        assert float(found.formulas[name]) == close(getattr(whole, name))


def test_a_large_chain_is_built_only_when_it_is_asked_for(monkeypatch):
    monkeypatch.setattr("temporal_algebra.api.chain._STATES_BESIDE_RENEWAL", 2)
    monkeypatch.setattr("temporal_algebra.api.chain._STATES_TO_COUNT", 2)
    model = tree("T wsp A B; I 2insp3 A B; A lambda=1; B lambda=2 dorm=0.5;")
    found, whole = replace(ta.chain(model), mttf=None), ta.chain(model, merge=True)
    assert found.to_dict()["states"] is None and "No Markov chain" in str(found)
    assert "_whole" not in vars(found)
    assert ta.chain(model, whole=True).to_dict()["states"] == whole.states
    assert (found.states, found.transitions) == (whole.states, whole.transitions)
    assert found.generator.charpoly() == whole.generator.charpoly()


def test_the_chain_from_the_states_without_repair_is_the_lumped_chain():
    for solver, wanted in renewed_trees(False, 8):
        ours = inspected_chain(solver.tree, RULE, Meter())
        assert measures(ChainSolver(SingleChain(ours, Meter()), RULE, Meter()), TIMES) == close(
            wanted
        )


def test_the_leading_order_of_many_spares_is_not_multiplied_out():
    units = "".join(
        f"U{n} or S{n} P{n}; S{n} wsp A{n} B{n}; A{n} lambda=1e-6; B{n} lambda=2e-6 dorm=0.5;"
        f"P{n} lambda=3e-6 phases=2 interval=1;"
        for n in range(6)
    )
    events = " ".join(f"A{n} B{n} P{n}" for n in range(6))
    model = tree(f"T and U0 U1 U2 U3 U4 U5; I 2insp4 {events}; {units}")
    found = ta.chain(model, symbolic=True, approximate=True)
    assert abs(found.approximation_error["frequency"]) < 1e-4
    assert len(str(found.formulas["frequency"])) < 1000


def test_intervals_that_never_line_up_act_as_if_independent(monkeypatch):
    monkeypatch.setattr("temporal_algebra.model.schedules.MOST_VISITS", 600)
    text = "T {} {}; I insp1 A; J insp0.618034 B; A lambda=0.1; B lambda=0.2;"

    def mean(gate, inputs="A B"):
        with pytest.warns(ta.ModelWarning, match="have settled to [4-6] digits only"):
            return ta.chain(tree(text.format(gate, inputs))).pfd_avg

    first, second = (1 + math.expm1(-x) / x for x in (0.1, 0.2 * 0.618034))
    assert mean("and") == close(first * second, 1e-5)
    both = mean("pand") + mean("pand", "B A")
    assert both == close(first * second, 1e-5)


def test_the_mean_time_is_summed_by_cycles_only_while_they_are_alike():
    text = "T or G C; G pand A B; I insp3 A; J insp2 B; A lambda=0.1; B lambda=0.2; C {};"
    for law, end in (("lambda=0.01", 1500), ("low=300 high=306", 306)):
        solver = RenewalSolver(tree(text.format(law)), RULE, Meter())
        nodes, weights = np.polynomial.legendre.leggauss(8)
        times = np.arange(end)[:, None] + (1 + nodes) / 2
        wanted = solver.reliability(times.ravel()).reshape(times.shape) @ weights / 2
        assert solver.mttf() == close(wanted.sum())


def test_an_event_that_nothing_tests_is_named():
    with pytest.warns(ta.ModelWarning, match='nothing tests or repairs "B"'):
        ta.chain(tree("T and A B; I insp1 A; A lambda=1 interval=1; B lambda=1;"))


def test_ways_to_fail_are_ranked_without_a_chain():
    ways = ta.analyze(SAFETY_FUNCTION).to_dict()["ways"]
    assert [way["failed"] for way in ways[:2]] == [["V1", "V2"], ["logic"]]
    assert ways[1]["frequency"] == close(-math.expm1(-2e-8 * 4380) / 4380)
    assert ways[2]["frequency"] == close(math.expm1(-1e-6 * 4380) ** 2 / 4380)
    for schedule in ("insp2", "3insp2"):
        model = tree(f"T pand A B; I {schedule} A B; A lambda=3; B lambda=0.5;")
        (way,) = renewed_ways(model, RULE, Meter())
        assert way.frequency == close(ta.chain(model).frequency, 1e-6)


@pytest.mark.parametrize("shape", [0.5, 2.5])
def test_replacement_renews_any_lifetime(shape):
    def working(t):
        return math.exp(-((t / 4) ** shape))

    up_time = quad(working, 0, 2, epsabs=0, epsrel=1e-12)[0]
    found = ta.chain(tree(f"T rate=4 shape={shape}; R rep2 T;"), 5)
    assert found.unreliability[0] == close(1 - working(2) ** 2 * working(1))
    assert found.mttf == close(up_time / (1 - working(2)))
    assert (found.availability, found.pfh) == close((up_time / 2, (1 - working(2)) / 2))
    random_times = tree(f"T rate=4 shape={shape}; R 2rep1 T;")
    (estimate,) = ta.simulate(random_times, 5, runs=40_000).unreliability
    assert ta.quantify(random_times, 5).unreliability[0] == pytest.approx(estimate, abs=0.011)
    with pytest.raises(ta.Unsupported, match="is Weibull"):
        ta.quantify(tree(f"T rate=4 shape={shape}; I insp2 T;"), 5)


def test_random_replacement_of_a_lifetime_with_corners():
    model = tree("T low=0.5 high=3; R 1rep2 T;")
    found = ta.chain(model, [0.8, 100])
    assert found.point_unavailability[1] == close(found.unavailability)
    assert found.unreliability[0] == pytest.approx(
        ta.simulate(model, 0.8).unreliability[0], abs=3e-3
    )


def test_a_staggered_part_is_followed_across_the_end_of_its_own_period():
    model = tree("T or A B; I rep1 A; J rep0.75@0.25 B; A lambda=0.3; B lambda=0.5;")
    found, wanted = (RenewalSolver(model, RULE, Meter(), flag) for flag in (True, False))
    assert measures(found, TIMES) == close(measures(wanted, TIMES))
    assert found.mttf() == close(1 / 0.8)


def test_the_mean_time_of_parts_with_their_own_intervals_spans_millions_of_them():
    text = "T or A B; I insp3 A; J 2insp1 B; A lambda=1e-9; B lambda=2e-9;"
    assert ta.chain(tree(text)).mttf == close(1 / 3e-9)
    ageing = tree("T or A B; I insp3 A; A lambda=1e-7; B rate=1e7 shape=2;")
    wanted = 1e7 * quad(lambda x: math.exp(-x - x * x), 0, 10, epsrel=1e-12)[0]
    assert ta.quantify(ageing, mttf=True).mttf == close(wanted)


def test_an_interval_is_set_and_swept_by_name_and_keeps_its_stagger():
    text = "T and A B; I insp{0} A; J insp{0}@{1} B; A lambda=1e-3; B lambda=1e-3;"
    wanted = ta.chain(tree(text.format(30, 15))).pfd_avg
    assert ta.chain(tree(text.format(10, 5)).with_values({"I": 30, "J": 30})).pfd_avg == wanted
    swept = ta.sweep(
        tree(PAIR), None, {"Test": [4380, 8760]}, measures=["unavailability", "frequency"]
    )
    assert swept.results["frequency"][1] == close(ta.chain(tree(PAIR)).pfh)
    assert swept.results["unavailability"][1] == close(1.00983280987e-4)
    assert swept.results["unavailability"][0] == close(1.00983280987e-4 / 4, 0.01)


def test_the_longest_interval_meets_the_target_and_the_next_does_not():
    found = ta.chain(tree(PAIR), max_pfd=1e-3)
    assert found.longest_interval == {"Test": 27900}
    assert found.pfd_avg <= 1e-3 < ta.chain(tree(PAIR).with_values({"Test": 28000})).pfd_avg
    assert ta.chain(tree(PAIR), max_pfd=1e-3, max_pfh=1e-8).longest_interval == {"Test": 2510}
    with pytest.raises(ta.Unsupported, match="missed even at"):
        ta.chain(SAFETY_FUNCTION, max_pfd=1e-5, interval="T")
    with pytest.raises(ta.InputError, match="the inspections are"):
        ta.chain(SAFETY_FUNCTION, max_pfd=1e-3)


def test_an_inspection_that_can_fail_the_top_leaves_out_the_frequency():
    found = ta.chain(tree("T por A B; I insp1 B; J insp3 A; A lambda=1; B lambda=1;"), 2)
    assert found.frequency is None
    assert list(found.skipped) == ["frequency"]
    with pytest.raises(ta.Unsupported, match="an inspection can fail the top"):
        ta.sweep(found._model, None, {"I": [1]}, measures="frequency")
    with pytest.raises(ta.Unsupported, match="an inspection can fail the top"):
        ta.chain(found._model, max_pfh=1, interval="I")


def test_schedules_survive_a_file_and_the_builder_makes_the_same(tmp_path):
    builder = ta.TreeBuilder()
    a, b = (builder.event(name, ta.Exponential(1)) for name in "AB")
    builder.inspection("I", a, period=4, offset=1)
    builder.inspection("J", b, period=2, replaces=True)
    builder.inspection("K", b, rate=3, phases=2, replaces=True)
    built = builder.build(builder.and_("T", a, b))
    read = tree("T and A B; I insp4@1 A; J rep2 B; K 2rep3 B; A lambda=1; B lambda=1;")
    ta.convert(built, tmp_path / "m.dft")
    assert built.inspections == read.inspections == ta.load(tmp_path / "m.dft").inspections
    with pytest.raises(ta.InputError, match="either a rate"):
        builder.inspection("L", a, rate=1, period=2)


@pytest.mark.parametrize(
    ("word", "cause"),
    [("insp0", "positive interval"), ("insp2@3", "first interval"), ("inspect", "not a keyword")],
)
def test_a_bad_schedule_is_refused(word, cause):
    with pytest.raises(ta.InputError, match=cause):
        tree(f"T lambda=1; I {word} T;")
