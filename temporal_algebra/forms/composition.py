"""From a tree to a sum of cubes, gate by gate from the events up.

This gives the same function as rewriting the structure function, but applies the theorems to whole
sums and keeps no derivation. Products are multiplied out lazily, the shortest first.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from heapq import heappop, heappush
from itertools import count
from math import inf

from temporal_algebra.bdd.circuit import FALSE, TRUE, Node
from temporal_algebra.budget import Meter
from temporal_algebra.forms.algorithm_1 import expand_and_reduce, irredundant_cover
from temporal_algebra.forms.automaton import Explored
from temporal_algebra.forms.boolean_abstraction import BooleanAbstraction, Leaf, Network, Weight
from temporal_algebra.forms.cubes import (
    ALWAYS,
    MULTIPLYING,
    START,
    Cube,
    Renumbering,
    absorbed,
    cube_of,
    failure_of,
    product,
)
from temporal_algebra.forms.exploration import Explorer
from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.lifetimes import Exponential
from temporal_algebra.model.tree import PRIORITY_KINDS, Gate, Kind
from temporal_algebra.semantics.failure_step import FailureStep
from temporal_algebra.semantics.gate_rules import needed_inputs
from temporal_algebra.semantics.wiring import Wiring, shown_name

Product = Sequence[list[Cube]]
"""Sums that share no event."""
_Group = tuple[frozenset[int], tuple[int, ...]]

_LARGEST_CLOSED_MODULE = 500
_MOST_REMEMBERED = 5_000
_FEW_WAYS = 8
_ROUNDING = 1e-11


class Composer:
    """Gives each element of a tree its sum of cubes.

    Static gates and dependencies form a circuit. Its leaves are events, priority gates (by
    `before`) and the elements that must be explored. A small independent module is *closed*:
    multiplied out by itself and made one leaf, so that the leaves above it share no event.

    With `longest`, the sums are right only for sequences of that many failures or fewer, and
    `is_truncated` tells whether a longer term was left out.
    """

    def __init__(
        self,
        explorer: Explorer,
        meter: Meter,
        longest: int | None = None,
        network: Network | None = None,
    ) -> None:
        self.meter, self.explorer, self.network = meter, explorer, network or Network()
        self.is_truncated = False
        self._longest = longest
        # Trees that share a network are compared, and their static logic must stay in view.
        self._modules = {} if network else explorer.modules
        self._wiring, self._alphabet = explorer.wiring, explorer.alphabet
        self._nodes: dict[str, Node] = {}
        self._abstractions: dict[Node, BooleanAbstraction] = {}
        self._sums: dict[Node, list[Cube]] = {}
        self._like_in_order = cache(self._in_order)
        self._entangled: set[str] = set()
        """The elements above a sum with pairs, up to the next closed module."""

    def sum_of(self, name: str) -> list[Cube]:
        """The element as an irredundant sum of prime implicants."""
        node = self.node(name)
        if node not in self._sums:
            abstraction = self.abstraction(name)
            if self._longest is None:
                self.meter.count_terms(abstraction.least_terms(self.meter), MULTIPLYING)
            cubes = []
            for cube in self.terms(abstraction):
                cubes.append(cube)
                self.meter.count_terms(len(cubes), MULTIPLYING)
            self._sums[node] = (
                cubes if abstraction.is_apart else expand_and_reduce(cubes, self.meter)
            )
        return self._sums[node]

    def terms(self, abstraction: BooleanAbstraction, roughly: bool = False) -> Iterator[Cube]:
        """Cubes that add up to the abstraction, lazily and shortest first; some may be redundant.

        If they need come only `roughly` in order, none has to wait for a shorter one.
        """
        products: Iterable[tuple[float, Product]] = self.products(abstraction, self._alphabet.count)
        if roughly:
            products = ((inf, sums) for _, sums in products)
        for cube in shortest_first(products, self._alphabet.count, self.meter):
            if not self._fits(cube):
                return
            yield cube

    def abstraction(self, name: str) -> BooleanAbstraction:
        """The element as static logic over leaves."""
        node = self.node(name)
        if node not in self._abstractions:
            self._abstractions[node] = BooleanAbstraction(self.network, node)
        return self._abstractions[node]

    def is_raced(self, name: str) -> bool:
        """Whether the element's date may depend on a nondeterministic choice."""
        return any(leaf.raced is not None for leaf in self.abstraction(name).leaves)

    def node(self, name: str) -> Node:
        """The element's node in the circuit, made after those of all that it reads."""
        if name not in self._nodes:
            known, operands = self._nodes, self.explorer.operands
            for scc in strong_components([name], lambda n: () if n in known else operands(n)):
                if scc[0] not in self._nodes:
                    self._nodes.update(dict.fromkeys(scc, FALSE))
                    for member in self.explorer.rounds(scc):
                        self.meter.tick(MULTIPLYING)
                        self._nodes[member] = self._node_of(member)
                    self._close_modules(scc)
        return self._nodes[name]

    def restate(self, name: str, node: Node) -> None:
        """Give an element another node of the same meaning, for the gates that are yet to come."""
        self._nodes[name] = node

    def _node_of(self, name: str) -> Node:
        wiring, network, circuit = self._wiring, self.network, self.network.circuit
        gate, inputs = wiring.tree.gates.get(name), wiring.inputs(name)
        is_priority = gate is not None and gate.kind in PRIORITY_KINDS
        enablers = self.explorer.enablers.get(name, [])
        in_order = inputs if is_priority else enablers
        if name in self.explorer.beyond_formulas or any(map(self.is_raced, in_order)):
            self._entangled.add(name)
            explored = self._explored([name])
            return network.sum(explored.cubes, self.meter, name if explored.is_raced else None)
        if dependency := wiring.dependencies.get(name):
            branch = TRUE if dependency.probability == 1 else self._own(shown_name(name))
            return circuit.all_of([branch, *(self._nodes[trigger] for trigger in inputs)])
        if enablers:
            self._entangled.add(name)
            own = network.sum(self._enabled(name, enablers), self.meter)
        elif gate is None:
            own = self._own(name) if wiring.wears_out(name) else FALSE
        elif is_priority:
            self._entangled.add(name)
            own = network.sum(self._priority(gate), self.meter)
        else:
            own = circuit.at_least(needed_inputs(gate), [self._nodes[child] for child in inputs])
        return circuit.any_of([own, *(self._nodes[d] for d in wiring.forced_by.get(name, ()))])

    def _explored(self, names: list[str]) -> Explored:
        explored, modules = self.explorer.explore(names, self.is_raced)
        if not modules:
            return explored
        sums = {number: self.sum_of(name) for number, name in modules.items()}
        cubes = _substituted(explored.cubes, sums, self.meter, self._fits)
        return explored._replace(cubes=expand_and_reduce(cubes, self.meter))

    def _own(self, name: str) -> Node:
        return self.network.event(self._alphabet.numbers[name])

    def _close_modules(self, scc: list[str]) -> None:
        if any(not self._entangled.isdisjoint(self._wiring.causes(name)) for name in scc):
            self._entangled.update(scc)
        name = scc[0]
        if len(scc) > 1 or name not in self._modules or name not in self._entangled:
            return
        abstraction = self.abstraction(name)
        if not abstraction.is_apart:
            if abstraction.least_terms(self.meter) > _LARGEST_CLOSED_MODULE:
                return
            raced = name if self.is_raced(name) else None
            self._nodes[name] = self.network.sum(self.sum_of(name), self.meter, raced)
        self._entangled.remove(name)

    def _priority(self, gate: Gate) -> list[Cube]:
        """The sum of a PAND or POR, taking its inputs from left to right."""
        cubes = self.sum_of(gate.inputs[0])
        for following in gate.inputs[1:]:
            is_pand = gate.kind is Kind.PAND
            rival = self.sum_of(self._decider(following) if is_pand else following)
            sums = [cubes, rival, self.sum_of(following) if is_pand else [ALWAYS]]
            if self._longest is None:
                like = Renumbering(sums)
                cubes = like.back(self._like_in_order(gate.inclusive, *like.sums))
            else:
                cubes = self._in_order(gate.inclusive, *sums)
        return cubes

    def _in_order(
        self, inclusive: bool, left: Sequence[Cube], rival: Sequence[Cube], also: Sequence[Cube]
    ) -> list[Cube]:
        """`also`·(`left` ◁ `rival`), or with ⊴."""
        cubes = before(left, rival, inclusive, self.meter, self._fits)
        self.meter.count_terms(max((len(c.before) for c in cubes), default=0), MULTIPLYING)
        return expand_and_reduce(filter(self._fits, product(cubes, also, self.meter)), self.meter)

    def _enabled(self, name: str, enablers: list[str]) -> list[Cube]:
        """The sum of an event that can fail only after all its enablers."""
        own = cubes = [failure_of(self._alphabet.numbers[name])]
        for enabler in reversed(enablers):
            earlier = before(self.sum_of(enabler), own, False, self.meter, self._fits)
            cubes = list(filter(self._fits, product(cubes, earlier, self.meter)))
        return expand_and_reduce(cubes, self.meter)

    def _decider(self, name: str) -> str:
        """The simplest element that has this one's date whenever this one fails."""
        wiring = self._wiring
        while (gate := wiring.tree.gates.get(name)) and gate.kind in PRIORITY_KINDS:
            if name in wiring.forced_by or name in self.explorer.beyond_formulas:
                break
            name = gate.inputs[-1 if gate.kind is Kind.PAND else 0]
        return name

    def products(
        self, abstraction: BooleanAbstraction, weight: Weight
    ) -> Iterator[tuple[float, Product]]:
        """For each cut set, a bound on its terms' weight, and its sums with no event in common."""
        leaves = abstraction.leaves
        is_tied = [
            not abstraction.is_apart
            and (raced is not None or not abstraction.shared.isdisjoint(events))
            for _, events, raced in leaves
        ]
        known: dict[tuple[int, ...], list[Cube]] = {}
        for bound, chosen in abstraction.cut_sets(weight, self.meter):
            if self._longest is not None and bound > self._longest:
                self.is_truncated = True
                return
            sums = [leaves[index].cubes for index in chosen if not is_tied[index]]
            for tied in _connected({i: leaves[i] for i in chosen if is_tied[i]}):
                if len(known) > _MOST_REMEMBERED:
                    known.clear()
                if tied not in known:
                    known[tied] = self._product([leaves[index] for index in tied])
                sums.append(known[tied])
            yield bound, sums

    def _product(self, leaves: list[Leaf]) -> list[Cube]:
        sums = [leaf.cubes for leaf in leaves if leaf.raced is None]
        # Earliest dates may need opposite sides of one choice, so such elements go together.
        raced = {leaf.raced: leaf.cubes for leaf in leaves if leaf.raced is not None}
        for group in self.explorer.rivals(raced):
            sums.append(self._explored(group).cubes if group[1:] else raced[group[0]])
        cubes = [ALWAYS]
        for each in sorted(sums, key=len):
            cubes = list(filter(self._fits, product(cubes, each, self.meter)))
        return cubes

    def _fits(self, cube: Cube) -> bool:
        fits = self._longest is None or self._alphabet.length(cube) <= self._longest
        self.is_truncated |= not fits
        return fits


