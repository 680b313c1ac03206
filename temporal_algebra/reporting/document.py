"""What a report says, apart from the format that it is written in.

A section holds the blocks of `typesetting`, as a terminal and a notebook show them, and two kinds
of its own: figures and charts.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from temporal_algebra.reporting.pictures.shapes import Picture
from temporal_algebra.reporting.plots import Plot
from temporal_algebra.typesetting import blocks


@dataclass(frozen=True)
class Figure:
    """Pictures that stand side by side. The key names the figure, and its file if it gets one."""

    key: str
    parts: Sequence[Picture]


@dataclass(frozen=True)
class Chart:
    """A plot. The key names it, its file, and the CSV table of its points."""

    key: str
    plot: Plot


Block = blocks.Block | Figure | Chart


class Section:
    """Blocks under a title. The key is the section's anchor in the HTML page."""

    def __init__(self, key: str, title: str, content: Iterable[Block]) -> None:
        self.key, self.title = key, title
        self.blocks = [block for block in content if block != blocks.GAP]


@dataclass(frozen=True)
class Document:
    """A whole report, for the writers to render."""

    title: str
    sections: Sequence[Section]
    elements: Sequence[str]
    """The names of the tree's elements, by their numbers in pictures and highlights."""

    @property
    def blocks(self) -> Iterator[Block]:
        return (block for section in self.sections for block in section.blocks)
