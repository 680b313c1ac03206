"""Symmetries of a tree, for two uses.

`Symmetries` finds the interchangeable inputs of each gate, and sorts their bits so that states
which differ by an exchange become equal. `orbit_representatives` finds the events that some
automorphism of the whole tree exchanges, and which therefore have the same importance.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property
from itertools import pairwise

from temporal_algebra.budget import Meter
from temporal_algebra.model.tree import UNORDERED_KINDS, FaultTree, Kind
from temporal_algebra.semantics.bit_slices import Batch, Fact, without
from temporal_algebra.semantics.wiring import Wiring, homes_of

Colours = list[int]

_HOME = -1
"""The role of a link from the head of a spare module to a member."""
_MOST_EVENTS = 300
"""The search for orbits takes a few passes over the tree for each event."""


class Symmetries:
    """Swaps of whole subtrees that leave the tree as it is. `fixed` elements never move."""

    def __init__(self, wiring: Wiring, blank: Batch, fixed: Iterable[str]) -> None:
        self._wiring = wiring
        self._fixed = set(fixed)
        gates = [g.name for g in wiring.tree.gates.values() if g.kind is not Kind.FDEP]
        self._elements = [*wiring.tree.events, *gates, *wiring.dependencies]
        self._aside = {*wiring.dependencies, *(gate.name for gate in wiring.constraints)}
        self._shape = self._colours(self._elements, outside=lambda name: None)
        facts = blank.facts()
        self._position = {fact: index for index, fact in enumerate(facts)}
        self._families = [
            [[self._position[_moved(fact, swap)] for fact in block] for swap in swaps]
            for name in gates
            for first, swaps in self._interchangeable(name)
            for block in [[fact for fact in facts if _owner(fact) in first]]
        ]

    def __bool__(self) -> bool:
        return bool(self._families)

    def sort(self, slices: list[int], everyone: int) -> None:
        """Put each state in canonical form, in place; `everyone` marks the lanes in use.

        A family is a set of interchangeable subtrees, each with its block of bit slices. The
        blocks are sorted lane by lane, those of inner families first.
        """
        for blocks in self._families:
            for end in range(len(blocks), 1, -1):
                for left, right in pairwise(blocks[:end]):
                    _order_pair(slices, left, right, everyone)

    def _interchangeable(self, name: str) -> list[tuple[set[str], list[dict[str, str]]]]:
        """For each family among a gate's inputs: the first's elements, and each one's swap."""
        gate = self._wiring.tree.gates[name]
        if gate.kind not in UNORDERED_KINDS:
            return []
        alike = defaultdict(list)
        for child in dict.fromkeys(gate.inputs):
            alike[self._shape[child]].append(child)
        families = []
        for first, *others in alike.values():
            by_block: dict[frozenset[str], list[dict[str, str]]] = defaultdict(list)
            for other in others:
                if swap := self._swap(first, other):
                    by_block[frozenset(swap)].append(swap)
            for block, swaps in by_block.items():
                images = [image for swap in swaps for image in swap.values()]
                if len(set(images)) == len(images):
                    families.append((set(block), [{}, *swaps]))
        return families

    def _swap(self, first: str, other: str) -> dict[str, str] | None:
        """The elements of `first` and their images in `other`, if exchanging them is harmless."""
        wiring = self._wiring
        left, right = wiring.below([first]), wiring.below([other])
        private = left ^ right
        colour = self._colours([n for n in self._elements if n in private], outside=lambda n: n)
        image_of: dict[str, str] = {}
        stack = [(first, other)]
        while stack:
            a, b = stack.pop()
            if a in image_of or a == b:
                continue
            if a in right or b in left or colour[a] != colour[b]:
                return None
            image_of[a] = b
            inputs = [wiring.inputs(a), wiring.inputs(b)]
            if self._is_unordered(a):
                inputs = [tuple(sorted(i, key=lambda n: str(colour.get(n, n)))) for i in inputs]
            stack.extend(zip(*inputs, strict=True))
        return image_of if self._completes_to_symmetry(image_of) else None

    def _completes_to_symmetry(self, image_of: dict[str, str]) -> bool:
        """Add the images of dependencies and constraints, and check every element."""
        swap = image_of | {b: a for a, b in image_of.items()}
        if len(swap) != 2 * len(image_of):
            return False
        described, by_description, mentioning = self._descriptions
        for name in dict.fromkeys(n for moved in swap for n in (moved, *mentioning[moved])):
            image = self._describe(name, swap)
            if image == described[swap.get(name, name)]:
                continue
            partner = by_description.get(image)
            if name in swap or partner is None or partner in swap or name not in self._aside:
                return False
            image_of[name] = partner
            swap |= {name: partner, partner: name}
        return self._fixed.isdisjoint(swap) and all(
            self._describe(name, swap) == described[swap.get(name, name)]
            for moved in swap
            for name in (moved, *mentioning[moved])
        )

    @cached_property
    def _descriptions(
        self,
    ) -> tuple[dict[str, Hashable], dict[Hashable, str], dict[str, list[str]]]:
        """Each element's description, the one element of a description, and who mentions whom."""
        wiring = self._wiring
        described = {name: self._describe(name, {}) for name in self._elements}
        counts = Counter(described.values())
        mentioning: dict[str, list[str]] = defaultdict(list)
        for name in self._elements:
            mentioning[name] += [*wiring.forced_by.get(name, ()), *wiring.members.get(name, ())]
            for child in wiring.inputs(name):
                mentioning[child].append(name)
        return described, {d: name for name, d in described.items() if counts[d] == 1}, mentioning

    def _describe(self, name: str, swap: Mapping[str, str]) -> Hashable:
        """An element with the names that it mentions, renamed."""
        wiring = self._wiring
        inputs = [swap.get(child, child) for child in wiring.inputs(name)]
        dependency = wiring.dependencies.get(name)
        dependents = frozenset(swap.get(d, d) for d in dependency.dependents) if dependency else ()
        home = wiring.home.get(name)
        return (
            self._shape[name],
            tuple(sorted(inputs) if self._is_unordered(name) else inputs),
            dependents,
            home and swap.get(home, home),
        )

    def _colours(self, names: list[str], outside: Callable[[str], str | None]) -> dict[str, int]:
        """Numbers that are equal for like elements; `outside` tells the others apart or not."""
        wiring = self._wiring
        palette: dict[Hashable, int] = {}
        colour: dict[str, int] = {}
        chosen = set(names)
        for name in names:
            inputs = [colour[c] if c in colour else outside(c) for c in wiring.inputs(name)]
            triggers = [
                None if trigger is None or trigger in chosen else outside(trigger)
                for trigger in (
                    wiring.dependencies[d].trigger for d in wiring.forced_by.get(name, ())
                )
            ]
            key = (
                self._own_traits(name),
                tuple(sorted(inputs, key=repr) if self._is_unordered(name) else inputs),
                tuple(sorted(triggers, key=repr)),
            )
            colour[name] = palette.setdefault(key, len(palette))
        return colour

    def _own_traits(self, name: str) -> Hashable:
        wiring = self._wiring
        if event := wiring.tree.events.get(name):
            return (
                event.lifetime,
                wiring.can_be_dormant(name) and (event.dormancy,),
                event.transient,
            )
        if dependency := wiring.dependencies.get(name):
            return dependency.probability
        gate = wiring.tree.gates[name]
        return gate.kind, gate.threshold, gate.inclusive

    def _is_unordered(self, name: str) -> bool:
        gate = self._wiring.tree.gates.get(name)
        return gate is not None and gate.kind in UNORDERED_KINDS


