"""The sections with numbers and formulas: main results, curve, integrals and importance."""

import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from sympy import Integral

from temporal_algebra.api.chain import chain
from temporal_algebra.api.chain_result import long_run_facts
from temporal_algebra.api.formula import Formula, formula, formula_blocks
from temporal_algebra.api.fuzzy import fuzzy
from temporal_algebra.api.importance import importance, importance_legend, importance_table
from temporal_algebra.api.quantify import (
    Number,
    Quantities,
    bounds_rows,
    quantify,
    quantities_blocks,
)
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import BudgetExceeded, ModelWarning, Unsupported, one_warning_per_topic
from temporal_algebra.model.glm import with_glm_repaired
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.numeric.measures import Model, changes_with_time, has_mean_time
from temporal_algebra.reporting.captions import at_time
from temporal_algebra.reporting.document import Block, Chart, Figure, Subject
from temporal_algebra.reporting.pictures.rows import bar_picture
from temporal_algebra.reporting.plots import curve_plot, fuzzy_plot, plot_times, unavailability_plot
from temporal_algebra.typesetting.blocks import Cell, Equation, Facts, Table
from temporal_algebra.typesetting.line_breaks import latex_lines
from temporal_algebra.typesetting.text import counted

Rows = Iterator[tuple[str, Cell]]
_LEVELS = (0, 0.25, 0.5, 0.75, 1)
_STEPS_IN_A_BAND = 20
_MOST_LINES_IN_A_FORMULA = 150
_MOST_BARS, _MOST_EVENTS_SHOWN = 15, 50
_COLUMNS = {
    "probability": "Probability",
    "criticality": "Criticality",
    "birnbaum": "Birnbaum",
    "fussell_vesely": "F–V",
    "raw": "RAW",
    "rrw": "RRW",
    "barlow_proschan": "B–P",
    "derivative": "Derivative",
    "cut_set_fussell_vesely": "F–V over cut sets",
    "cut_sets": "Cut sets",
}
"""The importance measures with their headings in CSV. Programs read these: add only at the end."""


def main_results(subject: Subject) -> Iterator[Block]:
    """The unreliability, the mean time to failure and, with repair, the availability."""
    model, rule = subject.model, subject.rule
    with subject.attempt("unreliability") as budget:
        try:
            found = quantify(model, subject.times, dependencies=rule, budget=budget)
        except BudgetExceeded as error:
            yield Facts("unreliability", list(bounds_rows(subject.times, error.bounds)))
            raise
        subject.methods["unreliability"] = found.method
        subject.unreliability = float(found.unreliability[-1]) if found.unreliability else None
        yield Facts("unreliability", list(_unreliability(found)))
        yield from _without("unreliability", quantities_blocks(replace(found, mttf=None)))
    if has_mean_time(model) and "unreliability" not in subject.skipped:
        with subject.attempt("mean time to failure") as budget:
            found = quantify(model, mttf=True, dependencies=rule, budget=budget)
            yield Facts("mean", list(_mean_time(found)))
    if _is_repaired(model) and not model.parameters:
        with subject.attempt("availability") as budget:
            yield Facts("availability", list(_availability(subject, budget)))


def _unreliability(found: Quantities) -> Rows:
    lows = found.unreliability_low or [None] * len(found.unreliability)
    for time, worst, best in zip(found.times or [None], found.unreliability, lows, strict=True):
        yield from _bounds(f"Unreliability{at_time(time)}", worst, best)


def _mean_time(found: Quantities) -> Rows:
    assert found.mttf is not None
    yield from _bounds("Mean time to failure", found.mttf, found.mttf_high)
    if math.inf in (found.mttf, found.mttf_high):
        yield "Note", "the mean is infinite where the top event may never occur"


def _bounds(label: str, worst: Number, best: Number | None) -> Rows:
    if best is None:
        yield label, float(worst)
    else:
        yield f"{label}, at worst", float(worst)
        yield f"{label}, at best", float(best)


def _without(key: str, blocks: Iterable[Block]) -> Iterator[Block]:
    """The blocks, except the table or facts with this key."""
    return (b for b in blocks if not (isinstance(b, Table | Facts) and b.key == key))


def _is_repaired(model: Model) -> bool:
    if isinstance(model, FaultTree):
        return with_glm_repaired(model).is_repairable
    return any(a in model.failed and b not in model.failed for a, b, _ in model.transitions)


def _availability(subject: Subject, budget: Budget) -> Rows:
    found = chain(subject.model, subject.times, dependencies=subject.rule, budget=budget)
    for time, value in zip(found.times, found.point_unavailability, strict=True):
        yield f"Unavailability{at_time(time)}", value
    yield from long_run_facts(replace(found, mttf=None)).rows
    parts = "" if found.modules == 1 else f" in {found.modules:,} independent modules"
    subject.methods["availability"] = (
        found.method or f"Markov chain of {counted(found.states, 'state')}{parts}"
    )


