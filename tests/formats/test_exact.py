"""Exact means exact: irrational constants, steps and numbers of other libraries."""

import copy
import pickle
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Rational, log, pi, sqrt

import temporal_algebra as ta
from temporal_algebra.formats.arithmetic import parse_number, parse_quantity
from temporal_algebra.formats.openpsa.expressions import FUNCTIONS
from temporal_algebra.model.points import Points
from temporal_algebra.model.quantities import Constant, combine, exact, folded, log10

INPUTS = Path(__file__).parents[1] / "inputs"
METHODS = ("auto", "chain", "inclusion-exclusion")
TIME = sympy.Symbol("t")


@pytest.fixture
def written(tmp_path):
    def write(text, name="tree.dft"):
        (tmp_path / name).write_text(text)
        return ta.load(tmp_path / name)

    return write


@pytest.fixture
def one_event(written):
    return lambda expression: written(
        '<opsa-mef><define-fault-tree name="F"><define-gate name="Top"><basic-event name="A"/>'
        f'</define-gate><define-basic-event name="A">{expression}</define-basic-event>'
        "</define-fault-tree></opsa-mef>",
        "tree.xml",
    )


def xml(tag, *operands):
    inner = (o if str(o).startswith("<") else f'<float value="{o}"/>' for o in operands)
    return f"<{tag}>{''.join(inner)}</{tag}>"


def assert_digits(found, wanted, digits):
    assert abs(Rational(str(found)) / wanted - 1).evalf(5, maxn=3000) < Rational(10) ** (1 - digits)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("digits", [30, 300])
def test_half_have_failed_after_a_half_life(method, digits):
    result = ta.quantify(INPUTS / "half_life.dft", 1000, digits=digits, method=method, mttf=True)
    assert result.unreliability == (Decimal("0.5"),)
    assert_digits(result.mttf, 1000 / log(2), digits)


def test_a_thousand_has_three_decades():
    assert ta.quantify(INPUTS / "decade.xml").unreliability == (0.001,)


def test_every_power_of_ten_has_a_whole_logarithm():
    assert [log10(Fraction(10) ** k) for k in range(-9, 16, 3)] == list(range(-9, 16, 3))


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        (xml("floor", xml("div", xml("log", 243), xml("log", 3))), 5),
        (xml("ceil", xml("mul", xml("sqrt", 2), xml("sqrt", 2))), 2),
        (xml("ceil", xml("exp", "1e-40")), 2),
        (xml("floor", xml("exp", "-1e-40")), 0),
        (xml("eq", xml("sin", "<pi/>"), 0), 1),
        (xml("eq", xml("cos", xml("div", "<pi/>", 3)), 0.5), 1),
        (xml("gt", "<pi/>", "3.14159265358979323846264338327950288419716939937510"), 1),
        (xml("lt", "<pi/>", "3.14159265358979323846264338327950288419716939937511"), 1),
        (xml("df", xml("add", 0.5, xml("exp", -200)), 0.5), 1),
        (xml("max", xml("abs", xml("log10", 0.001)), xml("exp", 1)), 3),
    ],
)
def test_steps_are_exact(one_event, expression, value):
    assert ta.quantify(one_event(xml("div", expression, 10))).unreliability == (value / 10,)


@pytest.mark.parametrize(
    "name",
    ["exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan", "sqrt"],
)
def test_each_function_has_all_its_digits(one_event, name):
    tree = one_event(xml("div", xml("abs", xml(name, 0.3)), "<pi/>"))
    wanted = abs(getattr(sympy, name)(Rational(3, 10))) / pi
    assert_digits(ta.quantify(tree, digits=80).unreliability[0], wanted, 80)


@pytest.mark.parametrize("digits", [None, 30])
def test_a_step_in_time_falls_where_it_is_written(one_event, digits):
    steps = xml("floor", xml("div", "<system-mission-time/>", 0.1))
    found = ta.quantify(one_event(xml("div", steps, 8)), [0.25, 0.3, 0.6, 0.7], digits=digits)
    assert [float(value) * 8 for value in found.unreliability] == [2, 3, 6, 7]


