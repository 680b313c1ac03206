"""The ways in which the top event comes about, the most probable first."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from temporal_algebra.api.cutsets import cutsets
from temporal_algebra.api.sequences import sequences
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.reporting.captions import at_time
from temporal_algebra.reporting.document import Block, Cell, Table
from temporal_algebra.reporting.sections.highlights import highlights
from temporal_algebra.reporting.subject import Subject
from temporal_algebra.studies.cut_sets import without_order
from temporal_algebra.typesetting.text import counted

_MOST_LISTED, _MOST_SHOWN, _DIGITS = 2000, 100, 4


def without_repair(tree: FaultTree) -> FaultTree:
    if not tree.is_repairable:
        return tree
    events = {name: replace(event, repair=Fraction(0)) for name, event in tree.events.items()}
    return replace(tree, events=events, crews=(), inspections=())


def order_matters(subject: Subject, tree: FaultTree) -> bool:
    return without_order(without_repair(tree), subject.rule) is None


def cut_sets(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    """Where order does not matter, the sequences would only be the sets' permutations."""
    if order_matters(subject, tree):
        return
    with subject.attempt("cut sets") as budget:
        found = cutsets(
            without_repair(tree),
            _ranking_time(subject),
            limit=min(_MOST_LISTED, budget.max_terms),
            dependencies=subject.rule,
            budget=budget,
        )
        text = f"{counted(found.count, 'minimal cut set')}; each fails the top in any order."
        if found.probabilities:
            text += f" Ranked by the probability that all its events fail{_by(subject)}."
        yield _paragraph(text, tree)
        yield from _table(subject, tree, found.cut_sets, found.probabilities, False)


def cut_sequences(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    if not order_matters(subject, tree):
        return
    with subject.attempt("cut sequences") as budget:
        found = sequences(
            without_repair(tree),
            _ranking_time(subject),
            limit=min(_MOST_LISTED, budget.max_terms),
            partial=True,
            dependencies=subject.rule,
            budget=budget,
        )
        if found.cut_short and not found.sequences:
            raise BudgetExceeded(found.cut_short)
        chances = [values[-1] for values in found.probabilities or ()]
        if found.count is None:
            text = "The minimal cut sequences could not all be counted."
        else:
            text = f"{counted(found.count, 'minimal cut sequence')}."
        if chances:
            text += (
                " Ranked by the probability that these events fail in this order"
                f"{_by(subject)}, and no other meanwhile."
            )
        if not found.complete:
            text += f" Only the shortest {len(found.sequences):,} are listed"
            text += "; a longer one may be more probable." if chances else "."
        if found.cut_short:
            subject.skipped["further work on the cut sequences"] = found.cut_short
        yield _paragraph(text, tree)
        yield from _table(subject, tree, found.sequences, chances, True)


def _ranking_time(subject: Subject) -> float | None:
    return None if subject.model.parameters else subject.last_time


def _by(subject: Subject) -> str:
    return at_time(subject.last_time).replace(" at ", " by ")


def _paragraph(text: str, tree: FaultTree) -> str:
    return text[0].upper() + text[1:] + " Repairs are set aside here." * tree.is_repairable


def _table(
    subject: Subject,
    tree: FaultTree,
    listed: Sequence[Sequence[str]],
    chances: Sequence[float] | None,
    ordered: bool,
) -> Iterator[Block]:
    if not listed:
        return
    order = list(range(len(listed)))
    if chances:
        # Rounding must not decide between sequences that are equally probable.
        order.sort(key=lambda position: -float(f"{chances[position]:.9g}"))
    rows: list[list[Cell]] = []
    for rank, position in enumerate(order, 1):
        names = (" → " if ordered else ", ").join(listed[position]) or "(failed from the start)"
        rows.append([rank, names, *([chances[position]] if chances else [])])
    header = ["No.", "Sequence" if ordered else "Cut set", *["Probability"] * bool(chances)]
    shown = [listed[position] for position in order[:_MOST_SHOWN]]
    marked = highlights(subject, without_repair(tree), shown, ordered)
    key = "sequences" if ordered else "cut-sets"
    yield Table(key, header, rows, _MOST_SHOWN, marked, _DIGITS)
