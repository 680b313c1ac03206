"""The results of the studies as tables of text, which a terminal and a notebook both show."""

import math
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from temporal_algebra.api.fuzzy import FuzzyResult
    from temporal_algebra.api.simulate import Simulation
    from temporal_algebra.api.sweep import Sweep

_MOST_POINTS_SHOWN = 40
_MEASURES = {"mttf": "Mean time to failure", "unavailability": "Steady unavailability"}


class TextTable(NamedTuple):
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def as_html(tables: Sequence[TextTable]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return "".join(
        f"<table><caption>{escape(table.caption)}</caption>{row('th', table.headings)}"
        f"{''.join(row('td', cells) for cells in table.rows)}</table>"
        for table in tables
    )


def simulation_tables(result: "Simulation") -> list[TextTable]:
    labels = [f"unreliability{_at(time)}" for time in result.times or (None,)]
    estimates = list(zip(labels, result.unreliability, result.interval, strict=False))
    if result.mttf is not None and result.mttf_interval is not None:
        estimates.append(("mean time to failure", result.mttf, result.mttf_interval))
    rows = [
        [label, _figure(value, 5), f"{_figure(low, 5)} to {_figure(high, 5)}"]
        for label, value, (low, high) in estimates
    ]
    how = " with importance sampling" if result.method == "importance-sampling" else ""
    caption = f"{result.runs:,} runs{how}, seed {result.seed}"
    return [TextTable(caption, ["measure", "estimate", "95 % interval"], rows)]


def fuzzy_tables(result: "FuzzyResult") -> list[TextTable]:
    tables = []
    for column, time in enumerate(result.times):
        caption = _MEASURES.get(result.measure, "Unreliability") + _at(time)
        if result.centroid is not None:
            caption += f", defuzzified {_figure(result.centroid[column])}"
        rows = [
            [f"{cut.alpha:g}", _figure(cut.low), _figure(cut.high), cut.method]
            for cut in result.cuts
            if cut.time == time
        ]
        tables.append(TextTable(caption, ["α", "low", "high", "found by"], rows))
        if result.importance:
            ranked = sorted(result.importance.items(), key=lambda item: -item[1].fuim[column])
            rows = [
                [name, *("-" if x is None else _figure(x[column], 4) for x in vars(each).values())]
                for name, each in ranked
            ]
            headings = ["name", "FIM", "FUIM", "spread"]
            tables.append(TextTable(f"Fuzzy importance{_at(time)}", headings, rows))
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
                *map(_figure, each.at.values()),
                each.result,
                *(_figure(x, 5) for x in (each.mean, *each.percentiles.values())),
            ]
            for each in result.summaries[:_MOST_POINTS_SHOWN]
        ]
    else:
        caption, total = f"{count:,} point{'s' * (count > 1)}", count
        headings = [*result.values, *result.results]
        shown = (column[:_MOST_POINTS_SHOWN].tolist() for column in columns)
        rows = [list(map(_figure, row)) for row in zip(*shown, strict=True)]
    if len(rows) < total:
        caption += f"; the first {len(rows)} of {total:,} rows"
    return [TextTable(caption, headings, rows)]


def _at(time: float | None) -> str:
    return "" if time is None else f" at time {time:.10g}"


def _figure(value: float, digits: int = 7) -> str:
    return "infinite" if value == math.inf else f"{value:.{digits}g}"
