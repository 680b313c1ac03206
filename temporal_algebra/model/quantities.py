"""What a rate or a probability can be: an exact number, a parameter, or a formula in these.

A formula in numbers alone is folded at once, to a fraction where it is one and otherwise to a
`Constant`, which `enclosures` can compute to any number of digits. A formula can carry a range that
its value must keep to, whatever its parameters are set to later.
"""

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from functools import lru_cache, partial
from numbers import Rational, Real
from typing import Any, Literal, Self

from temporal_algebra.errors import NOWHERE, InputError, Location, Unsupported
from temporal_algebra.model.operators import (
    ARITHMETIC,
    DECIMALS,
    DEPTH_OF_DECIMALS,
    IN_DECIMALS,
    Operators,
)

MAX_DEPTH = 100
MAX_SIZE = 10_000
_MAX_EXACT_BITS = 4096
_HELD_DIGITS = 30
_GUARD_DIGITS = 40
"""What a result may lose of its inputs' digits, as exp(−x) does for a large x."""
_digits_wanted: ContextVar[int | None] = ContextVar("digits_wanted", default=None)
_RATIONAL = frozenset(("+", "-", "*", "/", "abs", "floor", "min", "max", "<", "if"))
_SYMPY_OPERATORS = {"Add": "+", "Mul": "*", "Pow": "^", "Abs": "abs", "Min": "min", "Max": "max"}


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
        depth = size = 1
        for operand in self.operands:
            if isinstance(operand, Operation):
                depth, size = max(depth, 1 + operand.depth), size + operand.size
        object.__setattr__(self, "depth", depth)
        object.__setattr__(self, "size", size)
        if self.depth > MAX_DEPTH or self.size > MAX_SIZE:
            raise InputError(
                f"a formula may be {MAX_DEPTH} levels deep and have {MAX_SIZE:,} operations at most"
            )


class Constant(Fraction):
    """A number such as log(2), which no fraction of bounded length is.

    As a fraction it is right to 30 digits, which serves floats and checks of range. `combine`
    keeps it exact, where Python's operators do not. `formula` is None past an `Operation`'s limits.
    """

    __slots__ = ("formula",)
    formula: Operation | None

    def __new__(cls, near: Fraction, formula: Operation | None) -> Self:
        self = super().__new__(cls, near)
        self.formula = formula
        return self

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, Constant) and self.formula == other.formula
        return is_alike and super().__eq__(other)

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(self.numerator)

    def __reduce__(self) -> tuple[Any, ...]:
        return Constant, (Fraction(self), self.formula)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __repr__(self) -> str:
        return f"Constant({self})"

    def __str__(self) -> str:
        return repr(float(self))


Quantity = Fraction | Parameter | Operation
QuantityLike = Quantity | int | float
"""A quantity as a program may write it."""

_OPEN = Parameter, Operation
MISSION_TIME = Parameter("<mission time>")


def exact(value: QuantityLike | Decimal) -> Quantity:
    """The quantity a user means: the float 0.1 is one tenth, and sympy's symbols are parameters."""
    if isinstance(value, Fraction | Parameter | Operation):
        return value
    if not isinstance(value, Real | Decimal):
        return _from_sympy(value)
    if (isinstance(value, Decimal) and value.is_nan()) or not abs(value) <= sys.float_info.max:
        raise InputError("a value must be a finite number below 1e308")
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    rounded = float(value)
    is_longer = rounded and type(value)(rounded) - value
    return Fraction(str(value) if is_longer else repr(rounded))


def _from_sympy(value: Any) -> Quantity:
    name = type(value).__name__
    if hasattr(value, "free_symbols"):
        if name == "Symbol":
            return Parameter(value.name)
        if name == "Float":
            return exact(float(value) if value._prec <= 53 else Decimal(str(value)))
        if name in ("Pi", "Exp1"):
            return pi() if name == "Pi" else combine("exp", Fraction(1))
        if (symbol := _SYMPY_OPERATORS.get(name, name)) in ARITHMETIC:
            operands = [exact(operand) for operand in value.args]
            return fold(symbol, operands) if operands[1:] else combine(symbol, *operands)
    raise InputError(f"expected a number or a Parameter, not {value!r}")


def pi() -> Quantity:
    """The number π, exactly."""
    return combine("acos", Fraction(-1))


def log10(value: Quantity) -> Quantity:
    """The logarithm to base 10."""
    return combine("/", combine("log", value), combine("log", Fraction(10)))


