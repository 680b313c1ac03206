"""The most probable terms as a part of a result, with what they account for."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded, InputError, Location, Unsupported
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.typesetting.blocks import Block, Heading, Paragraph, Table
from temporal_algebra.typesetting.text import listed

if TYPE_CHECKING:
    from temporal_algebra.studies.ranking import Ranker, Ranking

USUAL_RANKS = 20
_WORK_FOR_A_FORM = 15_000


@dataclass(frozen=True)
class Leading:
    """The most probable terms at one time."""

    ranking: "Ranking"
    time: float
    unreliability: float | None
    """None if it is beyond the budget."""
    covered: tuple[float, float]
    """Bounds on the probability that one of these terms has occurred, or more."""

    def share(self, probability: float | None) -> float | None:
        """A probability as a part of the unreliability."""
        if probability is None or not self.unreliability:
            return None
        return min(1.0, probability / self.unreliability)

    def to_dict(self) -> dict[str, Any]:
        ranking = self.ranking
        return {
            "ranked": [e.to_dict() | {"share": self.share(e.probability)} for e in ranking.terms],
            "ranked_minimal": ranking.is_minimal,
            "ranked_share": list(map(self.share, self.covered)),
        } | ({"ranked_cut_short": ranking.cut_short} if ranking.cut_short else {})


def ranker_for(
    tree: FaultTree, time: float, rule: DependencyRule, meter: Meter, work: float = _WORK_FOR_A_FORM
) -> "Ranker":
    """A ranker for a tree that has probabilities, with `work` ticks for each minimal form."""
    from temporal_algebra.studies.ranking import Ranker

    if tree.is_repairable:
        cause = "a term has no probability in a tree with repair"
        raise Unsupported(cause, Location(tree.source), "leave out the time, or use quantify")
    if unset := tree.parameters:
        raise InputError(
            f"no value is given for {listed(unset)}", Location(tree.source), "use --set"
        )
    return Ranker(tree, time, rule, meter, work)


def leading_terms(
    tree: FaultTree,
    time: float,
    limit: int,
    rule: DependencyRule,
    meter: Meter,
    partial: bool,
    work: float = _WORK_FOR_A_FORM,
) -> Leading:
    """The first `limit` terms. A spent budget raises, unless the list may be `partial`."""
    from temporal_algebra.numeric.solver import Solver

    ranker = ranker_for(tree, time, rule, meter, work)
    ranking, unreliability = ranker.leading(limit), None
    if ranking.cut_short and not partial:
        raise BudgetExceeded(ranking.cut_short)
    with suppress(BudgetExceeded):
        unreliability = float(Solver(tree, rule, meter).unreliability([time]).item())
    is_all = ranking.complete and unreliability is not None
    covered = (unreliability or 0.0,) * 2 if is_all else ranker.covered(ranking)
    return Leading(ranking, time, unreliability, covered)


def leading_blocks(result: Leading) -> Iterator[Block]:
    """The terms with their probabilities and shares, and what they account for together."""
    from temporal_algebra.algebra.nodes import to_unicode

    def percent(probability: float | None) -> str:
        share = result.share(probability)
        return "" if share is None else f"{100 * share:.3g} %"

    ranking = result.ranking
    rows = [
        [f"{each.probability:.4e}", percent(each.probability), to_unicode(each.term.expression)]
        for each in ranking.terms
    ]
    yield Heading("Most probable terms", f"at t = {result.time:g}, whatever else fails")
    if rows:
        yield Table("ranked", ["probability", "share", ""], rows)
    if rows and result.unreliability:
        together = " to ".join(dict.fromkeys(map(percent, result.covered)))
        yield Paragraph(
            f"Together: {together} of the unreliability, which is {result.unreliability:.6g}. "
            "Terms overlap, so shares can add up to more."
        )
    if not ranking.is_minimal:
        yield Paragraph("These are terms of the structure function, and may not be minimal.")
