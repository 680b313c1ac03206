"""Exact numbers and arithmetic over parameters: what a rate or a probability can be."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from temporal_algebra.errors import InputError


@dataclass(frozen=True, slots=True)
class Parameter:
    """A named value that is given later, or stays a symbol."""

    name: str


@dataclass(frozen=True, slots=True)
class Operation:
    """One of `ARITHMETIC`'s operators applied to quantities."""

    operator: str
    operands: tuple["Quantity", ...]


Quantity = Fraction | Parameter | Operation
QuantityLike = Quantity | int | float
"""A quantity as a program may write it."""

MISSION_TIME = Parameter("<mission time>")

ARITHMETIC: Mapping[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}


def exact(value: QuantityLike) -> Quantity:
    """The quantity a user means: the float 0.1 is one tenth."""
    if isinstance(value, Fraction | Parameter | Operation):
        return value
    if not math.isfinite(value):
        raise InputError(f"{value} is not a finite number")
    return Fraction(value) if isinstance(value, int) else Fraction(repr(float(value)))


def evaluate(
    quantity: Quantity,
    values: Mapping[str, Any],
    number: Callable[[Fraction], Any] = float,
    operators: Mapping[str, Callable[..., Any]] = ARITHMETIC,
) -> Any:
    """Compute in any number type: floats, arrays, mpmath or sympy. `number` converts constants."""
    if isinstance(quantity, Fraction):
        return number(quantity)
    if isinstance(quantity, Parameter):
        if quantity.name not in values:
            raise InputError(
                f'the parameter "{quantity.name}" has no value',
                hint=f"give one with --set {quantity.name}=VALUE",
            )
        return values[quantity.name]
    operands = [evaluate(operand, values, number, operators) for operand in quantity.operands]
    return operators[quantity.operator](*operands)


def combine(symbol: str, *operands: Quantity) -> Quantity:
    """Apply an operator, at once if the operands are numbers."""
    if not all(isinstance(operand, Fraction) for operand in operands):
        return Operation(symbol, operands)
    try:
        return exact(ARITHMETIC[symbol](*operands))
    except (ArithmeticError, TypeError, ValueError):
        shown = " and ".join(map(str, operands))
        raise InputError(f'"{symbol}" of {shown} has no finite real value') from None


def substitute(quantity: Quantity, values: Mapping[str, Quantity]) -> Quantity:
    """Replace parameters, and fold what becomes constant."""
    if isinstance(quantity, Parameter):
        return values.get(quantity.name, quantity)
    if isinstance(quantity, Operation):
        return combine(quantity.operator, *(substitute(q, values) for q in quantity.operands))
    return quantity


def parameters_of(quantity: Quantity) -> Iterator[str]:
    """The names of the parameters in a quantity, with repeats."""
    if isinstance(quantity, Parameter):
        yield quantity.name
    elif isinstance(quantity, Operation):
        for operand in quantity.operands:
            yield from parameters_of(operand)
