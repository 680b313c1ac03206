"""Lets a method that is only worth a try give up early. Work is counted, so results never vary."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded

Result = TypeVar("Result")
_READABLE_LINE = 1_500


def attempt(
    method: Callable[[Meter], Result], work: int, meter: Meter, longest_line: int = _READABLE_LINE
) -> Result | None:
    """What the method finds within `work` ticks, and without a longer line."""
    try:
        return method(_Allowance(meter, work, longest_line))
    except BudgetExceeded:
        meter.tick("deriving")
        return None


class _Allowance(Meter):
    def __init__(self, outer: Meter, work: int, longest_line: int) -> None:
        terms = min(longest_line, outer.budget.max_terms)
        super().__init__(replace(outer.budget, max_terms=terms))
        self._outer, self._work = outer, work

    def tick(self, activity: str, done: int | None = None) -> None:
        self._work -= 1
        if self._work < 0:
            raise BudgetExceeded(f"an attempt was given up while {activity}")
        self._outer.tick(activity, done)
