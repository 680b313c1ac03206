"""Numbers, formulas over parameters and fuzzy numbers, to and from text. No text is run as code."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction

from temporal_algebra.errors import NOWHERE, InputError, Location, Unsupported, suggestion
from temporal_algebra.formats.text_files import (
    MAX_EXPONENT,
    MAX_FORMULA_LENGTH,
    MAX_NESTING,
    MAX_NUMBER_LENGTH,
)
from temporal_algebra.model.quantities import (
    Constant,
    FuzzyNumber,
    Parameter,
    Quantity,
    combine,
    fold,
    parameters_of,
)

IDENTIFIER = re.compile(r"[^\W\d]\w*")
_UNSIGNED = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
NUMBER = re.compile(rf"[-+]?{_UNSIGNED}")
_TOKEN = re.compile(rf"{_UNSIGNED}|{IDENTIFIER.pattern}|\*\*|\S")
_TYPOGRAPHY = str.maketrans("−–×·", "--**")
FUNCTIONS = ("exp", "log", "sqrt")
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}
Value = Fraction | FuzzyNumber
_POINTS = {
    "tri": ("low", "mode", "high"),
    "trap": ("low", "core_low", "core_high", "high"),
    "interval": ("low", "high"),
}
CALL = re.compile(r"([A-Za-z]++)\s*+\((.*)\)", re.DOTALL)


def parse_quantity(text: str, where: Location = NOWHERE) -> Quantity:
    """A number, or a formula with + - * / ^, brackets, exp, log, sqrt and parameters.

    >>> parse_quantity("1/4 + 5e-1")
    Fraction(3, 4)
    """
    try:
        if NUMBER.fullmatch(text):
            return _number(text)
        return _Parser(text).whole()
    except InputError as error:
        raise InputError(error.cause, where, error.hint) from None


def parse_number(text: str, where: Location = NOWHERE) -> Fraction:
    """A quantity without parameters."""
    value = parse_quantity(text, where)
    if not isinstance(value, Fraction):
        raise InputError(f"{excerpt(text)} is not a number", where)
    return value


def parse_count(text: str, what: str, low: int, high: int, where: Location = NOWHERE) -> int:
    """A whole number within bounds."""
    value = parse_quantity(text, where)
    if not (isinstance(value, Fraction) and value.denominator == 1 and low <= value <= high):
        cause = f"{what} must be a whole number from {low:,} to {high:,}, not {excerpt(text)}"
        raise InputError(cause, where)
    return int(value)


def excerpt(text: str) -> str:
    """A user's text in quotes, short and harmless enough for a message."""
    text = " ".join(text[:200].split())
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:60])
    return f'"{shown}..."' if len(text) > 60 else f'"{shown}"'


def number_text(value: Fraction) -> str:
    """An exact decimal or a short fraction where there is one, and else the nearest float."""
    if isinstance(value, Constant):
        return repr(float(value))
    with localcontext(prec=60):
        decimal = (Decimal(value.numerator) / value.denominator).normalize()
    if Fraction(decimal) == value:
        return f"{decimal:f}" if -5 < decimal.adjusted() < 9 else f"{decimal:e}"
    # Other tools read the two parts of a fraction as 32-bit integers.
    is_short = max(abs(value.numerator), value.denominator) < 2**31
    return str(value) if is_short else repr(float(value))


def quantity_text(quantity: Quantity, above: int = 0) -> str:
    """Text without blanks that `parse_quantity` reads back."""
    if isinstance(quantity, Parameter):
        return quantity.name
    if isinstance(quantity, Fraction):
        text = number_text(quantity)
        return f"({text})" if above and (quantity < 0 or "/" in text) else text
    symbol, operands = quantity.operator, quantity.operands
    if symbol in FUNCTIONS:
        return f"{symbol}({quantity_text(operands[0])})"
    if symbol not in _PRECEDENCE:
        raise Unsupported(f'the function "{symbol}" cannot be written in this format')
    level = _PRECEDENCE[symbol]
    left = quantity_text(operands[0], level + (symbol == "^"))
    text = f"{left}{symbol}{quantity_text(operands[1], level + 1)}"
    return f"({text})" if level < above else text


def _number(text: str) -> Fraction:
    if len(text) > MAX_NUMBER_LENGTH:
        raise InputError(f"a number may have {MAX_NUMBER_LENGTH} characters at most")
    if len(text.lower().partition("e")[2].lstrip("+-0")) <= 4:
        value = Decimal(text)
        if not value or -MAX_EXPONENT <= value.adjusted() <= MAX_EXPONENT:
            return Fraction(value)
    raise InputError(f"{excerpt(text)} is outside 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT}")


