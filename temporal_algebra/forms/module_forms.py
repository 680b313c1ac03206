"""The terms of each independent module by itself, with the modules inside it as basic events."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Set
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.modules import Subtrees, independent_modules
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.forms.boolean_abstraction import BooleanAbstraction, Network, Weight
from temporal_algebra.forms.composition import Product
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.forms.minimal_form import impossible, whole_sum
from temporal_algebra.forms.terms import logical_shape
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import Exponential, Probability
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.tree import (
    COHERENT_KINDS,
    PRIORITY_KINDS,
    BasicEvent,
    DependencyRule,
    FaultTree,
    Kind,
)
from temporal_algebra.semantics.wiring import Wiring

_DEEPEST_NESTING = 40
_STAND_IN = Exponential(1)


class ModuleForm(NamedTuple):
    """The terms of one module, as products of sums that are not multiplied out."""

    products: Callable[[Weight, Meter], Iterator[tuple[float, Product]]]
    """Each with a lower bound on the weight of its terms; the lowest first."""
    is_minimal: bool
    """If not, these are the terms of the structure function, and some may be redundant."""
    has_met_race: bool
    names: dict[int, str]
    """The events and inner modules, by their numbers in the cubes."""


Shapes = dict[Hashable, tuple[ModuleForm, list[str]]]
"""For each shape of module, the form of the first that has it, and that one's names."""


class ModuleForms:
    """Cuts a tree at its modules, and finds the form of each shape of module once.

    A module whose minimal form takes more than `work` ticks gets its structure function. With
    `unordered_only`, the tree is cut only where no order and no ageing depends on a module's date,
    so that a term of the module can take its place in a term, as an independent factor. Two cuts
    of one tree, with equal `work`, can share their `shapes`.
    """

    def __init__(
        self,
        tree: FaultTree,
        rule: DependencyRule,
        work: float,
        unordered_only: bool,
        shapes: Shapes | None = None,
    ) -> None:
        self._tree, self._work = with_dates(tree), work
        self._rule: DependencyRule = rule
        self._wiring = wiring = prepared(self._tree).get(Wiring)
        self._subtrees = Subtrees(self._tree)
        self._by_shape = {} if shapes is None else shapes
        self._known: dict[str, ModuleForm] = {}
        opened = {*cascades(tree), *(_dated(wiring) if unordered_only else ())}
        opened &= independent_modules(wiring).independent
        self._modules = independent_modules(wiring, opened)
        if unordered_only and (deep := self._too_deep()):
            self._modules = independent_modules(wiring, opened | deep)

    def inner(self, head: str) -> list[str]:
        """The modules that stand as events in the form of the top or of a module."""
        return [name for name in self._modules.region[head] if name in self._modules.independent]

    def around(self, name: str) -> list[str]:
        """The smallest module that has an element inside it, if there is one."""
        return self._around.get(name, [])

    @cached_property
    def _around(self) -> dict[str, list[str]]:
        return {name: [head] for head, names in self._modules.region.items() for name in names}

    def piece(self, head: str) -> FaultTree:
        """The tree of the top or of a module, with the `inner` modules as events."""
        stand_ins = [BasicEvent(name, _STAND_IN) for name in self.inner(head)]
        return self._subtrees.cut(head, {head, *self._modules.region[head]}, stand_ins)

    def of(self, head: str, meter: Meter) -> ModuleForm:
        """The form of the top or of a module."""
        if head not in self._known:
            piece = self.piece(head)
            shape, names = logical_shape(piece)
            if shape not in self._by_shape:
                self._by_shape[shape] = self._form(piece, meter), names
            form, first_names = self._by_shape[shape]
            renamed = dict(zip(first_names, names, strict=True))
            self._known[head] = form._replace(names={n: renamed[e] for n, e in form.names.items()})
        return self._known[head]

    def _form(self, piece: FaultTree, meter: Meter) -> ModuleForm:
        with suppress(BudgetExceeded):
            share = (
                meter
                if piece.is_static
                else meter.share(meter.seconds_left / 2).allowance(self._work)
            )
            logic = FailureLogic(piece, self._rule, share)
            composer = logic.composer(share)
            excluded = impossible(composer, logic.blockable)
            whole = whole_sum(composer, piece.top, excluded, False, meter.allowance(self._work))
            return ModuleForm(
                whole.products, True, logic.explorer.has_met_race, logic.alphabet.names
            )
        logic = _without_idle_orders(FailureLogic(unconstrained(piece), self._rule, meter))
        composer = logic.composer(meter)
        abstraction = composer.abstraction(piece.top)

        def products(weight: Weight, later: Meter) -> Iterator[tuple[float, Product]]:
            composer.meter = logic.explorer.meter = later
            return composer.products(abstraction, weight)

        return ModuleForm(products, False, logic.explorer.has_met_race, logic.alphabet.names)

    def _too_deep(self) -> Set[str]:
        level = [self._tree.top]
        for _ in range(_DEEPEST_NESTING):
            level = [name for head in level for name in self.inner(head)]
        return reachable(level, self.inner)


