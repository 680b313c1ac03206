"""Pictures made of labelled rows: timing diagrams and bar charts."""

import math
from collections.abc import Sequence

from temporal_algebra.reporting.pictures.shapes import (
    Box,
    Colour,
    Group,
    Path,
    Picture,
    Shape,
    Text,
    line,
    text_width,
    wrapped,
)
from temporal_algebra.typesetting.text import number_text

Rows = Sequence[tuple[str, float]]
_WIDEST_LABEL, _LABEL_GAP = 300, 12
_SIGNAL_PITCH, _SIGNAL_HEIGHT, _DATE_PITCH = 32, 18, 56
_BAR_PITCH, _BAR_HEIGHT, _LONGEST_BAR, _VALUE_ROOM = 22, 14, 400, 76


def timing_picture(signals: Rows) -> Picture:
    """A signal for each name, which is low until its date and high from then on.

    Dates are spaced evenly, since only their order counts. An infinite date never comes.
    """
    dates = sorted({0.0, *(date for _, date in signals)} - {math.inf})
    pitch = max(_DATE_PITCH, *(text_width(number_text(date), 11) + 10 for date in dates))
    place = {date: pitch * position for position, date in enumerate(dates)}
    end, bottom = pitch * len(dates), _SIGNAL_PITCH * len(signals)
    shapes: list[Shape] = []
    for date, x in place.items():
        shapes.append(line((x, 0), (x, bottom), stroke=Colour.FAINT, dashed=True))
        shapes.append(Text(x, bottom + 14, number_text(date), 11, colour=Colour.LINE))
    for row, (_, date) in enumerate(signals):
        high = _SIGNAL_PITCH * row + (_SIGNAL_PITCH - _SIGNAL_HEIGHT) / 2
        low = high + _SIGNAL_HEIGHT
        steps = [(end, low)]
        if date in place:
            x = place[date]
            shapes.append(Box(x, high, end - x, _SIGNAL_HEIGHT, Colour.STATIC, 0, Colour.STATIC))
            steps = [(x, low), (x, high), (end, high)]
        shapes.append(Path((0, low), steps, stroke=Colour.ACCENT, thick=True))
    plot = Picture("Timing diagram", end, bottom + 18, shapes)
    return _labelled(plot, signals, _SIGNAL_PITCH)


def bar_picture(title: str, bars: Rows) -> Picture:
    """One bar for each row, to the left of the axis if its value is negative."""
    values = [value if math.isfinite(value) else 0 for _, value in bars]
    low, high = min(0, *values), max(0, *values)
    span = high - low or 1
    axis = _LONGEST_BAR * (-low / span)
    shapes: list[Shape] = []
    for row, value in enumerate(values):
        length, middle = _LONGEST_BAR * (value / span), _BAR_PITCH * (row + 0.5)
        left, top = axis + min(0, length), middle - _BAR_HEIGHT / 2
        shapes.append(Box(left, top, abs(length), _BAR_HEIGHT, Colour.ACCENT, 0, Colour.ACCENT))
        figure = number_text(bars[row][1], 4)
        shapes.append(Text(left + abs(length) + 6, middle + 4, figure, 11, "start", Colour.LINE))
    height = _BAR_PITCH * len(bars)
    shapes.append(line((axis, 0), (axis, height)))
    return _labelled(Picture(title, _LONGEST_BAR + _VALUE_ROOM, height, shapes), bars, _BAR_PITCH)


def _labelled(plot: Picture, rows: Rows, pitch: float) -> Picture:
    labels = [wrapped(name, _WIDEST_LABEL, 1)[0] for name, _ in rows]
    right = max(map(text_width, labels))
    shapes: list[Shape] = [
        Group(right, pitch * (row + 0.5), [Text(0, 4, label, anchor="end")], rows[row][0])
        for row, label in enumerate(labels)
    ]
    shapes.append(Group(right + _LABEL_GAP, 0, plot.shapes))
    return Picture(plot.title, right + _LABEL_GAP + plot.width, plot.height, shapes)
