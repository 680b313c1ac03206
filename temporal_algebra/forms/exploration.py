"""Tells which elements have a formula in the algebra, and explores the others.

Shared spares, constraints over gates and ties under the sequential rule have none. Such an element
is stepped through by `automaton`, within the subtree that can affect it.
"""

from collections import ChainMap, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cache, cached_property
from itertools import pairwise

from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.modules import Subtrees, homes_within, independent_modules
from temporal_algebra.forms.automaton import Explored, explored_sum
from temporal_algebra.forms.cubes import START, renamed
from temporal_algebra.forms.terms import Alphabet, logical_shape
from temporal_algebra.model.graph import reachable, strong_components
from temporal_algebra.model.lifetimes import Exponential
from temporal_algebra.model.tree import PRIORITY_KINDS, BasicEvent, DependencyRule, Kind
from temporal_algebra.semantics.dependencies import deferred_links
from temporal_algebra.semantics.stepper import Stepper
from temporal_algebra.semantics.wiring import Wiring, restricted_inputs

_FEW_RIVALS = 4


def enablers(wiring: Wiring, blockable: list[str]) -> dict[str, list[str]]:
    """For each event that can fail just when some elements all have, these elements.

    That is a cold spare that one running gate has to itself, or an event that only SEQs list.
    """
    waits: dict[str, list[str]] = defaultdict(list)
    restricted_otherwise = []
    for gate in wiring.constraints:
        for left, right in pairwise(gate.inputs if gate.kind is Kind.SEQ else ()):
            waits[right].append(left)
        held = restricted_inputs(gate)
        restricted_otherwise += [n for n in held if gate.kind is Kind.MUTEX or wiring.inputs(n)]
    plain_spares = set()
    for gate, *rivals in wiring.spare_groups:
        is_plain = not (rivals or gate.name in wiring.home or gate.name in wiring.forced_by)
        if is_plain and len(set(gate.inputs)) == len(gate.inputs):
            for place, name in enumerate(gate.inputs):
                if wiring.home.get(name) == name and name in wiring.tree.events:
                    plain_spares.add(name)
                    if _is_cold(wiring, name):
                        waits[name] += gate.inputs[:place]
    unclear = wiring.below(restricted_otherwise)
    return {
        name: waits[name]
        for name in blockable
        if not (name in unclear or name in waits[name] or wiring.tree.events[name].transient)
        if name in plain_spares or not _is_cold(wiring, name)
    }


def quicker_explored(wiring: Wiring) -> Iterator[str]:
    """The gates that have a formula, but over inputs whose sums are far longer than their own."""
    gates = wiring.tree.gates
    for constraint in wiring.constraints:
        yield from gates.keys() & restricted_inputs(constraint)
    pool = {gate.name: group[0].name for group in wiring.spare_groups for gate in group}
    for name, gate in gates.items():
        if gate.kind in (Kind.AND, Kind.VOTE) and 1 < len(set(gate.inputs)) <= _FEW_RIVALS:
            pools = {pool.get(child) for child in gate.inputs}
            if len(pools) == 1 and None not in pools:
                yield name


def order_sensitive(wiring: Wiring, rule: DependencyRule) -> Iterator[str]:
    """The elements whose date does not follow from the dates of their inputs and triggers."""
    tree = wiring.tree
    yield from wiring.restricted & wiring.forced_by.keys()
    yield from (gate.name for group in wiring.spare_groups if len(group) > 1 for gate in group)
    if any(event.transient for event in tree.events.values()):
        yield tree.top
    late = {dependent for _, dependent in deferred_links(wiring, rule)}
    ordering = [name for name, gate in tree.gates.items() if gate.kind in PRIORITY_KINDS]
    for scc in strong_components(ordering if wiring.dependencies else (), wiring.causes):
        if any(name in late or not late.isdisjoint(wiring.causes(name)) for name in scc):
            late.update(scc)
        for name in scc:
            is_priority = name in tree.gates and tree.gates[name].kind in PRIORITY_KINDS
            if is_priority and (name in late or len(scc) > 1):
                yield name


def _is_cold(wiring: Wiring, event: str) -> bool:
    return event in wiring.home and wiring.tree.events[event].dormancy == 0


