"""The main results, and the curve over time."""

import math
import warnings
from collections.abc import Iterator

from temporal_algebra.api.chain import chain
from temporal_algebra.api.fuzzy import fuzzy
from temporal_algebra.api.quantify import Number, quantify
from temporal_algebra.budget import Budget
from temporal_algebra.errors import ModelWarning, one_warning_per_topic
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.numeric.measures import Model, changes_with_time, has_mean_time
from temporal_algebra.reporting.captions import at_time
from temporal_algebra.reporting.document import Block, Cell, Chart, Table
from temporal_algebra.reporting.plots import curve_plot, fuzzy_plot, plot_times
from temporal_algebra.reporting.subject import Subject
from temporal_algebra.typesetting.text import counted

Rows = Iterator[tuple[str, Cell]]
_LEVELS = (0, 0.25, 0.5, 0.75, 1)
_STEPS_IN_A_BAND = 20


def main_results(subject: Subject) -> Rows:
    model, rule = subject.model, subject.rule
    with subject.attempt("unreliability") as budget:
        found = quantify(model, subject.times, dependencies=rule, budget=budget)
        subject.methods["unreliability"] = found.method
        lows = found.unreliability_low or [None] * len(found.unreliability)
        for time, high, low in zip(found.times or [None], found.unreliability, lows, strict=True):
            yield from _bounds(f"Unreliability{at_time(time)}", high, low)
    if has_mean_time(model) and "unreliability" not in subject.skipped:
        with subject.attempt("mean time to failure") as budget:
            found = quantify(model, mttf=True, dependencies=rule, budget=budget)
            assert found.mttf is not None
            yield from _bounds("Mean time to failure", found.mttf, found.mttf_high)
            if math.inf in (found.mttf, found.mttf_high):
                yield "Note", "the mean is infinite where the top event may never occur"
    if _is_repaired(model) and not model.parameters:
        with subject.attempt("availability") as budget:
            yield from _availability(subject, budget)


def _is_repaired(model: Model) -> bool:
    if isinstance(model, FaultTree):
        return model.is_repairable
    return any(a in model.failed and b not in model.failed for a, b, _ in model.transitions)


def _bounds(label: str, worst: Number, best: Number | None) -> Rows:
    if best is None:
        yield label, float(worst)
    else:
        yield f"{label}, at worst", float(worst)
        yield f"{label}, at best", float(best)


def _availability(subject: Subject, budget: Budget) -> Rows:
    found = chain(subject.model, subject.times, dependencies=subject.rule, budget=budget)
    for time, value in zip(found.times, found.point_unavailability, strict=True):
        yield f"Unavailability{at_time(time)}", value
    yield "Steady unavailability", found.unavailability
    yield "Failure frequency", found.frequency
    yield "Mean time between failures", found.mtbf
    yield "Mean down time", found.mean_down_time
    parts = "" if found.modules == 1 else f" in {found.modules:,} independent modules"
    subject.methods["availability"] = f"Markov chain of {counted(found.states, 'state')}{parts}"


def curve(subject: Subject) -> Iterator[Block]:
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
