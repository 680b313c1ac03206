"""What a report says, apart from the format that it is written in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from temporal_algebra.reporting.captions import number_text
from temporal_algebra.reporting.pictures.shapes import Picture
from temporal_algebra.reporting.plots import Plot

Cell = str | float | None
_FACT_DIGITS = 9


@dataclass(frozen=True)
class Highlight:
    """A cut sequence's events in order, and all that has failed at its end, by element number."""

    events: Sequence[int]
    failed: Sequence[int]
    ordered: bool
    """False for a cut set."""


@dataclass(frozen=True)
class Table:
    key: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    most_shown: int | None = None
    """CSV has all the rows, and a page only so many."""
    highlights: Sequence[Highlight] = ()
    digits: int = 6

    @property
    def shown(self) -> list[list[str]]:
        return [[_cell_text(c, self.digits) for c in row] for row in self.rows[: self.most_shown]]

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
    """Labelled statements."""

    key: str
    rows: Sequence[tuple[str, Cell]]

    @property
    def shown(self) -> list[tuple[str, str]]:
        return [(label, _cell_text(value, _FACT_DIGITS)) for label, value in self.rows]


@dataclass(frozen=True)
class Equation:
    runs: Sequence[str]
    """LaTeX, in pieces between which a line may break."""
    reason: str = ""


@dataclass(frozen=True)
class Figure:
    key: str
    parts: Sequence[Picture]


@dataclass(frozen=True)
class Chart:
    key: str
    plot: Plot


Block = str | Table | Facts | Equation | Figure | Chart
"""A string is a paragraph."""


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    title: str
    sections: Sequence[Section]
    elements: Sequence[str]
    """The names of the tree's elements, by their numbers in pictures and highlights."""

    @property
    def blocks(self) -> Iterator[Block]:
        return (block for section in self.sections for block in section.blocks)


def _cell_text(cell: Cell, digits: int) -> str:
    if isinstance(cell, float):
        return number_text(cell, digits)
    return "" if cell is None else str(cell)
