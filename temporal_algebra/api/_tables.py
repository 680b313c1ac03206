"""Tables of text, which a terminal and a notebook both show."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from temporal_algebra.typesetting.text import figure

MOST_ROWS_IN_A_NOTEBOOK = 200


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


def at_time(time: float | None) -> str:
    return "" if time is None else f" at time {figure(time)}"
