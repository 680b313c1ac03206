"""A Markov chain as a picture, read from left to right."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from temporal_algebra.markov.view import ChainView
from temporal_algebra.reporting.pictures.layers import Size, Slot, in_columns
from temporal_algebra.reporting.pictures.lettering import text_width, wrapped
from temporal_algebra.reporting.pictures.shapes import (
    Box,
    Colour,
    Group,
    Path,
    Picture,
    Shape,
    Text,
    arrowhead,
    line,
)

_WIDEST_TEXT, _MOST_LINES, _LINE_HEIGHT = 130, 4, 14
_RATE_SIZE = 11
_ENTRY = 24
_PORT_SPACING, _ARROW_ROOM = 9, 8


def chain_picture(chain: ChainView) -> Picture:
    """Failed states are red, and transitions that lead back are dashed."""
    moves = [move for move in chain.transitions if move[0] != move[1]]
    names = [wrapped(label, _WIDEST_TEXT, _MOST_LINES) for label in chain.labels]
    rates = [wrapped(rate, _WIDEST_TEXT, _MOST_LINES, _RATE_SIZE) for *_, rate in moves]
    degrees = Counter((move[end], end) for move in moves for end in (0, 1))
    sizes = []
    for state, lines in enumerate(names):
        width, height = _size(lines, 12, padding=14)
        room_for_arrows = _PORT_SPACING * max(degrees[state, 0], degrees[state, 1]) + 4
        sizes.append((width, max(height, room_for_arrows)))
    labels = [_size(lines, _RATE_SIZE, padding=2) for lines in rates]
    edges = [(a, b, size) for (a, b, _), size in zip(moves, labels, strict=True)]
    states, routes = in_columns(sizes, edges, chain.initial)
    ports = _ports(routes)
    shapes: list[Shape] = []
    for number, route in enumerate(routes):
        shapes += _arrow(route, ports[number, route[0]], ports[number, route[-1]])
    for route, lines, (width, height), move in zip(routes, rates, labels, moves, strict=True):
        patch = Box(-width / 2, -height / 2, width, height, Colour.PAPER, stroke=Colour.PAPER)
        shapes.append(Group(route[1].x, route[1].y, [patch, *_lines(lines, _RATE_SIZE)], move[2]))
    failed = set(chain.failed)
    for number, (slot, lines) in enumerate(zip(states, names, strict=True)):
        fill = Colour.FAILED if number in failed else Colour.STATIC
        box = Box(-slot.width / 2, -slot.height / 2, slot.width, slot.height, fill, radius=9)
        shapes.append(Group(slot.x, slot.y, [box, *_lines(lines, 12)], chain.labels[number]))
    first = states[chain.initial]
    entry = [(first.x - first.width / 2 - length, first.y) for length in (_ENTRY, 0)]
    shapes += [line(*entry), arrowhead(*entry)]
    slots = [*states, *(slot for route in routes for slot in route)]
    width = _ENTRY + max(slot.x + slot.width / 2 for slot in slots)
    height = max(slot.y + slot.height / 2 for slot in slots)
    return Picture("Markov chain", width, height, [Group(_ENTRY, 0, shapes)])


def _size(lines: Sequence[str], size: float, padding: float) -> Size:
    width = max(text_width(text, size) for text in lines)
    return width + 1.5 * padding, _LINE_HEIGHT * len(lines) + padding


def _lines(lines: Sequence[str], size: float) -> Iterator[Text]:
    for row, text in enumerate(lines):
        yield Text(0, 4 + _LINE_HEIGHT * (row - (len(lines) - 1) / 2), text, size)


def _ports(routes: Sequence[Sequence[Slot]]) -> dict[tuple[int, Slot], float]:
    """At what height each edge meets each of its states, so that edges stay apart there."""
    sides: dict[tuple[Slot, bool], list[tuple[float, int]]] = defaultdict(list)
    for number, route in enumerate(routes):
        for state, nearest in (route[:2], route[:-3:-1]):
            sides[state, nearest.x > state.x].append((nearest.y, number))
    ports = {}
    for (state, _), edges in sides.items():
        spacing = min(_PORT_SPACING, (state.height - 4) / len(edges))
        for position, (_, number) in enumerate(sorted(edges)):
            ports[number, state] = state.y + spacing * (position - (len(edges) - 1) / 2)
    return ports


def _arrow(route: Sequence[Slot], start: float, end: float) -> list[Shape]:
    way = 1 if route[0].x < route[-1].x else -1
    heights = [start, *(slot.y for slot in route[1:-1]), end]
    steps: list[tuple[float, ...]] = []
    for (here, y), (there, next_y) in pairwise(zip(route, heights, strict=True)):
        x = here.x + way * here.width / 2
        next_x = there.x - way * (there.width / 2 + _ARROW_ROOM * (there is route[-1]))
        middle = (x + next_x) / 2
        steps += [(x, y), (middle, y, middle, next_y, next_x, next_y)]
    curve = Path((steps[0][0], start), steps[1:], dashed=way < 0)
    return [curve, arrowhead((next_x, end), (next_x + way * _ARROW_ROOM, end))]
