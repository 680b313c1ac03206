"""Two strategies for applying rules.

Parallel-outermost rewriting contracts all outermost redexes at once, round after round (Terese,
"Term Rewriting Systems"). It writes the lines of a derivation, and retraces them for the checker.

Bidirectional search tries single rewrites from both sides of an identity until they meet (Pohl,
"Bi-directional Search"). It finds the short proofs that need a rule read backwards.
"""

import heapq
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from temporal_algebra.algebra.nodes import NEVER, And, TemporalEvent, operands, subexpressions
from temporal_algebra.budget import Meter
from temporal_algebra.rewriting.replay import Application, Rewrite
from temporal_algebra.rewriting.rules import Nodes, Redex, Rule, RuleSet, new_hole, without

_MOST_ROUNDS = 60
LARGEST_SEARCHED = 600
"""Positions are found by recursion, which this size keeps shallow."""
_Filler = Callable[[TemporalEvent], TemporalEvent]


def room_to_grow(size: int) -> int:
    """How large an expression may get within one line, before it is simplified again."""
    return 4 * size + 200


@dataclass(frozen=True, slots=True)
class _Plan:
    """What becomes of one node: its redexes with their results, and the operands they leave."""

    rewritten: list[tuple[Redex, TemporalEvent]]
    rest: Nodes


class ParallelRewrite:
    """One round, from `before` to `after`. `plans` has the nodes that change, operands first."""

    def __init__(self, before: TemporalEvent, plans: dict[TemporalEvent, _Plan]) -> None:
        self.before, self._plans = before, plans
        self.after = self._assembled(lambda _, result: result)

    @property
    def names(self) -> set[str]:
        plans = self._plans.values()
        return {redex.rule.theorem.name for plan in plans for redex, _ in plan.rewritten}

    def application(self) -> Application:
        """The round as evidence for `replay`."""
        rewrites: dict[TemporalEvent, Rewrite] = {}

        def hole_for(redex: Redex, _: TemporalEvent) -> TemporalEvent:
            hole = new_hole()
            rewrites[hole] = redex.rewrite
            return hole

        return Application(self._assembled(hole_for), rewrites)

    def _assembled(self, fill: Callable[[Redex, TemporalEvent], TemporalEvent]) -> TemporalEvent:
        built: dict[TemporalEvent, TemporalEvent] = {}
        for node, plan in self._plans.items():
            parts = [built.get(arg, arg) for arg in plan.rest]
            parts += [fill(*pair) for pair in plan.rewritten]
            built[node] = parts[0] if len(parts) == 1 else type(node)(*parts)
        return built.get(self.before, self.before)


class ParallelRewriter:
    """Parallel-outermost rewriting with a fixed list of rules."""

    def __init__(
        self, rules: Iterable[Rule], basic: Collection[str], meter: Meter, plain: bool = False
    ) -> None:
        vanishing_first = sorted(rules, key=lambda rule: rule.target is not NEVER)
        self._rules = RuleSet(vanishing_first, basic, meter, plain=plain)
        self._meter = meter
        self._settled: set[TemporalEvent] = set()

    def rounds(self, start: TemporalEvent, largest: int) -> Iterator[ParallelRewrite]:
        """Each round, until nothing new comes or the expression has outgrown `largest`."""
        seen = {start}
        current = start
        while len(seen) <= _MOST_ROUNDS and current.size <= largest:
            parallel = self._round(current)
            current = parallel.after
            if current in seen:
                return
            seen.add(current)
            yield parallel

    def _round(self, root: TemporalEvent) -> ParallelRewrite:
        plans: dict[TemporalEvent, _Plan] = {}
        stack: list[tuple[TemporalEvent, _Plan | None]] = [(root, None)]
        while stack:
            node, plan = stack.pop()
            if plan is None:
                if node.args and node not in self._settled and node not in plans:
                    plan = self._plan(node)
                    stack.append((node, plan))
                    stack.extend((arg, None) for arg in plan.rest)
            elif plan.rewritten or any(arg in plans for arg in plan.rest):
                plans[node] = plan
            else:
                self._settled.add(node)
        return ParallelRewrite(root, plans)

    def _plan(self, node: TemporalEvent) -> _Plan:
        """Choose a node's redexes. They may share what they keep, but not what one drops."""
        self._meter.tick("rewriting")
        rewritten = []
        members = set(node.args)
        used: set[TemporalEvent] = set()
        dropped: set[TemporalEvent] = set()
        for redex in self._rules.redexes(node):
            self._meter.tick("rewriting")
            if redex.taken is None:
                return _Plan([(redex, redex.result)], ())
            if not dropped.isdisjoint(redex.taken):
                continue
            result = redex.result
            if result is NEVER and isinstance(node, And):
                return _Plan([(redex, result)], without(node.args, redex.taken))
            given = set(operands(result, type(node)))
            lost = set(redex.taken) - given
            if used.isdisjoint(lost) and (lost or not given <= members):
                rewritten.append((redex, result))
                used.update(redex.taken)
                dropped |= lost
                members |= given
                if len(dropped) == len(node.args):
                    break
        return _Plan(rewritten, without(node.args, used))


