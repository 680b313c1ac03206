"""Derivations, theorems and counterexamples as blocks, for the results that hold them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING

from temporal_algebra.algebra.dates import Dates, date_of, timing
from temporal_algebra.algebra.names import written_name
from temporal_algebra.algebra.nodes import Event, TemporalEvent, to_latex, to_unicode
from temporal_algebra.typesetting.blocks import Block, Equation, Table, Tone

if TYPE_CHECKING:
    from temporal_algebra.rewriting.derivation import Derivation
    from temporal_algebra.rewriting.replay import Theorem

_MOST_PARTS_IN_A_DIAGRAM = 16
_LONGEST_LABEL = 44
_AXIS_WIDTH = 40
_WIDEST_DATE = 6


def derivation_blocks(derivation: "Derivation", longest: int | None = None) -> Iterator[Equation]:
    """Each line with the theorems that lead to it. A text of over `longest` signs is cut short."""
    lines = [step(derivation.start, is_first=True)]
    lines += [step(each.expression, each.cited) for each in derivation.steps]
    for line in lines:
        if longest is not None and (length := len(line.right)) > longest:
            yield replace(line, right=f"{line.right[:longest]} ... ({length:,} characters)")
        else:
            yield line


def step(expression: TemporalEvent, cited: Sequence[str] = (), is_first: bool = False) -> Equation:
    """One line in a chain of equal expressions."""
    return Equation(
        None if is_first else "",
        to_unicode(expression),
        lambda: ("" if is_first else "= ") + to_latex(expression),
        f"by {', '.join(cited)}" if cited else "",
    )


def statements(theorems: "Iterable[Theorem]") -> Table:
    """Each theorem's name and what it says."""
    return Table("theorems", ["", ""], [(each.name, statement(each)) for each in theorems])


def statement(theorem: "Theorem") -> str:
    """The theorem in the paper's signs, with its condition."""
    condition = f"  for basic {' '.join(map(str, theorem.basic))}" if theorem.basic else ""
    return f"{to_unicode(theorem.left)} = {to_unicode(theorem.right)}{condition}"


def scope(basic: Sequence[str]) -> str:
    """For which events a claim holds, if these must be distinct basic events."""
    if not basic:
        return "for all events"
    events = "distinct basic events" if len(basic) > 1 else "a basic event"
    return f"for {events} {', '.join(map(written_name, basic))}"


def timing_blocks(
    left: TemporalEvent,
    right: TemporalEvent,
    dates: Dates,
    titles: tuple[str, str] = ("left", "right"),
) -> Iterator[Block]:
    """A timing diagram of the events, the smaller parts, and the two sides where they differ."""
    parts = [
        row.expression
        for row in timing([left, right], dates)
        if row.expression.args and row.expression not in (left, right)
    ]
    smallest = set(sorted(parts, key=lambda part: part.size)[:_MOST_PARTS_IN_A_DIAGRAM])
    nodes = [("", node) for node in (*map(Event, dates), *(p for p in parts if p in smallest))]
    nodes += zip(titles, (left, right), strict=True)
    axis = _Axis(int(max((date for date in dates.values() if date), default=0)) + 1)
    rows = []
    for title, node in nodes:
        date = date_of(node, dates)
        rows.append(
            [title, _label(node), axis.signal(date), "never" if date == inf else f"at {date}"]
        )
    (first, early), (last, late) = sorted(
        zip((date_of(left, dates), date_of(right, dates)), titles, strict=True)
    )
    rows.append(["", "", axis.span(first, last), ""])
    tones: list[Tone] = ["strong" if title else "plain" for title, _ in nodes]
    yield Table(
        "timing", ["", "date", axis.scale(), ""], rows, tones=[*tones, "bad"], is_drawing=True
    )
    sequel = "never does" if last == inf else f"only at date {last}"
    yield f"The sides part at date {first}: {early} occurs, {late} {sequel}."


class _Axis:
    """The dates from 0 on, as columns of text."""

    def __init__(self, dates: int) -> None:
        self._dates = dates
        self._step = max(1, min(_WIDEST_DATE, _AXIS_WIDTH // dates))

    def scale(self) -> str:
        every = 1 if self._step > len(str(self._dates)) else 5
        return "".join(f"{date:<{every * self._step}}" for date in range(0, self._dates, every))

    def signal(self, date: float) -> str:
        return ("▁" * self._column(date)).ljust(self._column(inf), "█")

    def span(self, first: float, last: float) -> str:
        return (" " * self._column(first)).ljust(self._column(last), "^")

    def _column(self, date: float) -> int:
        return int(min(date, self._dates)) * self._step


def _label(node: TemporalEvent) -> str:
    text = to_unicode(node)
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 4]} ..."