def _connected(leaves: dict[int, Leaf]) -> list[tuple[int, ...]]:
    """The leaves, together where they share an event or may share a nondeterministic choice."""
    groups: list[_Group] = []
    for index, (_, events, raced) in leaves.items():
        group: _Group = events if raced is None else events | {START}, (index,)
        for other in [other for other in groups if not other[0].isdisjoint(group[0])]:
            groups.remove(other)
            group = group[0] | other[0], group[1] + other[1]
        groups.append(group)
    return [tuple(sorted(indices)) for _, indices in groups]


def has_plain_transients(explorer: Explorer) -> bool:
    """Whether `TransientComposer` applies: there are transient events, and no step can branch."""
    has_any = any(event.transient for event in explorer.wiring.tree.events.values())
    return has_any and not FailureStep(explorer.wiring, explorer.rule).can_branch


class TransientComposer(Composer):
    """A composer for transient events, which does not explore the whole tree that they tie.

    Until the top occurs, no transient failure has left a trace. So the top occurs as it would
    without them, or else at a transient failure that completes a term of the tree in which that one
    lasts.
    """

    def __init__(
        self, explorer: Explorer, meter: Meter, longest: int | None, network: Network | None
    ) -> None:
        super().__init__(explorer, meter, longest, network)
        self._tree = tree = explorer.wiring.tree
        self._transient = [name for name in explorer.blockable if tree.events[name].transient]
        self._variant = cache(self._composer)

    def _explored(self, names: list[str]) -> Explored:
        (output,) = names
        cubes = list(self._sum_in(None, output))
        for name in self._transient:
            if output in (name, self._tree.top):
                cubes += self._completed_by(name)
        return Explored(expand_and_reduce(cubes, self.meter), is_raced=False)

    def _completed_by(self, name: str) -> Iterator[Cube]:
        event = self._alphabet.numbers[name]
        for cube in self._sum_in(name, self._tree.top):
            last = cube.last_events()
            if event in last:
                others = cube_of([event], [(other, event) for other in last if other != event])
                yield from filter(None, [others and cube.times(others)])

    def _sum_in(self, lasting: str | None, name: str) -> list[Cube]:
        composer = self._variant(lasting)
        composer.meter = self.meter
        cubes = composer.sum_of(name)
        self.is_truncated |= composer.is_truncated
        return cubes

    def _composer(self, lasting: str | None) -> Composer:
        """For the tree in which the other transient events never fail by themselves."""
        events = {name: replace(e, transient=False) for name, e in self._tree.events.items()}
        for name in self._transient:
            if name != lasting:
                events[name] = replace(events[name], lifetime=Exponential(0))
        wiring, own = Wiring(replace(self._tree, events=events)), self.explorer
        explorer = Explorer(wiring, own.rule, own.alphabet, own.meter)
        return Composer(explorer, self.meter, self._longest)


