"""A bounded search over single rewrites, from both ends of an identity towards each other."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from temporal_algebra.algebra.nodes import TemporalEvent, subexpressions
from temporal_algebra.budget import Meter
from temporal_algebra.rewriting.matcher import without
from temporal_algebra.rewriting.replay import Move
from temporal_algebra.rewriting.rules import Redex, RuleSet, new_hole

LARGEST_SEARCHED = 600
"""Positions are found by recursion, which this size keeps shallow."""
_Filler = Callable[[TemporalEvent], TemporalEvent]


@dataclass(frozen=True, slots=True)
class Hop:
    """One rewrite at one position; `around` puts a node in that position."""

    before: TemporalEvent
    after: TemporalEvent
    redex: Redex
    around: _Filler

    def move(self) -> Move:
        hole = new_hole()
        return Move(self.around(hole), {hole: self.redex.rewrite})


def undone(moves: Sequence[Move]) -> list[Move]:
    """The same way, walked back."""
    return [
        Move(
            move.context,
            {at: replace(it, backwards=not it.backwards) for at, it in move.rewrites.items()},
        )
        for move in reversed(moves)
    ]


def hops(expression: TemporalEvent, rules: RuleSet) -> Iterator[Hop]:
    """Each way to change the expression by one rewrite."""
    stack: list[tuple[TemporalEvent, _Filler]] = [(expression, lambda node: node)]
    while stack:
        node, around = stack.pop()
        for redex in rules.redexes(node):
            place = around
            if redex.taken is not None:
                place = _beside(around, type(node), (), without(node.args, redex.taken))
            after = place(redex.result)
            if after is not expression:
                yield Hop(expression, after, redex, place)
        for index, arg in enumerate(node.args):
            others = node.args[:index], node.args[index + 1 :]
            stack.append((arg, _beside(around, type(node), *others)))


def _beside(
    around: _Filler,
    kind: type[TemporalEvent],
    first: Sequence[TemporalEvent],
    last: Sequence[TemporalEvent],
) -> _Filler:
    return lambda node: around(kind(*first, node, *last))


class _End:
    """The expressions reached from one end, those most like the other end first."""

    def __init__(self, start: TemporalEvent, goal: TemporalEvent) -> None:
        self.reached: dict[TemporalEvent, Hop | None] = {start: None}
        self.queue = [(0, 0, 0, start)]
        self._goal = set(subexpressions(goal))
        self._arrivals = count(1)

    def add(self, hop: Hop, depth: int) -> None:
        self.reached[hop.after] = hop
        if hop.after.size <= LARGEST_SEARCHED:
            distance = len(self._goal.symmetric_difference(subexpressions(hop.after)))
            heapq.heappush(self.queue, (distance + depth, next(self._arrivals), depth, hop.after))

    def way_to(self, expression: TemporalEvent) -> list[Hop]:
        way = []
        while hop := self.reached[expression]:
            way.append(hop)
            expression = hop.before
        return way[::-1]


def bidirectional_search(
    left: TemporalEvent, right: TemporalEvent, rules: RuleSet, effort: int, meter: Meter
) -> tuple[list[Hop], list[Hop]] | None:
    """Ways from both sides to one expression, if they meet within `effort` rewrites."""
    if max(left.size, right.size) > LARGEST_SEARCHED:
        return None
    ends = _End(left, right), _End(right, left)
    while live := [end for end in ends if end.queue]:
        end = min(live, key=lambda end: len(end.reached))
        *_, depth, expression = heapq.heappop(end.queue)
        for hop in hops(expression, rules):
            meter.tick("searching for rewrites")
            if hop.after not in end.reached:
                end.add(hop, depth + 1)
                if all(hop.after in each.reached for each in ends):
                    return ends[0].way_to(hop.after), ends[1].way_to(hop.after)
            effort -= 1
            if effort < 0:
                return None
    return None
