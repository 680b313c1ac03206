"""Builds the chains of a tree's modules, and of the whole tree from those."""

from contextlib import suppress

from temporal_algebra.algebra.names import written_name
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.modules import Subtrees, homes_within
from temporal_algebra.decomposition.normalisation import with_dependencies_as_or
from temporal_algebra.decomposition.renewal import MaintainedPart
from temporal_algebra.decomposition.repair_modules import Module, modules_of, ties_of
from temporal_algebra.errors import Unsupported
from temporal_algebra.markov.chain import ONE, Chain, count_chain, listed_chain
from temporal_algebra.markov.composition import (
    Size,
    joint_size,
    merged,
    renewed_chain,
    size_of,
    threshold_chain,
)
from temporal_algebra.markov.tree_states import chain_of_orders, repair_chain, unrepaired_chain
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.tree import (
    COHERENT_KINDS,
    PRIORITY_KINDS,
    DependencyRule,
    FaultTree,
    Kind,
)
from temporal_algebra.semantics.dependencies import rule_can_matter
from temporal_algebra.semantics.repair_state import has_memory
from temporal_algebra.semantics.repair_step import refuse_the_undefined
from temporal_algebra.semantics.wiring import Wiring

_EVENTS_THAT_NEED_NO_PRUNING = 10


def refuse_memory(tree: FaultTree) -> None:
    """Raise `Unsupported` if some lifetime has no constant rates."""
    for event in tree.events.values():
        if has_memory(event):
            law = type(event.lifetime).__name__
            cause = f'a Markov chain needs constant rates, and "{event.name}" is {law}'
            raise Unsupported(
                cause, event.where, f"use {'simulate' if tree.is_repairable else 'quantify'}"
            )


def checked_wiring(tree: FaultTree, rule: DependencyRule) -> Wiring:
    """The wiring of a tree that has a Markov chain; raises `Unsupported` for any other."""
    for each in tree.inspections:
        if each.period is not None:
            cause = f'a Markov chain needs constant rates, and "{each.name}" comes at fixed times'
            raise Unsupported(cause, each.where, "quantify and chain give the measures in floats")
    refuse_memory(tree)
    for gate in tree.gates.values():
        if gate.kind in (Kind.NOT, Kind.XOR):
            raise Unsupported(f'the {gate.kind} gate "{gate.name}" has no chain', gate.where)
    wiring = prepared(tree).get(Wiring)
    if tree.is_repairable:
        refuse_the_undefined(wiring, rule)
    return wiring


def unmerged_chain(tree: FaultTree, rule: DependencyRule, meter: Meter) -> Chain:
    """The chain of the whole tree, as the rules give it."""
    wiring = checked_wiring(tree, rule)
    if tree.is_repairable:
        return repair_chain(wiring, {}, False, meter)
    return chain_of_orders(tree, rule, meter).with_failure_unnamed()


def inspected_chain(tree: FaultTree, rule: DependencyRule, meter: Meter) -> Chain:
    """The whole lumped chain, from the few states without repair if all is renewed at once."""
    checked_wiring(tree, rule)
    part = MaintainedPart(tree)
    if part.unrepaired and (renewal := part.renewal):
        # Without repair a race may be open, which the rules with repair decide.
        with suppress(Unsupported):
            unrepaired = TreeChains(part.unrepaired, rule, meter).whole()
            name, phases = written_name(renewal.name), renewal.phases
            stages = [(n, n + 1, renewal.rate) for n in range(phases - 1)]
            clock = listed_chain(
                [False] * phases, [(0, ONE)], stages, lambda n: f"{name} {n}/{phases}" if n else ""
            )
            if len(unrepaired.start) == 1:
                return renewed_chain(unrepaired, clock, renewal.rate, meter)
    return TreeChains(tree, rule, meter).whole()


