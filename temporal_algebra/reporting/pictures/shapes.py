"""Pictures as plain shapes, in pixels, with y pointing down."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

Point = tuple[float, float]
_GAP = 28
_ARROW_LENGTH, _ARROW_HALF_WIDTH = 8, 3.5


class Colour(StrEnum):
    INK = "#1f2933"
    LINE = "#52606d"
    FAINT = "#d5dbe1"
    PAPER = "#ffffff"
    LABEL = "#f5f7fa"
    STATIC = "#dbe9f6"
    DYNAMIC = "#e6def7"
    REPEATED = "#c4ccd4"
    FAILED = "#fbdcd7"
    ACCENT = "#1f6fb2"


@dataclass(frozen=True)
class Path:
    """From `start`, each step is a line (x, y) or a cubic curve (x1, y1, x2, y2, x, y).

    A path with a `fill` is closed.
    """

    start: Point
    steps: Sequence[Sequence[float]]
    fill: Colour | None = None
    stroke: Colour = Colour.LINE
    dashed: bool = False
    thick: bool = False


@dataclass(frozen=True)
class Box:
    left: float
    top: float
    width: float
    height: float
    fill: Colour
    radius: float = 0
    stroke: Colour = Colour.LINE


@dataclass(frozen=True)
class Circle:
    x: float
    y: float
    radius: float
    fill: Colour


@dataclass(frozen=True)
class Text:
    """One line, with its baseline at `y`."""

    x: float
    y: float
    text: str
    size: float = 12
    anchor: Literal["start", "middle", "end"] = "middle"
    colour: Colour = Colour.INK


@dataclass(frozen=True)
class Group:
    """Shapes moved to (x, y). A browser shows `hint` on hovering, and scripts find `marks`."""

    x: float
    y: float
    shapes: Sequence["Shape"]
    hint: str = ""
    marks: Mapping[str, str | int] = field(default_factory=dict)


Shape = Path | Box | Circle | Text | Group


@dataclass(frozen=True)
class Picture:
    title: str
    width: float
    height: float
    shapes: Sequence[Shape]


def line(*points: Point, stroke: Colour = Colour.LINE, dashed: bool = False) -> Path:
    return Path(points[0], points[1:], stroke=stroke, dashed=dashed)


def arrowhead(origin: Point, tip: Point) -> Path:
    """The head of an arrow that comes from the direction of `origin`."""
    length = math.dist(origin, tip)
    dx, dy = (tip[0] - origin[0]) / length, (tip[1] - origin[1]) / length
    x, y = tip[0] - _ARROW_LENGTH * dx, tip[1] - _ARROW_LENGTH * dy
    corners = [(x + s * dy, y - s * dx) for s in (_ARROW_HALF_WIDTH, -_ARROW_HALF_WIDTH)]
    return Path(tip, corners, fill=Colour.LINE)


def in_rows(widths: Sequence[float], gap: float, limit: float) -> Iterator[range]:
    """The positions of the items in each row, when rows are filled in order up to `limit`."""
    first, used = 0, 0.0
    for position, width in enumerate(widths):
        if position > first and used + width > limit:
            yield range(first, position)
            first, used = position, 0.0
        used += width + gap
    yield range(first, len(widths))


def gathered(pictures: Sequence[Picture], limit: float) -> Picture:
    """One picture that holds them all, in rows; it takes the title of the first."""
    groups = []
    width = y = 0.0
    for row in in_rows([picture.width for picture in pictures], _GAP, limit):
        x = 0.0
        for position in row:
            groups.append(Group(x, y, pictures[position].shapes))
            x += pictures[position].width + _GAP
        width = max(width, x - _GAP)
        y += max(pictures[position].height for position in row) + _GAP
    return Picture(pictures[0].title, width, y - _GAP, groups)
