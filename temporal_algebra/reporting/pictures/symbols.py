"""The symbols of the Fault Tree Handbook, and Dugan's for dynamic gates.

Each hangs from the origin and is `HEIGHT` tall at most.
"""

from temporal_algebra.model.tree import STATIC_KINDS, Gate, Kind
from temporal_algebra.reporting.pictures.shapes import (
    Box,
    Circle,
    Colour,
    Path,
    Shape,
    Text,
    arrowhead,
    line,
)

HEIGHT = 32
HALF_WIDTH = 24
EVENT_RADIUS = 12
_AND = [(-17, 17), (-17, -5.7, 17, -5.7, 17, 17), (17, 32)]
_OR = [(-17, 16, -12, 6, 0, 0), (12, 6, 17, 16, 17, 32), (8, 25, -8, 25, -17, 32)]
_SMALL = 9.5


def gate_symbol(gate: Gate, keyword: str) -> list[Shape]:
    fill = Colour.STATIC if gate.kind in STATIC_KINDS else Colour.DYNAMIC
    if not gate.inputs:
        house = Path((0, 0), [(15, 10), (15, 28), (-15, 28), (-15, 10)], fill)
        return [house, Text(0, 23, "⊤" if gate.kind is Kind.AND else "⊥")]
    dome, shield = Path((-17, HEIGHT), _AND, fill), Path((-17, HEIGHT), _OR, fill)
    box = Box(-HALF_WIDTH, 0, 2 * HALF_WIDTH, HEIGHT, fill)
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
            return [Path((0, 8), [(15, HEIGHT), (-15, HEIGHT)], fill), Circle(0, 4, 4, fill)]
        case Kind.PAND:
            return [dome, line((-17, HEIGHT), (0, 0), (17, HEIGHT)), *strict]
        case Kind.POR:
            return [shield, line((-12, 29), (0, 0), (12, 29)), *strict]
        case Kind.SPARE:
            floor = line((-HALF_WIDTH, 20), (HALF_WIDTH, 20))
            walls = [line((x, 20), (x, HEIGHT)) for x in (-8, 8)]
            return [box, floor, *walls, Text(0, 14, keyword, _SMALL)]
        case Kind.SEQ:
            arrow = [line((-14, 23), (8, 23)), arrowhead((0, 23), (14, 23))]
            return [box, *arrow, Text(0, 14, keyword, _SMALL)]
        case Kind.FDEP:
            notch = line((-HALF_WIDTH, 8), (-HALF_WIDTH + 8, 16), (-HALF_WIDTH, 24))
            return [box, notch, Text(4, 19.5, keyword, _SMALL)]
        case Kind.MUTEX:
            return [box, Text(0, 19.5, keyword, _SMALL)]


def event_symbol(repeated: bool) -> Circle:
    return Circle(0, EVENT_RADIUS, EVENT_RADIUS, Colour.REPEATED if repeated else Colour.PAPER)


def transfer_symbol(number: int) -> list[Shape]:
    """The triangle that joins a gate's use to the place where it is drawn."""
    size = min(_SMALL, 24 / len(str(number)))
    return [Path((0, 0), [(15, 25), (-15, 25)], Colour.PAPER), Text(0, 22, str(number), size)]
