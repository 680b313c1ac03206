"""The numbers of `quantify`."""

import math
from decimal import Decimal

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from temporal_algebra.api.quantify import Number, Quantities
from temporal_algebra.model.listing import listed

_MEASURES = {
    "unreliability": "unreliability",
    "unreliability_low": "at best",
    "reliability": "reliability",
    "density": "density",
    "hazard": "hazard rate",
}


def render(result: Quantities, title: str | None = None) -> RenderableType:
    parts: list[RenderableType] = [] if title is None else [Text(title, style="bold")]
    if result.unreliability:
        parts.append(_table(result))
    if result.mttf is not None:
        best = result.mttf_high
        high = "" if best is None or best == result.mttf else f", at best {_number(best)}"
        reason = " (the top event may never occur)" if result.mttf == math.inf else ""
        parts.append(Text(f"Mean time to failure: {_number(result.mttf)}{high}{reason}"))
    for level, time in zip(result.levels or (), result.time_to_level or (), strict=True):
        when = "never reached" if time == math.inf else f"reached at time {_number(time)}"
        parts.append(Text(f"Unreliability {level:.10g} is {when}"))
    if result.races:
        parts.append(Text(f"A race is open at {listed(result.races)}: the worst case comes first."))
    return Group(*parts)


def _table(result: Quantities) -> Table:
    table = Table(box=None, pad_edge=False, padding=(0, 2), header_style="dim")
    table.add_column("time", justify="right")
    columns = [[f"{time:.10g}" for time in result.times] or ["any"]]
    for name, heading in _MEASURES.items():
        if (values := getattr(result, name)) is not None:
            table.add_column(heading, overflow="fold", style="bold" if len(columns) == 1 else "")
            columns.append([_number(value) for value in values])
    for row in zip(*columns, strict=True):
        table.add_row(*row)
    return table


def _number(value: Number) -> str:
    if isinstance(value, Decimal):
        return f"{value:g}"
    return (
        "infinite" if value == math.inf else "undefined" if math.isnan(value) else f"{value:.10g}"
    )
