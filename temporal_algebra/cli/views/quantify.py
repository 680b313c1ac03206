"""The numbers of `quantify`."""

import math

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from temporal_algebra.api.quantify import Quantities
from temporal_algebra.typesetting.text import figure, listed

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
        high = "" if best is None or best == result.mttf else f", at best {figure(best)}"
        reason = " (the top event may never occur)" if result.mttf == math.inf else ""
        parts.append(Text(f"Mean time to failure: {figure(result.mttf)}{high}{reason}"))
    for level, time in zip(result.levels or (), result.time_to_level or (), strict=True):
        when = "never reached" if time == math.inf else f"reached at time {figure(time)}"
        parts.append(Text(f"Unreliability {figure(level)} is {when}"))
    if result.races:
        parts.append(Text(f"A race is open at {listed(result.races)}: the worst case comes first."))
    return Group(*parts)


def _table(result: Quantities) -> Table:
    table = Table(box=None, pad_edge=False, padding=(0, 2), header_style="dim")
    table.add_column("time", justify="right")
    columns = [[figure(time) for time in result.times] or ["any"]]
    for name, heading in _MEASURES.items():
        if (values := getattr(result, name)) is not None:
            table.add_column(heading, overflow="fold", style="bold" if len(columns) == 1 else "")
            columns.append([figure(value) for value in values])
    for row in zip(*columns, strict=True):
        table.add_row(*row)
    return table