def curve(subject: Subject) -> Iterator[Block]:
    """The unreliability from time zero to the last mission time; a band for fuzzy values."""
    model = subject.model
    if not (changes_with_time(model) and subject.last_time) or "unreliability" in subject.skipped:
        return
    if subject.is_fuzzy:
        with subject.attempt("fuzzy range") as budget:
            yield from _band(subject, budget)
            return
    with subject.attempt("curve") as budget:
        with warnings.catch_warnings(), one_warning_per_topic():
            # The main results have warned of the same things, at the times that were asked for.
            warnings.simplefilter("ignore", ModelWarning)
            times = plot_times(subject.times)
            found = quantify(model, times, dependencies=subject.rule, budget=budget)
        yield Chart("curve", curve_plot(found))
        if isinstance(model, FaultTree) and model.has_fixed_times:
            with suppress(Unsupported):
                plot = unavailability_plot(model, subject.last_time, subject.rule, Meter(budget))
                yield Chart("saw-tooth", plot)


def _band(subject: Subject, budget: Budget) -> Iterator[Block]:
    times = plot_times(subject.times, _STEPS_IN_A_BAND)
    found = fuzzy(
        subject.written,
        times,
        subject.values,
        alphas=_LEVELS,
        dependencies=subject.rule,
        budget=budget,
    )
    subject.methods["fuzzy range"] = found.method
    yield (
        "Each band spans the unreliability as the fuzzy values range over their cuts at the "
        "level α."
    )
    yield Chart("curve", fuzzy_plot(found))
    cuts = [cut for cut in found.cuts if cut.time in subject.times]
    rows = [(cut.time, cut.alpha, cut.low, cut.high) for cut in cuts]
    yield Table("fuzzy-cuts", ["Time", "Level α", "Least", "Greatest"], rows)


def integrals(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    """The unreliability of a dynamic tree without repair, as nested integrals."""
    if tree.is_repairable or tree.is_static:
        return
    with subject.attempt("nested integrals") as budget:
        found = formula(tree, integrals=True, dependencies=subject.rule, budget=budget)
        if not _has_integrals(found):
            return
        equations = _equations(found, "formula --integrals")
        yield (
            "F(t) is the unreliability. With a basic event's name as its index, F is the "
            "distribution of that event's own lifetime, and f is its density."
        )
        yield from equations


def closed_form(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    """The unreliability of a tree without repair, as a formula in its own lifetimes."""
    if tree.is_repairable or not (changes_with_time(tree) or tree.parameters):
        return
    with subject.attempt("closed form") as budget:
        found = formula(tree, dependencies=subject.rule, budget=budget)
        equations = _equations(found, "formula")
        if _has_integrals(found):
            yield "With these lifetimes, some integrals have no closed form and are left standing."
        yield from equations
    # A tree need not have an approximation, so its absence is no gap in the report.
    budget = subject.meter.share(min(subject.meter.seconds_left / 20, 2)).budget
    with suppress(BudgetExceeded, Unsupported):
        times, rule = subject.times, subject.rule
        found = formula(tree, times, approximate=True, dependencies=rule, budget=budget)
        yield from _equations(found, "formula --approximate")


def _has_integrals(found: Formula) -> bool:
    bodies = (found.expression, *(body for _, body in found.definitions))
    return any(body.has(Integral) for body in bodies)


def _equations(found: Formula, command: str) -> list[Block]:
    """The whole formula, or an error if it is too long, since a part of one says nothing."""
    blocks, lines = [], 0
    # The meaning of each name stands beside its equation, so the legend would repeat it.
    for block in _without("symbols", formula_blocks(found)):
        if isinstance(block, Equation):
            lines += len(latex_lines(block.latex()))
        if lines > _MOST_LINES_IN_A_FORMULA:
            raise Unsupported("it is too long to read", hint=f"{command} prints it")
        blocks.append(block)
    return blocks


def ranking(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    """A bar chart of the basic events' criticality, and a table of their importance measures."""
    if "unreliability" in subject.skipped:
        return
    with subject.attempt("importance") as budget:
        found = importance(tree, subject.last_time, dependencies=subject.rule, budget=budget)
        measures = found.importance
        bars = [(name, m.criticality) for name, m in measures.items() if m.criticality is not None]
        if bars:
            text = (
                f"The bars give the criticality{at_time(found.time)}: the share of the top event's "
                "probability that would go if the event never failed by itself."
            )
            if any(value < 0 for _, value in bars):
                text += " A negative one marks a failure that can ward off the top event."
            yield text
            yield Figure("importance", [bar_picture("Criticality", bars[:_MOST_BARS])])
        if measures:
            table = importance_table(found, _COLUMNS)
            yield replace(
                table,
                header=[text[0].upper() + text[1:].replace("-", "–") for text in table.header],
                csv_header=["Event", *_COLUMNS.values()],
                most_shown=_MOST_EVENTS_SHOWN,
            )
            yield importance_legend(found).replace("-V", "–V") + (
                " RAW and RRW are the risk achievement and risk reduction worth, and B–P is "
                "Barlow–Proschan importance. The derivative is that of the top event's probability "
                "by the event's rate or fixed probability."
            )
