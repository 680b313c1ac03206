"""Which events matter most, as a chart and a table."""

from collections.abc import Iterator

from temporal_algebra.api.importance import importance
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.reporting.captions import at_time
from temporal_algebra.reporting.document import Block, Figure, Table
from temporal_algebra.reporting.pictures.rows import bar_picture
from temporal_algebra.reporting.subject import Subject

_HEADINGS = {
    "probability": "Probability",
    "criticality": "Criticality",
    "birnbaum": "Birnbaum",
    "fussell_vesely": "F–V",
    "raw": "RAW",
    "rrw": "RRW",
    "barlow_proschan": "B–P",
}
_MOST_BARS, _MOST_SHOWN, _DIGITS = 15, 50, 4


def ranking(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    if "unreliability" in subject.skipped:
        return
    with subject.attempt("importance") as budget:
        found = importance(tree, subject.last_time, dependencies=subject.rule, budget=budget)
        measures = found.importance
        bars = [(name, m.criticality) for name, m in measures.items() if m.criticality is not None]
        if bars:
            yield (
                f"The bars give the criticality{at_time(found.time)}: the share of the top event's "
                "probability that would go if the event never failed by itself."
                + " A negative one marks a failure that can ward off the top event."
                * any(value < 0 for _, value in bars)
            )
            yield Figure("importance", [bar_picture("Criticality", bars[:_MOST_BARS])])
        if measures:
            rows = [[name, *(getattr(m, key) for key in _HEADINGS)] for name, m in measures.items()]
            header = ["Event", *_HEADINGS.values()]
            yield Table("importance", header, rows, _MOST_SHOWN, digits=_DIGITS)
            yield (
                "F–V is Fussell–Vesely and B–P Barlow–Proschan importance. "
                "RAW and RRW are the risk achievement and risk reduction worth."
            )
