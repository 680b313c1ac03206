"""The elements that no formula describes, each explored in the part that can affect it."""

from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, cached_property

from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.modules import Modules
from temporal_algebra.model.graph import reachable, strong_components
from temporal_algebra.model.lifetimes import Exponential
from temporal_algebra.model.tree import BasicEvent, DependencyRule, FaultTree
from temporal_algebra.qualitative.alphabet import Alphabet
from temporal_algebra.qualitative.classifying import (
    blockable_events,
    enablers,
    order_sensitive,
    quicker_explored,
)
from temporal_algebra.qualitative.walking import Explored, walk
from temporal_algebra.semantics.stepper import Stepper
from temporal_algebra.semantics.wiring import Wiring


class Explorer:
    """Explores each set of elements once."""

    def __init__(
        self, wiring: Wiring, rule: DependencyRule, alphabet: Alphabet, meter: Meter
    ) -> None:
        self.wiring, self.rule, self.alphabet, self.meter = wiring, rule, alphabet, meter
        self._known: dict[frozenset[str], tuple[Explored, dict[int, str]]] = {}
        self._influences = cache(lambda name: wiring.influences([name]))
        self._place = {name: place for place, name in enumerate(wiring.tree.gates)}
        self.blockable = blockable_events(wiring)
        self.enablers = enablers(wiring, self.blockable)
        self.beyond_formulas = {
            *(name for name in self.blockable if name not in self.enablers),
            *order_sensitive(wiring, rule),
            *quicker_explored(wiring),
        }
        """The elements that are explored, and not composed from others."""
        for component in list(strong_components(self.enablers, self.operands)):
            if len(component) > 1:
                self.beyond_formulas.update(self.enablers.keys() & component)

    @cached_property
    def modules(self) -> dict[str, list[str]]:
        """The gates that act as independent basic events, each with its inside down to the next."""
        tree = self.wiring.tree
        if tree.is_static:
            return {}
        modules = Modules(self.wiring, set())
        return {name: modules.region[name] for name in modules.sealed - {tree.top}}

    @cached_property
    def _owner(self) -> dict[str, str]:
        return {name: head for head, names in self.modules.items() for name in names}

    @property
    def has_met_race(self) -> bool:
        return any(explored.is_raced for explored, _ in self._known.values())

    def explore(
        self, names: Iterable[str], is_raced: Callable[[str], bool]
    ) -> tuple[Explored, dict[int, str]]:
        """A module without a race is not entered: it is one event, whose number is returned."""
        outputs = frozenset(names)
        if outputs not in self._known:
            self._known[outputs] = self._explore(outputs, is_raced)
        return self._known[outputs]

    def _explore(
        self, outputs: frozenset[str], is_raced: Callable[[str], bool]
    ) -> tuple[Explored, dict[int, str]]:
        wiring, tree, top = self.wiring, self.wiring.tree, min(outputs)
        around = reachable(outputs, lambda name: [self._owner.get(name, name)])
        whole: set[str] = set()

        def influences(name: str) -> Iterable[str]:
            is_affected = name in around or name in wiring.forced_by or name in wiring.home
            if is_affected or name not in self.modules or is_raced(name):
                return wiring.direct_influences(name)
            whole.add(name)
            return ()

        kept = reachable(outputs, influences)
        if any(tree.events[name].transient for name in kept & tree.events.keys()):
            top = tree.top
            kept |= reachable([top], influences)
        events = {name: tree.events[name] for name in sorted(kept & tree.events.keys())}
        events |= {name: BasicEvent(name, Exponential(1)) for name in sorted(whole)}
        names = sorted((kept & tree.gates.keys()) - whole, key=self._place.__getitem__)
        gates = {
            gate.name: replace(gate, inputs=tuple(name for name in gate.inputs if name in kept))
            for gate in map(tree.gates.__getitem__, names)
        }
        home = {name: wiring.home[name] for name in sorted(kept & wiring.home.keys())}
        piece = FaultTree(top, events, gates)
        stepper = Stepper(piece, self.rule, sorted({top, *outputs}), home, self.meter)
        extra = dict(enumerate(sorted(whole), len(self.alphabet.names) + 1))
        numbers = ChainMap({name: number for number, name in extra.items()}, self.alphabet.numbers)
        return walk(stepper, outputs, numbers, self.meter), extra

    def operands(self, name: str) -> tuple[str, ...]:
        """What the formula for an element's date reads."""
        if name in self.beyond_formulas:
            return ()
        return (*self.wiring.causes(name), *self.enablers.get(name, ()))

    def rounds(self, component: list[str]) -> list[str]:
        """An order of updates that takes a cycle of dependencies to its least fixed point."""
        if len(component) == 1:
            return component
        wiring, place = self.wiring, self._place
        ordered = sorted(component, key=lambda n: (n in wiring.dependencies, place.get(n, -1), n))
        # Each round adds one dependent or more.
        return ordered * (1 + sum(name in wiring.forced_by for name in component))

    def rivals(self, names: Iterable[str]) -> Iterator[list[str]]:
        """The elements, together where something can affect both."""
        reach = {name: self._influences(name) for name in names}
        return strong_components(
            reach, lambda one: [name for name in reach if not reach[one].isdisjoint(reach[name])]
        )
