"""Probabilities for the cut sets of a tree in which order matters, taken from its terms.

A set has occurred once one of the terms that need just its events has.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.forms.terms import Term
from temporal_algebra.studies.ranking import Ranker

_MOST_TERMS_LISTED = 2000
_MOST_TERMS_IN_A_UNION = 30


def _needs(term: Term) -> frozenset[str]:
    return frozenset([*term.failed, *(first for first, _ in term.before)])


def set_probabilities(ranker: Ranker, sets: Sequence[Sequence[str]], are_all: bool) -> list[float]:
    """The probability of each minimal cut set; `are_all` if the tree has no others."""
    terms: dict[frozenset[str], list[Term]] = defaultdict(list)
    certain = frozenset(ranker.alphabet.certain)
    for events in [set().union(*sets)] if are_all else map(set, sets):
        found = defaultdict(list)
        for term in ranker.within(events | certain):
            found[_needs(term) - certain].append(term)
        terms |= found
    return [ranker.probabilities.of_any(terms[frozenset(each) - certain]) for each in sets]


def event_shares(ranker: Ranker) -> tuple[dict[str, float], bool]:
    """The share of the top that comes through the terms with each event, and whether it is exact.

    It is the event's share of its module, times that module's share of the next, up to the top.
    """
    shares, heads, is_exact = {ranker.tree.top: 1.0}, [ranker.tree.top], True
    for head in heads:
        ranking = ranker.leading(_MOST_TERMS_LISTED, head, over_gates=True)
        if not (ranking.complete and ranking.is_minimal):
            raise BudgetExceeded(f'"{head}" has too many terms to list')
        holding = defaultdict(list)
        for way in ranking.terms:
            for name in (head, *_needs(way.term)):
                holding[name].append(way)
        parts = {name: sum(way.probability or 0 for way in ways) for name, ways in holding.items()}
        is_summed = True
        with suppress(BudgetExceeded):
            if len(ranking.terms) <= _MOST_TERMS_IN_A_UNION or all(
                len(ways) == 1 for name, ways in holding.items() if name != head
            ):
                parts = {
                    n: ranker.probabilities.of_any([w.term for w in ways])
                    for n, ways in holding.items()
                }
                is_summed = False
        whole = parts.pop(head, 0)
        shares |= {n: shares[head] * min(1, p / whole) if whole else 0 for n, p in parts.items()}
        heads += (inner := [name for name in parts if name in ranker.modules])
        # Where a module's date counts, its terms need not share in the top as they do in it.
        ordered = {name for way in ranking.terms for pair in way.term.before for name in pair}
        is_exact &= not is_summed and ordered.isdisjoint(inner)
    return shares, is_exact
