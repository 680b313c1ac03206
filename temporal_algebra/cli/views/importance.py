"""The measures of `importance`."""

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from temporal_algebra.api.importance import Importance

_HEADINGS = {
    "probability": "probability",
    "birnbaum": "Birnbaum",
    "criticality": "criticality",
    "fussell_vesely": "F-V",
    "raw": "RAW",
    "rrw": "RRW",
    "barlow_proschan": "B-P",
    "derivative": "derivative",
}


def render(result: Importance) -> RenderableType:
    when = "" if result.time is None else f" at time {result.time:.10g}"
    parts: list[RenderableType] = [
        Text(f"Probability of the top event{when}: {result.unreliability:.10g}"),
        _table(result),
    ]
    for (first, second), value in result.joint.items():
        parts.append(Text(f"Joint importance of {first} and {second}: {_number(value)}"))
    return Group(*parts)


def _table(result: Importance) -> Table:
    table = Table(box=None, pad_edge=False, header_style="dim")
    table.add_column("event", overflow="fold")
    columns = [list(result.importance)]
    for name, heading in _HEADINGS.items():
        values = [getattr(measures, name) for measures in result.importance.values()]
        if any(value is not None for value in values):
            table.add_column(heading, justify="right", no_wrap=True)
            columns.append(list(map(_number, values)))
    for row in zip(*columns, strict=True):
        table.add_row(*map(Text, row))
    return table


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.4g}"