@dataclass(frozen=True, slots=True)
class SingleRewrite:
    """An edge of the search: one rewrite at one position; `around` fills that position."""

    before: TemporalEvent
    after: TemporalEvent
    redex: Redex
    around: _Filler

    def application(self) -> Application:
        hole = new_hole()
        return Application(self.around(hole), {hole: self.redex.rewrite})


def inverted(applications: Sequence[Application]) -> list[Application]:
    """The applications that lead back from the end of these to their start."""
    return [
        Application(
            each.context,
            {at: replace(it, backwards=not it.backwards) for at, it in each.rewrites.items()},
        )
        for each in reversed(applications)
    ]


def positions(expression: TemporalEvent) -> Iterator[tuple[TemporalEvent, _Filler]]:
    """Each part, the outer ones first, with a function that puts another in its place."""
    stack: list[tuple[TemporalEvent, _Filler]] = [(expression, lambda node: node)]
    while stack:
        node, around = stack.pop()
        yield node, around
        for index, arg in enumerate(node.args):
            others = node.args[:index], node.args[index + 1 :]
            stack.append((arg, _beside(around, type(node), *others)))


def single_rewrites(expression: TemporalEvent, rules: RuleSet) -> Iterator[SingleRewrite]:
    """Each way to change the expression by one rewrite."""
    for node, around in positions(expression):
        for redex in rules.redexes(node):
            place = around
            if redex.taken is not None:
                place = _beside(around, type(node), (), without(node.args, redex.taken))
            after = place(redex.result)
            if after is not expression:
                yield SingleRewrite(expression, after, redex, place)


def _beside(around: _Filler, kind: type[TemporalEvent], first: Nodes, last: Nodes) -> _Filler:
    return lambda node: around(kind(*first, node, *last))


class _Frontier:
    """The expressions reached from one end, those most like the other end first."""

    def __init__(self, start: TemporalEvent, goal: TemporalEvent) -> None:
        self.reached: dict[TemporalEvent, SingleRewrite | None] = {start: None}
        self.queue = [(0, 0, 0, start)]
        self._goal = set(subexpressions(goal))
        self._arrivals = count(1)

    def add(self, edge: SingleRewrite, depth: int) -> None:
        self.reached[edge.after] = edge
        if edge.after.size <= LARGEST_SEARCHED:
            distance = len(self._goal.symmetric_difference(subexpressions(edge.after)))
            heapq.heappush(self.queue, (distance + depth, next(self._arrivals), depth, edge.after))

    def path_to(self, expression: TemporalEvent) -> list[Application]:
        path = []
        while edge := self.reached[expression]:
            path.append(edge.application())
            expression = edge.before
        return path[::-1]


def bidirectional_search(
    left: TemporalEvent, right: TemporalEvent, rules: RuleSet, effort: int, meter: Meter
) -> list[Application] | None:
    """A path from left to right, if searches from both meet within `effort` rewrites."""
    if max(left.size, right.size) > LARGEST_SEARCHED:
        return None
    ends = _Frontier(left, right), _Frontier(right, left)
    while live := [end for end in ends if end.queue]:
        end = min(live, key=lambda end: len(end.reached))
        *_, depth, expression = heapq.heappop(end.queue)
        for edge in single_rewrites(expression, rules):
            meter.tick("searching for rewrites")
            if edge.after not in end.reached:
                end.add(edge, depth + 1)
                if all(edge.after in each.reached for each in ends):
                    return ends[0].path_to(edge.after) + inverted(ends[1].path_to(edge.after))
            effort -= 1
            if effort < 0:
                return None
    return None
