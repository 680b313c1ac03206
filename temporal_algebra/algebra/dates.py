"""The date of an expression from the dates of its events, and the rows of a timing diagram."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from temporal_algebra.algebra.nodes import (
    And,
    Before,
    Event,
    InclusiveBefore,
    Never,
    Or,
    Simultaneous,
    TemporalEvent,
    events_of,
    subexpressions,
)
from temporal_algebra.errors import InputError

Dates = Mapping[str, float | None]
"""Each event's date by its name; None and infinity both mean never."""


@dataclass(frozen=True)
class Signal:
    """One row of a timing diagram: low until `date` (infinite for never), then high."""

    expression: TemporalEvent
    date: float


def date_of(expression: TemporalEvent, dates: Dates) -> float:
    """When the expression occurs; infinity if it never does.

    >>> a, b = Event("a"), Event("b")
    >>> date_of(b * Before(a, b), {"a": 1, "b": 2}), date_of(Before(b, a), {"a": 1, "b": None})
    (2, inf)
    """
    return _all_dates([expression], dates)[expression]


def timing(expressions: Sequence[TemporalEvent], dates: Dates) -> list[Signal]:
    """The date of each event, then of each compound part after its operands.

    >>> a, b = Event("a"), Event("b")
    >>> [(row.expression, row.date) for row in timing([b * Before(a, b)], {"a": 1, "b": 2})]
    [(a, 1), (b, 2), (a < b, 1), (b * (a < b), 2)]
    """
    known = _all_dates(expressions, dates)
    rows = [*events_of(*expressions), *(node for node in known if node.args)]
    return [Signal(node, known[node]) for node in rows]


def _all_dates(roots: Sequence[TemporalEvent], dates: Dates) -> dict[TemporalEvent, float]:
    known: dict[TemporalEvent, float] = {}
    for node in subexpressions(*roots):
        if isinstance(node, Event):
            known[node] = _given(node.name, dates)
        else:
            known[node] = _combined(node, [known[arg] for arg in node.args])
    return known


def _given(name: str, dates: Dates) -> float:
    if name not in dates:
        raise InputError(f'"{name}" has no date', hint="give None for an event that never occurs")
    date = dates[name]
    if date is not None and not date >= 0:
        raise InputError(f'the date of "{name}" must be zero or more, not {date}')
    return math.inf if date is None else date


def _combined(node: TemporalEvent, dates: list[float]) -> float:
    match node:
        case Or():
            return min(dates)
        case And():
            return max(dates)
        case Before():
            return dates[0] if dates[0] < dates[1] else math.inf
        case InclusiveBefore():
            return dates[0] if dates[0] <= dates[1] else math.inf
        case Simultaneous():
            return dates[0] if dates[0] == dates[1] else math.inf
    return math.inf if isinstance(node, Never) else 0
