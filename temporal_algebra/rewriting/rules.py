"""Theorems as directed rewrite rules, and the places where they apply (redexes).

Matching is modulo associativity, commutativity and idempotence: a pattern that is a sum or a
product may match just some operands of a longer one.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain, combinations, count, islice, product

from temporal_algebra.algebra.nodes import (
    And,
    Event,
    Or,
    Simultaneous,
    TemporalEvent,
    Wildcard,
    events_of,
    operands,
)
from temporal_algebra.budget import Meter
from temporal_algebra.rewriting.replay import Bindings, Rewrite, Theorem

_hole_numbers = count()
Nodes = tuple[TemporalEvent, ...]
LATTICE = (And, Or)
# A sum of n operands can be cut in 2^n ways; the small parts are tried, and the rest left.
_MOST_CUTS = 64
_TRIES_FOR_A_TICK = 64


class _Hole(Event):
    __slots__ = ()


def new_hole() -> TemporalEvent:
    """A placeholder that is no user's event and no other placeholder."""
    return _Hole(f"\0{next(_hole_numbers)}")


@dataclass(frozen=True, eq=False)
class Rule:
    """A theorem read in one direction: it turns `source` into `target`."""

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
    known = {*events_of(source), *theorem.fixed}
    unbound = tuple(event for event in events_of(target) if event not in known)
    parts = source.args if type(source) in LATTICE else ()
    needs = frozenset(type(part) for part in parts if part.args).difference(LATTICE)
    return Rule(theorem, backwards, source, target, unbound, needs)


def both_directions(theorems: Iterable[Theorem]) -> list[Rule]:
    return [rule_of(theorem, backwards) for theorem in theorems for backwards in (False, True)]


def without_factoring(theorems: Iterable[Theorem]) -> list[Rule]:
    """Both directions, except factoring: expanding from the other end finds that far sooner."""

    def factoring(side: TemporalEvent) -> bool:
        return type(side) in LATTICE and all(type(part) in LATTICE for part in side.args)

    rules = both_directions(theorems)
    return [rule for rule in rules if not factoring(rule.source) or factoring(rule.target)]


@dataclass(frozen=True, slots=True)
class Redex:
    """A rule's instance at a node: the node itself, or the operands `taken` of a sum or product."""

    rule: Rule
    bindings: Bindings
    taken: Nodes | None

    @property
    def part(self) -> TemporalEvent:
        return _instance(self.rule.source, self.bindings)

    @property
    def result(self) -> TemporalEvent:
        return _instance(self.rule.target, self.bindings)

    @property
    def rewrite(self) -> Rewrite:
        return Rewrite(self.rule.theorem, self.rule.backwards, self.bindings)


class RuleSet:
    """Rules in order of preference. Unbound variables are tried with each of `guesses`.

    A `thorough` set finds the instances that a person might mean; any other finds enough of
    them to reach a normal form. A `plain` set leaves a pair such as `a <= a` to the theorem that
    speaks of it, and takes it for no special case of a longer one.
    """

    def __init__(
        self,
        rules: Iterable[Rule],
        basic: Collection[str],
        meter: Meter,
        *,
        thorough: bool = False,
        plain: bool = False,
        guesses: Sequence[TemporalEvent] = (),
    ) -> None:
        self._rules = [rule for rule in rules if guesses or not rule.unbound]
        self._basic = basic
        self._thorough, self._plain = thorough, plain
        self._guesses = guesses
        self._matcher = Matcher(_MOST_CUTS if thorough else 1, meter)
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
            fixed = rule.theorem.fixed
            if pool and type(rule.source) is kind:
                found = self._matcher.part(rule.source, pool, fixed)
            else:
                found = ((bound, None) for bound in self._matcher.whole(rule.source, node, fixed))
            for bound, taken in found:
                if self._plain and any(len({*o.args}) < len(o.args) for o in taken or ()):
                    continue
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


def _instance(pattern: TemporalEvent, bindings: Bindings) -> TemporalEvent:
    if pattern.args:
        return type(pattern)(*[_instance(arg, bindings) for arg in pattern.args])
    return bindings.get(pattern, pattern)


def without(nodes: Nodes, others: Iterable[TemporalEvent]) -> Nodes:
    unwanted = set(others)
    return tuple(node for node in nodes if node not in unwanted)


class Pool:
    """The operands of a sum or a product, from which a pattern of that kind takes some."""

    def __init__(self, node: TemporalEvent, kind: type[TemporalEvent]) -> None:
        self.kind = kind
        self.operands = operands(node, kind)
        self.members = set(self.operands)

    @cached_property
    def _holders(self) -> dict[TemporalEvent, list[TemporalEvent]]:
        holders: dict[TemporalEvent, list[TemporalEvent]] = {}
        for operand in self.operands:
            for arg in operand.args:
                holders.setdefault(arg, []).append(operand)
        return holders

    def candidates(self, pattern: TemporalEvent, bound: Bindings) -> Sequence[TemporalEvent]:
        """The operands that hold what is already known of the pattern."""
        kind = type(pattern)
        known = [bound[arg] for arg in pattern.args if arg in bound]
        if kind in LATTICE:
            known = [part for value in known for part in operands(value, kind)]
        if not known:
            return self.operands[::-1]
        return min((self._holders.get(part, ()) for part in known), key=len)

    def values(self) -> Iterator[TemporalEvent]:
        """What a variable may stand for that is both an operand and inside another one."""
        yield from self.operands
        yield from (inner for inner in self._holders if type(inner) is self.kind)


