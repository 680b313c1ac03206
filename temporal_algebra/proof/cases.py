"""A theorem's table of cases: its two sides on every arrangement of dates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import inf

from temporal_algebra.algebra.dates import date_of
from temporal_algebra.algebra.nodes import ALWAYS, events_of, subexpressions
from temporal_algebra.budget import Meter
from temporal_algebra.proof.replay import Theorem


@dataclass(frozen=True)
class Case:
    """Dates of the variables and of both sides; None is never.

    A case is `excluded` if basic events coincide in it, or one has date zero.
    """

    dates: dict[str, int | None]
    left: int | None
    right: int | None
    excluded: bool


def cases(theorem: Theorem, meter: Meter) -> list[Case]:
    """Date zero is a case of its own only beside ⊤; otherwise it is just the earliest date."""
    sides = theorem.left, theorem.right
    names = [event.name for event in events_of(*sides)]
    found: list[Case] = []
    for first in (0, 1) if ALWAYS in subexpressions(*sides) else (1,):
        for occurring in _arrangements(names, first):
            meter.count_terms(len(found), "listing the cases")
            if occurring or first:
                dates = {name: occurring.get(name) for name in names}
                left, right = (_whole(date_of(side, dates)) for side in sides)
                held = [0, *(occurring[e.name] for e in theorem.basic if e.name in occurring)]
                found.append(Case(dates, left, right, len(set(held)) < len(held)))
    return found


def _whole(date: float) -> int | None:
    return None if date == inf else int(date)


def _arrangements(names: Sequence[str], date: int) -> Iterator[dict[str, int]]:
    """Each way for some of the events to occur at this date and the next ones, ties included."""
    for size in range(1, len(names) + 1):
        for now in combinations(names, size):
            for later in _arrangements([name for name in names if name not in now], date + 1):
                yield dict.fromkeys(now, date) | later
    yield {}
