import math
from fractions import Fraction

import pytest
import sympy

from temporal_algebra import (
    Budget,
    BudgetExceeded,
    Erlang,
    Exponential,
    InputError,
    ModelWarning,
    Parameter,
    Probability,
    TreeBuilder,
    Unsupported,
    Weibull,
    formula,
    load,
    parse,
    quantify,
)
from tests.support.formula_reading import T, closed_form, closed_value
from tests.support.formula_trees import drawn, gate_over, symbol_values, with_unrelated_rates
from tests.support.paper_values import PAPER_VALUES
from tests.support.reference import Reference

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")
methods = pytest.mark.parametrize("method", ["auto", "inclusion-exclusion"])


def is_same(found, text):
    return sympy.simplify(sympy.expand(found.expanded() - sympy.sympify(text))) == 0


@methods
@pytest.mark.parametrize("name", PAPER_VALUES)
def test_the_papers_values(papers, name, method):
    time, expected = PAPER_VALUES[name]
    data = formula(papers / f"{name}.dft", method=method).to_dict()
    assert float(closed_value(data, time)) == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize("name", ["te1", "te2", "te3", "te5", "te5_erlang"])
def test_the_papers_values_from_symbols(papers, name):
    time, expected = PAPER_VALUES[name]
    tree = load(papers / f"{name}.dft")
    found = formula(tree, symbolic=True)
    assert not found.conditions
    value = closed_value(found.to_dict(), time, symbol_values(tree))
    assert float(value) == pytest.approx(expected, rel=1e-14, abs=0)


@methods
def test_te5_is_the_papers_formula(papers, method):
    k = "lambda_P/(lambda_C + lambda_P)"
    assert is_same(
        formula(papers / "te5.dft", symbolic=True, method=method),
        f"1 - exp(-lambda_P*t) - {k}*exp(-lambda_S*t) + {k}*exp(-(lambda_C+lambda_P+lambda_S)*t)",
    )


def test_each_cut_sequence_set_has_its_own_closed_form(papers):
    data = formula(papers / "te5_erlang.dft", method="inclusion-exclusion").to_dict()
    (name,) = (n for n, text in data["symbols"].items() if text == "the probability of P·(C ◁ P)")
    value = closed_value({**data, "formula": name}, 5)
    assert float(value) == pytest.approx(0.017118132142195943, rel=1e-14)


def test_a_tiny_value_keeps_its_digits(papers):
    tree = load(papers / "te2.dft")
    rates = {name: event.lifetime.rate / 10**8 for name, event in tree.events.items()}
    found, expected = formula(tree, values=rates), pytest.approx(1.74999998775e-26, 1e-11, 0)
    assert found.evaluate(1) == expected
    assert float(sympy.sympify(found.to_dict()["formula"]).subs(T, 1).evalf()) == expected
    assert found.evaluate(0) == 0


@pytest.mark.parametrize("seed", range(48))
def test_random_trees_agree_with_the_solver_and_the_reference(seed):
    tree, rule = drawn(seed)
    method = "inclusion-exclusion" if seed % 3 == 0 else "auto"
    value = formula(tree, method=method, dependencies=rule).evaluate(1.3)
    assert value == pytest.approx(quantify(tree, 1.3, dependencies=rule).unreliability[0], 1e-9, 0)
    if rule == "sequential" or not any(g.kind in ("seq", "mutex") for g in tree.gates.values()):
        assert value == pytest.approx(Reference(tree, rule).unreliability(1.3), 1e-8, 1e-13)


@pytest.mark.parametrize("seed", range(100, 116))
def test_random_symbolic_formulas_hold_at_other_rates(seed):
    tree, rule = drawn(seed, most_events=4)
    found, other = formula(tree, symbolic=True, dependencies=rule), with_unrelated_rates(tree, seed)
    assert not found.expanded().has(sympy.Piecewise, sympy.Float)
    expected = quantify(other, 0.8, dependencies=rule).unreliability[0]
    assert found.evaluate(0.8, symbol_values(other)) == pytest.approx(expected, 1e-9, 0)


def test_a_cold_spare_states_its_condition():
    tree = gate_over("spare", Exponential(2), Exponential(3), dormancy=0)
    found = formula(tree, symbolic=True)
    assert found.to_dict()["conditions"] == ["Ne(lambda_A, lambda_B)"]
    assert "lambda_A ≠ lambda_B" in repr(found)
    assert is_same(
        found, "1 - (lambda_B*exp(-lambda_A*t) - lambda_A*exp(-lambda_B*t))/(lambda_B - lambda_A)"
    )
    with pytest.raises(InputError, match="needs lambda_A ≠ lambda_B"):
        found.evaluate(1, {"lambda_A": 2, "lambda_B": 2})


def test_values_that_break_a_condition_are_pointed_out():
    tree = gate_over("spare", Exponential(2), Exponential(2), dormancy=0)
    with pytest.warns(ModelWarning, match="own values break the condition lambda_A ≠ lambda_B"):
        formula(tree, symbolic=True)


