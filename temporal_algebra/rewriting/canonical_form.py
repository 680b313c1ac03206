"""Rewrites any expression to the canonical sum of products, citing a theorem for each change."""

from collections.abc import Collection
from functools import partial

from temporal_algebra.algebra.nodes import TemporalEvent, subexpressions
from temporal_algebra.budget import Meter, attempt
from temporal_algebra.rewriting.derivation import Derivation, joined, within
from temporal_algebra.rewriting.rewriter import Rewriter

_WORK = 100_000
_LONGEST_LINE = 10_000


def canonical_derivation(
    expression: TemporalEvent, basic: Collection[str], meter: Meter
) -> Derivation:
    """Derive a sum of products of events and pairs, in which no term includes another.

    A pair is `x < y`; it may be `x <= y` only where one of the two is not in `basic`.

    >>> from temporal_algebra.algebra.parser import parse
    >>> print(canonical_derivation(parse("PAND(PAND(A, B), C)"), {"A", "B", "C"}, Meter()))
    basic A B C
    C * ((B * (A <= B)) <= C)
    = C * (A <= B) * (A <= C) * (B <= C)    by 10, 11
    = C * (A <= B) * (B <= C)               by 12
    = C * (A < B) * (B < C)                 by 1, 20
    """
    found = attempt(partial(outside_in, expression, basic), _WORK, meter, _LONGEST_LINE)
    return found or inside_out(expression, basic, meter)


def outside_in(expression: TemporalEvent, basic: Collection[str], meter: Meter) -> Derivation:
    """The paper's way. It takes few lines, but they can grow exponentially with the nesting."""
    rewriter = Rewriter(expression, basic, meter)
    rewriter.expand()
    rewriter.make_strict()
    rewriter.drop_needless_terms()
    rewriter.drop_needless_factors()
    return rewriter.derivation()


def inside_out(expression: TemporalEvent, basic: Collection[str], meter: Meter) -> Derivation:
    """The innermost parts first, so that needless terms go before they are multiplied."""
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
