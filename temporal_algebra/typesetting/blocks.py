"""What a result says, apart from the medium that shows it.

Text is plain, never markup, and uses the paper's signs. Each medium escapes it, and a terminal
that lacks those signs puts the typed ones in their place.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from temporal_algebra.typesetting.line_breaks import latex_runs
from temporal_algebra.typesetting.text import number_text

Cell = str | float | Decimal | None
Tone = Literal["plain", "note", "strong", "good", "bad"]

_INDENT = ". "
GAP = ""
"""An empty paragraph: a blank line in a terminal. The other media space their blocks anyway."""


class Share(float):
    """A fraction that people are shown as a percentage.

    >>> print(Share(0.7712), Share(0.99996), Share(1), Share(0.00031), Share(2e-9))
    77.1% >99.9% 100% 0.031% <0.001%
    """

    def __str__(self) -> str:
        if 0 < self < 1e-5 or 0.9995 <= self < 1 - 1e-9:
            return "<0.001%" if self < 0.5 else ">99.9%"
        return f"{100 * self:.{3 if self >= 0.1 else 2}g}%"


@dataclass(frozen=True)
class Heading:
    """Opens a part of a result, which runs to the next heading."""

    title: str
    remark: str = ""


@dataclass(frozen=True)
class Paragraph:
    """A paragraph with a tone: `text` has the tone, and `rest` follows it in the plain one."""

    text: str
    tone: Tone = "note"
    rest: str = ""

    def __str__(self) -> str:
        return self.text + self.rest


@dataclass(frozen=True)
class Highlight:
    """A cut sequence's events in order, and all that has failed at its end, by element number."""

    events: Sequence[int]
    failed: Sequence[int]
    ordered: bool
    """False for a cut set."""


@dataclass(frozen=True)
class Table:
    """Rows of cells. A number stays a number until it is shown, to `digits` significant digits."""

    key: str
    """Names the table in a report, and its CSV file."""
    header: Sequence[str]
    """A table whose headings are all empty is shown without them."""
    rows: Sequence[Sequence[Cell]]
    most_shown: int | None = None
    """CSV has all the rows, and a page only so many."""
    highlights: Sequence[Highlight] = ()
    """What each of the first rows lights up in a picture of the tree."""
    digits: int = 6
    tones: Sequence[Tone] = ()
    """The tone of each of the first rows."""
    is_drawing: bool = False
    """Whether the cells line up only in letters of a fixed width."""
    csv_header: Sequence[str] = ()
    """The headings that programs rely on, where people are shown others."""
    levels: Sequence[int] = ()
    """Each row's depth in an outline. A row belongs to the last one that is less deep."""

    @property
    def indented(self) -> Sequence[Sequence[Cell]]:
        """The rows, with the first cell of each set in by its level."""
        pairs = zip(self.levels, self.rows, strict=False)
        return [[f"{_INDENT * level}{row[0]}", *row[1:]] for level, row in pairs] or self.rows

    @property
    def shown(self) -> list[list[str]]:
        """The cells as a printed page has them."""
        return [
            [_cell_text(c, self.digits) for c in row] for row in self.indented[: self.most_shown]
        ]

    @property
    def note(self) -> str:
        if self.most_shown is None or len(self.rows) <= self.most_shown:
            return ""
        return f"These are the first {self.most_shown:,} rows; the CSV has {len(self.rows):,}."

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it is free of text."""
        columns = range(len(self.header))
        return [not any(isinstance(row[column], str) for row in self.rows) for column in columns]


@dataclass(frozen=True)
class Facts:
    """Labelled values."""

    key: str
    rows: Sequence[tuple[str, Cell]]
    digits: int = 9

    @property
    def shown(self) -> list[tuple[str, str]]:
        """The rows as a printed page has them."""
        return [(label, _cell_text(value, self.digits)) for label, value in self.rows]


@dataclass(frozen=True)
class Equation:
    """An equation as plain text and as LaTeX, neither yet broken into lines.

    With an empty `left` it goes on from the equation before; with None it is `right` alone.
    """

    left: str | None
    right: str
    """A newline in it starts a line that is aligned with the equals sign."""
    latex: Callable[[], str]
    """Gives the whole equation for math mode. Only a medium that needs it pays for it."""
    reason: str = ""
    """Stands beside the equation: the theorems that a step cites, or what a name stands for."""

    @property
    def runs(self) -> list[str]:
        """The LaTeX in pieces between which a line may break."""
        return latex_runs(self.latex())


Block = str | Paragraph | Heading | Table | Facts | Equation
"""A string is a plain paragraph."""


def _cell_text(cell: Cell, digits: int) -> str:
    if isinstance(cell, float) and not isinstance(cell, Share):
        return number_text(cell, digits)
    return "" if cell is None else str(cell)
