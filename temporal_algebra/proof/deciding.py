"""Decides whether two expressions always have the same date, by following their residuals."""

import heapq
from collections.abc import Collection, Mapping
from itertools import count

from temporal_algebra.algebra.names import written_name
from temporal_algebra.algebra.nodes import TemporalEvent, events_of
from temporal_algebra.budget import Meter
from temporal_algebra.proof.residuals import NOW, Residuals

Counterexample = dict[str, int | None]
"""Each event's date; None for never."""
_History = tuple[tuple[int, int], ...]
_State = tuple[int, int, bool]
"""What remains of the two sides, and whether a basic event may still occur at this date."""


def counterexample(
    left: TemporalEvent, right: TemporalEvent, basic: Collection[str], meter: Meter
) -> Counterexample | None:
    """Dates on which the sides differ, with the fewest events and then the fewest ties.

    Events in `basic` never coincide with one another, and none occurs at date zero.

    >>> from temporal_algebra.algebra.parser import parse
    >>> counterexample(parse("a <= b"), parse("a < b"), (), Meter())
    {'a': 1, 'b': 1}
    >>> counterexample(parse("a <= b"), parse("a < b"), {"a", "b"}, Meter())
    """
    events = events_of(left, right)
    table = Residuals()
    for event in events:
        table.add(event)
    history = _Search(table, basic, meter).parting(table.add(left), table.add(right))
    if history is None:
        return None
    dates = {table.names[bit]: date for bit, date in history}
    return {event.name: dates.get(event.name) for event in events}


def in_words(dates: Mapping[str, int | None]) -> str:
    listed = (
        f"{written_name(name)} {'never' if date is None else f'at {date}'}"
        for name, date in dates.items()
    )
    return ", ".join(listed) or "no events at all"


class _Search:
    """Cheapest first. A tie is entered one event at a time, so a state has few successors."""

    def __init__(self, table: Residuals, basic: Collection[str], meter: Meter) -> None:
        self._table, self._meter = table, meter
        self._basic = {bit for bit, name in table.names.items() if name in basic}
        self._costs: dict[_State, tuple[int, int]] = {}
        self._queue: list[tuple[int, int, int, _State, _History]] = []
        self._arrivals = count()

    def parting(self, left: int, right: int) -> _History | None:
        table = self._table
        passed = set()
        self._offer((left, right, False), (), 0)
        while self._queue:
            length, ties, _, state, history = heapq.heappop(self._queue)
            if self._costs[state] < (length, ties):
                continue
            self._meter.count_states(len(self._costs), "deciding the claim")
            left, right, open_to_basic = state
            date = history[-1][1] if history else 0
            later = table.later(left), table.later(right)
            if (later[0] == NOW) != (later[1] == NOW):
                return history
            if later[0] != later[1] and later not in passed:
                passed.add(later)
                self._branch((*later, True), history, date + 1, ties)
            if table.heeds_ties(left) or table.heeds_ties(right):
                self._branch((left, right, open_to_basic), history, date, ties + 1)
        return None

    def _branch(self, state: _State, history: _History, date: int, ties: int) -> None:
        left, right, open_to_basic = state
        occurring = self._table.occurring
        for event in self._table.events(left, right):
            if open_to_basic or event not in self._basic:
                still_open = open_to_basic and event not in self._basic
                following = occurring(left, event), occurring(right, event), still_open
                self._offer(following, (*history, (event, date)), ties)

    def _offer(self, state: _State, history: _History, ties: int) -> None:
        cost = len(history), ties
        if state[0] != state[1] and (state not in self._costs or cost < self._costs[state]):
            self._costs[state] = cost
            heapq.heappush(self._queue, (*cost, next(self._arrivals), state, history))
