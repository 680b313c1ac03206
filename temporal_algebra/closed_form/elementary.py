"""Works out the part of an integral that is elementary, whatever the generic laws in it are."""

from collections.abc import Mapping
from math import comb, factorial, prod

import sympy
from sympy import Add, Expr, Mul, S
from sympy.core.function import AppliedUndef

_MOST_OPERATIONS, _MOST_TERMS = 120, 40


def elementary_part(
    integrand: Expr, limits: tuple[Expr, Expr, Expr], distributions: Mapping[Expr, Expr]
) -> tuple[Expr, Expr]:
    """The integral of the terms that have a primitive, and the other terms.

    `limits` is the variable with its two ends. `distributions` takes the number of a density's
    binding to that of its distribution, which is 0 at time zero.
    """
    variable, low, high = limits
    if integrand.has(sympy.Integral) or sympy.count_ops(integrand) > _MOST_OPERATIONS:
        return S.Zero, integrand
    terms = Add.make_args(integrand)
    whole = _primitive(integrand, variable, distributions) if len(terms) > 1 else None
    found = (
        {term: _primitive(term, variable, distributions) for term in terms}
        if whole is None
        else {integrand: whole}
    )
    primitive = Add(*(each for each in found.values() if each is not None))
    known = primitive.xreplace({variable: high}) - primitive.xreplace({variable: low})
    at_zero = [u for u in known.atoms(AppliedUndef) if u.args[0] in distributions.values()]
    known = known.xreplace({use: S.Zero for use in at_zero if sympy.expand(use.args[1]) == 0})
    return known, Add(*(term for term, each in found.items() if each is None))


def _primitive(integrand: Expr, variable: Expr, distributions: Mapping[Expr, Expr]) -> Expr | None:
    constant, moving = integrand.as_independent(variable, as_Add=False)
    if _terms_when_expanded(moving) > _MOST_TERMS:
        return None
    uses = sorted((u for u in moving.atoms(AppliedUndef) if u.has(variable)), key=str)
    opaque = {use: sympy.Dummy() for use in moving.atoms(AppliedUndef)}
    terms = Add.make_args(sympy.expand(moving.xreplace(opaque)))
    back = {dummy: use for use, dummy in opaque.items()}
    if not any(term.has(*(opaque[use] for use in uses)) for term in terms):
        parts = [_of_exponential(term, variable) for term in terms]
        return None if None in parts else constant * Add(*parts).xreplace(back)
    # For each density f(age): the symbols of f and of F, and the slope of the age.
    pairs = []
    for use in uses:
        if use.args[0] in distributions:
            failed = use.func(distributions[use.args[0]], use.args[1])
            back[opaque.setdefault(failed, sympy.Dummy())] = failed
            pairs.append((opaque[use], opaque[failed], use.args[1].diff(variable)))
    # A polynomial in the F, if there is one, is found along the ray from zero (Poincaré's lemma).
    guess = S.Zero
    for term in terms:
        powers = term.as_powers_dict()
        degree = 1 + sum(powers[failed] for _, failed, _ in pairs)
        guess += sum(term * big / (small * k * degree) for small, big, k in pairs if powers[small])
    slope = Add(*(guess.diff(big) * small * k for small, big, k in pairs))
    others = {opaque[use] for use in uses} - {big for _, big, _ in pairs}
    if guess.has(variable, *others) or sympy.expand(slope - Add(*terms)) != 0:
        return None
    return constant * sympy.factor_terms(guess).xreplace(back)


def _terms_when_expanded(expression: Expr) -> int:
    """An upper bound. A short product of powers of sums can take sympy minutes to expand."""
    if expression.is_Add or expression.is_Mul:
        counts = map(_terms_when_expanded, expression.args)
        return sum(counts) if expression.is_Add else prod(counts)
    if expression.is_Pow and expression.exp.is_Integer and (power := int(expression.exp)) > 0:
        return comb(_terms_when_expanded(expression.base) + power - 1, power)
    return 1


def _of_exponential(term: Expr, variable: Expr) -> Expr | None:
    """The primitive of c·uᵏ·exp(a·u), unless `a` is symbolic and so might be zero."""
    constant, moving = term.as_independent(variable, as_Add=False)
    growth = Mul(*(each for each in Mul.make_args(moving) if each.func == sympy.exp))
    one, power = (moving / growth).as_coeff_exponent(variable)
    rate = sympy.expand(growth.diff(variable) / growth)
    if one != 1 or not (power.is_Integer and power >= 0 and rate.is_number):
        return None
    if rate == 0:
        return term * variable / (power + 1)
    steps = range(power + 1)
    series = Add(*((-rate * variable) ** k / factorial(k) for k in steps))
    return constant * factorial(power) * growth * series / (rate * (-rate) ** power)