class Matcher:
    """Finds a pattern's instances; it tries `most_cuts` splits of a sum, or with None all."""

    def __init__(self, most_cuts: int | None, meter: Meter) -> None:
        self._most_cuts, self._meter = most_cuts, meter
        self._tries = 0

    def whole(
        self, pattern: TemporalEvent, subject: TemporalEvent, bound: Bindings
    ) -> Iterator[Bindings]:
        """The extensions of `bound` that make the pattern the subject."""
        kind = type(pattern)
        if kind is Event or kind is Wildcard:
            if pattern not in bound:
                yield {**bound, pattern: subject}
            elif bound[pattern] is subject:
                yield bound
        elif kind in LATTICE:
            pool = Pool(subject, kind)
            for found, _ in self._take(_agenda(pattern), pool, bound, (), everything=True):
                yield found
        elif pattern is subject and not pattern.args:
            yield bound
        elif kind is type(subject):
            first, second = pattern.args
            orders = (subject.args, subject.args[::-1]) if kind is Simultaneous else (subject.args,)
            for left, right in orders:
                for found in self.whole(first, left, bound):
                    yield from self.whole(second, right, found)

    def part(
        self, pattern: TemporalEvent, pool: Pool, bound: Bindings
    ) -> Iterator[tuple[Bindings, Nodes]]:
        """The instances of a sum or a product among a pool's operands, and which those are."""
        return self._take(_agenda(pattern), pool, bound, (), everything=False)

    def _take(
        self, agenda: Nodes, pool: Pool, bound: Bindings, taken: Nodes, everything: bool
    ) -> Iterator[tuple[Bindings, Nodes]]:
        """Match each pattern of the agenda with an operand. Two may take one, as x * x is x."""
        self._tries += 1
        if not self._tries % _TRIES_FOR_A_TICK:
            self._meter.tick("matching a theorem")
        if not agenda or not agenda[0].args:
            yield from self._share(agenda, pool, bound, taken, everything)
            return
        pattern, kind = agenda[0], type(agenda[0])
        if kind in LATTICE:
            # Guessing the a of a + a * b among the operands is cheaper than cutting each product.
            for variable in pattern.args:
                if variable not in bound and not variable.args and variable in agenda:
                    for value in pool.values():
                        guess = {**bound, variable: value}
                        yield from self._take(agenda, pool, guess, taken, everything)
                    return
        for operand in pool.candidates(pattern, bound):
            if type(operand) is kind or kind in LATTICE:
                for found in self.whole(pattern, operand, bound):
                    yield from self._take(agenda[1:], pool, found, (*taken, operand), everything)

    def _share(
        self, variables: Nodes, pool: Pool, bound: Bindings, taken: Nodes, everything: bool
    ) -> Iterator[tuple[Bindings, Nodes]]:
        """Share the operands that are not yet taken among the variables that are still free."""
        free = [variable for variable in variables if variable not in bound]
        for variable in variables:
            if variable in bound:
                taken += operands(bound[variable], pool.kind)
        distinct = set(taken)
        if not distinct <= pool.members:
            return
        if not free:
            if not everything or len(distinct) == len(pool.members):
                yield bound, taken
            return
        rest = without(pool.operands, distinct)
        if len(free) == 1:
            yield {**bound, free[0]: pool.kind(*rest)}, pool.operands
            if everything or self._most_cuts == 1:
                return
        for cut in self._cuts(rest):
            if self._most_cuts is None:
                self._meter.tick("matching a pattern")
            found = {**bound, free[0]: pool.kind(*cut)}
            yield from self._share(tuple(free[1:]), pool, found, taken + cut, everything)

    def _cuts(self, rest: Nodes) -> Iterator[Nodes]:
        """Proper parts of `rest`. Halving takes a long sum apart in few rounds."""
        if self._most_cuts == 1:
            return iter([rest[: len(rest) // 2]] if len(rest) > 1 else [])
        sizes = sorted(range(1, len(rest)), key=lambda size: min(size, len(rest) - size))
        cuts = chain.from_iterable(combinations(rest, size) for size in sizes)
        return islice(cuts, self._most_cuts)


@lru_cache(maxsize=1024)
def _agenda(pattern: TemporalEvent) -> Nodes:
    """The operands of a pattern, those that bind most firmly first and the variables last."""

    def looseness(part: TemporalEvent) -> tuple[bool, bool, int]:
        return not part.args, type(part) in LATTICE, -len(events_of(part))

    return tuple(sorted(pattern.args, key=looseness))
