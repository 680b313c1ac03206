"""The plain shapes that all pictures are made of, measured in pixels with y pointing down.

The reader's font is unknown, so the width of text is an estimate, on the generous side.
"""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

from temporal_algebra.reporting.escaping import visible

Point = tuple[float, float]
_GAP = 28
_ARROW_LENGTH, _ARROW_HALF_WIDTH = 8, 3.5
# In ems, and those of DejaVu Sans, the widest font that a reader is likely to fall back on.
_WIDTHS = {
    **dict.fromkeys(" ijlIJ.,:;'|·/\\", 0.33),
    **dict.fromkeys('frt()[]!-"', 0.42),
    **dict.fromkeys("ABCEFKLPRSTVXYZ", 0.7),
    **dict.fromkeys("DGHNOQUw&#+<=>^~", 0.84),
    **dict.fromkeys("MWm%@", 1.0),
}
_USUAL_WIDTH, _OTHER_SMALL_LETTER = 0.64, 0.68
_LONGEST_TEXT = 1000
_WORD = re.compile(r".+?(?:[ _.,/+-]+|(?<=[a-z])(?=[A-Z])|$)")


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
    """Shapes within the rectangle from the origin to (width, height)."""

    title: str
    width: float
    height: float
    shapes: Sequence[Shape]


def line(*points: Point, stroke: Colour = Colour.LINE, dashed: bool = False) -> Path:
    """Straight segments through the points."""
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
    """The pictures side by side in rows up to `limit` wide, under the title of the first."""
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


def text_width(text: str, size: float = 12) -> float:
    """About how many pixels wide the text is in a font of this size."""
    return size * sum(map(_sign_width, visible(text)))


def wrapped(text: str, limit: float, most_lines: int, size: float = 12) -> list[str]:
    """Break the text into lines up to `limit` wide, between words if possible.

    What does not fit in `most_lines` is replaced by an ellipsis.

    >>> wrapped("main_cooling_pump", 100, 2), wrapped("main_cooling_pump", 100, 1)
    (['main_cooling_', 'pump'], ['main_cooling…'])
    """
    lines = [""]
    for word in _WORD.findall(visible(text[:_LONGEST_TEXT])):
        for piece in [word] if text_width(word.rstrip(), size) <= limit else word:
            if lines[-1] and text_width((lines[-1] + piece).rstrip(), size) > limit:
                lines.append("")
            lines[-1] += piece
    if len(lines) > most_lines:
        last = lines[most_lines - 1]
        while last and text_width(last + "…", size) > limit:
            last = last[:-1]
        lines[most_lines - 1 :] = [last + "…"]
    return [line.rstrip() for line in lines]


def _sign_width(sign: str) -> float:
    if sign.isascii():
        return _WIDTHS.get(sign, _USUAL_WIDTH)
    if unicodedata.combining(sign):
        return 0
    if sign.islower():
        return _OTHER_SMALL_LETTER
    return _WIDTHS.get(sign, 1.0)
