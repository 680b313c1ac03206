"""Events that a symmetry of the whole tree exchanges, and which therefore matter equally."""

from collections import Counter
from collections.abc import Hashable

from temporal_algebra.budget import Meter
from temporal_algebra.model.tree import UNORDERED_KINDS, FaultTree, Kind
from temporal_algebra.semantics.wiring import homes_of

Colours = list[int]

_HOME = -1
_MOST_EVENTS = 300
"""The search takes a few passes over the tree for each event."""


def first_twins(tree: FaultTree, meter: Meter) -> dict[str, str]:
    """For each event, the first of its twins. Some twins may be missed, but none is false."""
    names = list(tree.events)
    if len(names) > _MOST_EVENTS:
        return dict(zip(names, names, strict=True))
    graph = _Graph(tree, meter)
    first = list(range(len(names)))
    first_of_colour: dict[int, int] = {}
    for event, colour in enumerate(graph.colours[: len(names)]):
        model = first_of_colour.setdefault(colour, event)
        if first[event] == event != model and (images := graph.symmetry(model, event)):
            for one, other in enumerate(images[: len(names)]):
                kept, dropped = sorted((first[one], first[other]))
                if kept != dropped:
                    first = [kept if each == dropped else each for each in first]
    return {name: names[index] for name, index in zip(names, first, strict=True)}


class _Graph:
    """The events, then the gates, coloured by all that can be told about their surroundings."""

    def __init__(self, tree: FaultTree, meter: Meter) -> None:
        self._meter = meter
        index = {name: number for number, name in enumerate([*tree.events, *tree.gates])}
        self._links: list[list[tuple[int, bool, int]]] = [[] for _ in index]
        for name, gate in tree.gates.items():
            last_role = 0 if gate.kind in UNORDERED_KINDS else 1 if gate.kind is Kind.FDEP else None
            for place, child in enumerate(gate.inputs):
                role = place if last_role is None else min(place, last_role)
                self._link(index[name], index[child], role)
        for member, head in homes_of(tree).items():
            self._link(index[head], index[member], _HOME)
        traits: list[Hashable] = [
            *((e.lifetime, e.dormancy, e.transient) for e in tree.events.values()),
            *((g.kind, g.threshold, g.inclusive, g.probability) for g in tree.gates.values()),
        ]
        traits[index[tree.top]] = None
        (self.colours,) = self._refined(_numbered([traits]))

    def symmetry(self, one: int, other: int) -> list[int] | None:
        """Each element's image under a symmetry that takes `one` to `other`, without backtracking.

        Two copies are marked at matching places until each element has either the same colour in
        both, and stays, or a colour of its own.
        """
        left, right = self.colours.copy(), self.colours.copy()
        while True:
            left[one] = right[other] = -1
            left, right = self._refined([left, right])
            sizes = Counter(left)
            if sizes != Counter(right):
                return None
            unsettled = [
                e for e, colour in enumerate(left) if right[e] != colour and sizes[colour] > 1
            ]
            if not unsettled:
                place = {colour: element for element, colour in enumerate(right)}
                return [e if right[e] == colour else place[colour] for e, colour in enumerate(left)]
            one = unsettled[0]
            other = next(e for e, colour in enumerate(right) if left[e] != colour == left[one])

    def _link(self, above: int, below: int, role: int) -> None:
        self._links[above].append((role, True, below))
        self._links[below].append((role, False, above))

    def _refined(self, copies: list[Colours]) -> list[Colours]:
        """Split the colours by those of their neighbours until none splits."""
        while True:
            self._meter.tick("finding events that are alike")
            finer = _numbered([self._surroundings(colours) for colours in copies])
            if len(set().union(*finer)) == len(set().union(*copies)):
                return finer
            copies = finer

    def _surroundings(self, colours: Colours) -> list[Hashable]:
        return [
            (colour, *sorted((role, is_below, colours[end]) for role, is_below, end in links))
            for colour, links in zip(colours, self._links, strict=True)
        ]


def _numbered(copies: list[list[Hashable]]) -> list[Colours]:
    palette: dict[Hashable, int] = {}
    return [[palette.setdefault(trait, len(palette)) for trait in traits] for traits in copies]