def test_a_step_in_a_swept_parameter_is_exact():
    decades = combine("floor", log10(ta.Parameter("x")))
    assert Points({"x": [999, 1000, 1e15]}).of(decades).tolist() == [2, 3, 15]


@pytest.mark.parametrize("arguments", ["0.001 0.1 100 50 1000", "0.001 0.1 0.1 0.1 0.4"])
def test_a_periodic_test_has_all_its_digits(one_event, arguments):
    *fixed, time = arguments.split()
    tree = one_event(xml("periodic-test", *fixed, "<system-mission-time/>"))
    with mpmath.workdps(80):
        rate, repair, period, first, end = map(mpmath.mpf, arguments.split())
        flow = mpmath.matrix([[-rate, rate, 0], [0, 0, 0], [repair, 0, -repair]])
        test = mpmath.matrix([[1, 0, 0], [0, 0, 1], [0, 0, 1]])
        state = mpmath.matrix([[1, 0, 0]]) * mpmath.expm(flow * first)
        while first < end:
            state *= test * mpmath.expm(flow * min(period, end - first))
            first += period
        wanted = Rational(str(1 - state[0]))
    assert_digits(ta.quantify(tree, float(time), digits=50).unreliability[0], wanted, 50)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        (Rational(1, 3), Fraction(1, 3)),
        (sympy.Integer(10**20 + 1), 10**20 + 1),
        (np.int64(2**60 + 1), 2**60 + 1),
        (Decimal("0.1234567890123456789012"), Fraction("0.1234567890123456789012")),
        (sympy.Float("0.1234567890123456789012", 22), Fraction("0.1234567890123456789012")),
        (sympy.Float(0.1), Fraction(1, 10)),
        (mpmath.mpf(0.1), Fraction(1, 10)),
    ],
)
def test_a_number_of_another_library_is_itself(given, meant):
    assert ta.Exponential(given).rate == meant


@pytest.mark.parametrize(
    "given", [sympy.oo, sympy.nan, sympy.I, sympy.Function("f")(TIME), Decimal("NaN"), -sqrt(2)]
)
def test_what_is_no_rate_is_refused(given):
    with pytest.raises(ta.InputError):
        ta.Exponential(given)


@pytest.mark.parametrize("value", [pi * sympy.E / sqrt(7), "log(3)^2", "1.0001^10000"])
def test_a_value_that_is_set_keeps_its_digits(written, value):
    given = parse_number(value) if isinstance(value, str) else value
    tree = written("param x; toplevel A; A lambda=exp(x);").with_values({"x": given})
    wanted = sympy.exp(-sympy.sympify(value, rational=True).evalf(80))
    assert_digits(ta.quantify(tree, digits=60).mttf, wanted, 60)


@pytest.mark.parametrize("method", METHODS)
def test_a_time_is_exact_too(written, method):
    tree = written("toplevel A; A lambda=1;")
    found = ta.quantify(tree, iter([Fraction(1, 3), log(2)]), digits=40, method=method)
    assert_digits(found.unreliability[0], 1 - sympy.exp(-Rational(1, 3)), 40)
    assert found.unreliability[1] == Decimal("0.5")


def test_a_lifetime_with_memory_keeps_its_constants(written):
    tree = written("toplevel A; A lambda=1;")
    (name, event), *_ = tree.events.items()
    tree = replace(tree, events={name: replace(event, lifetime=ta.Weibull(pi, sqrt(2), log(2)))})
    wanted = 1 - sympy.exp(-(((1 - log(2)) / pi) ** sqrt(2)))
    assert_digits(ta.quantify(tree, 1, digits=50).unreliability[0], wanted, 50)


def test_a_formula_shows_the_constant():
    assert ta.formula(INPUTS / "half_life.dft").expression == 1 - sympy.exp(-TIME * log(2) / 1000)


@pytest.mark.parametrize("method", METHODS[:2])
def test_rates_that_are_equal_in_disguise_divide_by_no_zero(written, method):
    tree = written(
        "toplevel T; T csp G C; G or A B; A lambda=log(2); B lambda=log(3); C lambda=log(6);"
    )
    wanted = 1 - (1 + log(6)) / 6
    assert_digits(ta.quantify(tree, 1, digits=50, method=method).unreliability[0], wanted, 50)
    assert_digits(ta.formula(tree).expression.subs(TIME, 1).evalf(60), wanted, 50)


