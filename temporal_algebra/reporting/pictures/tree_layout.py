"""Cuts a tree into parts that each fit a page, and places the elements of each part.

A gate is drawn once, as near the top as possible; its other uses are transfer symbols. Subtrees
are pushed together until their outlines touch, as in Reingold and Tilford's "Tidier Drawings of
Trees".
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from temporal_algebra.model.tree import FaultTree
from temporal_algebra.reporting.pictures.shapes import in_rows

Outline = list[tuple[float, float]]
"""How far a subtree reaches to the left and right of its root, level by level."""

_GAP = 10
_MOST_INPUTS = 36
_WIDTH_FOR_A_LEVEL = 125
_FEWEST_LEVELS = 4


@dataclass(eq=False)
class Node:
    """One place at which an element is drawn.

    A gate with very many inputs is drawn several times, each with its inputs from `first` on.
    """

    name: str
    role: Literal["event", "gate", "transfer"]
    first: int = 0
    inputs: list["Node"] = field(default_factory=list)
    is_target: bool = False
    """Whether a transfer leads here."""
    x: float = 0
    level: int = 0
    """With `x`, the place relative to the gate above."""
    trunk: float | None = None
    """Where the line runs that joins several rows of inputs."""
    outline: Outline = field(default_factory=list)

    @property
    def width(self) -> float:
        left, right = extent(self.outline)
        return right - left


Reach = Callable[[Node], tuple[float, float]]
"""The room that an element itself takes to the left and right."""


def extent(outline: Outline) -> tuple[float, float]:
    """How far the whole subtree reaches to the left and right of its root."""
    return min(left for left, _ in outline), max(right for _, right in outline)


def laid_out(tree: FaultTree, reach: Reach, width: float) -> list[Node]:
    """Lay the tree out in parts up to `width` wide, and return the root of each part.

    The top event's part comes first, and each part precedes those that its transfers lead to.
    """
    used = {name for gate in tree.gates.values() for name in gate.inputs}
    names = [tree.top, *(n for n in (*tree.gates, *tree.events) if n not in used and n != tree.top)]
    roots = [Node(name, "gate" if name in tree.gates else "event") for name in names]
    nodes = _unfolded(tree, roots)
    packer = _Packer(reach, width)
    for node in reversed(nodes):
        packer.place_inputs(node)
    parts, pending = [], roots[::-1]
    while pending:
        parts.append(pending.pop())
        below = [packer.cut[n] for n, _, _ in placed(parts[-1]) if n in packer.cut]
        pending.extend(reversed(below))
    return parts


def placed(root: Node) -> Iterator[tuple[Node, float, int]]:
    """Each node of a part with its x and level, from left to right."""
    stack = [(root, 0.0, 0)]
    while stack:
        node, x, level = stack.pop()
        yield node, x, level
        stack.extend((below, x + below.x, level + below.level) for below in reversed(node.inputs))


def _unfolded(tree: FaultTree, roots: Sequence[Node]) -> list[Node]:
    """Give the nodes their inputs, and list each before its inputs."""
    drawn = {root.name: root for root in roots}
    nodes = []
    for root in roots:
        queue = deque([root])
        while queue:
            nodes.append(node := queue.popleft())
            if node.role != "gate":
                continue
            inputs, end = tree.gates[node.name].inputs, node.first + _MOST_INPUTS
            for name in inputs[node.first : end]:
                if name in tree.events:
                    node.inputs.append(Node(name, "event"))
                elif name in drawn:
                    drawn[name].is_target = True
                    node.inputs.append(Node(name, "transfer"))
                else:
                    drawn[name] = Node(name, "gate")
                    node.inputs.append(drawn[name])
            if len(inputs) > end:
                node.inputs.append(Node(node.name, "gate", first=end))
            queue.extend(node.inputs)
    return nodes


class _Packer:
    """Places subtrees from the leaves up, and cuts off those that do not fit."""

    def __init__(self, reach: Reach, width: float) -> None:
        self._reach, self._width = reach, width
        self._levels = max(_FEWEST_LEVELS, width // _WIDTH_FOR_A_LEVEL)
        self.cut: dict[Node, Node] = {}
        """The part that each transfer stands for."""

    def place_inputs(self, node: Node) -> None:
        """Place the inputs in one row, else in several, moving large ones to parts of their own."""
        for position, below in enumerate(node.inputs):
            if below.first or len(below.outline) >= self._levels:
                self._cut(node, position)
        while True:
            node.outline = [self._reach(node), *_side_by_side(node.inputs)]
            if node.width <= self._width or not node.inputs:
                return
            sizes = [(len(n.outline) > 1, n.width * len(n.outline)) for n in node.inputs]
            largest = node.inputs[position := sizes.index(max(sizes))]
            if len(largest.outline) == 1 or largest.width < self._width / 3:
                node.outline[1:] = self._in_rows(node)
                if len(node.outline) <= self._levels or len(largest.outline) == 1:
                    return
                node.trunk = None
            self._cut(node, position)

    def _cut(self, node: Node, position: int) -> None:
        part = node.inputs[position]
        part.is_target = True
        part.outline[0] = self._reach(part)
        transfer = node.inputs[position] = Node(part.name, "transfer", part.first)
        transfer.outline = [self._reach(transfer)]
        self.cut[transfer] = part

    def _in_rows(self, node: Node) -> Outline:
        widths = [below.width for below in node.inputs]
        rows = list(in_rows(widths, _GAP, self._width - _GAP))
        half = max(sum(widths[position] + _GAP for position in row) for row in rows) / 2
        node.trunk = -half
        level = 1
        for row in rows:
            left = _GAP - half
            for below in node.inputs[row.start : row.stop]:
                below.x, below.level = left - extent(below.outline)[0], level
                left += below.width + _GAP
            level += max(len(node.inputs[position].outline) for position in row)
        return [(-half, half)] * (level - 1)


def _side_by_side(nodes: Sequence[Node]) -> Outline:
    """Place the nodes in a row that is centred on 0, and give the outline of the row."""
    outline: Outline = []
    for node in nodes:
        facing = zip(outline, node.outline, strict=False)
        node.x = max((taken[1] + _GAP - needed[0] for taken, needed in facing), default=0)
        node.level = 1
        outline[: len(node.outline)] = [
            (outline[level][0] if level < len(outline) else left + node.x, right + node.x)
            for level, (left, right) in enumerate(node.outline)
        ]
    middle = nodes[-1].x / 2 if nodes else 0
    if len(nodes) % 2 and abs(nodes[len(nodes) // 2].x - middle) < 3 * _GAP:
        # A line that runs straight through looks better than one with a small jog.
        middle = nodes[len(nodes) // 2].x
    for node in nodes:
        node.x -= middle
    return [(left - middle, right - middle) for left, right in outline]
