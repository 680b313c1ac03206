"""Puts definitions, or numbers, in the place of a formula's names."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

import sympy
from sympy import Expr, Symbol
from sympy.core.function import AppliedUndef

from temporal_algebra.errors import InputError, Unsupported
from temporal_algebra.model.quantities import exact
from temporal_algebra.quantitative.symbolic.coefficients import rational
from temporal_algebra.quantitative.symbolic.sheet import TIME

Definitions = Sequence[tuple[Expr, Expr]]

_DIGITS_TRIED = (40, 80, 200, 500, 1200, 3000)


def names_in(expressions: Iterable[Expr]) -> set[str]:
    return {atom.name for each in expressions for atom in each.atoms(Symbol, AppliedUndef)}


def expanded(expression: Expr, definitions: Definitions) -> Expr:
    bodies: dict[str, Expr] = {}

    def written(node: Expr) -> Expr:
        if isinstance(node, Symbol):
            return bodies.get(node.name, node)
        if isinstance(node, AppliedUndef) and node.name in bodies:
            body = bodies[node.name]
            bound = {v: sympy.Dummy("u") for i in body.atoms(sympy.Integral) for v in i.variables}
            return body.xreplace({**bound, TIME: node.args[0]})
        if isinstance(node, sympy.Derivative):
            return written(node.expr).diff(*node.variables)
        return node.func(*map(written, node.args)) if node.args else node

    for name, body in definitions:
        bodies[name.name] = written(body)
    return written(expression)


def value_of(
    expression: Expr,
    definitions: Definitions,
    conditions: Iterable[sympy.Ne],
    values: Mapping[str, float],
) -> float:
    """Raises the precision until two in a row agree on something other than a cancelled zero."""
    bodies = [expression, *(body for _, body in definitions)]
    if any(body.has(sympy.Integral, AppliedUndef) for body in bodies):
        raise Unsupported("only a closed form can be evaluated", hint="use quantify")
    if missing := names_in(bodies) - names_in(name for name, _ in definitions) - values.keys():
        raise InputError(f"no value is given for {', '.join(sorted(missing))}")
    numbers = {Symbol(name): _exact(value) for name, value in values.items()}
    for condition in conditions:
        if (condition.lhs - condition.rhs).xreplace(numbers) == 0:
            cause = f"this formula needs {condition.lhs} ≠ {condition.rhs}"
            raise InputError(cause, hint="give these values to formula itself")
    before = None
    for digits in _DIGITS_TRIED:
        known = {symbol: sympy.Float(number, digits) for symbol, number in numbers.items()}
        for name, body in definitions:
            known[name] = sympy.S(body.xreplace(known)).evalf(digits)
        value = sympy.S(expression.xreplace(known)).evalf(digits)
        if not value.is_finite:
            raise InputError("the formula has no value here", hint="are all rates positive?")
        if before is not None and abs(value - before) < abs(value) * 1e-17:
            break
        before = value
    return float(value)


def _exact(value: float) -> Expr:
    number = exact(value)
    assert isinstance(number, Fraction)
    return rational(number)