def test_the_formulas_of_a_chain_show_its_constants():
    rate = ta.Parameter("x")
    model = ta.ChainModel("up", ("down",), (("up", "down", log(2)), ("down", "up", rate)))
    formulas = ta.chain(model, symbolic=True).formulas
    assert formulas["mttf"] == 1 / log(2)
    assert formulas["unavailability"] == log(2) / (sympy.Symbol("x") + log(2))


def test_a_power_too_long_for_sympy_is_rounded_in_a_formula(written):
    tree = written("toplevel A; A lambda=6^0.123456789*1.0000001^10000000;")
    assert ta.formula(tree).evaluate(1) == pytest.approx(ta.quantify(tree, 1).unreliability[0])


def test_a_constant_too_long_to_keep_refuses_many_digits(written):
    tree = written(f"toplevel A; A lambda=log(2){'*1.5/1.5' * 60};")
    assert ta.quantify(tree, 1, digits=20).unreliability == (Decimal("0.5"),)
    with pytest.raises(ta.Unsupported, match="too long"):
        ta.quantify(tree, 1, digits=40)


@pytest.mark.parametrize("hazard", [1e-30, 2, 150, 3000])
def test_a_probability_near_one_keeps_its_complement(one_event, hazard):
    tree = one_event(xml("sub", 1, xml("exponential", hazard, 1)))
    wanted = sympy.exp(-Rational(str(hazard)))
    assert_digits(ta.quantify(tree, digits=40).unreliability[0], wanted, 40)


def test_constants_that_differ_far_down_are_not_one():
    near, nearer = (parse_quantity(f"log(2)+exp(-{k})") for k in (200, 300))
    assert near != nearer
    assert combine("<", nearer, near) == 1


def test_a_constant_survives_copying():
    value = exact(log(2))
    for twin in (pickle.loads(pickle.dumps(value)), copy.deepcopy(value), copy.copy(value)):
        assert isinstance(twin, Constant)
        assert twin == value


@pytest.mark.parametrize("text", ["1/(log(6)-log(2)-log(3))", "(-2)^sqrt(2)", "exp(1e300)"])
def test_a_constant_without_a_value_is_refused(text):
    with pytest.raises(ta.InputError, match="no real value"):
        parse_quantity(text)


@pytest.mark.parametrize("x", ["1e-90", "3e-7", "0.7", "41.3", "650"])
@pytest.mark.parametrize("text", ["1-exp(-X)", "(0.3-exp(-X))*(0-7)/exp(0.1)", "exp(exp(-X)/3)+2"])
def test_a_constant_is_held_to_thirty_digits(text, x):
    value = parse_quantity(text.replace("X", x))
    wanted = Rational(sympy.sympify(text.replace("X", x), rational=True).evalf(900, maxn=3000))
    assert abs(Rational(Fraction(value)) - wanted) * 10**30 < abs(wanted - round(wanted))


@pytest.mark.parametrize("time", ["0", "1e-30", "0.7", "41.3", "900"])
def test_a_law_at_a_fixed_time_is_held_to_thirty_digits(time):
    def read(tag, *operands):
        return folded(FUNCTIONS[tag].apply(*map(Fraction, (*operands, time))))

    t = Rational(time)
    for value, wanted in (
        (read("exponential", "0.3"), 1 - sympy.exp(-3 * t / 10)),
        (read("weibull", "7", "1.5", "0"), 1 - sympy.exp(-((t / 7) ** Rational(3, 2)))),
        (read("glm", "0.1", "2", "3"), (2 - 3 * sympy.exp(-5 * t) / 2) / 5),
    ):
        assert isinstance(value, Constant) == (time != "0")
        wanted = Rational(wanted.evalf(100, maxn=900))
        assert abs(Rational(Fraction(value)) - wanted) * 10**30 <= wanted


def test_a_sweep_says_why_it_cannot_vary_a_house_event():
    with pytest.raises(ta.InputError, match="cannot be varied"):
        ta.sweep(INPUTS / "house_event.xml", 1, {"Bypass": [0, 1]})
