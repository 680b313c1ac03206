"""Decides whether two expressions always have the same date.

The residual of an expression is what remains of it once some events have occurred, much as in
Brzozowski, "Derivatives of Regular Expressions". The present is the earliest date that is left, so
an event that occurs now behaves as ⊤. The search follows the residuals of both sides over all
orders and ties, and the sides differ exactly if it finds one occurring without the other.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import count

from temporal_algebra.algebra.names import written_name
from temporal_algebra.algebra.nodes import (
    NEVER,
    Always,
    And,
    Before,
    Event,
    InclusiveBefore,
    Never,
    Or,
    TemporalEvent,
    events_of,
    fold,
)
from temporal_algebra.budget import Meter
from temporal_algebra.rewriting.replay import Theorem

NEVER_OCCURS, OCCURS_NOW = 0, 1
_HOLDS_NOW = 1
Counterexample = dict[str, int | None]
"""Each event's date; None for never."""
_History = tuple[tuple[int, int], ...]
_State = tuple[int, int, bool]
"""What remains of the two sides, and whether a basic event may still occur at this date."""


def counterexample(
    left: TemporalEvent,
    right: TemporalEvent,
    basic: Collection[str],
    meter: Meter,
    assumptions: Sequence[Theorem] = (),
) -> Counterexample | None:
    """Dates on which the sides differ, with the fewest events and then the fewest ties.

    Events in `basic` never coincide with one another, and none occurs at date zero. The dates
    satisfy the `assumptions`.

    >>> from temporal_algebra.algebra.parser import parse
    >>> counterexample(parse("a <= b"), parse("a < b"), (), Meter())
    {'a': 1, 'b': 1}
    >>> counterexample(parse("a <= b"), parse("a < b"), {"a", "b"}, Meter())
    """
    # The search stops where the sides part, and no event occurs after that. So an assumption that
    # is not violated by then never is, and one that is violated makes both sums occur.
    violated = Or(*map(violation, assumptions))
    events = events_of(left, right, violated)
    table = Residuals()
    for event in events:
        table.add(event)
    search = _CounterexampleSearch(table, basic, meter)
    history = search.distinguishing_history(table.add(left + violated), table.add(right + violated))
    if history is None:
        return None
    dates = {table.names[bit]: date for bit, date in history}
    return {event.name: dates.get(event.name) for event in events}


def violation(assumption: Theorem) -> TemporalEvent:
    """The event that just one side of the assumption has occurred."""
    left, right = assumption.left, assumption.right
    return left + right if NEVER in (left, right) else Before(left, right) + Before(right, left)


def in_words(dates: Mapping[str, int | None]) -> str:
    """Dates as text: "a at 1, b never"."""
    listed = (
        f"{written_name(name)} {'never' if date is None else f'at {date}'}"
        for name, date in dates.items()
    )
    return ", ".join(listed) or "no events at all"