@pytest.mark.parametrize(("rate", "text"), [(2, "2"), (Parameter("wear"), "wear")])
def test_equal_rates_give_powers_of_t(rate, text):
    found = formula(gate_over("spare", *[Exponential(rate)] * 3, dormancy=0))
    assert not found.conditions
    assert is_same(found, f"1 - (1 + {text}*t + ({text}*t)**2/2)*exp(-{text}*t)")


def test_rates_that_nearly_meet_lose_nothing():
    tree = gate_over("spare", Exponential(1), Exponential(1 + Fraction(1, 10**60)), dormancy=0)
    assert formula(tree).evaluate(1) == pytest.approx(1 - 2 / math.e, rel=1e-15)


@pytest.mark.parametrize(
    ("side", "inputs", "expected"),
    [
        ("seq", "AB", "1 - (1 + t)*exp(-t)"),
        ("mutex", "AC", "(1 - exp(-2*t))/2 * (1 - exp(-t))"),
    ],
)
def test_constraints(side, inputs, expected):
    builder = TreeBuilder()
    for name in "ABC":
        builder.event(name, Exponential(1))
    getattr(builder, side)("Side", *inputs)
    assert is_same(formula(builder.build(builder.and_("Top", "A", "B"))), expected)


@pytest.mark.parametrize("integrals", [False, True])
def test_a_branch_and_a_dormancy_can_be_symbols(integrals):
    builder = TreeBuilder()
    builder.event("A", Exponential(1))
    builder.event("B", Exponential(0))
    builder.fdep("Coin", "A", "B", probability=Parameter("c"))
    found = formula(builder.build(builder.or_("Top", "B")), integrals=integrals)
    generic = "1 - (1 - F_B(t))*(1 - c*F_A(t))"
    assert is_same(found, generic if integrals else "c*(1 - exp(-t))")
    warm = formula(gate_over("spare", Exponential(1), Exponential(1), dormancy=Parameter("d")))
    assert warm.to_dict()["conditions"] == ["Ne(d, 0)"]
    assert warm.evaluate(1, {"d": 0.5}) == pytest.approx(0.342621996783, rel=1e-11)


def test_an_open_race_gives_the_worst_case_and_says_so():
    builder = TreeBuilder()
    builder.event("A", Exponential(1))
    builder.fdep("F", "A", builder.event("B", Exponential(2)), builder.event("C", Exponential(3)))
    tree = builder.build(builder.pand("Top", "B", "C"))
    with pytest.warns(ModelWarning, match='race open at "Top"'):
        found = formula(tree, dependencies="sequential")
    assert found.races == ("Top",)
    assert found.evaluate(1) == pytest.approx(0.4829237372, rel=1e-9)


def test_plain_probabilities_give_one_exact_number():
    builder = TreeBuilder()
    tree = builder.build(
        builder.vote("Top", 2, *(builder.event(n, Probability(0.1)) for n in "ABC"))
    )
    assert closed_form(formula(tree).to_dict()) == sympy.Rational(28, 1000)


def test_a_probability_does_not_disturb_equal_numbers_in_an_integral():
    builder = TreeBuilder()
    first = builder.pand(
        "G", builder.event("A", Exponential(0.1)), builder.event("B", Weibull(1, 2))
    )
    tree = builder.build(builder.and_("Top", builder.event("Z", Probability(0.1)), first))
    value = closed_value(formula(tree).to_dict(), 1, digits=12)
    assert float(value) == pytest.approx(quantify(tree, 1).unreliability[0], rel=1e-9)


def test_only_a_whole_gate_lends_its_name():
    tree = load("examples/cooling.dft")
    found = formula(tree, symbolic=True)
    assert [name for name in found.symbols if name.startswith(("F_", "R_"))] == ["R_NoSignal"]
    assert "G1" not in repr(formula(parse("A * (B < C)")))


def test_set_values_stay_numbers_among_symbols(papers):
    found = formula(papers / "te2.dft", symbolic=True, values={"A": 1, "lambda_B": 2})
    assert set(found.symbols) == {"t", "lambda_C"}


@pytest.mark.parametrize(
    ("budget", "message"),
    [(Budget(max_terms=20), "20 terms"), (Budget(timeout=1e-9), "time limit")],
)
def test_a_spent_budget_stops_it(papers, budget, message):
    with pytest.raises(BudgetExceeded, match=message):
        formula(papers / "te4.dft", budget=budget)


def test_numbers_too_long_to_print_are_a_spent_budget():
    rate = Fraction(10**200 + 1, 10**200)
    with pytest.raises(BudgetExceeded, match="4,000 digits"):
        formula(gate_over("pand", Erlang(rate, 15), Erlang(1, 15)))


def test_what_has_no_formula_is_refused(papers):
    with pytest.raises(Unsupported, match="repairable"):
        formula(papers / "d_or.dft")
    with pytest.raises(InputError, match="not a method"):
        formula(papers / "te1.dft", method="guess")
    with pytest.raises(InputError, match="no value is given for lambda_A"):
        formula(parse("A")).evaluate(1)


def test_the_rewritten_trees_of_the_corpus(corpus, expected):
    rows = [row for name, row in sorted(expected.items()) if "rewritten" in name][::20]
    assert rows
    for row in rows:
        found = formula(corpus / row["file"], dependencies="sequential")
        assert found.evaluate(row["time"]) == pytest.approx(row["unreliability"], 1e-8, 0), row
