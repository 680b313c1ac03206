"""The ranges and values of Open-PSA's built-ins and deviates, held against SCRAM."""

import math
import random
from pathlib import Path

import pytest

from temporal_algebra import InputError, ModelWarning, formula, load, quantify, sweep
from tests.support.openpsa import TIME, A, B, call, event, model, parameter, value
from tests.support.peers import scram_probability

INPUTS = Path(__file__).parents[1] / "inputs"
X = '<parameter name="x"/>'
FULL_TEST = (1e-3, 2e-3, 0.05, 100, 30, 0.02, 10, 0, 0.9, 0.03, TIME)

pytestmark = pytest.mark.filterwarnings("ignore:.*(at its mean|the standard's formula)")


def full_test_with(place, argument):
    return call("periodic-test", *FULL_TEST[:place], argument, *FULL_TEST[place + 1 :])


# An expression in x, a good x, a bad x, and what the message calls the value.
RANGES = [
    (call("exponential", X, 10), 0.1, -0.1, "failure rate"),
    (call("exponential", 0.1, X), 1, -1, "time"),
    (call("GLM", X, 1e-3, 0.1, TIME), 1, 2, "failure on demand"),
    (call("GLM", 0.1, X, 0.1, TIME), 1e-3, -1e-3, "failure rate"),
    (call("GLM", 0.1, 1e-3, X, TIME), 0, -1e-4, "repair rate"),
    (call("Weibull", X, 2, 0, 10), 5, -5, "scale"),
    (call("Weibull", 5, X, 0, 10), 2, 0, "shape"),
    (call("Weibull", 5, 2, X, 10), 0, -1, "time shift"),
    (call("Weibull", 5, 2, 0, X), 1, -1, "time"),
    (call("periodic-test", 0.1, X, 2, TIME), 3, 0, "time between tests"),
    (call("periodic-test", 0.1, 3, X, TIME), 0, -2, "first test"),
    (call("periodic-test", 0.1, X, 3, 2, TIME), 1, -1, "repair rate"),
    (full_test_with(1, X), 0, -1e-3, "under test"),
    (full_test_with(5, X), 0, 1.5, "causes a failure"),
    (full_test_with(6, X), 1, 0, "test duration"),
    (full_test_with(6, X), 100, 101, "less the test duration"),
    (full_test_with(8, X), 1, 1.1, "detection"),
    (full_test_with(9, X), 0, -0.1, "bad restart"),
    (call("uniform-deviate", X, 0.3), 0.1, 0.3, "upper bound"),
    (call("normal-deviate", 0.2, X), 0.01, 0, "standard deviation"),
    (call("lognormal-deviate", -5, X), 0.5, -0.5, "standard deviation"),
    (call("lognormal-deviate", X, 3, 0.95), 1e-3, 0, "mean"),
    (call("lognormal-deviate", 1e-3, X, 0.95), 3, 1, "error factor"),
    (call("lognormal-deviate", 1e-3, 3, X), 0.95, 95, "confidence level"),
    (call("gamma-deviate", X, 0.01), 2, 0, "shape"),
    (call("gamma-deviate", 2, X), 0.01, 0, "scale"),
    (call("beta-deviate", X, 9), 1, 0, "first shape"),
    (call("beta-deviate", 1, X), 9, 0, "second shape"),
    (call("histogram", 0, call("bin", X, 1), call("bin", 0.4, 3)), 0.1, 0.5, "width"),
    (call("histogram", 0, call("bin", 0.1, X), call("bin", 0.4, 3)), 0, -1, "weight"),
    (call("mul", X, 0.5), 2, 3, "a probability must lie"),
]


@pytest.mark.parametrize(("expression", "good", "bad", "called"), RANGES)
def test_ranges_are_scrams_wherever_the_value_comes_from(saved, expression, good, bad, called):
    def file(x, expression=expression):
        return saved(
            model(A, event("A", expression), call("model-data", parameter("x", x))), "m.xml"
        )

    complaint = f'm.xml:3: "A": .*{called}'
    for attempt in (
        lambda: load(file(good, expression.replace(X, f'<float value="{bad}"/>'))),
        lambda: load(file(bad)),
        lambda: load(file(good)).with_values({"x": bad}),
        lambda: sweep(file(good), 50, values={"x": [good, bad]}),
    ):
        with pytest.raises(InputError, match=complaint):
            attempt()
    assert value(file(good), 50) == pytest.approx(scram_probability(file(good), time=50), rel=1e-5)
    with pytest.raises(AssertionError, match="Error"):
        scram_probability(file(bad), time=50)


def test_a_sweep_checks_what_only_a_pair_of_values_breaks(saved):
    bounds = call("uniform-deviate", X, '<parameter name="y"/>')
    path = saved(model(A, event("A", bounds) + parameter("x", 0) + parameter("y", 1)), "m.xml")
    with pytest.raises(InputError, match="upper bound less the lower"):
        sweep(path, 1, values={"x": [0.1, 0.5, 0.8], "y": [0.2, 0.4, 0.9]})


