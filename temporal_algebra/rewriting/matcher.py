"""Finds the instances of a pattern, modulo associativity, commutativity and idempotence."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import chain, combinations, islice

from temporal_algebra.algebra.nodes import (
    And,
    Event,
    Or,
    Simultaneous,
    TemporalEvent,
    events_of,
    operands,
)
from temporal_algebra.budget import Meter
from temporal_algebra.rewriting.replay import Bindings

Nodes = tuple[TemporalEvent, ...]
LATTICE = (And, Or)
# A sum of n operands can be cut in 2^n ways; the small parts are tried, and the rest left.
_MOST_CUTS = 64
_TRIES_FOR_A_TICK = 64


def instance(pattern: TemporalEvent, bindings: Bindings) -> TemporalEvent:
    if pattern.args:
        return type(pattern)(*[instance(arg, bindings) for arg in pattern.args])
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
    """With `every_cut`, the operands of a sum are shared among variables in many ways, not one."""

    def __init__(self, every_cut: bool, meter: Meter) -> None:
        self._every_cut, self._meter = every_cut, meter
        self._tries = 0

    def whole(
        self, pattern: TemporalEvent, subject: TemporalEvent, bound: Bindings
    ) -> Iterator[Bindings]:
        """The extensions of `bound` that make the pattern the subject."""
        kind = type(pattern)
        if kind is Event:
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

    def part(self, pattern: TemporalEvent, pool: Pool) -> Iterator[tuple[Bindings, Nodes]]:
        """The instances of a sum or a product among a pool's operands, and which those are."""
        return self._take(_agenda(pattern), pool, {}, (), everything=False)

    def _take(
        self, agenda: Nodes, pool: Pool, bound: Bindings, taken: Nodes, everything: bool
    ) -> Iterator[tuple[Bindings, Nodes]]:
        """Two patterns may take the same operand, since x * x is x."""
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
            if everything or not self._every_cut:
                return
        for cut in self._cuts(rest):
            found = {**bound, free[0]: pool.kind(*cut)}
            yield from self._share(tuple(free[1:]), pool, found, taken + cut, everything)

    def _cuts(self, rest: Nodes) -> Iterator[Nodes]:
        """Proper parts of `rest`. Halving takes a long sum apart in few rounds."""
        if not self._every_cut:
            return iter([rest[: len(rest) // 2]] if len(rest) > 1 else [])
        sizes = sorted(range(1, len(rest)), key=lambda size: min(size, len(rest) - size))
        return islice(chain.from_iterable(combinations(rest, size) for size in sizes), _MOST_CUTS)


@lru_cache(maxsize=1024)
def _agenda(pattern: TemporalEvent) -> Nodes:
    """The operands of a pattern, those that bind most firmly first and the variables last."""

    def looseness(part: TemporalEvent) -> tuple[bool, bool, int]:
        return not part.args, type(part) in LATTICE, -len(events_of(part))

    return tuple(sorted(pattern.args, key=looseness))
