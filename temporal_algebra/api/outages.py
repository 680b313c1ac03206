"""What `analyze` and `report` say of a tree with repair: its ways to fail, and short formulas."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from temporal_algebra.api.causes import Extent, way_text
from temporal_algebra.api.chain import with_leading_order, with_symbols
from temporal_algebra.api.chain_result import MarkovChain, measure_formulas, skipped_blocks
from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded, Unsupported
from temporal_algebra.markov.outages import Way, frequent_ways
from temporal_algebra.model.glm import with_glm_repaired
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.studies.ranking import RankedTerm
from temporal_algebra.studies.renewed_ways import renewed_ways
from temporal_algebra.typesetting.blocks import Block, Heading, Paragraph, Share, Table

_MOST_STATES, _SECONDS, _WAYS_KEPT, _LONGEST_FORMULA = 50_000, 4, 20, 600


@dataclass(frozen=True)
class Outages:
    ways: Sequence[Way]
    """The most frequent first; none if the top does not go on failing."""
    measures: MarkovChain
    """With the formulas to leading order; its `skipped` says only what is left out here."""

    def to_dict(self) -> dict[str, Any]:
        data, whole = self.measures.to_dict(), self.measures.frequency or 1
        ways = [
            {**way.term.to_dict(), "frequency": way.frequency, "share": way.frequency / whole}
            for way in self.ways[:_WAYS_KEPT]
        ]
        leading = {key: data.get(key, {}) for key in ("formulas", "symbols", "approximation_error")}
        return {"ways": ways, "leading_order": leading}


def outages(tree: FaultTree, measures: MarkovChain, rule: DependencyRule, meter: Meter) -> Outages:
    """`measures` is what `chain` gave for the tree. Each of the two parts gets a few seconds."""

    def share() -> Meter:
        seconds, states = meter.seconds_left / 2, min(meter.budget.max_states, _MOST_STATES)
        return meter.share(min(seconds, _SECONDS), max_states=states)

    tree, ways, skipped = with_glm_repaired(tree), [], {}
    search = renewed_ways if measures.method else frequent_ways
    try:
        ways = search(tree.with_defaults(), rule, share()) if measures.frequency else []
    except (BudgetExceeded, Unsupported) as error:
        skipped["ranking by frequency"] = error.cause
    measures = replace(measures, skipped=skipped)
    return Outages(ways, with_leading_order(measures, with_symbols(tree), rule, share()))


def outage_blocks(found: Outages, extent: Extent) -> Iterator[Block]:
    """The ways to fail with their shares of the frequency, and the formulas."""
    if found.ways and (whole := found.measures.frequency):
        texts = [way_text(RankedTerm(way.term, None), extent.factors) for way in found.ways]
        rows = [
            (text, Share(min(way.frequency / whole, 1)), way.frequency)
            for text, way in zip(texts[: extent.ways], found.ways, strict=False)
        ]
        remark = "in the long run, whatever else is down, so shares overlap"
        if found.measures.method:
            remark = "in the long run, even if the top is down already, so shares overlap"
        yield Heading("Ways to fail, by frequency", remark)
        yield Table("ways-by-frequency", ["failures", "share", "frequency"], rows, digits=4)
        if len(found.ways) > len(rows):
            yield Paragraph("There are more.")
    rates = "λ is a failure rate, and μ a repair rate"
    if any(name.startswith("nu_") for name in found.measures.symbols):
        rates = "λ is a failure rate, μ a repair rate, and ν that of an inspection's phase"
    yield Heading("Leading order", rates if found.measures.formulas else "")
    yield from measure_formulas(found.measures, _LONGEST_FORMULA, "chain --approximate --symbolic")
    yield from skipped_blocks(found.measures)
