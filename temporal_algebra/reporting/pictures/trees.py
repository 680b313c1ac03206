"""A fault tree as pictures, one for each part that fits a page.

Static gates have the symbols of the Fault Tree Handbook, and dynamic gates have Dugan's.
"""

from collections import Counter
from collections.abc import Iterator

from temporal_algebra.model.tree import KINDS_WITHOUT_OUTPUT, STATIC_KINDS, FaultTree, Gate, Kind
from temporal_algebra.reporting.captions import event_captions, gate_keyword, input_role, value_text
from temporal_algebra.reporting.pictures.shapes import (
    Box,
    Circle,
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
from temporal_algebra.reporting.pictures.tree_layout import Node, extent, laid_out, placed

PAGE_WIDTH = 960
_NARROWEST_BOX, _WIDEST_TEXT, _PADDING = 52, 116, 6
_NAME_LINES, _LINE_HEIGHT = 4, 14
_CAPTION_SIZE, _CAPTION_DIGITS = 10, 4
_STEM = 10
_BELOW_BOX, _DROP = 62, 20
"""From a name's box down to the line that joins the inputs, and from there to their boxes."""
_TARGET_X = 44
_SYMBOL_HEIGHT = 32
_HALF_WIDTH = 24
_EVENT_RADIUS = 12
_AND = [(-17, 17), (-17, -5.7, 17, -5.7, 17, 17), (17, 32)]
_OR = [(-17, 16, -12, 6, 0, 0), (12, 6, 17, 16, 17, 32), (8, 25, -8, 25, -17, 32)]
_SMALL = 9.5


def tree_parts(tree: FaultTree, width: float = PAGE_WIDTH) -> list[Picture]:
    """A picture of each part of the tree, up to `width` pixels wide, in reading order.

    Each element is marked with its position in `element_names`, for the page's script to find.
    """
    painter = _Painter(tree)
    return painter.pictures(laid_out(tree, painter.reach, width))


def element_names(tree: FaultTree) -> list[str]:
    """The events and gates, in the order by which pictures and highlights number them."""
    return [*tree.events, *tree.gates]


class _Painter:
    """Tells the layout how much room each element takes, and then draws it in its place."""

    def __init__(self, tree: FaultTree) -> None:
        self._tree = tree
        self._numbers = {name: number for number, name in enumerate(element_names(tree))}
        self._lines = {name: wrapped(name, _WIDEST_TEXT, _NAME_LINES) for name in self._numbers}
        self._uses = Counter(name for gate in tree.gates.values() for name in gate.inputs)
        self._captions = {
            name: [
                wrapped(caption, _WIDEST_TEXT + _PADDING, 1, _CAPTION_SIZE)[0]
                for caption in event_captions(event, _CAPTION_DIGITS)
            ]
            for name, event in tree.events.items()
        }
        self._transfers: dict[tuple[str, int], int] = {}

    def reach(self, node: Node) -> tuple[float, float]:
        captions = (text_width(text, _CAPTION_SIZE) for text in self._captions_of(node))
        half = max([self._box_width(node), *captions]) / 2
        return -half, max(half, _TARGET_X + 16) if node.is_target else half

    def pictures(self, roots: list[Node]) -> list[Picture]:
        targets = (node for root in roots for node, _, _ in placed(root) if node.is_target)
        self._transfers = {(n.name, n.first): number for number, n in enumerate(targets, 1)}
        return [self._picture(root) for root in roots]

    def _picture(self, root: Node) -> Picture:
        nodes = list(placed(root))
        box_height = 10 + _LINE_HEIGHT * max(len(self._lines[node.name]) for node, _, _ in nodes)
        pitch = box_height + _BELOW_BOX + _DROP
        left, right = extent(root.outline)
        wires: list[Shape] = []
        elements: list[Shape] = []
        for node, x, level in nodes:
            if node.inputs:
                below = list(self._wires(node, pitch))
                wires.append(Group(x - left, level * pitch + box_height, below))
            elements.append(self._element(node, x - left, level * pitch, box_height))
        height = len(root.outline) * pitch - _DROP
        return Picture(f"Fault tree of {root.name}", right - left, height, wires + elements)

    def _element(self, node: Node, x: float, y: float, box_height: float) -> Group:
        lines, width = self._lines[node.name], self._box_width(node)
        baseline = box_height / 2 + 4 - _LINE_HEIGHT * (len(lines) - 1) / 2
        shapes: list[Shape] = [
            Box(-width / 2, 0, width, box_height, Colour.LABEL, radius=3),
            *(Text(0, baseline + _LINE_HEIGHT * row, text) for row, text in enumerate(lines)),
            line((0, box_height), (0, box_height + _STEM)),
            Group(0, box_height + _STEM, self._symbol(node)),
        ]
        for row, caption in enumerate(self._captions_of(node)):
            below = box_height + _STEM + 2 * _EVENT_RADIUS + 12 + 11 * row
            shapes.append(Text(0, below, caption, _CAPTION_SIZE, colour=Colour.LINE))
        marks: dict[str, str | int] = {"element": self._numbers[node.name], "role": node.role}
        if node.role == "transfer" or node.is_target:
            marks["from" if node.role == "transfer" else "to"] = self._transfer_of(node)
        return Group(x, y, shapes, self._hint(node.name), marks)

    def _symbol(self, node: Node) -> list[Shape]:
        if node.role == "event":
            return [_event_symbol(repeated=self._uses[node.name] > 1)]
        if node.role == "transfer":
            return _transfer_symbol(self._transfer_of(node))
        gate = self._tree.gates[node.name]
        shapes = _gate_symbol(gate, gate_keyword(gate, self._tree))
        if gate.kind in (Kind.AND, Kind.OR) and len(gate.inputs) == 1:
            shapes = [line((0, 0), (0, _SYMBOL_HEIGHT / 2))]
        if node.is_target:
            shapes.append(line((0, -_STEM / 2), (_TARGET_X, -_STEM / 2), (_TARGET_X, 0)))
            shapes.append(Group(_TARGET_X, 0, _transfer_symbol(self._transfer_of(node))))
        return shapes

    def _wires(self, node: Node, pitch: float) -> Iterator[Shape]:
        """The lines to a gate's inputs, from the bottom of its name's box."""
        gate = self._tree.gates[node.name]
        dashed = gate.kind in KINDS_WITHOUT_OUTPUT
        rows: dict[float, list[float]] = {_BELOW_BOX: [0]}
        for position, below in enumerate(node.inputs, node.first):
            y = _BELOW_BOX + (below.level - 1) * pitch
            if role := "" if below.first else input_role(gate, position):
                yield Text(below.x + 4, y + _DROP - 6, role, 9, "start", Colour.LINE)
            if gate.kind is Kind.FDEP and position == 0:
                yield from _trigger_wire(below.x, y)
                continue
            rows.setdefault(y, []).append(below.x)
            yield line((below.x, y), (below.x, y + _DROP), dashed=dashed)
            if gate.kind is Kind.FDEP:
                yield arrowhead((below.x, y), (below.x, y + _DROP))
        yield line((0, _STEM + _SYMBOL_HEIGHT / 2), (0, _BELOW_BOX), dashed=dashed)
        if gate.kind is Kind.FDEP and gate.probability != 1:
            chance = wrapped(f"p={value_text(gate.probability, _CAPTION_DIGITS)}", 56, 1, 9)[0]
            yield Text(4, _BELOW_BOX - 8, chance, 9, "start", Colour.LINE)
        if node.trunk is not None:
            yield line((node.trunk, _BELOW_BOX), (node.trunk, max(rows)), dashed=dashed)
        for y, ends in rows.items():
            start = min(ends) if node.trunk is None else node.trunk
            yield line((start, y), (max(ends), y), dashed=dashed)

    def _transfer_of(self, node: Node) -> int:
        return self._transfers[node.name, node.first]

    def _box_width(self, node: Node) -> float:
        return max(_NARROWEST_BOX, max(map(text_width, self._lines[node.name])) + 2 * _PADDING)

    def _captions_of(self, node: Node) -> list[str]:
        if node.role == "transfer" and node.first:
            return ["more inputs"]
        return self._captions.get(node.name, [])

    def _hint(self, name: str) -> str:
        if name in self._tree.events:
            return f"{name}: {', '.join(event_captions(self._tree.events[name]))}"
        return f"{name}: {gate_keyword(self._tree.gates[name], self._tree)}"


def _trigger_wire(x: float, y: float) -> Iterator[Shape]:
    """A trigger enters its gate from the left."""
    middle = _STEM + _SYMBOL_HEIGHT / 2
    tip = (-_HALF_WIDTH, middle)
    corner = min(x, tip[0] - 14)
    yield line((x, y + _DROP), (x, y), (corner, y), (corner, middle), tip)
    yield arrowhead((corner, middle), tip)


def _gate_symbol(gate: Gate, keyword: str) -> list[Shape]:
    """The gate's symbol, which hangs from the origin."""
    fill = Colour.STATIC if gate.kind in STATIC_KINDS else Colour.DYNAMIC
    if not gate.inputs:
        house = Path((0, 0), [(15, 10), (15, 28), (-15, 28), (-15, 10)], fill)
        return [house, Text(0, 23, "⊤" if gate.kind is Kind.AND else "⊥")]
    dome, shield = Path((-17, _SYMBOL_HEIGHT), _AND, fill), Path((-17, _SYMBOL_HEIGHT), _OR, fill)
    box = Box(-_HALF_WIDTH, 0, 2 * _HALF_WIDTH, _SYMBOL_HEIGHT, fill)
    strict = [] if gate.inclusive else [Text(0, 25, "<", 11)]
    match gate.kind:
        case Kind.AND:
            return [dome]
        case Kind.OR:
            return [shield]
        case Kind.VOTE:
            return [shield, Text(0, 22, keyword, min(_SMALL, 44 / len(keyword)))]
        case Kind.XOR:
            return [shield, Path((-17, 37), [(-8, 30, 8, 30, 17, 37)])]
        case Kind.NOT:
            return [
                Path((0, 8), [(15, _SYMBOL_HEIGHT), (-15, _SYMBOL_HEIGHT)], fill),
                Circle(0, 4, 4, fill),
            ]
        case Kind.PAND:
            return [dome, line((-17, _SYMBOL_HEIGHT), (0, 0), (17, _SYMBOL_HEIGHT)), *strict]
        case Kind.POR:
            return [shield, line((-12, 29), (0, 0), (12, 29)), *strict]
        case Kind.SPARE:
            floor = line((-_HALF_WIDTH, 20), (_HALF_WIDTH, 20))
            walls = [line((x, 20), (x, _SYMBOL_HEIGHT)) for x in (-8, 8)]
            return [box, floor, *walls, Text(0, 14, keyword, _SMALL)]
        case Kind.SEQ:
            arrow = [line((-14, 23), (8, 23)), arrowhead((0, 23), (14, 23))]
            return [box, *arrow, Text(0, 14, keyword, _SMALL)]
        case Kind.FDEP:
            notch = line((-_HALF_WIDTH, 8), (-_HALF_WIDTH + 8, 16), (-_HALF_WIDTH, 24))
            return [box, notch, Text(4, 19.5, keyword, _SMALL)]
        case Kind.MUTEX:
            return [box, Text(0, 19.5, keyword, _SMALL)]


def _event_symbol(repeated: bool) -> Circle:
    return Circle(0, _EVENT_RADIUS, _EVENT_RADIUS, Colour.REPEATED if repeated else Colour.PAPER)


def _transfer_symbol(number: int) -> list[Shape]:
    """The triangle that joins a gate's use to the place where it is drawn."""
    size = min(_SMALL, 24 / len(str(number)))
    return [Path((0, 0), [(15, 25), (-15, 25)], Colour.PAPER), Text(0, 22, str(number), size)]
