"""What one product of events and ordered pairs implies, and by which theorems.

Writes a derivation line by line, by applying groups of theorems wherever they fit.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property

from temporal_algebra.algebra.nodes import (
    ALWAYS,
    And,
    Before,
    Event,
    InclusiveBefore,
    Or,
    TemporalEvent,
    events_of,
    operands,
    subexpressions,
    substitute,
)
from temporal_algebra.budget import Meter
from temporal_algebra.rewriting.catalogue import citation, named
from temporal_algebra.rewriting.derivation import Derivation, Step
from temporal_algebra.rewriting.matcher import without
from temporal_algebra.rewriting.rules import ParallelRewriter, Rule, rule_of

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


_TIDY = (
    "2 3 4 5 12 13 14 17 18 19 20 111 112 113 114 115 116 117 118 120 121 122 123 124 125 126 "
    "127 128 129 130 132 133 134 135 136 137 absorption"
)
_CASCADE = "131"
_NESTED_TIES = "138"
_LEFT_OPERANDS = "9 10 11 16 102 103 104 105 110"
_RIGHT_OPERANDS = "6 7 15 101"
_NESTED_AS_IN_PAPER = "8 106 107 108"
_NESTED = "106 107 108 109"
# The paper takes a cascade apart by theorem 8, which is instructive only while it is small.
_SMALL_CASCADE = 24


def room_to_grow(size: int) -> int:
    """How large an expression may get within one line, so that tidying has its turn."""
    return 4 * size + 200


class Rewriter:
    """A derivation being written."""

    def __init__(self, start: TemporalEvent, basic: Collection[str], meter: Meter) -> None:
        self._start = self.current = start
        self._basic = frozenset(basic)
        self._meter = meter
        self._steps: list[Step] = []
        self._rewriters: dict[str, ParallelRewriter] = {}
        self._check_size()

    def derivation(self) -> Derivation:
        names = (event.name for event in events_of(self._start) if event.name in self._basic)
        return Derivation(self._start, tuple(self._steps), tuple(names))

    def write(self, expression: TemporalEvent, cited: Iterable[str]) -> None:
        if expression is not self.current:
            self._steps.append(Step(expression, citation(cited)))
            self.current = expression
            self._check_size()

    def apply(self, theorems: str) -> bool:
        """Write a line that uses these theorems wherever they apply; False if that is nowhere."""
        if theorems not in self._rewriters:
            self._rewriters[theorems] = ParallelRewriter(_rules(theorems), self._basic, self._meter)
        rounds = self._rewriters[theorems].rounds(self.current, room_to_grow(self.current.size))
        sweeps = list(rounds)
        if sweeps:
            self.write(sweeps[-1].after, (name for sweep in sweeps for name in sweep.names))
        return bool(sweeps)

    def unfold(self, right_first: bool = False) -> None:
        """Bring the temporal operators down to the events."""
        first, second = (_LEFT_OPERANDS, _RIGHT_OPERANDS)[:: -1 if right_first else 1]
        while (
            self.apply(_TIDY)
            or (self.current.size > _SMALL_CASCADE and self.apply(_CASCADE))
            or self.apply(_NESTED_TIES)
            or self.apply(first)
            or self.apply(second)
            or self.apply(_NESTED_AS_IN_PAPER if self._ties_would_vanish() else _NESTED)
        ):
            pass

    def expand(self) -> None:
        self.unfold()
        while self.apply("distributivity"):
            self.unfold()

    def make_strict(self) -> None:
        strict = {
            node: Before(*node.args)
            for node in subexpressions(self.current)
            if isinstance(node, InclusiveBefore) and are_basic(node.args, self._basic)
        }
        self.write(substitute(self.current, strict), ("1", "20"))
        self.expand()

    def drop_needless_terms(self) -> None:
        """Drop the terms that never occur, and those that one other term includes."""
        kept = {term: Ordering(term) for term in operands(self.current, Or)}
        dropped = []
        for term in reversed(list(kept)):
            self._meter.tick("dropping terms")
            ordering = kept.pop(term)
            if why_needless(ordering, kept.values()):
                dropped.append(ordering)
            else:
                kept[term] = ordering
        # The term that included one may have gone since, so the reasons are sought anew.
        excuses = {each.term: why_needless(each, kept.values()) for each in dropped}
        self.drop({term: excuse for term, excuse in excuses.items() if excuse})

    def drop_needless_factors(self) -> None:
        """Drop the factors that a chain of others implies; `apply` sees only chains of two."""
        terms = []
        cited: list[str] = []
        for term in operands(self.current, Or):
            for factor in operands(term, And):
                self._meter.tick("dropping factors")
                rest = And(*without(operands(term, And), [factor]))
                if reason := Ordering(rest).reason_for(factor):
                    term = rest
                    cited += reason.theorems
            terms.append(term)
        self.write(Or(*terms), cited)

    def drop(self, needless: Mapping[TemporalEvent, tuple[Reason, str]]) -> None:
        """Write out what each of these terms implies, and then strike them."""
        kept = [term for term in operands(self.current, Or) if term not in needless]
        spelt_out = [And(term, *reason.factors) for term, (reason, _) in needless.items()]
        reasons = (name for reason, _ in needless.values() for name in reason.theorems)
        self.write(Or(*kept, *spelt_out), reasons)
        self.write(Or(*kept), (theorem for _, theorem in needless.values()))

    def _ties_would_vanish(self) -> bool:
        """Whether theorem 20 removes each tie that theorem 8 would bring in."""
        return all(
            are_basic((node.args[0], node.args[1].args[0]), self._basic)
            for node in subexpressions(self.current)
            if isinstance(node, InclusiveBefore) and isinstance(node.args[1], InclusiveBefore)
        )

    def _check_size(self) -> None:
        self._meter.count_terms(self.current.size, "writing out a line of the derivation")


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


@cache
def _rules(theorems: str) -> list[Rule]:
    return [rule_of(theorem) for theorem in named(theorems.split())]
