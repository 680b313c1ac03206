"""Names, counts, figures and measures as people read them, in messages and tables."""

import math
from collections.abc import Iterable
from decimal import Decimal

_MOST_SHOWN = 4


def listed(names: Iterable[str]) -> str:
    """The first few names in quotes, and how many more there are.

    >>> print(listed("AB"), "/", listed("ABCDEF"))
    "A" and "B" / "A", "B", "C" and 3 more
    """
    quoted = [f'"{name}"' for name in dict.fromkeys(names)]
    if len(quoted) > _MOST_SHOWN:
        quoted[_MOST_SHOWN - 1 :] = [f"{len(quoted) - _MOST_SHOWN + 1:,} more"]
    *others, last = quoted
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    """The count with its noun, in the plural where it needs one.

    >>> counted(1, "gate"), counted(1200, "gate"), counted(3 * 10**400, "gate")
    ('1 gate', '1,200 gates', 'about 3.00e400 gates')
    """
    if count >= 10**15:
        return f"about {Decimal(count):.2e} {noun}s".replace("e+", "e", 1)
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def figure(value: float | Decimal | None, digits: int = 10) -> str:
    """A number to so many significant digits; a `Decimal` keeps all of its own.

    >>> figure(2 / 3, 4), figure(Decimal("0.500"), 1), figure(math.inf), figure(None)
    ('0.6667', '0.500', 'infinite', '-')
    """
    if value is None:
        return "-"
    if isinstance(value, Decimal):
        return f"{value:g}"
    if value == math.inf:
        return "infinite"
    return "undefined" if math.isnan(value) else f"{value:.{digits}g}"


def number_text(value: float, digits: int = 6) -> str:
    """A number as a printed page or a picture has it, where `figure` is for a terminal.

    >>> number_text(0.00001234567), number_text(1500000), number_text(math.inf)
    ('1.23457e-5', '1.5e6', '∞')
    """
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def at_time(time: float | None) -> str:
    """The words to put after a measure's name; none if it holds at any time."""
    return "" if time is None else f" at time {figure(time)}"


OVER_TIME = {
    "unreliability": "Unreliability",
    "unreliability_low": "At best",
    "reliability": "Reliability",
    "density": "Density",
    "hazard": "Hazard rate",
    "point_unavailability": "Point unavailability",
    "point_availability": "Point availability",
    "mean_unavailability": "Mean unavailability",
    "mean_availability": "Mean availability",
    "point_frequency": "Point frequency",
    "expected_failures": "Expected failures",
}
"""Measures with a value for each mission time."""

LONG_RUN = {
    "mttf": "Mean time to failure",
    "unavailability": "Steady unavailability",
    "availability": "Steady availability",
    "frequency": "Failure frequency",
    "mtbf": "Mean time between failures",
    "mean_down_time": "Mean down time",
}
"""Measures that need no mission time."""

TITLES = OVER_TIME | LONG_RUN

LATEX_SYMBOLS = {
    "mttf": r"\mathrm{MTTF}",
    "unavailability": r"U(\infty)",
    "frequency": r"w(\infty)",
    "unreliability": "F(t)",
    "point_unavailability": "U(t)",
}
"""The left side of a measure's formula."""
