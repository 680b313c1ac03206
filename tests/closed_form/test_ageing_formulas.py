"""The integrals of shared spares and held-back events, read back and evaluated by quadrature."""

import random
import warnings

import numpy as np
import pytest
import sympy
from sympy.core.function import AppliedUndef

from temporal_algebra import Exponential, TreeBuilder, Unsupported, Weibull, formula, quantify
from temporal_algebra.closed_form.elementary import elementary_part
from tests.numeric.test_ageing import in_sequence, pool
from tests.support.formula_reading import integrated
from tests.support.formula_trees import with_lifetimes
from tests.support.random_trees import random_tree


def equations(found):
    return [*found.definitions, ("top", found.expression)]


def integrals_in(found):
    return {each for _, body in equations(found) for each in body.atoms(sympy.Integral)}


def test_like_pumps_with_one_reserve_need_one_integral():
    tree = pool(Weibull(1000, 2), top="pand")
    (integral,) = integrals_in(formula(tree, integrals=True, alike=True))
    names = {call.name[0]: call.func for call in integral.atoms(AppliedUndef)}
    big, small, (u, _, t) = names["F"], names["f"], integral.limits[0]
    assert sympy.expand(integral.function - small(u) * big(t - u) * (big(t) - big(u))) == 0
    assert integrated(equations(formula(tree)), 1000) == pytest.approx(0.0534147093570025, rel=1e-9)


@pytest.mark.parametrize(
    "tree",
    [
        pool(Weibull(1, 2), spares=2, dormancy=0.25),
        pool(Weibull(1, 2), gates=3, top="pand"),
        in_sequence([Weibull(1, 2), Exponential(2), Weibull(2, 3)]),
    ],
)
def test_written_laws_give_the_value(tree):
    exact = quantify(tree, 0.8).unreliability[0]
    assert integrated(equations(formula(tree)), 0.8) == pytest.approx(exact, rel=1e-8)


def test_generic_integrals_give_the_value_and_each_holds_a_law():
    compared = 0
    for seed in range(40):
        tree = random_tree(random.Random(seed), 4, ("and", "or", "pand", "spare", "seq", "mutex"))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                found, exact = formula(tree, integrals=True), quantify(tree, 0.7).unreliability[0]
            except Unsupported:
                continue
        laws = {}
        for name, event in tree.events.items():
            rate = float(event.lifetime.rate)
            laws[f"F_{name}"] = lambda t, rate=rate: -np.expm1(-rate * t)
            laws[f"f_{name}"] = lambda t, rate=rate: rate * np.exp(-rate * t)
        assert integrated(equations(found), 0.7, laws) == pytest.approx(exact, rel=1e-8), seed
        assert all(each.atoms(AppliedUndef) for each in integrals_in(found)), seed
        compared += bool(integrals_in(found))
    assert compared >= 15


@pytest.mark.parametrize("seed", [7005, 7108, 7153, 7197, 8172])
def test_no_integral_of_plain_exponentials_is_left_beside_a_weibull_event(seed):
    rng = random.Random(seed)
    tree = random_tree(rng, rng.randint(3, 5))
    rule = rng.choice(["simultaneous", "sequential"])
    plain = [name for name, event in tree.events.items() if isinstance(event.lifetime, Exponential)]
    laws = {n: Weibull(rng.choice([1, 2]), rng.choice([2, 3])) for n in plain if rng.random() < 0.4}
    tree = with_lifetimes(tree, laws)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = formula(tree, dependencies=rule)
        exact = quantify(tree, 0.5, dependencies=rule).unreliability[0]
    assert integrated(equations(found), 0.5) == pytest.approx(exact, rel=1e-8)
    for each in integrals_in(found):
        degrees = (sympy.degree(e.exp, each.limits[0][0]) for e in each.function.atoms(sympy.exp))
        assert each.function.has(AppliedUndef, sympy.Integral) or max(degrees, default=0) > 1


def test_a_weibull_subsystem_takes_one_integral_and_leaves_the_others_closed():
    builder = TreeBuilder()

    def pair(name, law):
        spare = builder.event(f"{name}0", Exponential(1), dormancy=0)
        gates = (
            builder.spare(f"{name}G{k}", builder.event(f"{name}{k}", law), spare) for k in "12"
        )
        return builder.and_(name, *gates)

    top = builder.or_("Top", pair("Worn", Weibull(1, 2)), pair("Plain", Exponential(2)))
    found = formula(builder.build(top), symbolic=True)
    assert [(name, text.count("∫")) for name, text in found.equations() if "∫" in text] == [
        ("F_Worn", 1)
    ]


def test_a_warm_spare_that_is_a_gate_before_another_spare():
    builder = TreeBuilder()
    a, b, c, d = (builder.event(name, Exponential(1), dormancy=0.5) for name in "ABCD")
    tree = builder.build(builder.spare("Top", a, builder.or_("G", b, c), d))
    laws = {f"F_{name}": lambda t: -np.expm1(-t) for name in "ABCD"}
    laws |= {f"f_{name}": lambda t: np.exp(-t) for name in "ABCD"}
    found = integrated(equations(formula(tree, integrals=True)), 1, laws)
    assert found == pytest.approx(quantify(tree, 1).unreliability[0], rel=1e-9)


def test_elementary_parts():
    use, (u, t) = sympy.Function("binding"), sympy.symbols("u t")
    numbers = {sympy.S(1): sympy.S(0), sympy.S(3): sympy.S(2)}

    def parts(integrand):
        return elementary_part(integrand, (u, sympy.S.Zero, t), numbers)

    known, rest = parts(u**2 * sympy.exp(-3 * u) + use(1, u) * use(2, u))
    assert sympy.simplify(known - sympy.integrate(u**2 * sympy.exp(-3 * u), (u, 0, t))) == 0
    assert rest == use(1, u) * use(2, u)
    assert parts(use(1, u) * use(2, u) + use(3, u) * use(0, u)) == (use(0, t) * use(2, t), 0)
    assert parts(use(1, u / 2) * use(0, u / 2) ** 2) == (2 * use(0, t / 2) ** 3 / 3, 0)
    assert parts(use(1, u) * use(0, t - u))[0] == 0


def test_a_power_that_would_expand_to_many_terms_stays_under_its_integral():
    u, t = sympy.symbols("u t")
    short, long = ((1 + sympy.exp(-u) + sympy.exp(-3 * u)) ** power for power in (2, 30))
    assert elementary_part(short, (u, sympy.S.Zero, t), {})[1] == 0
    assert elementary_part(long, (u, sympy.S.Zero, t), {}) == (0, long)
