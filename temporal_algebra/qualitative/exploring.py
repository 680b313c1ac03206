"""The cubes of elements that no formula gives: spares, constraints, races and transient events.

The tree's behaviour is stepped through, so gates mean here what they mean in every engine. A
failure that cannot happen where it stands in an order, like a cold spare's before its use, is
*struck*: it changes nothing, and that event does not fail by itself any more.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

from temporal_algebra.budget import Meter
from temporal_algebra.model.elements import PRIORITY_KINDS, DependencyRule
from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.stepping import Outcome, State, Stepper
from temporal_algebra.model.timing import deferred_links
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.model.wiring import Wiring, shown_name
from temporal_algebra.qualitative.alphabet import Alphabet
from temporal_algebra.qualitative.automaton import FAILED, Automaton
from temporal_algebra.qualitative.cubes import START, Cube
from temporal_algebra.qualitative.reducing import tidy

_ACTIVITY = "exploring orders of failure"
_Node = tuple[frozenset[State], frozenset[str]]
"""The states to which the sides of open races have led, and the struck events still open."""


@dataclass(frozen=True)
class Explored:
    """When some elements have all failed, at the earliest."""

    cubes: list[Cube]
    is_raced: bool
    """Whether the date depends on how a race is decided."""


class Explorer:
    """Explores each set of elements once, within the part of the tree that can affect it."""

    def __init__(
        self, wiring: Wiring, rule: DependencyRule, alphabet: Alphabet, meter: Meter
    ) -> None:
        self.wiring, self.rule, self.alphabet, self.meter = wiring, rule, alphabet, meter
        self._known: dict[frozenset[str], Explored] = {}
        self._influences = cache(lambda name: wiring.influences([name]))
        self.place = {name: place for place, name in enumerate(wiring.tree.gates)}
        self.blockable = [
            name
            for name, event in wiring.tree.events.items()
            if wiring.wears_out(name)
            if name in wiring.restricted or event.transient or _is_cold(wiring, name)
        ]
        """The events that cannot always fail."""
        self.beyond_formulas = {*self.blockable, *_sensitive_elements(wiring, rule)}
        """The elements whose date does not follow from the dates of their inputs and triggers."""

    def explore(self, names: Iterable[str]) -> Explored:
        key = frozenset(names)
        if key not in self._known:
            self._known[key] = _Search(self._stepper(key), key, self.alphabet, self.meter).result()
        return self._known[key]

    @property
    def has_met_race(self) -> bool:
        return any(explored.is_raced for explored in self._known.values())

    def operands(self, name: str) -> tuple[str, ...]:
        """What the formula for an element's date reads."""
        return () if name in self.beyond_formulas else self.wiring.causes(name)

    def rounds(self, component: list[str]) -> list[str]:
        """An order of updates that takes a cycle of dependencies to its least fixed point."""
        if len(component) == 1:
            return component
        wiring, place = self.wiring, self.place
        ordered = sorted(component, key=lambda n: (n in wiring.dependencies, place.get(n, -1), n))
        # Each round adds one dependent or more.
        return ordered * (1 + sum(name in wiring.forced_by for name in component))

    def rivals(self, names: Iterable[str]) -> Iterator[list[str]]:
        """The elements, together where something can affect both."""
        reach = {name: self._influences(name) for name in names}
        return strong_components(
            reach, lambda one: [name for name in reach if not reach[one].isdisjoint(reach[name])]
        )

    def _stepper(self, outputs: frozenset[str]) -> Stepper:
        tree, top = self.wiring.tree, min(outputs)
        kept = self.wiring.influences(outputs)
        if any(tree.events[name].transient for name in kept & tree.events.keys()):
            top = tree.top
            kept |= self.wiring.influences([top])
        gates = [
            tree.gates[n] for n in sorted(kept & tree.gates.keys(), key=self.place.__getitem__)
        ]
        piece = FaultTree(
            top,
            {name: tree.events[name] for name in sorted(kept & tree.events.keys())},
            {g.name: replace(g, inputs=tuple(n for n in g.inputs if n in kept)) for g in gates},
        )
        home = {name: self.wiring.home[name] for name in sorted(kept & self.wiring.home.keys())}
        return Stepper(piece, self.rule, sorted({top, *outputs}), home)