class _Parser:
    """Recursive descent over one formula."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_FORMULA_LENGTH:
            raise InputError(f"a formula may have {MAX_FORMULA_LENGTH:,} characters at most")
        self._text = text
        self._tokens = ["", *reversed(_TOKEN.findall(text.translate(_TYPOGRAPHY)))]

    def whole(self) -> Quantity:
        value = self._sum(0)
        if self._tokens[-1]:
            raise self._unexpected(self._tokens[-1])
        return value

    def _take(self, *tokens: str) -> str | None:
        return self._tokens.pop() if self._tokens[-1] in tokens else None

    def _sum(self, depth: int) -> Quantity:
        terms: dict[str, list[Quantity]] = {"+": [self._product(depth)], "-": []}
        while sign := self._take("+", "-"):
            terms[sign].append(self._product(depth))
        added = fold("+", terms["+"])
        return combine("-", added, fold("+", terms["-"])) if terms["-"] else added

    def _product(self, depth: int) -> Quantity:
        value = self._factor(depth)
        while symbol := self._take("*", "/"):
            value = combine(symbol, value, self._factor(depth))
        return value

    def _factor(self, depth: int) -> Quantity:
        if depth > MAX_NESTING:
            raise InputError(f"a formula may be nested {MAX_NESTING} deep at most")
        if sign := self._take("+", "-"):
            value = self._factor(depth + 1)
            return value if sign == "+" else combine("-", Fraction(0), value)
        base = self._atom(depth)
        return combine("^", base, self._factor(depth + 1)) if self._take("^", "**") else base

    def _atom(self, depth: int) -> Quantity:
        if self._take("("):
            value = self._sum(depth + 1)
            if not self._take(")"):
                raise self._unexpected(self._tokens[-1])
            return value
        token = self._tokens.pop()
        if NUMBER.fullmatch(token):
            return _number(token)
        if not IDENTIFIER.fullmatch(token):
            raise self._unexpected(token)
        if self._tokens[-1] != "(":
            return Parameter(token)
        function = token.lower()
        if function not in FUNCTIONS:
            raise InputError(
                f"{excerpt(token)} is not a function", hint=suggestion(token, FUNCTIONS)
            )
        operand = self._atom(depth + 1)
        if function == "sqrt":
            return combine("^", operand, Fraction(1, 2))
        return combine(function, operand)

    def _unexpected(self, token: str) -> InputError:
        if not self._text.strip():
            return InputError("a value is missing")
        found = f"{excerpt(token)} is out of place" if token else "it ends too early"
        hint = "write decimals with a point" if token == "," else None
        return InputError(f"{excerpt(self._text)} is not a number or a formula: {found}", hint=hint)


class DeclaredParameters:
    """The parameters that a file declares. `advice` says how to declare one, named {}."""

    def __init__(self, advice: str) -> None:
        self._advice = advice
        self._names: set[str] = set()
        self._values: dict[str, Quantity] = {}

    def declare(self, name: str) -> None:
        if not IDENTIFIER.fullmatch(name):
            hint = "use letters, digits and _, and start with a letter"
            raise InputError(f"{excerpt(name)} cannot name a parameter", hint=hint)
        if name in self._names:
            raise InputError(f"the parameter {excerpt(name)} is declared twice")
        self._names.add(name)

    def read(self, text: str) -> Quantity:
        """The quantity that a text spells; each parameter in it must have been declared."""
        if text not in self._values:
            value = parse_quantity(text)
            for name in parameters_of(value):
                if name not in self._names:
                    hint = suggestion(name, self._names) or self._advice.format(name[:60])
                    cause = f"{excerpt(name)} is neither a number nor a parameter"
                    raise InputError(cause, hint=hint)
            self._values[text] = value
        return self._values[text]


def parse_value(text: str, number: Callable[[str], Fraction] = parse_number) -> Value:
    """A number, or a fuzzy number such as tri(1, 2, 3); `number` reads each of its points."""
    call = CALL.fullmatch(text)
    if not call or call[1].lower() in FUNCTIONS:
        return number(text)
    shape = call[1].lower()
    if shape not in _POINTS:
        hint = suggestion(shape, _POINTS) or "use a number, tri(), trap() or interval()"
        raise InputError(f"{excerpt(call[1])} is not a kind of value", hint=hint)
    points = call[2].split(";" if ";" in call[2] else ",")
    if len(points) != len(_POINTS[shape]):
        hint = f"write {shape}({','.join(_POINTS[shape])})"
        raise InputError(f"{excerpt(text)} has {len(points)} points", hint=hint)
    return fuzzy_through([number(point.strip()) for point in points])


def fuzzy_through(points: Sequence[Fraction]) -> FuzzyNumber:
    """An interval from two points, a triangle from three and a trapezoid from four."""
    core = points[1:-1] or points
    return FuzzyNumber(points[0], core[0], core[-1], points[-1])