def test_gamma_is_a_probability():
    with pytest.raises(
        InputError, match=r'two.xml:6: "Valve": .*<GLM> must lie in \[0, 1\], not 2'
    ):
        load(INPUTS / "glm_gamma_two.xml")


def test_a_failure_rate_may_be_zero(saved):
    assert value(saved(model(A, event("A", call("GLM", 0.25, 0, 0, TIME))), "m.xml")) == 0.25


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize(
    ("expression", "complaint"),
    [
        (call("mul", 0.25, TIME), "a probability must lie in .*, not 2 at time 8"),
        (call("GLM", call("div", TIME, 4), 1, 1, TIME), "the prob.* demand .*, not 2 at time 8"),
    ],
)
def test_a_value_that_leaves_its_range_in_time_is_named(saved, expression, complaint, digits):
    path = saved(model(A, event("A", expression)), "m.xml")
    assert 0 < value(path, 2) < 1
    with pytest.raises(InputError, match=f'm.xml:3: "A": {complaint}'):
        quantify(path, 8, digits=digits)


def test_a_branch_is_checked_only_when_it_is_taken(saved):
    late = call("ite", call("gt", TIME, 5), call("exponential", 0.1, call("sub", TIME, 5)), 0)
    found = quantify(saved(model(A, event("A", late)), "m.xml"), [1, 6]).unreliability
    assert found == pytest.approx([0, -math.expm1(-0.1)])


@pytest.mark.parametrize(
    ("total", "factor", "complaint"),
    [(X, 0.5, "probability"), (0.1, X, "factor"), (call("mul", X, TIME), 0.5, "probability")],
)
def test_a_common_cause_group_keeps_its_ranges(saved, total, factor, complaint):
    parts = call("members", A, B) + call("distribution", total) + call("factor", factor)
    group = f'<define-CCF-group name="G" model="beta-factor">{parts}</define-CCF-group>'
    tree = load(saved(model(call("and", A, B), group + parameter("x", 0.5)), "m.xml"))
    with pytest.raises(InputError, match=f'm.xml:3: "G": .*{complaint} must lie in'):
        value(tree.with_values({"x": 1.5}))


def test_a_histogram_tells_of_the_other_reading():
    with pytest.warns(ModelWarning, match="xml:6: .*0.2; the standard's formula gives 0.05$"):
        assert value(INPUTS / "histogram.xml") == pytest.approx(0.2)


class TestPeriodicTest:
    def test_with_repair(self):
        found = value(INPUTS / "periodic_test_with_repair.xml", 1000)
        assert found == pytest.approx(0.0619618, abs=5e-8)

    @pytest.mark.parametrize("seed", range(9))
    def test_random_arguments_agree_with_scram(self, saved, seed):
        pick = random.Random(seed).choice
        rate, repair, first = pick([1e-4, 0.01]), pick([0, 0.01, 0.3]), pick([0, 30, 250])
        short = (rate, repair, 100, first, TIME)
        test = (pick([0, 0.1]), pick([2, 40]), pick([0, 1]), pick([1, 0.7]), pick([0, 0.2]))
        full = (rate, pick([0, 0.02]), *short[1:4], *test, TIME)
        path = saved(
            model(A, event("A", call("periodic-test", *(full if seed % 3 else short)))), "m.xml"
        )
        times = [20, *(first + later for later in (1, 70, 300, 701, 1360))]
        expected = [scram_probability(path, time=time) for time in times]
        assert quantify(path, times).unreliability == pytest.approx(expected, rel=1e-5)

    def test_small_rates_and_many_periods_keep_their_digits(self, saved):
        """To first order it is the rate times the age, plus a period's failures still in repair."""
        path = saved(model(A, event("A", call("periodic-test", 1e-20, 2, 1, 0, TIME))), "m.xml")
        expected = 1e-20 * (0.5 + math.exp(-1) / -math.expm1(-2))
        assert value(path, 1e12 + 0.5) == pytest.approx(expected, rel=1e-12, abs=0)

    @pytest.mark.parametrize("time", [20, 135, 777])
    def test_every_route_gives_one_value(self, saved, time):
        path = saved(model(A, event("A", full_test_with(0, X)) + parameter("x", 1e-3)), "m.xml")
        fixed = saved(model(A, event("A", full_test_with(10, time))), "fixed.xml")
        expected = pytest.approx(value(path, time), rel=1e-12)
        for file in (path, fixed):
            assert float(quantify(file, time, digits=30).unreliability[0]) == expected
            assert formula(file).evaluate(time) == expected

    def test_formulas_name_it(self, cli):
        shown = cli("formula", INPUTS / "periodic_test_with_repair.xml").out
        assert "periodic_test(0.0001, 0.1, 720, 360, t)" in shown

    def test_other_counts_of_arguments_are_refused(self, refusal):
        text = model(A, event("A", call("periodic-test", *FULL_TEST[:6])))
        assert (
            refusal(text, "m.xml") == "3: <periodic-test> holds 6 elements, and takes 4 or 5 or 11"
        )