class TreeChains:
    """The lumped chain of each module, by the name of its root, built when first asked for."""

    def __init__(self, tree: FaultTree, rule: DependencyRule, meter: Meter) -> None:
        wiring = checked_wiring(tree, rule)
        self._home, self._meter = wiring.home, meter
        self._rule: DependencyRule = rule
        self._ties_are_steps = rule == "sequential" and rule_can_matter(wiring)
        self._is_repairable = tree.is_repairable
        if self._is_repairable:
            tree = with_dependencies_as_or(wiring)
        self.tree, self.modules = modules_of(tree, self._home)
        self._ties = ties_of(Wiring(self.tree, self._home))
        self._built: dict[tuple[str, bool], Chain] = {}
        self._subtrees = Subtrees(self.tree)
        maintained = {name for name, event in tree.events.items() if event.repair != 0}
        maintained.update(inspection.name for inspection in tree.inspections)
        self._with_repair: set[str] = set()
        for root, module in self.modules.items():
            if maintained & module.members or self._with_repair.intersection(module.parts):
                self._with_repair.add(root)

    def chain(self, root: str, stop: bool = False) -> Chain:
        """A module's chain. With `stop`, or without repair, it ends at the first failure."""
        key = (root, stop and root in self._with_repair)
        if key not in self._built:
            if self.modules[root].is_static and root in self._with_repair:
                count_chain(self.size(root, stop), 0, self._meter)
            below = reachable([root], self._parts_read) - {root}
            for name in [name for name in self.modules if name in below] if below else ():
                if (name, False) not in self._built:
                    self._built[name, False] = self._build(self.modules[name], False)
            self._built[key] = self._build(self.modules[root], stop)
        return self._built[key]

    def whole(self) -> Chain:
        """The chain of the whole tree."""
        chain = self.chain(self.tree.top)
        return chain if self.tree.top in self._with_repair else chain.with_failure_unnamed()

    def unmerged(self, root: str) -> Chain:
        """A module's chain by the rules with repair, in which each state knows its events."""
        return repair_chain(self._wiring_below(root), {}, False, self._meter)

    def _wiring_below(self, root: str) -> Wiring:
        tree = self._subtrees.cut(root, reachable([root], self._ties.__getitem__))
        return Wiring(tree, homes_within(tree, self._home))

    def static_top(self, root: str) -> list[Module]:
        """The static modules from `root` down and those that they read, each after its parts."""
        modules = self.modules
        found = reachable([root], lambda n: modules[n].parts if modules[n].is_static else ())
        if len(found) == 1:
            return [self.modules[root]]
        return [module for name, module in self.modules.items() if name in found]

    def leaves(self, root: str) -> list[str]:
        """The modules that the static gates from `root` down read; itself, if there are none."""
        return [each.root for each in self.static_top(root) if not each.is_static] or [root]

    def size(self, root: str, stop: bool = False) -> int:
        """At most how many states a chain has, without putting static modules together."""
        sizes: dict[str, Size] = {}
        for module in self.static_top(root):
            name = module.root
            if module.is_static:
                ends = name not in self._with_repair or (stop and name == root)
                sizes[name] = joint_size([sizes[p] for p in module.parts], module.needed, ends)
            else:
                sizes[name] = size_of(self.chain(name))
        return sizes[root].states

    def _parts_read(self, root: str) -> tuple[str, ...]:
        module = self.modules[root]
        is_done = (root, False) in self._built
        return () if is_done or self._uses_failure_rules(module) else module.parts

    def _build(self, module: Module, stop: bool) -> Chain:
        meter, root = self._meter, module.root
        stop = stop or root not in self._with_repair
        if whole := self._built.get((root, False)):
            return merged(whole.until_failure(), meter)
        if self._uses_failure_rules(module):
            return merged(unrepaired_chain(self._wiring_below(root), self._rule, meter), meter)
        parts = {name: self._built[name, False] for name in module.parts}
        if module.needed is not None:
            return threshold_chain(list(parts.values()), module.needed, stop, meter)
        tree = self._subtrees.cut(root, module.members)
        chain = repair_chain(Wiring(tree, homes_within(tree, self._home)), parts, stop, meter)
        return merged(chain.until_failure() if stop else chain, meter)

    def _uses_failure_rules(self, module: Module) -> bool:
        """Whether a module is built by the rules without repair, which propagate don't-cares."""
        if module.needed is not None or module.root in self._with_repair:
            return False
        tree = self.tree
        gates = [tree.gates[name] for name in module.members if name in tree.gates]
        events = [tree.events[name] for name in module.members if name in tree.events]
        if self._is_repairable:
            # Elsewhere the two sets of rules agree.
            inside = reachable([module.root], self._ties.__getitem__) & tree.gates.keys()
            spares = [tree.gates[name] for name in inside if tree.gates[name].kind is Kind.SPARE]
            if any(not tree.events.keys() >= {*self._ties[gate.name]} for gate in spares):
                return False
        elif self._ties_are_steps or any(event.transient for event in events):
            return True
        is_plain = all(gate.kind in COHERENT_KINDS | PRIORITY_KINDS for gate in gates)
        return not is_plain or len(events) > _EVENTS_THAT_NEED_NO_PRUNING
