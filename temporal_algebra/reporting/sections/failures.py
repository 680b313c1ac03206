"""The ways in which the top event comes about, the most probable first."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from temporal_algebra.api.cutsets import cutsets
from temporal_algebra.api.sequences import sequences
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.model.elements import COHERENT_KINDS, STATIC_KINDS
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.reporting.captions import at_time, counted
from temporal_algebra.reporting.document import Block, Cell, Highlight, Table
from temporal_algebra.reporting.pictures.trees import element_names
from temporal_algebra.reporting.replay import Replay
from temporal_algebra.reporting.subject import Subject
from temporal_algebra.studies.cut_sets import without_order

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
    highlights = _highlights(subject, tree, shown, ordered)
    key = "sequences" if ordered else "cut-sets"
    yield Table(key, header, rows, _MOST_SHOWN, highlights, _DIGITS)


def _highlights(
    subject: Subject, tree: FaultTree, shown: Sequence[Sequence[str]], ordered: bool
) -> list[Highlight]:
    numbers = {name: number for number, name in enumerate(element_names(tree))}
    failed: list[Sequence[str]] = list(shown)
    if all(gate.kind not in STATIC_KINDS - COHERENT_KINDS for gate in tree.gates.values()):
        with subject.attempt("highlights on gates") as budget:
            for position, names in enumerate(_failed(subject, tree, shown, budget)):
                failed[position] = names
    return [
        Highlight([numbers[name] for name in events], [numbers[name] for name in others], ordered)
        for events, others in zip(shown, failed, strict=True)
    ]


def _failed(
    subject: Subject, tree: FaultTree, shown: Sequence[Sequence[str]], budget: Budget
) -> Iterator[list[str]]:
    """What has failed after each sequence, where its races and coins fail the top."""
    replay = Replay(without_repair(tree), subject.rule, Meter(budget))
    for sequence in shown:
        histories = [history for history in replay.histories(sequence) if tree.top in history]
        yield list(min(histories, key=len, default=sequence))
