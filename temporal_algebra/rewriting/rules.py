"""Theorems read in one direction, and the places where they apply.

Applies rules at all outermost positions at once, round after round.

The engine makes its lines with this, and the checker retraces them with it.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import count, product

from temporal_algebra.algebra.nodes import NEVER, And, Event, TemporalEvent, events_of, operands
from temporal_algebra.budget import Meter
from temporal_algebra.rewriting.matcher import LATTICE, Matcher, Nodes, Pool, instance, without
from temporal_algebra.rewriting.replay import Bindings, Move, Rewrite, Theorem

_hole_numbers = count()


class _Hole(Event):
    __slots__ = ()


def new_hole() -> TemporalEvent:
    """A placeholder that is no user's event and no other placeholder."""
    return _Hole(f"\0{next(_hole_numbers)}")


@dataclass(frozen=True, eq=False)
class Rule:
    """Turns `source` into `target`."""

    theorem: Theorem
    backwards: bool
    source: TemporalEvent
    target: TemporalEvent
    unbound: Nodes
    """The variables that only the target has."""
    needs: frozenset[type]
    """The temporal operators among the operands of a source that is a sum or a product."""


@lru_cache(maxsize=1024)
def rule_of(theorem: Theorem, backwards: bool = False) -> Rule:
    source, target = (theorem.right, theorem.left) if backwards else (theorem.left, theorem.right)
    unbound = tuple(event for event in events_of(target) if event not in events_of(source))
    parts = source.args if type(source) in LATTICE else ()
    needs = frozenset(type(part) for part in parts if part.args).difference(LATTICE)
    return Rule(theorem, backwards, source, target, unbound, needs)


def both_ways(theorems: Iterable[Theorem]) -> list[Rule]:
    return [rule_of(theorem, backwards) for theorem in theorems for backwards in (False, True)]


def cheap_ways(theorems: Iterable[Theorem]) -> list[Rule]:
    """Both ways but for factoring, which is found far sooner as expanding from the other end."""

    def factoring(side: TemporalEvent) -> bool:
        return type(side) in LATTICE and all(type(part) in LATTICE for part in side.args)

    rules = both_ways(theorems)
    return [rule for rule in rules if not factoring(rule.source) or factoring(rule.target)]


@dataclass(frozen=True, slots=True)
class Redex:
    """A rule's instance at a node: the node itself, or the operands `taken` of a sum or product."""

    rule: Rule
    bindings: Bindings
    taken: Nodes | None

    @property
    def result(self) -> TemporalEvent:
        return instance(self.rule.target, self.bindings)

    @property
    def rewrite(self) -> Rewrite:
        return Rewrite(self.rule.theorem, self.rule.backwards, self.bindings)


class RuleSet:
    """Rules in order of preference. Unbound variables are tried with each of `guesses`.

    A `thorough` set finds the instances that a person might mean; any other finds enough of
    them to reach a normal form.
    """

    def __init__(
        self,
        rules: Iterable[Rule],
        basic: Collection[str],
        meter: Meter,
        *,
        thorough: bool = False,
        guesses: Sequence[TemporalEvent] = (),
    ) -> None:
        self._rules = [rule for rule in rules if guesses or not rule.unbound]
        self._basic = basic
        self._thorough = thorough
        self._guesses = guesses
        self._matcher = Matcher(thorough, meter)
        self._by_kind: dict[type, list[Rule]] = {}

    def redexes(self, node: TemporalEvent) -> Iterator[Redex]:
        """The instances at the top of a node."""
        kind = type(node)
        pool = Pool(node, kind) if kind in LATTICE else None
        present = {kind, *map(type, node.args)}
        for rule in self._rules_for(kind):
            if not rule.needs <= present:
                continue
            found: Iterable[tuple[Bindings, Nodes | None]]
            if pool and type(rule.source) is kind:
                found = self._matcher.part(rule.source, pool)
            else:
                found = ((bound, None) for bound in self._matcher.whole(rule.source, node, {}))
            for bound, taken in found:
                for values in product(self._guesses, repeat=len(rule.unbound)):
                    bindings = {**bound, **dict(zip(rule.unbound, values, strict=True))}
                    if not rule.theorem.basic or rule.theorem.allows(bindings, self._basic):
                        yield Redex(rule, bindings, taken)

    def _rules_for(self, kind: type) -> list[Rule]:
        if kind not in self._by_kind:
            # By the constants and idempotence, a sum or a product may shrink to one operand.
            heads = (kind, Event, *LATTICE) if self._thorough else (kind,)
            self._by_kind[kind] = [rule for rule in self._rules if type(rule.source) in heads]
        return self._by_kind[kind]


_MOST_ROUNDS = 60


@dataclass(frozen=True, slots=True)
class _Plan:
    """What becomes of one node: its redexes with their results, and the operands they leave."""

    rewritten: list[tuple[Redex, TemporalEvent]]
    rest: Nodes


class ParallelRewrite:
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


class ParallelRewriter:
    def __init__(self, rules: Iterable[Rule], basic: Collection[str], meter: Meter) -> None:
        vanishing_first = sorted(rules, key=lambda rule: rule.target is not NEVER)
        self._rules = RuleSet(vanishing_first, basic, meter)
        self._meter = meter
        self._settled: set[TemporalEvent] = set()

    def rounds(self, start: TemporalEvent, largest: int) -> Iterator[ParallelRewrite]:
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

    def _sweep(self, root: TemporalEvent) -> ParallelRewrite:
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
