import random

import pytest
import sympy

from temporal_algebra import (
    Exponential,
    InputError,
    Parameter,
    TreeBuilder,
    Weibull,
    convert,
    derivatives,
    importance,
    parse,
    quantify,
)
from temporal_algebra.model.expression_tree import tree_of_expression
from tests.support.random_trees import random_tree

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")


def read_back(data, name, values):
    """The value of a derivative, from nothing but its JSON."""
    known = {sympy.Symbol(symbol): sympy.Float(value, 20) for symbol, value in values.items()}
    for symbol, text in data["definitions"]:
        known[sympy.Symbol(symbol)] = sympy.sympify(text).xreplace(known)
    return float(sympy.sympify(data["derivatives"][name]).xreplace(known).evalf(10))


def test_the_formulas_give_the_numeric_derivatives():
    rates = {"E0": 0.7, "E1": 0.13, "E2": 0.97, "E3": 0.311}
    values = {f"{x}_{name}": rate for name, rate in rates.items() for x in ("lambda", "p")}
    for seed in range(10):
        tree = random_tree(random.Random(seed), 4).with_values(rates)
        found = derivatives(tree, dependencies="sequential")
        for name, measures in importance(tree, 1, dependencies="sequential").importance.items():
            symbols = {f"lambda_{name}", f"p_{name}"} & found.expressions.keys()
            slope = sum(found.evaluate(symbol, 1, values) for symbol in symbols)
            assert slope == pytest.approx(measures.derivative, rel=1e-8, abs=1e-11)


def test_named_sub_results_pass_the_derivative_on(cli, tmp_path):
    rates = {name: number / 10 for number, name in enumerate("ABCDGHJK", 1)}
    tree = tree_of_expression(parse("((A + B + C + D) < G) * (H + J) + H * J * K + K * (A < B)"))
    convert(tree.with_values(rates), path := tmp_path / "tree.dft")
    data = cli("importance", path, "--symbolic", "-t", 1, "--json").json
    defined = {name for name, _ in data["definitions"]}
    assert defined <= data["symbols"].keys() and {"L_1", "D_L_1"} <= defined
    values = {"t": 1, **{f"lambda_{name}": rate for name, rate in rates.items()}}
    for name in "AGK":
        wanted = data["importance"][name]["derivative"]
        assert read_back(data, f"lambda_{name}", values) == pytest.approx(wanted, rel=1e-8)


def test_a_shared_parameter_has_one_derivative():
    builder = TreeBuilder()
    units = [builder.event(name, Exponential(Parameter("x"))) for name in "ABC"]
    found = derivatives(builder.build(builder.or_("T", *units)))
    assert found.expressions == {"x": sympy.sympify("3*t*exp(-3*t*x)")}
    with pytest.raises(InputError, match="no parameter"):
        found.evaluate("lambda_A", 1, {"x": 1})


def test_integrals_are_differentiated_under_the_sign():
    def tree(rate):
        builder = TreeBuilder()
        wear, shock = builder.event("W", Weibull(1, 2)), builder.event("S", Exponential(rate))
        either = builder.or_("G", shock, builder.event("B", Weibull(2, 3)))
        return builder.build(builder.pand("T", either, wear))

    lower, upper = (quantify(tree(0.5 + step), 1).unreliability[0] for step in (-1e-4, 1e-4))
    values = {"t": 1, "lambda_S": 0.5, "eta_W": 1, "beta_W": 2, "eta_B": 2, "beta_B": 3}
    slope = read_back(derivatives(tree(0.5)).to_dict(), "lambda_S", values)
    assert slope == pytest.approx((upper - lower) / 2e-4, rel=1e-7)


def test_the_command_needs_no_numbers(cli):
    assert "dF/dlambda_A = " in cli("importance", "-e", "A < B", "--symbolic").out
    partly = cli("importance", "-e", "A < B", "--symbolic", "--set", "A=1", "--json").json
    assert list(partly["derivatives"]) == ["lambda_B"]
    assert cli("importance", "-e", "never", "--symbolic").out.startswith("F(t) = 0")