def before(
    left: Sequence[Cube],
    right: Sequence[Cube],
    inclusive: bool,
    meter: Meter,
    fits: Callable[[Cube], bool] = bool,
) -> list[Cube]:
    """`left` ◁ `right`, or ⊴, without the cubes that `fits` refuses (theorems 6 to 11, 15, 16)."""
    # Short rivals leave no choice, and what they force often settles the long ones.
    rivals = [_Rival(cube, inclusive) for cube in sorted(right, key=Cube.key)]
    found: list[Cube] = []
    for cube in left:
        ways, last, room = [cube], cube.last_events(), _FEW_WAYS
        for rival in rivals if last or not inclusive else ():
            ahead = [each for way in ways for each in rival.ways_ahead(way, last)]
            meter.count_states(len(ahead), MULTIPLYING)
            if ahead != ways:
                ahead = list(filter(fits, ahead))
                ways = absorbed(ahead, meter) if len(ahead) > 1 else ahead
            if len(ways) > room:
                ways = irredundant_cover(ways, meter)
                room = _FEW_WAYS + 2 * len(ways)
        found += ways
        meter.count_states(len(found), MULTIPLYING)
    return absorbed(found, meter)


def _substituted(
    cubes: Sequence[Cube],
    sums: Mapping[int, list[Cube]],
    meter: Meter,
    fits: Callable[[Cube], bool],
) -> list[Cube]:
    """The sum `cubes`, with each timed event in `sums` replaced by its sum."""

    def meant(event: int) -> list[Cube]:
        return sums.get(event, [failure_of(event)])

    @cache
    def in_order(first: int, second: int) -> list[Cube]:
        return before(meant(first), meant(second), False, meter, fits)

    found = []
    for cube in cubes:
        plain = frozenset(pair for pair in cube.before if sums.keys().isdisjoint(pair))
        factors = [in_order(*pair) for pair in cube.links() if pair not in plain]
        factors += [sums[event] for event in cube.unordered() if event in sums]
        ways = [Cube(cube.failed.difference(sums), plain)]
        for each in sorted(factors, key=len):
            ways = list(filter(fits, product(ways, each, meter)))
            ways = irredundant_cover(ways, meter) if len(ways) > _FEW_WAYS else ways
        found += ways
        meter.count_terms(len(found), MULTIPLYING)
    return found


