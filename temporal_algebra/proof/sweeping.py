"""Applies rules at all outermost positions at once, round after round.

The engine makes its lines with this, and the checker retraces them with it.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass

from temporal_algebra.algebra.nodes import NEVER, And, TemporalEvent, operands
from temporal_algebra.budget import Meter
from temporal_algebra.proof.matching import Nodes, without
from temporal_algebra.proof.replay import Move, Rewrite
from temporal_algebra.proof.rules import Redex, Rule, RuleSet, new_hole

_MOST_ROUNDS = 60


@dataclass(frozen=True, slots=True)
class _Plan:
    """What becomes of one node: its redexes with their results, and the operands they leave."""

    rewritten: list[tuple[Redex, TemporalEvent]]
    rest: Nodes


class Sweep:
    """One round. `plans` holds the nodes that change, each after its operands."""

    def __init__(self, before: TemporalEvent, plans: dict[TemporalEvent, _Plan]) -> None:
        self.before, self._plans = before, plans
        self.after = self._assembled(lambda _, result: result)

    @property
    def names(self) -> set[str]:
        plans = self._plans.values()
        return {redex.rule.theorem.name for plan in plans for redex, _ in plan.rewritten}

    def move(self) -> Move:
        rewrites: dict[TemporalEvent, Rewrite] = {}

        def hole_for(redex: Redex, _: TemporalEvent) -> TemporalEvent:
            hole = new_hole()
            rewrites[hole] = redex.rewrite
            return hole

        return Move(self._assembled(hole_for), rewrites)

    def _assembled(self, fill: Callable[[Redex, TemporalEvent], TemporalEvent]) -> TemporalEvent:
        built: dict[TemporalEvent, TemporalEvent] = {}
        for node, plan in self._plans.items():
            parts = [built.get(arg, arg) for arg in plan.rest]
            parts += [fill(*pair) for pair in plan.rewritten]
            built[node] = parts[0] if len(parts) == 1 else type(node)(*parts)
        return built.get(self.before, self.before)


class Sweeper:
    def __init__(self, rules: Iterable[Rule], basic: Collection[str], meter: Meter) -> None:
        vanishing_first = sorted(rules, key=lambda rule: rule.target is not NEVER)
        self._rules = RuleSet(vanishing_first, basic, meter)
        self._meter = meter
        self._settled: set[TemporalEvent] = set()

    def rounds(self, start: TemporalEvent, largest: int) -> Iterator[Sweep]:
        """Sweeps until nothing new comes, or the expression has outgrown `largest`."""
        seen = {start}
        current = start
        while len(seen) <= _MOST_ROUNDS and current.size <= largest:
            sweep = self._sweep(current)
            current = sweep.after
            if current in seen:
                return
            seen.add(current)
            yield sweep

    def _sweep(self, root: TemporalEvent) -> Sweep:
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
        return Sweep(root, plans)

    def _plan(self, node: TemporalEvent) -> _Plan:
        """Redexes may share the operands that they keep, but none may use what another drops."""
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