def _is_cold(wiring: Wiring, event: str) -> bool:
    return event in wiring.home and wiring.tree.events[event].dormancy == 0


def _sensitive_elements(wiring: Wiring, rule: DependencyRule) -> Iterator[str]:
    tree = wiring.tree
    yield from wiring.restricted & wiring.forced_by.keys()
    yield from (gate.name for group in wiring.spare_groups if len(group) > 1 for gate in group)
    if any(event.transient for event in tree.events.values()):
        yield tree.top
    late = {dependent for _, dependent in deferred_links(wiring, rule)}
    ordering = [name for name, gate in tree.gates.items() if gate.kind in PRIORITY_KINDS]
    for component in strong_components(ordering if wiring.dependencies else (), wiring.causes):
        if any(name in late or not late.isdisjoint(wiring.causes(name)) for name in component):
            late.update(component)
        for name in component:
            is_priority = name in tree.gates and tree.gates[name].kind in PRIORITY_KINDS
            if is_priority and (name in late or len(component) > 1):
                yield name


class _Search:
    def __init__(
        self, stepper: Stepper, outputs: frozenset[str], alphabet: Alphabet, meter: Meter
    ) -> None:
        self._stepper, self._outputs = stepper, outputs
        self._numbers, self._meter = alphabet.numbers, meter
        wiring = stepper.wiring
        self._timed = [name for name in wiring.tree.events if wiring.wears_out(name)]
        self._steps: dict[State, dict[str, list[Outcome]]] = {}
        self._is_raced = False

    def result(self) -> Explored:
        dependencies = self._stepper.wiring.dependencies.values()
        coins = {
            d.name: self._numbers[shown_name(d.name)] for d in dependencies if d.probability != 1
        }
        self._meter.count_states(2 ** len(coins), _ACTIVITY)
        start = self._stepper.start()
        cubes: list[Cube] = []
        for sides in product((True, False), repeat=len(coins)):
            thrown = dict(zip(coins, sides, strict=True))
            acting = {coins[name] for name in coins if thrown[name]}
            idle = {(START, coins[name]) for name in coins if not thrown[name]}
            found = self._automaton(start, frozenset(thrown.items())).cubes()
            cubes += [Cube(cube.failed | acting, cube.before | idle) for cube in found]
        return Explored(tidy(cubes, self._meter), self._is_raced)

    def _automaton(self, start: list[Outcome], coins: frozenset[tuple[str, bool]]) -> Automaton:
        stepper = self._stepper
        numbers: dict[_Node, int] = {}
        nodes: list[_Node] = []

        def reach(states: frozenset[State], struck: frozenset[str]) -> int:
            failed = {all(stepper.has_failed(s, name) for name in self._outputs) for s in states}
            self._is_raced |= len(failed) > 1
            if True in failed:
                return FAILED
            node = (
                states,
                frozenset(n for n in struck if any(stepper.is_open(s, n) for s in states)),
            )
            if node not in numbers:
                numbers[node] = len(nodes)
                nodes.append(node)
            return numbers[node]

        root = reach(frozenset(o.state for o in start if o.coins <= coins), frozenset())
        edges = []
        for states, struck in nodes:
            self._meter.count_states(len(nodes), _ACTIVITY)
            steps = {state: self._steps_from(state) for state in states}
            following = {}
            for name in sorted({name for step in steps.values() for name in step} - struck):
                ways = [step.get(name, [Outcome(state)]) for state, step in steps.items()]
                self._is_raced |= any(ways) and not all(ways)
                after = frozenset(o.state for way in ways for o in way if o.coins <= coins)
                following[self._numbers[name]] = reach(after or states, struck | {name})
            edges.append(following)
        return Automaton(root, edges, self._meter)

    def _steps_from(self, state: State) -> dict[str, list[Outcome]]:
        """Where each failure that still matters leads; nowhere if it cannot happen now."""
        if state not in self._steps:
            stepper = self._stepper
            ageing = set(stepper.candidates(state))
            self._steps[state] = {
                name: stepper.after(state, name) if name in ageing else []
                for name in self._timed
                if stepper.is_open(state, name)
            }
        return self._steps[state]
