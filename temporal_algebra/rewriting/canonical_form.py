"""The canonical form: any expression as a sum of products of events and pairs `x < y`.

The form is that of Merle, Roussel, Lesage and Bobbio, "Probabilistic Algebraic Analysis of Fault
Trees With Priority Dynamic Gates and Repeated Events". Each product is a cut sequence set.
`outside_in` reaches it in four stages, and cites a theorem for each change:

1. Bring the temporal operators down to the events, and distribute AND over OR.
2. Turn `<=` into `<` between basic events, which never coincide (theorems 1 and 20).
3. Drop the terms that never occur, and if asked to `absorb`, those that one other term includes.
4. Drop the factors that the other factors of their term imply.

A term that only several others include together stays; `forms/algorithm_1.py` removes it.
"""

from collections.abc import Collection, Iterable, Mapping
from functools import cache, partial

from temporal_algebra.algebra.nodes import (
    And,
    Before,
    InclusiveBefore,
    Or,
    TemporalEvent,
    events_of,
    operands,
    subexpressions,
    substitute,
)
from temporal_algebra.budget import Meter, attempt
from temporal_algebra.rewriting.catalogue import citation, named
from temporal_algebra.rewriting.derivation import Derivation, Step, joined, within
from temporal_algebra.rewriting.implication import Ordering, Reason, are_basic, why_needless
from temporal_algebra.rewriting.rules import Rule, rule_of, without
from temporal_algebra.rewriting.strategies import ParallelRewriter, room_to_grow

_WORK = 100_000
_LONGEST_LINE = 10_000
# Groups of theorems, by their names in theorems/catalogue.txt. `Rewriter.unfold` gives their order.
_SIMPLIFYING = (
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


def canonical_derivation(
    expression: TemporalEvent, basic: Collection[str], meter: Meter, absorb: bool = True
) -> Derivation:
    """Derive a sum of products of events and pairs. With `absorb`, no term includes another.

    A pair is `x < y`; it may be `x <= y` only where one of the two is not in `basic`.

    >>> from temporal_algebra.algebra.parser import parse
    >>> print(canonical_derivation(parse("PAND(PAND(A, B), C)"), {"A", "B", "C"}, Meter()))
    basic A B C
    C * ((B * (A <= B)) <= C)
    = C * (A <= B) * (A <= C) * (B <= C)    by 10, 11
    = C * (A <= B) * (B <= C)               by 12
    = C * (A < B) * (B < C)                 by 1, 20
    """
    found = attempt(
        partial(outside_in, expression, basic, absorb=absorb), _WORK, meter, _LONGEST_LINE
    )
    return found or inside_out(expression, basic, meter)


def outside_in(
    expression: TemporalEvent, basic: Collection[str], meter: Meter, absorb: bool = True
) -> Derivation:
    """The canonical form as the paper derives it: few lines, which can grow exponentially."""
    rewriter = Rewriter(expression, basic, meter)
    rewriter.expand()
    rewriter.make_strict()
    rewriter.drop_needless_terms(absorb)
    rewriter.drop_needless_factors()
    return rewriter.derivation()


def inside_out(expression: TemporalEvent, basic: Collection[str], meter: Meter) -> Derivation:
    """The canonical form, innermost parts first: needless terms go before they multiply."""
    derivation = Rewriter(expression, basic, meter).derivation()
    canonical: set[TemporalEvent] = set()
    while (current := derivation.result) not in canonical:
        parts = []
        for node in subexpressions(current):
            if node not in canonical and canonical.issuperset(node.args):
                part = outside_in(node, basic, meter)
                if part.result is node:
                    canonical.add(node)
                else:
                    parts.append(part)
        canonical.update(subexpressions(*(part.result for part in parts)))
        derivation = joined(derivation, within(current, parts))
        meter.count_terms(derivation.result.size, "writing out a line of the derivation")
    return derivation


class Rewriter:
    """Writes a derivation line by line; `current` is its last line."""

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
        """Add a line, unless it repeats the last. The caller vouches for the citation."""
        if expression is not self.current:
            self._steps.append(Step(expression, citation(cited)))
            self.current = expression
            self._check_size()

    def apply(self, theorems: str) -> bool:
        """Write a line that uses these theorems wherever they apply; False if that is nowhere."""
        if theorems not in self._rewriters:
            self._rewriters[theorems] = ParallelRewriter(
                _rules(theorems), self._basic, self._meter, plain=True
            )
        largest = room_to_grow(self.current.size)
        rounds = list(self._rewriters[theorems].rounds(self.current, largest))
        if rounds:
            self.write(rounds[-1].after, (name for parallel in rounds for name in parallel.names))
        return bool(rounds)

    def unfold(self, right_first: bool = False) -> None:
        """Bring the temporal operators down to the events."""
        first, second = _LEFT_OPERANDS, _RIGHT_OPERANDS
        if right_first:
            first, second = second, first
        while (
            self.apply(_SIMPLIFYING)
            or (self.current.size > _SMALL_CASCADE and self.apply(_CASCADE))
            or self.apply(_NESTED_TIES)
            or self.apply(first)
            or self.apply(second)
            or self.apply(_NESTED_AS_IN_PAPER if self._ties_would_vanish() else _NESTED)
        ):
            pass

    def expand(self) -> None:
        """Reach a sum of products of events and pairs."""
        self.unfold()
        while self.apply("distributivity"):
            self.unfold()

    def make_strict(self) -> None:
        """Turn `<=` into `<` between basic events."""
        strict = {
            node: Before(*node.args)
            for node in subexpressions(self.current)
            if isinstance(node, InclusiveBefore) and are_basic(node.args, self._basic)
        }
        self.write(substitute(self.current, strict), ("1", "20"))
        self.expand()

    def split_ties(self) -> None:
        """Reach a sum of products in which each pair is `<` or `~`: a table of cases."""
        self.expand()
        self.apply("1")
        while self.apply(f"{_SIMPLIFYING} 119") or self.apply("distributivity"):
            pass

    def drop_needless_terms(self, absorb: bool = True) -> None:
        """Drop the terms that never occur, and with `absorb` those that one other includes."""
        kept = {term: Ordering(term) for term in operands(self.current, Or)}
        dropped = []
        for term in reversed(list(kept)):
            self._meter.tick("dropping terms")
            ordering = kept.pop(term)
            if why_needless(ordering, kept.values() if absorb else ()):
                dropped.append(ordering)
            else:
                kept[term] = ordering
        # The term that included one may have gone since, so the reasons are sought anew.
        proofs = {each.term: why_needless(each, kept.values()) for each in dropped}
        self.drop({term: proof for term, proof in proofs.items() if proof})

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


@cache
def _rules(theorems: str) -> list[Rule]:
    return [rule_of(theorem) for theorem in named(theorems.split())]
