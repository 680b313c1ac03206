"""Exact measures, held against known formulas and against the numeric solvers."""

import math
import random
from collections import Counter
from fractions import Fraction

import pytest
import sympy

from temporal_algebra import Budget, ChainModel, Parameter, Unsupported, chain
from temporal_algebra.budget import Meter
from temporal_algebra.formats.arithmetic import parse_quantity
from temporal_algebra.markov.polynomials import factors_of
from tests.support.galileo import tree_of
from tests.support.repairable_trees import random_repairable_tree

a, m, b, n, t = sympy.symbols("lambda_A mu_A lambda_B mu_B t")
PAND = "T pand A B; A lambda=1 repair=2; B lambda=3 repair=5"


def same(left, right):
    return sympy.simplify(left - right) == 0


def test_one_event():
    formulas = chain(tree_of("T or A; A lambda=1 repair=2"), symbolic=True).formulas
    assert formulas["unavailability"] == a / (a + m)
    assert formulas["mttf"] == 1 / a
    assert same(formulas["point_unavailability"], a / (a + m) * (1 - sympy.exp(-(a + m) * t)))


def test_a_pand_gives_rational_functions():
    result = chain(tree_of(PAND), 0.7, symbolic=True)
    frequency = a / (a + m) * n / (b + n) * b
    assert same(result.formulas["frequency"], frequency)
    assert same(result.formulas["unavailability"], frequency / (m + n))
    assert result.formulas["mttf"].is_rational_function(a, m, b, n)
    values = {a: 1, m: 2, b: 3, n: 5, t: 0.7}
    assert float(result.formulas["mttf"].subs(values)) == pytest.approx(result.mttf, rel=1e-13)
    now = result.formulas["point_unavailability"].subs(values)
    assert float(now) == pytest.approx(result.point_unavailability[0], rel=1e-12)
    assert set(result.conditions) == {sympy.Ne(a - n, 0), sympy.Ne(b - m, 0)}
    assert "degree 4" in result.skipped["formula for unreliability"]


def test_the_equations_are_the_generators():
    result = chain(tree_of(PAND), symbolic=True)
    mass = sympy.Matrix([[each.lhs.expr for each in result.equations]])
    change = sympy.Matrix([[each.rhs for each in result.equations]])
    assert (mass * result.generator - change).expand().is_zero_matrix
    assert (result.generator * sympy.ones(5, 1)).expand().is_zero_matrix
    assert result.symbols["mu_B"] == "the repair rate of B"


@pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")
def test_random_trees_give_the_numbers_of_the_numeric_solvers():
    closed_forms = 0
    for seed in range(40):
        tree = random_repairable_tree(random.Random(seed), 2 + seed % 2, upkeep=seed % 2 == 0)
        try:
            result = chain(tree, 0.75, exact=True)
        except Unsupported:
            continue
        assert result.formulas.keys() >= {"mttf", "unavailability", "frequency"}
        for measure, formula in result.formulas.items():
            number = getattr(result, measure)
            closed_forms += isinstance(number, tuple)
            found = complex(formula.subs(t, Fraction(3, 4)).evalf(25))
            assert found == pytest.approx(number[0] if isinstance(number, tuple) else number, 1e-11)
    assert closed_forms > 20


def test_a_cycle_oscillates_and_equal_rates_give_powers_of_time():
    cycle = ChainModel("a", ("c",), (("a", "b", 1), ("b", "c", 1), ("c", "a", 1)))
    formulas = chain(cycle, exact=True).formulas
    assert same(formulas["unreliability"], 1 - (1 + t) * sympy.exp(-t))
    assert formulas["point_unavailability"].has(sympy.cos)


def test_parameters_without_values_give_formulas_under_safe_names():
    moves = (("up", "down", Parameter("lambda")), ("down", "up", parse_quantity("1/S")))
    result = chain(ChainModel("up", ("down",), moves))
    wear, repair_time = sympy.symbols("lambda_ S_")
    assert same(sympy.sympify(result.to_dict()["unavailability"]), 1 / (1 + 1 / wear / repair_time))
    assert result.unavailability is None


def test_a_formula_beyond_its_budget_is_named_and_the_numbers_stay(papers):
    result = chain(papers / "d_or_small.dft", symbolic=True, budget=Budget(max_terms=50))
    assert "50 terms" in result.skipped["formula for mttf"]
    assert result.to_dict()["mttf"] == pytest.approx(114.533940099412)


def test_factors_are_those_of_sympy():
    ring, *variables = sympy.ring("w:z", sympy.QQ)
    for seed in range(40):
        rng = random.Random(seed)
        degrees = rng.choices([1, 1, 1, 2], k=3)
        factors = [
            sum(rng.choice([-2, 1, 3]) * math.prod(rng.sample([*variables, 1], n)) for _ in "abc")
            for n in degrees
        ]
        product = ring(math.prod(factors) * factors[0]) or ring.one
        constant, *found = factors_of(product, Meter())
        assert math.prod(found, start=constant) == product
        assert Counter(found) == {f.monic(): power for f, power in product.factor_list()[1]}


def test_what_is_too_large_to_factor_is_left_alone():
    _, *x = sympy.ring("x:12", sympy.QQ)
    first, second = (sum(a * b for a, b in zip(x, x[k:], strict=False)) for k in (1, 2))
    assert factors_of(first * second, Meter()) is None
    assert factors_of(x[0] ** 60 + x[0] + 1, Meter()) is None
    assert set(factors_of(first * (x[0] + x[11]), Meter())) == {first.ring.one, first, x[0] + x[11]}
