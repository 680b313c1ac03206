import random

import mpmath
import numpy as np
import pytest
import sympy

from temporal_algebra import (
    Custom,
    Erlang,
    Exponential,
    LogNormal,
    TreeBuilder,
    Uniform,
    Weibull,
    formula,
    parse,
    quantify,
)
from tests.support.formula_reading import T, closed_form, integrated, json_equations
from tests.support.formula_trees import drawn, gate_over, with_lifetimes
from tests.support.random_trees import PRIORITY, random_tree

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")


def weibull_functions(scales):
    """Shape 2 is smooth, so a few Gauss nodes integrate it."""
    functions = {}
    for name, scale in scales.items():
        functions[f"F_{name}"] = lambda t, s=scale: -np.expm1(-((t / s) ** 2))
        functions[f"f_{name}"] = lambda t, s=scale: 2 * t / s**2 * np.exp(-((t / s) ** 2))
    return functions


def both_values(found, time, functions):
    """Of the equations that are shown, and of those in the JSON."""
    shown = [*found.definitions, ("top", found.expression)]
    return [integrated(each, time, functions) for each in (shown, json_equations(found.to_dict()))]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("te2", "F(t) = ∫[0, t] f_C(u_1)*∫[0, u_1] f_B(u_2)*F_A(u_2) du_2 du_1"),
        ("te3", "F(t) = ∫[0, t] f_C(u_1)*F_A(u_1)*F_B(u_1) du_1"),
        ("te4", "F(t) = ∫[0, t] f_T(u_1)*F_Q(u_1)*F_S(u_1) du_1"),
        ("te5", "F(t) = P_1(t) + P_2(t) - P_3(t)"),
    ],
)
def test_the_papers_integrals(papers, name, text):
    assert repr(formula(papers / f"{name}.dft", integrals=True)).splitlines()[0] == text


def test_each_cut_sequence_set_of_te1_has_its_integrals(papers):
    found = formula(papers / "te1.dft", integrals=True)
    sets = [found.symbols[f"P_{k}"].removeprefix("the probability of ") for k in (1, 2, 3, 4)]
    assert sets == ["A·(D ◁ A)", "A·(D ◁ C)", "A·C·(B ◁ A)", "A·C·(B ◁ C)"]
    assert closed_form(found.to_dict()).has(sympy.Integral)


def test_events_that_drop_out_are_not_in_the_integrals(papers):
    names = formula(papers / "te4_repeated.dft", integrals=True).to_dict()["symbols"]
    assert {name[2:] for name in names if name[0] in "Ff"} == set("ABCDEFGHIJKL")


def test_the_second_of_a_pair_need_not_fail():
    expected = "Integral(f_A(u_1)*(1 - F_B(u_1)), (u_1, 0, t))"
    assert formula(parse("A < B"), integrals=True).to_dict()["formula"] == expected


@pytest.mark.parametrize("seed", range(24))
def test_generic_integrals_hold_for_other_lifetimes(seed):
    rng = random.Random(seed)
    tree = random_tree(rng, 4, (*PRIORITY, "fdep") if seed % 2 else PRIORITY)
    scales = {name: rng.randint(8, 20) / 10 for name in tree.events}
    tree = with_lifetimes(tree, dict.fromkeys(scales, Exponential(1)))
    found = formula(tree, integrals=True)
    other = with_lifetimes(tree, {name: Weibull(scale, 2) for name, scale in scales.items()})
    expected = pytest.approx(quantify(other, 0.9).unreliability[0], rel=1e-9, abs=1e-15)
    assert both_values(found, 0.9, weibull_functions(scales)) == [expected] * 2


@pytest.mark.parametrize("seed", range(200, 232))
def test_integrals_of_any_gates_give_the_solvers_value(seed):
    tree, rule = drawn(seed, most_events=3)
    functions = {}
    for name, event in tree.events.items():
        law = law_functions(event.lifetime)
        functions |= {f"F_{name}": law[0], f"f_{name}": law[1]}
    found = formula(tree, integrals=True, dependencies=rule)
    expected = quantify(tree, 0.7, dependencies=rule).unreliability[0]
    assert both_values(found, 0.7, functions) == [pytest.approx(expected, 1e-9, 1e-15)] * 2


def law_functions(lifetime):
    """The distribution and density of a probability, an exponential or an Erlang law."""
    failed = sympy.S(getattr(lifetime, "value", 0))
    if hasattr(lifetime, "rate"):
        mean, phases = sympy.S(lifetime.rate) * T, getattr(lifetime, "phases", 1)
        failed = 1 - sum(mean**k / sympy.factorial(k) for k in range(phases)) * sympy.exp(-mean)
    return [sympy.lambdify(T, each, "numpy") for each in (failed, failed.diff(T))]


@pytest.mark.parametrize("dormancy", [0, 0.4])
@pytest.mark.parametrize("integrals", [False, True])
def test_spares_with_memory_are_convolutions(dormancy, integrals):
    scales = {"A": 1, "B": 2, "C": 1.5}
    tree = gate_over("spare", *(Weibull(s, 2) for s in scales.values()), dormancy=dormancy)
    expected = pytest.approx(quantify(tree, 1).unreliability[0], rel=1e-9)
    found = formula(tree, integrals=integrals)
    assert both_values(found, 1, weibull_functions(scales)) == [expected] * 2


@pytest.mark.parametrize(
    "law", [Weibull(2, 1.5), Weibull(2, 1.5, 0.25), LogNormal(0.3, 0.7), Uniform(0, 3)], ids=repr
)
def test_other_lifetimes_are_written_out(law):
    tree = gate_over("pand", law, Exponential(2))
    integral = closed_form(formula(tree).to_dict()).subs(T, 1)
    assert not integral.has(sympy.Piecewise)
    ((variable, _, _),) = integral.limits
    value = mpmath.quad(sympy.lambdify(variable, integral.function, "mpmath"), [0, 0.25, 1])
    assert float(value) == pytest.approx(quantify(tree, 1).unreliability[0], rel=1e-9)


@pytest.mark.parametrize("method", ["auto", "inclusion-exclusion"])
def test_closed_forms_stand_beside_integrals(method):
    builder = TreeBuilder()
    laws = Erlang(1, 2), Erlang(1.5, 2), Exponential(1), Weibull(1, 2)
    a, b, c, d = (builder.event(n, law, dormancy=0.4) for n, law in zip("ABCD", laws, strict=True))
    tree = builder.build(builder.or_("Top", builder.spare("S", a, b), builder.pand("G", c, d)))
    found = formula(tree, method=method)
    assert len(found.expanded().atoms(sympy.Integral)) == 1
    assert (
        both_values(found, 1, {}) == [pytest.approx(quantify(tree, 1).unreliability[0], 1e-9)] * 2
    )


def test_a_users_own_lifetime_stays_generic():
    own = Custom(cdf=lambda t: t / (1 + t), pdf=lambda t: 1 / (1 + t) ** 2)
    found = formula(gate_over("pand", own, Exponential(2)))
    assert repr(found) == "F(t) = ∫[0, t] 2*F_A(u_1)*exp(-2*u_1) du_1"


def test_a_long_cascade_is_cut_into_definitions():
    builder = TreeBuilder()
    gate = builder.event("E0", Exponential(1))
    for k in range(1, 41):
        gate = builder.pand(f"G{k}", gate, builder.event(f"E{k}", Exponential(1)))
    data = formula(builder.build(gate), integrals=True).to_dict()
    counts = [len(body.atoms(sympy.Integral)) for _, body in json_equations(data)]
    assert sum(counts) == 40
    assert max(counts) < 15
