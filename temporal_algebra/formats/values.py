"""Reads the value of a setting: a number, or a fuzzy number such as tri(1, 2, 3)."""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction

from temporal_algebra.errors import InputError, suggestion
from temporal_algebra.formats.arithmetic import FUNCTIONS, excerpt, parse_number
from temporal_algebra.model.quantities import FuzzyNumber

Value = Fraction | FuzzyNumber

_POINTS = {
    "tri": ("low", "mode", "high"),
    "trap": ("low", "core_low", "core_high", "high"),
    "interval": ("low", "high"),
}
CALL = re.compile(r"([A-Za-z]++)\s*+\((.*)\)", re.DOTALL)


def parse_value(text: str, number: Callable[[str], Fraction] = parse_number) -> Value:
    """`number` reads each number; semicolons may stand between points, as in a spreadsheet."""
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
