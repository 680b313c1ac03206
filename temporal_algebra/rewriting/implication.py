"""What a product of events and pairs implies, and by which theorems.

The pairs `x < y` and `x <= y` are the edges of a graph. A path in it is an implied pair, and a
cycle with a strict edge shows that the product never occurs.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

from temporal_algebra.algebra.nodes import (
    ALWAYS,
    And,
    Before,
    Event,
    InclusiveBefore,
    TemporalEvent,
    operands,
)

_Reached = tuple[TemporalEvent, bool]
"""An event that comes no earlier, and whether it comes strictly later."""
_TRANSITIVITY = {
    (False, False): "12",
    (True, True): "19",
    (True, False): "113",
    (False, True): "114",
}


@dataclass(frozen=True)
class Reason:
    """Factors that may be added to a product, by reading these theorems from right to left."""

    factors: tuple[TemporalEvent, ...] = ()
    theorems: tuple[str, ...] = ()

    def __add__(self, other: "Reason") -> "Reason":
        return Reason(self.factors + other.factors, self.theorems + other.theorems)


class Ordering:
    """The order that one product puts on its events; `occurred` are those that must occur."""

    def __init__(self, term: TemporalEvent) -> None:
        self.term = term
        self.factors = operands(term, And)
        self.occurred = {factor.args[0] if factor.args else factor for factor in self.factors}
        self.occurred.add(ALWAYS)
        self._pairs_from: dict[TemporalEvent, list[TemporalEvent]] = {}
        for pair in self.factors:
            if pair.args:
                self._pairs_from.setdefault(pair.args[0], []).append(pair)
        self._reached: dict[TemporalEvent, dict[_Reached, Reason]] = {}

    def reason_for(self, factor: TemporalEvent) -> Reason | None:
        """Why the product implies an event or a pair, if it does."""
        if factor is ALWAYS or factor in self.factors:
            return Reason()
        if not factor.args:
            if factor not in self._pairs_from:
                return None
            strict = isinstance(self._pairs_from[factor][0], Before)
            return Reason((factor,), ("14" if strict else "5",))
        earlier, later = factor.args
        reached = self._after(earlier)
        strictly = reached.get((later, True))
        if isinstance(factor, Before):
            return strictly
        return reached.get((later, False)) or (strictly and strictly + Reason((factor,), ("112",)))

    def reason_for_all(self, factors: Iterable[TemporalEvent]) -> Reason | None:
        """Why the product implies all these factors, if it does."""
        total = Reason()
        for factor in factors:
            reason = self.reason_for(factor)
            if reason is None:
                return None
            total += reason
        return total

    @cached_property
    def contradiction(self) -> tuple[Reason, str] | None:
        """If the product never occurs: what to add to it, and the theorem that then says so."""
        found = []
        for earlier, pairs in self._pairs_from.items():
            if reason := self._after(earlier).get((ALWAYS, True)):
                found.append((reason, "124"))
            for pair in pairs:
                if isinstance(pair, Before):
                    for strict, theorem in ((True, "17"), (False, "18")):
                        if reason := self._after(pair.args[1]).get((earlier, strict)):
                            found.append((reason, theorem))
        return min(found, key=lambda entry: len(entry[0].factors), default=None)

    def _after(self, start: TemporalEvent) -> dict[_Reached, Reason]:
        """The events that a path of pairs leads to from `start`, by breadth-first search."""
        if start not in self._reached:
            pairs = self._pairs_from.get(start, [])
            reached = {(pair.args[1], isinstance(pair, Before)): Reason() for pair in pairs}
            queue = list(reached)
            for middle, strict in queue:
                for pair in self._pairs_from.get(middle, []):
                    kinds = strict, isinstance(pair, Before)
                    end = pair.args[1], any(kinds)
                    if end not in reached:
                        implied = (Before if any(kinds) else InclusiveBefore)(start, end[0])
                        link = Reason((implied,), (_TRANSITIVITY[kinds],))
                        reached[end] = reached[middle, strict] + link
                        queue.append(end)
            self._reached[start] = reached
        return self._reached[start]


def are_basic(nodes: Iterable[TemporalEvent], basic: Collection[str]) -> bool:
    return all(isinstance(node, Event) and node.name in basic for node in nodes)


def why_needless(term: Ordering, others: Iterable[Ordering]) -> tuple[Reason, str] | None:
    """What to add to a term so that one theorem strikes it from a sum, and that theorem."""
    if term.contradiction:
        return term.contradiction
    reasons = (
        term.reason_for_all(other.factors) for other in others if other.occurred <= term.occurred
    )
    shortest = min(filter(None, reasons), key=lambda reason: len(reason.factors), default=None)
    return None if shortest is None else (shortest, "absorption")