def _dated(wiring: Wiring) -> Iterable[str]:
    """The elements whose date can matter, beyond whether they have failed."""
    gates = wiring.tree.gates
    if any(event.transient for event in wiring.tree.events.values()):
        return gates
    dynamic = (gate for gate in gates.values() if gate.kind not in {*COHERENT_KINDS, Kind.FDEP})
    return gates.keys() & reachable([n for gate in dynamic for n in gate.inputs], wiring.causes)


def unconstrained(tree: FaultTree) -> FaultTree:
    """Lasting events, hot spares and no constraints: equal on all sequences that can happen.

    Constraints stay if they can hold back a dependent, which changes what a sequence does.
    """
    wiring = prepared(tree).get(Wiring)
    gates = dict(tree.gates)
    for gate in wiring.constraints if wiring.restricted.isdisjoint(wiring.forced_by) else ():
        gates[gate.name] = replace(gate, kind=Kind.AND)
    used = {tree.top, *(name for gate in gates.values() for name in gate.inputs)}
    for gate in wiring.constraints:
        if gates[gate.name].kind is Kind.AND and gate.name not in used:
            del gates[gate.name]
    events = {
        name: replace(event, transient=False, dormancy=Fraction(1))
        for name, event in tree.events.items()
    }
    return replace(tree, events=events, gates=gates)


def _without_idle_orders(logic: FailureLogic) -> FailureLogic:
    """The logic of a tree with hot spares, without its priority gates if they add nothing.

    They do not if the top is the same whether they never fail, or ask for no order.
    """
    tree, meter, network = logic.tree, logic.meter, Network()
    ordering = [gate for gate in tree.gates.values() if gate.kind in PRIORITY_KINDS]
    if not ordering or logic.wiring.constraints or any(g[1:] for g in logic.wiring.spare_groups):
        return logic
    never = {g.name: replace(g, kind=Kind.OR, inputs=()) for g in ordering}
    unordered = {
        g.name: replace(g, kind=Kind.AND, inputs=g.inputs[: 1 if g.kind is Kind.POR else None])
        for g in ordering
    }
    hot = {gate.name: replace(gate, kind=Kind.AND) for gate in logic.wiring.spare_gates}
    least, most = (
        FailureLogic(
            replace(tree, gates={**tree.gates, **hot, **gates}), logic.explorer.rule, meter
        )
        for gates in (never, unordered)
    )
    low, high = (each.composer(meter, network=network).node(tree.top) for each in (least, most))
    between = BooleanAbstraction(network, network.circuit.all_of([high, low ^ 1]), monotone=False)
    return logic if between.total([1] * len(between.leaves), meter) else least


def with_dates(tree: FaultTree) -> FaultTree:
    """A static tree with lifetimes in place of its fixed probabilities.

    Without order, ties at date zero do no harm, and gates over such events can then be modules.
    """
    events = {
        name: replace(event, lifetime=_STAND_IN)
        for name, event in tree.events.items()
        if isinstance(event.lifetime, Probability) and event.lifetime.value not in (0, 1)
    }
    return replace(tree, events={**tree.events, **events}) if events and tree.is_static else tree


def cascades(tree: FaultTree) -> Iterator[str]:
    """The PANDs below a PAND, which are clearer as part of one product than as modules."""
    pands = {name: gate for name, gate in tree.gates.items() if gate.kind is Kind.PAND}
    return (name for gate in pands.values() for name in gate.inputs if name in pands)
