"""A Markov chain as a picture that reads from left to right.

The layout is the layered one of Sugiyama, Tagawa and Toda, "Methods for Visual Understanding of
Hierarchical System Structures". An edge gets a slot of its own in each column that it crosses, so
it meets no node and no label.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, combinations, pairwise
from statistics import fmean

from scipy.optimize import isotonic_regression

from temporal_algebra.markov.view import ChainView
from temporal_algebra.model.graph import strong_components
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
    text_width,
    wrapped,
)

Size = tuple[float, float]
_ROW_GAP, _PASSING_HEIGHT = 10, 10
_COLUMN_GAP, _GAP_PER_RISE = 30, 0.22
_PASSES = 12
_WIDEST_TEXT, _MOST_LINES, _LINE_HEIGHT = 130, 4, 14
_RATE_SIZE = 11
_ENTRY = 24
_PORT_SPACING, _ARROW_ROOM = 9, 8


@dataclass(eq=False)
class Slot:
    """The room for a node, a label or a passing edge; (x, y) is its centre."""

    width: float
    height: float
    x: float = 0
    y: float = 0
    before: list["Slot"] = field(default_factory=list)
    after: list["Slot"] = field(default_factory=list)


def chain_picture(chain: ChainView) -> Picture:
    """Draw the chain, with failed states in red and transitions that lead back dashed."""
    arrows = [(a, b, rate) for a, b, rate in chain.transitions if a != b]
    names = [wrapped(label, _WIDEST_TEXT, _MOST_LINES) for label in chain.labels]
    rates = [wrapped(rate, _WIDEST_TEXT, _MOST_LINES, _RATE_SIZE) for *_, rate in arrows]
    degrees = Counter((arrow[end], end) for arrow in arrows for end in (0, 1))
    sizes = []
    for state, lines in enumerate(names):
        width, height = _size(lines, 12, padding=14)
        room_for_arrows = _PORT_SPACING * max(degrees[state, 0], degrees[state, 1]) + 4
        sizes.append((width, max(height, room_for_arrows)))
    labels = [_size(lines, _RATE_SIZE, padding=2) for lines in rates]
    edges = [(a, b, size) for (a, b, _), size in zip(arrows, labels, strict=True)]
    states, routes = _layered_layout(sizes, edges, chain.initial)
    ports = _ports(routes)
    shapes: list[Shape] = []
    for number, route in enumerate(routes):
        shapes += _arrow(route, ports[number, route[0]], ports[number, route[-1]])
    for route, lines, (width, height), arrow in zip(routes, rates, labels, arrows, strict=True):
        patch = Box(-width / 2, -height / 2, width, height, Colour.PAPER, stroke=Colour.PAPER)
        shapes.append(Group(route[1].x, route[1].y, [patch, *_lines(lines, _RATE_SIZE)], arrow[2]))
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


def _layered_layout(
    sizes: Sequence[Size], edges: Sequence[tuple[int, int, Size]], start: int
) -> tuple[list[Slot], list[list[Slot]]]:
    """Place the nodes, and the edges with their labels, all of the given sizes.

    Returns a slot for each node and a route for each edge. A route lists the slots from the edge's
    source to its target, and its second slot holds the label.
    """
    ranks = _ranks(len(sizes), [(source, target) for source, target, _ in edges], start)
    nodes = [Slot(*size) for size in sizes]
    columns: list[list[Slot]] = [[] for _ in range(2 * max(ranks) + 1)]
    for node, rank in zip(nodes, ranks, strict=True):
        columns[2 * rank].append(node)
    routes = []
    for source, target, label in edges:
        step = 1 if ranks[source] < ranks[target] else -1
        crossed = range(2 * ranks[source] + step, 2 * ranks[target], step)
        slots = [Slot(*label), *(Slot(0, _PASSING_HEIGHT) for _ in crossed[1:])]
        for slot, column in zip(slots, crossed, strict=True):
            columns[column].append(slot)
        routes.append([nodes[source], *slots, nodes[target]])
        for left, right in pairwise(routes[-1][::step]):
            left.after.append(right)
            right.before.append(left)
    _reduce_crossings(columns)
    _straighten(columns)
    _spread(columns)
    return nodes, routes


def _ranks(count: int, edges: Sequence[tuple[int, int]], start: int) -> list[int]:
    """Each node's layer: its longest path from a source, with edges that close a cycle reversed."""
    successors: list[list[int]] = [[] for _ in range(count)]
    for source, target in edges:
        successors[source].append(target)
    distance, reached = {start: 0}, [start]
    for node in reached:
        for target in successors[node]:
            if target not in distance:
                distance[target] = distance[node] + 1
                reached.append(target)
    sccs = list(strong_components(range(count), successors.__getitem__))
    order = [n for c in sccs[::-1] for n in sorted(c, key=lambda n: distance.get(n, count))]
    place = {node: position for position, node in enumerate(order)}
    ranks = [0] * count
    for early, late in sorted(sorted((place[a], place[b])) for a, b in edges):
        ranks[order[late]] = max(ranks[order[late]], ranks[order[early]] + 1)
    return ranks


def _reduce_crossings(columns: list[list[Slot]]) -> None:
    """Sort each column by barycentre, back and forth, and keep the order of fewest crossings."""
    tried = []
    for turn in range(_PASSES):
        forwards = turn % 2 == 0
        for column in columns if forwards else columns[::-1]:
            column.sort(key=lambda slot: _barycentre(slot, slot.before if forwards else slot.after))
            for position, slot in enumerate(column):
                slot.y = position - len(column) / 2
        tried.append((sum(map(_crossings, columns)), turn, [list(column) for column in columns]))
    columns[:] = min(tried)[2]


def _crossings(column: list[Slot]) -> int:
    links = [(slot.y, following.y) for slot in column for following in slot.after]
    return sum((a - c) * (b - d) < 0 for (a, b), (c, d) in combinations(links, 2))


def _straighten(columns: list[list[Slot]]) -> None:
    """Move each slot as near to its neighbours as the order of its column allows."""
    for slot in (slot for column in columns for slot in column):
        slot.y = 0
    for column in [*columns, *columns[::-1]] * _PASSES:
        steps = ((a.height + b.height) / 2 + _ROW_GAP for a, b in pairwise(column))
        least = list(accumulate(steps, initial=0.0))
        wanted = [
            _barycentre(s, s.before + s.after) - y for s, y in zip(column, least, strict=True)
        ]
        for slot, y, shift in zip(column, least, isotonic_regression(wanted).x, strict=True):
            slot.y = y + float(shift)
    top = min(column[0].y - column[0].height / 2 for column in columns)
    for slot in (slot for column in columns for slot in column):
        slot.y -= top


def _spread(columns: list[list[Slot]]) -> None:
    """Give the slots of a column one width, and steep edges more room between columns."""
    left = 0.0
    for column in columns:
        width = max(slot.width for slot in column)
        for slot in column:
            slot.x, slot.width = left + width / 2, width
        rise = max((abs(slot.y - other.y) for slot in column for other in slot.after), default=0)
        left += width + max(_COLUMN_GAP, _GAP_PER_RISE * rise)


def _barycentre(slot: Slot, neighbours: Sequence[Slot]) -> float:
    return fmean(other.y for other in neighbours) if neighbours else slot.y