class _Rival:
    """A cube on the right of ◁ or ⊴, which must not occur before the left side does."""

    def __init__(self, cube: Cube, may_tie: bool) -> None:
        self._may_tie = may_tie
        self._last = cube.last_events()
        self._at_start = [(START, event) for event in cube.failed if event < START]
        self._links = cube.links()

    def ways_ahead(self, cube: Cube, events: list[int]) -> Iterator[Cube]:
        """The ways in which, within the cube, all the events fail before this one occurs.

        One of its own events then comes after them all, or one of its pairs is broken.
        """
        ahead = [event for event in events if not self._is_ahead(event, cube)]
        if (self._last and not ahead) or self._is_ruled_out(cube):
            yield cube
            return
        for last in self._last:
            way: Cube | None = cube
            for event in ahead:
                way = way and way.with_pair(event, last)
            if way:
                yield way
        yield from filter(None, (cube.with_pair(*pair) for pair in self._at_start))
        yield from filter(None, (cube.against(*pair) for pair in self._links))

    def _is_ahead(self, event: int, cube: Cube) -> bool:
        return (self._may_tie and event in self._last) or any(
            (event, last) in cube.before for last in self._last
        )

    def _is_ruled_out(self, cube: Cube) -> bool:
        return not cube.before.isdisjoint(self._at_start) or any(
            second in cube.failed if first == START else (second, first) in cube.before
            for first, second in self._links
        )


