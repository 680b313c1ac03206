"""Lays out tables of text for a terminal."""

from collections.abc import Iterable

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from temporal_algebra.api._tables import TextTable


def laid_out(tables: Iterable[TextTable], *remarks: str) -> RenderableType:
    parts: list[RenderableType] = []
    for caption, headings, rows in tables:
        table = Table(box=None, pad_edge=False, padding=(0, 2), header_style="dim")
        for heading in headings:
            table.add_column(Text(heading), overflow="fold")
        for row in rows:
            table.add_row(*map(Text, row))
        parts += [Text(), Text(caption), table]
    return Group(*parts[1:], *map(Text, remarks))
