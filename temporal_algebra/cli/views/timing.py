"""A counterexample as a timing diagram in the terminal."""

from math import inf

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from temporal_algebra.algebra.dates import Dates, date_of, timing
from temporal_algebra.algebra.nodes import Event, TemporalEvent
from temporal_algebra.cli.views.signs import has_unicode, signs

_MOST_PARTS = 16
_LONGEST_LABEL = 44
_WIDTH = 40
_WIDEST_DATE = 6


def render(
    left: TemporalEvent,
    right: TemporalEvent,
    dates: Dates,
    titles: tuple[str, str] = ("left", "right"),
) -> RenderableType:
    """The events, the smaller parts, and the two sides with the span in which they differ."""
    parts = [
        row.expression
        for row in timing([left, right], dates)
        if row.expression.args and row.expression not in (left, right)
    ]
    smallest = set(sorted(parts, key=lambda part: part.size)[:_MOST_PARTS])
    rows = [("", node) for node in (*map(Event, dates), *(p for p in parts if p in smallest))]
    rows += zip(titles, (left, right), strict=True)
    axis = _Axis(int(max((date for date in dates.values() if date), default=0)) + 1)
    table = Table.grid(padding=(0, 2))
    for overflow in ("fold", "fold", "crop", "fold"):
        table.add_column(overflow=overflow, no_wrap=overflow == "crop")
    table.add_row("", "date", axis.scale(), style="dim")
    for title, node in rows:
        date = date_of(node, dates)
        cells = title, _label(node), axis.signal(date), "never" if date == inf else f"at {date}"
        table.add_row(*map(Text, cells), style="bold" if title else "")
    (first, early), (last, late) = sorted(
        zip((date_of(left, dates), date_of(right, dates)), titles, strict=True)
    )
    table.add_row("", "", axis.span(first, last), style="red")
    sequel = "never does" if last == inf else f"only at date {last}"
    return Group(table, Text(f"The sides part at date {first}: {early} occurs, {late} {sequel}."))


class _Axis:
    def __init__(self, dates: int) -> None:
        self._dates = dates
        self._step = max(1, min(_WIDEST_DATE, _WIDTH // dates))

    def scale(self) -> str:
        every = 1 if self._step > len(str(self._dates)) else 5
        return "".join(f"{date:<{every * self._step}}" for date in range(0, self._dates, every))

    def signal(self, date: float) -> str:
        low, high = "▁█" if has_unicode() else "_#"
        return (low * self._column(date)).ljust(self._column(inf), high)

    def span(self, first: float, last: float) -> str:
        return (" " * self._column(first)).ljust(self._column(last), "^")

    def _column(self, date: float) -> int:
        return int(min(date, self._dates)) * self._step


def _label(node: TemporalEvent) -> str:
    text = signs(node)
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 4]} ..."
