"""Theorems read in one direction, and the places where they apply."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import count, product

from temporal_algebra.algebra.nodes import Event, TemporalEvent, events_of
from temporal_algebra.budget import Meter
from temporal_algebra.proof.matching import LATTICE, Matcher, Nodes, Pool, instance
from temporal_algebra.proof.replay import Bindings, Rewrite, Theorem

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
