"""What `analyze` found, as data and as one page."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import accumulate, islice
from typing import Any

from temporal_algebra.api.causes import PAGE, Causes, causes_blocks
from temporal_algebra.api.chain import MarkovChain
from temporal_algebra.api.chain_result import chain_blocks
from temporal_algebra.api.form import Form, form_blocks
from temporal_algebra.api.formula import Formula, formula_blocks
from temporal_algebra.api.outages import Outages, outage_blocks
from temporal_algebra.api.quantify import Quantities, bounds_rows, quantities_blocks
from temporal_algebra.api.ranking import Leading
from temporal_algebra.api.sequences import Sequences, sequence_blocks
from temporal_algebra.budget import OUT_OF_WORK
from temporal_algebra.errors import for_caller
from temporal_algebra.forms.terms import count_text
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.numeric.measures import Model, needs_chain
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import (
    Block,
    Equation,
    Facts,
    Heading,
    Paragraph,
    Share,
    Table,
)
from temporal_algebra.typesetting.text import counted, listed

ROWS_SHOWN = 6
_LONGEST_FORMULA_SHOWN, _LONGEST_SUM_SHOWN = 900, 240
_NAMES_IN_A_FORMULA = (
    "R_x is that x works, F_x that it has failed; the formula command has a legend"
)
_PART_NAMES = {
    "quantify": "Unreliability",
    "mttf": "Mean time to failure",
    "chain": "Long-run measures",
    "ranked": "Leading ways to fail",
    "form": "Minimal form",
    "sequences": "Cut sequences",
    "probabilities": "Probabilities of the sequences",
    "formula": "Closed form",
}


@dataclass(frozen=True, kw_only=True, repr=False)
class Analysis(notebook.Shown):
    """What `analyze` found. A part that is left out, or does not apply, is None.

    >>> from temporal_algebra import analyze
    >>> analysis = analyze("examples/papers/te5.dft", 5)
    >>> analysis.form.expression, analysis.skipped
    (P * S + P * (C < P), {})
    """

    model: Model
    times: tuple[float, ...] = ()
    quantities: Quantities | None = None
    bounds: tuple[tuple[float, float], ...] | None = None
    """Where `quantities` is left out for the budget: a certain low and high value for each time."""
    causes: Causes | None = None
    """The single points of failure and the leading ways to fail, at the last time."""
    critical: Mapping[str, float] | None = None
    """Where there are no `causes`: the events by their criticality, the largest first."""
    leading: Leading | None = None
    """The most probable terms one by one, as `form` ranks them."""
    form: Form | None = None
    sequences: Sequences | None = None
    module_sequences: Sequences | None = None
    """The sequences over independent modules, where they are far fewer than those over events."""
    formula: Formula | None = None
    formula_of_a_part: tuple[str, Formula] | None = None
    """In brief, where the top is an OR of many independent inputs: one of them, and its formula."""
    integrals: Formula | None = None
    """The formula as nested integrals, where the closed form is too long to read."""
    approximation: Formula | None = None
    """The rare-event approximation, with its error at the mission times."""
    chain: MarkovChain | None = None
    """The long-run measures of a repairable model."""
    outages: Outages | None = None
    """With repair, the ways to fail by their share of the frequency, and the leading order."""
    skipped: Mapping[str, str]
    """The reason for each part that is cut short or left out."""
    seconds: float = 0.0

    def to_dict(self) -> dict[str, Any]:
        data: dict[str, Any] = {}
        for part in (
            self.chain,
            self.outages,
            self.form,
            self.leading,
            self.sequences,
            self.formula,
            self.quantities,
        ):
            data |= {} if part is None else part.to_dict()
        data.pop("cut_short", None)
        if self.bounds:
            data["bounds"] = list(map(list, self.bounds))
        return data | {
            "model": self.model.source,
            "seconds": self.seconds,
            "skipped": list(self.skipped),
            "skipped_because": dict(self.skipped),
        }

    def _blocks(self) -> Iterator[Block]:
        return analysis_blocks(self)


def analysis_blocks(result: Analysis) -> Iterator[Block]:
    """One page: the model in brief, and the head of each part that was found."""
    yield from _model_in_brief(result.model)
    if rows := list(bounds_rows(result.times, result.bounds)):
        yield from (Heading("Unreliability"), Facts("bounds", rows))
    is_repaired = needs_chain(result.model)
    if result.quantities and not (is_repaired and result.chain and result.chain.mttf is not None):
        is_glm = result.chain and not is_repaired
        yield Heading("Unreliability", "as in Open-PSA: that the top is down then" * bool(is_glm))
        yield from quantities_blocks(result.quantities)
    if result.chain:
        yield from (Heading("Measures"), *chain_blocks(result.chain))
    if result.causes:
        # The ways by frequency take the place of all but the single points of failure.
        is_ranked = is_repaired and result.outages and result.outages.ways
        yield from islice(causes_blocks(result.causes), 2 if is_ranked else None)
    if result.critical:
        yield Heading("Most critical events", "the share that would go if the event never failed")
        shares = islice(result.critical.items(), ROWS_SHOWN)
        yield Table("critical", ["event", "share"], [(name, Share(x)) for name, x in shares])
    if result.outages:
        yield from outage_blocks(result.outages, PAGE)
    if (found := result.form) and (found.terms or found.factored or found.complete):
        blocks = list(map(_abridged, form_blocks(found, ROWS_SHOWN)))
        has_order = any(isinstance(block, Equation) and "◁" in block.right for block in blocks)
        order = ", and a ◁ b is a before b, whether or not b fails" if has_order else ""
        yield Heading("Minimal form", f"+ is OR, · is AND{order}")
        yield from blocks
        if found.gate_by_gate:
            yield Paragraph("The form command searches for longer.")
    if result.module_sequences and result.sequences:
        yield Heading("Minimal cut sequences", "over independent modules, shortest first")
        yield from sequence_blocks(result.module_sequences, ROWS_SHOWN)
        if count := result.sequences.count:
            yield Paragraph(f"Over basic events there are {count_text(count)}.")
    elif result.sequences and (result.sequences.sequences or result.sequences.complete):
        yield Heading("Minimal cut sequences", "shortest first")
        yield from sequence_blocks(replace(result.sequences, probabilities=None), ROWS_SHOWN)
    if result.formula_of_a_part:
        name, own = result.formula_of_a_part
        yield Heading("Formula", "the formula command prints it whole")
        yield (
            "The top's inputs are independent, so its unreliability is 1 minus the product of "
            f"1 - F(t) over them all. For {listed([name])}:"
        )
        yield from formula_blocks(own, _LONGEST_FORMULA_SHOWN)
    elif result.integrals:
        yield Heading("Formula", "F_x and f_x are the distribution and the density of x")
        yield from formula_blocks(result.integrals, _LONGEST_FORMULA_SHOWN)
        if result.formula:
            yield Paragraph("The closed form is longer; the formula command prints it.")
    elif result.formula and not result.formula.expression.is_number:
        yield Heading("Formula", _NAMES_IN_A_FORMULA if result.formula.definitions else "")
        yield from formula_blocks(result.formula, _LONGEST_FORMULA_SHOWN)
    if result.approximation:
        yield Heading("Approximation")
        yield from formula_blocks(result.approximation, _LONGEST_SUM_SHOWN)
    if notes := list(_left_out(result)):
        yield Heading("Left out")
        yield from notes


def _model_in_brief(model: Model) -> Iterator[Block]:
    name = "Markov chain" if isinstance(model, ChainModel) else model.top
    yield Paragraph(name, "strong", f"  {model.source or ''}".rstrip())
    if isinstance(model, ChainModel):
        return
    kinds = Counter(
        gate.kind.upper() if gate.probability == 1 else "PDEP" for gate in model.gates.values()
    )
    gates = ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common())
    events = counted(len(model.events), "basic event")
    repair = ", with repair" if model.is_repairable else ""
    yield Paragraph(f"{events}{repair}{gates and '; gates: '}{gates}")


def _abridged(block: Block) -> Block:
    """A long sum ends after its first terms."""
    if not isinstance(block, Equation) or len(block.right) <= _LONGEST_SUM_SHOWN:
        return block
    depths = accumulate((sign == "(") - (sign == ")") for sign in block.right)
    for place, depth in islice(enumerate(depths), _LONGEST_SUM_SHOWN, None):
        if not depth and block.right.startswith("+ ", place):
            return replace(block, right=block.right[:place] + "+ ...")
    return block


def _left_out(result: Analysis) -> Iterator[str]:
    """A list that is merely long says so where it stands. Nobody expects terms of a chain."""
    lists = {"form": result.form, "sequences": result.sequences}
    for name, reason in result.skipped.items():
        if isinstance(result.model, ChainModel) and name in (*lists, "formula"):
            continue
        found = lists.get(name)
        if found is None or (found.cut_short and not getattr(found, "factored", None)):
            hint = "; give --timeout to allow more" * reason.startswith(OUT_OF_WORK)
            yield f"{_PART_NAMES[name]}: {reason}{for_caller(hint)}."