class Residuals:
    """Residuals, each stored once and known by a number. Sets of events are bit masks."""

    def __init__(self) -> None:
        self.names: dict[int, str] = {}
        self._nodes: list[tuple[type, tuple[int, ...]]] = [(Never, ()), (Always, ())]
        self._bits = [0, _HOLDS_NOW]
        self._numbers: dict[object, int] = {}
        self._after: dict[int, dict[int, int]] = defaultdict(dict)

    def add(self, expression: TemporalEvent) -> int:
        return fold(expression, self._added)

    def events(self, left: int, right: int) -> list[int]:
        """The bits of the events that still matter to either."""
        bits = self._bits[left] | self._bits[right]
        return [bit for bit in self.names if bit & bits]

    def depends_on_ties(self, node: int) -> bool:
        """Whether it may matter that a further event occurs at this very date."""
        return bool(self._bits[node] & _HOLDS_NOW)

    def occurring(self, node: int, event: int) -> int:
        """What remains if this event occurs now, while others still may."""
        return self._rebuilt(node, event, self._folded)

    def later(self, node: int) -> int:
        """What remains if nothing else occurs at this date."""
        return self._rebuilt(node, _HOLDS_NOW, self._settled)

    def _added(self, node: TemporalEvent, args: list[int]) -> int:
        if isinstance(node, Event):
            if node not in self._numbers:
                bit = 2 << len(self.names)
                self.names[bit] = node.name
                self._numbers[node] = len(self._nodes)
                self._nodes.append((Event, ()))
                self._bits.append(bit)
            return self._numbers[node]
        if not args:
            return NEVER_OCCURS if isinstance(node, Never) else OCCURS_NOW
        return self._folded(type(node), args)

    def _rebuilt(self, root: int, bit: int, build: Callable[[type, list[int]], int]) -> int:
        bits, done = self._bits, self._after[bit]
        if not bits[root] & bit:
            return root
        stack = [root]
        while stack:
            node = stack[-1]
            if node not in done:
                kind, args = self._nodes[node]
                if waiting := [arg for arg in args if bits[arg] & bit and arg not in done]:
                    stack += waiting
                    continue
                done[node] = (
                    build(kind, [done.get(arg, arg) for arg in args]) if args else OCCURS_NOW
                )
            stack.pop()
        return done[root]

    def _settled(self, kind: type, args: list[int]) -> int:
        if kind is And or kind is Or or OCCURS_NOW not in args or args[0] == args[1]:
            return self._folded(kind, args)
        is_first = args[0] == OCCURS_NOW and kind in (Before, InclusiveBefore)
        return OCCURS_NOW if is_first else NEVER_OCCURS

    def _folded(self, kind: type, args: list[int]) -> int:
        if kind is And or kind is Or:
            return self._lattice(kind, args)
        left, right = args
        if left == right:
            return NEVER_OCCURS if kind is Before else left
        if left == NEVER_OCCURS or (right == OCCURS_NOW and kind is Before):
            return NEVER_OCCURS
        if right == NEVER_OCCURS:
            return left if kind in (Before, InclusiveBefore) else NEVER_OCCURS
        if left == OCCURS_NOW and kind is InclusiveBefore:
            return OCCURS_NOW
        return self._shared(kind, (left, right))

    def _lattice(self, kind: type, args: list[int]) -> int:
        neutral, absorbing = (
            (OCCURS_NOW, NEVER_OCCURS) if kind is And else (NEVER_OCCURS, OCCURS_NOW)
        )
        if absorbing in args:
            return absorbing
        parts: set[int] = set()
        for arg in args:
            inner_kind, inner = self._nodes[arg]
            if inner_kind is kind:
                parts.update(inner)
            elif arg != neutral:
                parts.add(arg)
        if len(parts) < 2:
            return parts.pop() if parts else neutral
        return self._shared(kind, tuple(sorted(parts)))

    def _shared(self, kind: type, args: tuple[int, ...]) -> int:
        key = kind, args
        number = self._numbers.get(key)
        if number is None:
            number = self._numbers[key] = len(self._nodes)
            self._nodes.append(key)
            bits = 0
            for arg in args:
                bits |= self._bits[arg]
            self._bits.append(bits)
        return number


class _CounterexampleSearch:
    """Uniform-cost search over pairs of residuals: fewest events first, then fewest ties.

    A tie is entered one event at a time, so a state has few successors.
    """

    def __init__(self, table: Residuals, basic: Collection[str], meter: Meter) -> None:
        self._table, self._meter = table, meter
        self._basic = {bit for bit, name in table.names.items() if name in basic}
        self._costs: dict[_State, tuple[int, int]] = {}
        self._queue: list[tuple[int, int, int, _State, _History]] = []
        self._arrivals = count()

    def distinguishing_history(self, left: int, right: int) -> _History | None:
        """The events, with their dates, after which just one side has occurred; None if equal."""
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
            if (later[0] == OCCURS_NOW) != (later[1] == OCCURS_NOW):
                return history
            if later[0] != later[1] and later not in passed:
                passed.add(later)
                self._branch((*later, True), history, date + 1, ties)
            if table.depends_on_ties(left) or table.depends_on_ties(right):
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
