"""Exact numbers and arithmetic over parameters: what a rate or a probability can be."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Real
from typing import Any

from temporal_algebra.errors import InputError
from temporal_algebra.model.functions import ARITHMETIC as ARITHMETIC

MAX_DEPTH = 100
MAX_SIZE = 10_000
_MAX_EXACT_BITS = 4096


@dataclass(frozen=True, slots=True)
class Parameter:
    """A named value that is given later, or stays a symbol.

    >>> from temporal_algebra import Exponential
    >>> Exponential(Parameter("wear")).rate
    Parameter(name='wear')
    """

    name: str


@dataclass(frozen=True, slots=True)
class Operation:
    """One of `ARITHMETIC`'s operators applied to quantities."""

    operator: str
    operands: tuple["Quantity", ...]
    depth: int = field(init=False, compare=False, repr=False)
    size: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        # Bounded here, so that every walk over a quantity may recurse and ignore sharing.
        inner = [operand for operand in self.operands if isinstance(operand, Operation)]
        object.__setattr__(self, "depth", 1 + max((each.depth for each in inner), default=0))
        object.__setattr__(self, "size", 1 + sum(each.size for each in inner))
        if self.depth > MAX_DEPTH or self.size > MAX_SIZE:
            raise InputError(
                f"a formula may be {MAX_DEPTH} levels deep and have {MAX_SIZE:,} operations at most"
            )


Quantity = Fraction | Parameter | Operation
QuantityLike = Quantity | int | float
"""A quantity as a program may write it."""

MISSION_TIME = Parameter("<mission time>")


def exact(value: QuantityLike) -> Quantity:
    """The quantity a user means: the float 0.1 is one tenth."""
    if isinstance(value, Fraction | Parameter | Operation):
        return value
    if not isinstance(value, Real):
        raise InputError(f"expected a number or a Parameter, not {value!r}")
    if not abs(value) <= sys.float_info.max:
        raise InputError("a value must be a finite number below 1e308")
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
    try:
        return operators[quantity.operator](*operands)
    except (ArithmeticError, ValueError):
        raise _no_value(quantity.operator, operands) from None


def combine(symbol: str, *operands: Quantity) -> Quantity:
    """Apply an operator, at once if the operands are numbers."""
    if not all(isinstance(operand, Fraction) for operand in operands):
        return Operation(symbol, operands)
    try:
        return _computed(symbol, operands)
    except (ArithmeticError, ValueError):
        raise _no_value(symbol, operands) from None


def fold(symbol: str, operands: Sequence[Quantity]) -> Quantity:
    """Apply an associative operator to one operand or more, in halves to keep it shallow."""
    if len(operands) == 1:
        return operands[0]
    half = (len(operands) + 1) // 2
    return combine(symbol, fold(symbol, operands[:half]), fold(symbol, operands[half:]))


def _computed(symbol: str, operands: Sequence[Any]) -> Quantity:
    """Exact while the result is rational and of bounded length, else the nearest float."""
    if symbol == "^" and _bits(operands[0]) * abs(operands[1]) > _MAX_EXACT_BITS:
        value = ARITHMETIC[symbol](*map(float, operands))
        if operands[0] and not value:
            raise ArithmeticError("underflow")
    else:
        value = ARITHMETIC[symbol](*operands)
    rounded = float(value)
    if not math.isfinite(rounded):
        raise OverflowError
    too_long = isinstance(value, Fraction) and _bits(value) > _MAX_EXACT_BITS
    return exact(rounded if too_long else value)


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _no_value(symbol: str, operands: Sequence[Any]) -> InputError:
    shown = " and ".join(f"{float(x):g}" if isinstance(x, Real) else str(x) for x in operands)
    return InputError(f'"{symbol}" of {shown} has no real value within 1e-308 to 1e308')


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