@contextmanager
def digits_wanted(digits: int | None) -> Iterator[None]:
    """Within it, `fraction` carries constants far enough for a result of so many digits."""
    token = _digits_wanted.set(digits)
    try:
        yield
    finally:
        _digits_wanted.reset(token)


def fraction(quantity: Quantity, values: Mapping[str, Quantity] | None = None) -> Fraction:
    """The value as a plain fraction, which is rounded only if it is a `Constant`."""
    value = substitute(quantity, values or {})
    if not isinstance(value, Fraction):
        value = evaluate(value, {})  # which names the parameter that has no value
    digits = _digits_wanted.get()
    if isinstance(value, Constant) and digits is not None:
        return _refined(value, digits)
    return Fraction(value)


@lru_cache(maxsize=4096)
def _refined(value: Constant, digits: int) -> Fraction:
    from temporal_algebra.model.enclosures import approximation

    if value.formula is not None:
        return approximation(partial(evaluate, value.formula, {}), digits + _GUARD_DIGITS)
    if digits > _HELD_DIGITS - 10:
        cause = f"the formula of the number {value} is too long to be kept for {digits} digits"
        raise Unsupported(cause, hint=f"shorten it, or ask for {_HELD_DIGITS - 10} at most")
    return Fraction(value)


def evaluate(
    quantity: Quantity,
    values: Mapping[str, Any],
    number: Callable[[Fraction], Any] = float,
    operators: Operators = ARITHMETIC,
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
    for operand in operands:
        if isinstance(operand, _OPEN):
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
    """A plain fraction while the result is rational and of bounded length, else a `Constant`."""
    if Constant in map(type, operands):
        return _with_constants(symbol, operands)
    if symbol == "^":
        base, exponent = operands
        is_rational = exponent.denominator == 1 and _bits(base) * abs(exponent) <= _MAX_EXACT_BITS
    else:
        is_rational = symbol in _RATIONAL
    if is_rational:
        value = ARITHMETIC[symbol](*operands)
        if not math.isfinite(value):
            raise OverflowError
        if _bits(value) <= _MAX_EXACT_BITS or symbol not in "+-*/^":
            return value if isinstance(value, Fraction) else Fraction(value)
    return _constant(symbol, *operands)


def _with_constants(symbol: str, operands: Sequence[Any]) -> Quantity:
    """Apply an operator to constants. Steps and corners are decided, so formulas stay smooth."""
    first: Fraction = operands[0]
    if symbol in ("<", "min", "max"):
        is_less = _constant("-", *operands) < 0
        return Fraction(is_less) if symbol == "<" else operands[is_less == (symbol == "max")]
    if symbol == "abs":
        return _constant("-", Fraction(0), first) if first < 0 else first
    if symbol in ("floor", "if"):
        return exact(ARITHMETIC[symbol](*operands))
    if (symbol, operands[0]) in (("+", 0), ("*", 1)):
        return exact(operands[1])
    if (symbol, operands[-1]) in (("+", 0), ("-", 0), ("*", 1), ("/", 1), ("^", 1)):
        return first
    return _constant(symbol, *operands)


@lru_cache(maxsize=4096)
def _constant(symbol: str, *operands: Fraction) -> Fraction:
    parts = [each.formula if isinstance(each, Constant) else each for each in operands]
    kept = tuple(part for part in parts if part is not None)
    try:
        whole = Operation(symbol, kept) if len(kept) == len(parts) else None
    except InputError:
        whole = None
    near = _quick_value(whole) if whole else None
    both = all(isinstance(each, Constant) for each in operands)
    # The search is slow, and a fraction that it misses still has the right digits and order.
    may_be_rational = symbol == "^" or (symbol in ("*", "/") and both)
    if near and not may_be_rational:
        return Constant(near, whole)
    from temporal_algebra.model.enclosures import approximation, short_fraction

    formula = partial(evaluate, whole or Operation(symbol, operands), {})
    near = near or approximation(formula, _HELD_DIGITS)
    if not float(near) and symbol == "^" and operands[0]:
        raise ArithmeticError("underflow")
    if near.denominator == 1:
        return near
    return (may_be_rational and short_fraction(formula, near)) or Constant(near, whole)


def folded(quantity: Quantity) -> Quantity:
    """A formula without parameters as a number, in one piece where that is quicker."""
    if not isinstance(quantity, Operation) or any(parameters_of(quantity)):
        return quantity
    near = _quick_value(quantity)
    return Constant(near, quantity) if near else substitute(quantity, {})


def _quick_value(formula: Operation) -> Fraction | None:
    """What `approximation` promises, if decimals of a fixed length are sure to give it."""

    def number(value: Fraction) -> Decimal:
        if isinstance(value, Constant):
            raise ArithmeticError
        return Decimal(value.numerator) / value.denominator

    with suppress(InputError, KeyError, ArithmeticError), localcontext(DECIMALS):
        if formula.depth <= DEPTH_OF_DECIMALS:
            value = evaluate(formula, {}, number, IN_DECIMALS)
            if abs(value - round(value)) > abs(value).scaleb(-10) and abs(value.adjusted()) < 250:
                return Fraction(Context(_HELD_DIGITS + 12).plus(value))
    return None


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


@dataclass(frozen=True, slots=True)
class FuzzyNumber:
    """A value known only roughly: a trapezoid of membership, which is 1 on its core.

    A triangle has a core of one point, and an interval is all core.
    """

    low: Fraction
    core_low: Fraction
    core_high: Fraction
    high: Fraction

    def __post_init__(self) -> None:
        if not self.low <= self.core_low <= self.core_high <= self.high:
            raise InputError("the points of a fuzzy number must not decrease")

    @property
    def mode(self) -> Fraction:
        """The middle of the core."""
        return (self.core_low + self.core_high) / 2

    def cut(self, alpha: float) -> tuple[float, float]:
        """The interval of the values whose membership is at least `alpha`."""
        level = Fraction(alpha)
        return (
            float(self.low + level * (self.core_low - self.low)),
            float(self.high - level * (self.high - self.core_high)),
        )


Range = Literal[
    "be zero or more", "be positive", "be above 1", "be 1", "lie in [0, 1]", "lie in (0, 1)"
]

RANGES: dict[Range, Callable[[Any], Any]] = {
    "be zero or more": lambda x: x >= 0,
    "be positive": lambda x: x > 0,
    "be above 1": lambda x: x > 1,
    "be 1": lambda x: abs(x - 1) * 10_000 <= 1,  # as closely as tables of factors are rounded
    "lie in [0, 1]": lambda x: (x >= 0) & (x <= 1),
    "lie in (0, 1)": lambda x: (x > 0) & (x < 1),
}


@dataclass(frozen=True, slots=True)
class Requirement:
    """A range that `value` must keep to where `when` is not 0, however parameters are set later.

    `subject` names it in messages.
    """

    value: Quantity
    must: Range
    subject: str = field(compare=False)
    where: Location = field(default=NOWHERE, compare=False)
    when: Quantity = Fraction(1)

    @property
    def parameters(self) -> set[str]:
        return {*parameters_of(self.value), *parameters_of(self.when)}

    def error(self, found: float, circumstance: str = "") -> InputError:
        """The complaint about a value that is out of range."""
        shown = f"{found:g}" if not RANGES[self.must](float(f"{found:g}")) else repr(found)
        return InputError(f"{self.subject} must {self.must}, not {shown}{circumstance}", self.where)


def still_open(
    requirements: Iterable[Requirement], given: Mapping[str, Quantity]
) -> tuple[Requirement, ...]:
    """Check those that the given values settle, and return the others with these put in."""
    left = []
    for each in requirements:
        try:
            value, when = substitute(each.value, given), substitute(each.when, given)
        except InputError as error:
            raise InputError(f"{each.subject}: {error.cause}", each.where) from None
        settled = replace(each, value=value, when=when)
        if settled.parameters:
            left.append(settled)
            continue
        number = value if isinstance(value, Fraction) else evaluate(value, {})
        if when != 0 and not RANGES[each.must](number):
            raise each.error(float(number))
    return tuple(left)


def check_over_time(requirements: Iterable[Requirement], values: Mapping[str, Any]) -> None:
    """Check those that `values` settle: parameters and mission time, as arrays that broadcast."""
    import numpy as np

    time = values.get(MISSION_TIME.name)
    for each in requirements:
        if each.parameters <= values.keys():
            with np.errstate(all="ignore"):
                found, when = evaluate(each.value, values), evaluate(each.when, values)
            found, when, times = np.broadcast_arrays(found, when, 0 if time is None else time)
            wrong = (when != 0) & ~RANGES[each.must](found)
            if wrong.any():
                circumstance = "" if time is None else f" at time {times[wrong][0]:g}"
                raise each.error(float(found[wrong][0]), circumstance)
