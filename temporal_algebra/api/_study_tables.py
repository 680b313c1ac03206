"""The results of the studies as tables."""

from typing import TYPE_CHECKING

from temporal_algebra.api._tables import TextTable, at_time
from temporal_algebra.typesetting.text import counted, figure

if TYPE_CHECKING:
    from temporal_algebra.api.fuzzy import FuzzyResult
    from temporal_algebra.api.simulate import Simulation
    from temporal_algebra.api.sweep import Sweep

_DIGITS = 7
_MOST_POINTS_SHOWN = 40
_MEASURES = {"mttf": "Mean time to failure", "unavailability": "Steady unavailability"}


def simulation_tables(result: "Simulation") -> list[TextTable]:
    labels = [f"unreliability{at_time(time)}" for time in result.times or (None,)]
    estimates = list(zip(labels, result.unreliability, result.interval, strict=False))
    if result.mttf is not None and result.mttf_interval is not None:
        estimates.append(("mean time to failure", result.mttf, result.mttf_interval))
    rows = [
        [label, figure(value, 5), f"{figure(low, 5)} to {figure(high, 5)}"]
        for label, value, (low, high) in estimates
    ]
    how = " with importance sampling" if result.method == "importance-sampling" else ""
    caption = f"{result.runs:,} runs{how}, seed {result.seed}"
    return [TextTable(caption, ["measure", "estimate", "95 % interval"], rows)]


def fuzzy_tables(result: "FuzzyResult") -> list[TextTable]:
    tables = []
    for column, time in enumerate(result.times):
        caption = _MEASURES.get(result.measure, "Unreliability") + at_time(time)
        if result.centroid is not None:
            caption += f", defuzzified {figure(result.centroid[column], _DIGITS)}"
        rows = [
            [f"{cut.alpha:g}", figure(cut.low, _DIGITS), figure(cut.high, _DIGITS), cut.method]
            for cut in result.cuts
            if cut.time == time
        ]
        tables.append(TextTable(caption, ["α", "low", "high", "found by"], rows))
        if result.importance:
            ranked = sorted(result.importance.items(), key=lambda item: -item[1].fuim[column])
            rows = [
                [name, *("-" if x is None else figure(x[column], 4) for x in vars(each).values())]
                for name, each in ranked
            ]
            headings = ["name", "FIM", "FUIM", "spread"]
            tables.append(TextTable(f"Fuzzy importance{at_time(time)}", headings, rows))
    return tables


def sweep_tables(result: "Sweep") -> list[TextTable]:
    """The spread of the samples or, on a plain grid, the points."""
    columns = [*result.values.values(), *result.results.values()]
    count = len(columns[0])
    if result.summaries:
        first, total = result.summaries[0], len(result.summaries)
        caption = f"{count * len(result.results) // total:,} samples, seed {result.seed}"
        headings = [*first.at, "result", "mean", *(f"{p:g} %" for p in first.percentiles)]
        rows = [
            [
                *(figure(x, _DIGITS) for x in each.at.values()),
                each.result,
                *(figure(x, 5) for x in (each.mean, *each.percentiles.values())),
            ]
            for each in result.summaries[:_MOST_POINTS_SHOWN]
        ]
    else:
        caption, total = counted(count, "point"), count
        headings = [*result.values, *result.results]
        shown = (column[:_MOST_POINTS_SHOWN].tolist() for column in columns)
        rows = [[figure(x, _DIGITS) for x in row] for row in zip(*shown, strict=True)]
    if len(rows) < total:
        caption += f"; the first {len(rows)} of {total:,} rows"
    return [TextTable(caption, headings, rows)]