def _owner(fact: Fact) -> str:
    key = fact[1]
    return key if isinstance(key, str) else key[0]


def _moved(fact: Fact, swap: Mapping[str, str]) -> Fact:
    role, key = fact
    owner = swap.get(_owner(fact), _owner(fact))
    return role, owner if isinstance(key, str) else (owner, key[1])


def _order_pair(slices: list[int], left: list[int], right: list[int], everyone: int) -> None:
    """Exchange two blocks of bit slices in the lanes where the left one is the greater."""
    undecided, greater = everyone, 0
    differences = [slices[a] ^ slices[b] for a, b in zip(left, right, strict=True)]
    for a, differs in zip(left, differences, strict=True):
        greater |= undecided & differs & slices[a]
        undecided = without(undecided, differs)
    if greater:
        for a, b, differs in zip(left, right, differences, strict=True):
            slices[a] ^= (flip := differs & greater)
            slices[b] ^= flip


def orbit_representatives(tree: FaultTree, meter: Meter) -> dict[str, str]:
    """For each event, the first event of its orbit.

    An orbit may come out split, but events are only put together if an automorphism exchanges them.
    """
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


def colours_of(tree: FaultTree, meter: Meter) -> dict[str, int]:
    """A number for each element, equal for those that look the same from where they stand.

    Elements that a symmetry exchanges do.
    """
    return dict(zip([*tree.events, *tree.gates], _Graph(tree, meter).colours, strict=True))


class _Graph:
    """The events, then the gates, coloured by all that can be told about their surroundings.

    This is colour refinement with individualisation (McKay, "Practical graph isomorphism").
    """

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