def shortest_first(
    products: Iterable[tuple[float, Product]], weight: Weight, meter: Meter
) -> Iterator[Cube]:
    """The terms of all the products, lazily and by the weight of their failed events.

    Each product comes with a lower bound on its terms' weight, and these bounds must not fall.
    """
    heap: list[tuple[float, int, Cube, Iterator[Cube]]] = []
    ages = count()

    def wait(terms: Iterator[Cube]) -> None:
        if (cube := next(terms, None)) is not None:
            heappush(heap, (weight(cube.failed), next(ages), cube, terms))
        meter.count_terms(len(heap), MULTIPLYING)

    def up_to(bound: float) -> Iterator[Cube]:
        while heap and heap[0][0] <= bound + _ROUNDING:
            _, _, cube, terms = heappop(heap)
            yield cube
            wait(terms)

    for bound, sums in products:
        wait(_terms(sums, lambda cube: weight(cube.failed)))
        yield from up_to(bound)
    yield from up_to(inf)


def joined(cubes: Sequence[Cube]) -> Cube:
    """The product of cubes that share no event."""
    none: frozenset[int] = frozenset()
    pairs = frozenset(pair for cube in cubes for pair in cube.before)
    return Cube(none.union(*[cube.failed for cube in cubes]), pairs)


def _terms(sums: Product, length: Callable[[Cube], float]) -> Iterator[Cube]:
    """The terms of one product, shortest first."""
    if not all(sums):
        return
    fixed = joined([each[0] for each in sums if len(each) == 1])
    choices = [sorted(each, key=length) for each in sums if len(each) > 1]
    if not choices:
        yield fixed
        return
    lengths = [list(map(length, each)) for each in choices]
    # A choice is reached in one way only: by raising its places from left to right.
    heap = [(0.0, (0,) * len(choices), 0)]
    while heap:
        extra, chosen, raised = heappop(heap)
        yield joined([fixed, *map(list.__getitem__, choices, chosen)])
        for place, index in enumerate(chosen[raised:], raised):
            if index + 1 < len(choices[place]):
                growth = lengths[place][index + 1] - lengths[place][index]
                following = (*chosen[:place], index + 1, *chosen[place + 1 :])
                heappush(heap, (extra + growth, following, place))
