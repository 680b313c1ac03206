"""What lights up in the tree when a cut sequence or a cut set is chosen."""

from collections.abc import Iterator, Sequence
from functools import cache

from temporal_algebra.budget import Meter
from temporal_algebra.model.lifetimes import Probability
from temporal_algebra.model.tree import FaultTree, Kind
from temporal_algebra.reporting.document import Highlight
from temporal_algebra.reporting.history import Replay
from temporal_algebra.reporting.pictures.trees import element_names
from temporal_algebra.reporting.subject import Subject

Names = Sequence[str]


def highlights(
    subject: Subject, tree: FaultTree, rows: Sequence[Names], ordered: bool
) -> list[Highlight]:
    """Where the gates cannot be followed, a row marks its events alone."""
    numbers = {name: number for number, name in enumerate(element_names(tree))}
    failed = list(rows)
    if not any(gate.kind in (Kind.NOT, Kind.XOR) for gate in tree.gates.values()):
        with subject.attempt("highlights on gates") as budget:
            for row, names in enumerate(_failed(subject, tree, rows, ordered, Meter(budget))):
                failed[row] = names
    return [
        Highlight([numbers[name] for name in events], [numbers[name] for name in others], ordered)
        for events, others in zip(rows, failed, strict=True)
    ]


def _failed(
    subject: Subject, tree: FaultTree, rows: Sequence[Names], ordered: bool, meter: Meter
) -> Iterator[Names]:
    """The least that has failed after each row's events, if races and coins fail the top."""

    @cache
    def replay(failed_at_zero: frozenset[str]) -> Replay:
        return Replay(tree, subject.rule, meter, failed_at_zero)

    timeless = {name for name, e in tree.events.items() if isinstance(e.lifetime, Probability)}
    for events in rows:
        at_zero = frozenset(timeless.intersection(events) if ordered else ())
        histories = replay(at_zero).histories(events)
        reaching = [list(history) for history in histories if tree.top in history]
        yield min(reaching, key=len, default=events)