class Explorer:
    """Knows which elements of a tree must be explored, and explores each set of them once."""

    def __init__(
        self, wiring: Wiring, rule: DependencyRule, alphabet: Alphabet, meter: Meter
    ) -> None:
        self.wiring, self.rule, self.alphabet, self.meter = wiring, rule, alphabet, meter
        self._known: dict[frozenset[str], tuple[Explored, dict[int, str]]] = {}
        self._by_shape: dict[Hashable, tuple[Explored, list[int]]] = {}
        self._influences = cache(lambda name: wiring.influences([name]))
        self._subtrees = Subtrees(wiring.tree)
        self._place = {name: place for place, name in enumerate(wiring.tree.gates)}
        self.blockable = [
            name
            for name, event in wiring.tree.events.items()
            if wiring.wears_out(name)
            if name in wiring.restricted or event.transient or _is_cold(wiring, name)
        ]
        """The events that cannot always fail."""
        self.enablers = enablers(wiring, self.blockable)
        self.beyond_formulas = {
            *(name for name in self.blockable if name not in self.enablers),
            *order_sensitive(wiring, rule),
            *quicker_explored(wiring),
        }
        """The elements that are explored, and not composed from others."""
        for scc in list(strong_components(self.enablers, self.operands)):
            if len(scc) > 1:
                self.beyond_formulas.update(self.enablers.keys() & scc)

    @cached_property
    def modules(self) -> dict[str, list[str]]:
        """The gates that act as independent basic events, each with its inside down to the next."""
        tree = self.wiring.tree
        if tree.is_static:
            return {}
        modules = independent_modules(self.wiring)
        return {name: modules.region[name] for name in modules.independent - {tree.top}}

    @cached_property
    def _owner(self) -> dict[str, str]:
        return {name: head for head, names in self.modules.items() for name in names}

    @property
    def has_met_race(self) -> bool:
        """Whether a nondeterministic choice has mattered in anything explored so far."""
        return any(explored.is_raced for explored, _ in self._known.values())

    def explore(
        self, names: Iterable[str], is_raced: Callable[[str], bool]
    ) -> tuple[Explored, dict[int, str]]:
        """When these elements have all failed, and the modules that stand as events in that sum.

        An independent module is not entered unless it `is_raced`. It gets a new event number, and
        the second result leads from that number to its name.
        """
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
        stand_ins = [BasicEvent(name, Exponential(1)) for name in sorted(whole)]
        subtree = self._subtrees.cut(top, kept, stand_ins)
        home = homes_within(subtree, wiring.home)
        extra = dict(enumerate(sorted(whole), len(self.alphabet.names) + 1))
        numbers = ChainMap({name: number for number, name in extra.items()}, self.alphabet.numbers)
        shape, names = logical_shape(subtree)
        place = {name: index for index, name in enumerate(names)}
        roles = (
            (n in outputs, n in whole, place.get(home[n], -1) if n in home else None) for n in names
        )
        if (key := (shape, *roles)) not in self._by_shape:
            stepper = Stepper(subtree, self.rule, sorted({top, *outputs}), home, self.meter)
            explored = explored_sum(stepper, outputs, numbers, self.meter)
            self._by_shape[key] = explored, [numbers.get(name, START) for name in names]
        explored, first = self._by_shape[key]
        new = {START: START} | {n: numbers[name] for n, name in zip(first, names, strict=True) if n}
        return explored._replace(cubes=[renamed(cube, new) for cube in explored.cubes]), extra

    def operands(self, name: str) -> tuple[str, ...]:
        """What the formula for an element's date reads."""
        if name in self.beyond_formulas:
            return ()
        return (*self.wiring.causes(name), *self.enablers.get(name, ()))

    def rounds(self, scc: list[str]) -> list[str]:
        """An order of updates that takes a cycle of dependencies to its least fixed point."""
        if len(scc) == 1:
            return scc
        wiring, place = self.wiring, self._place
        ordered = sorted(scc, key=lambda n: (n in wiring.dependencies, place.get(n, -1), n))
        # Each round adds one dependent or more.
        return ordered * (1 + sum(name in wiring.forced_by for name in scc))

    def rivals(self, names: Iterable[str]) -> Iterator[list[str]]:
        """The elements, together where something can affect both."""
        reach = {name: self._influences(name) for name in names}
        return strong_components(
            reach, lambda one: [name for name in reach if not reach[one].isdisjoint(reach[name])]
        )
