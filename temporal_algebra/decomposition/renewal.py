"""Cuts an inspected tree into independent parts, and says which of them an inspection renews whole.

Such a part starts afresh at each inspection, so its curve without repair decides all its measures.
"""

from dataclasses import dataclass, replace
from functools import cached_property

from temporal_algebra.decomposition.modules import Subtrees, homes_within
from temporal_algebra.decomposition.normalisation import with_dependencies_as_or
from temporal_algebra.decomposition.repair_modules import modules_of, ties_of
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import Probability
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.tree import BasicEvent, FaultTree, Inspection
from temporal_algebra.semantics.repair_state import has_memory, phases_of
from temporal_algebra.semantics.wiring import HIDDEN, Wiring, depends_on_time, homes_of


@dataclass(frozen=True, eq=False)
class MaintainedPart:
    """An independent part of a tree, with its own crews and inspections."""

    tree: FaultTree

    @cached_property
    def unrepaired(self) -> FaultTree | None:
        """The part without its inspections, if it has none or they renew it whole."""
        tree = self.tree
        if any(e.repair != 0 for e in tree.events.values()) or not _rules_agree(Wiring(tree)):
            return None
        if tree.inspections:
            is_fixed = all(each.period is not None for each in tree.inspections)
            times = {each.quantities if is_fixed else each.name for each in tree.inspections}
            inspected = {name for each in tree.inspections for name in each.events}
            if (
                len(times) > 1
                or not all(_always_renews(each, tree) for each in tree.inspections)
                or not all(_starts_afresh(e, e.name in inspected) for e in tree.events.values())
            ):
                return None
        return replace(tree, inspections=(), crews=())

    @property
    def renewal(self) -> Inspection | None:
        """An inspection at whose times the whole part becomes new."""
        return self.tree.inspections[0] if self.tree.inspections and self.unrepaired else None


class MaintainedParts:
    """A tree as static gates over its `leaves`, and as an OR of its `factors`.

    Both are independent parts, by their roots. The leaves decide whether the top is down. The top
    first fails when the first factor does, which other gates than an OR do not allow.
    """

    def __init__(self, tree: FaultTree) -> None:
        wiring = prepared(tree).get(Wiring)
        self._whole, self._home = MaintainedPart(tree), wiring.home
        # An OR in place of a dependency could join a spare module to the top, and so wake it.
        plain = tree if wiring.spare_gates else with_dependencies_as_or(wiring)
        self.tree, self._modules = modules_of(_one_event_each(plain), self._home)
        self._ties, self._subtrees = ties_of(Wiring(self.tree, self._home)), Subtrees(self.tree)
        self._parts: dict[str, MaintainedPart] = {}
        self.leaves, self.factors = self._cut(only_or=False), self._cut(only_or=True)

    def alternatives(self) -> list[MaintainedPart]:
        """The smallest independent parts of which the top is the OR."""
        return list(self._cut(only_or=True, finest=True).values())

    def _cut(self, only_or: bool, finest: bool = False) -> dict[str, MaintainedPart]:
        found, waiting = {}, [self.tree.top]
        while waiting:
            module = self._modules[waiting.pop()]
            part = self._part(module.root)
            if homes_of(part.tree) != homes_within(part.tree, self._home):
                return {self.tree.top: self._whole}
            can_open = module.parts and (module.needed == 1 if only_or else module.is_static)
            if can_open and (finest or not part.unrepaired):
                waiting += module.parts
            else:
                found[module.root] = part
        return found

    def _part(self, root: str) -> MaintainedPart:
        if root not in self._parts:
            names = reachable([root], self._ties.__getitem__)
            self._parts[root] = MaintainedPart(self._subtrees.cut(root, names))
        return self._parts[root]


def _always_renews(inspection: Inspection, tree: FaultTree) -> bool:
    """Whether it leaves all its events as new: it replaces them, or sees the least wear."""
    return inspection.replaces or not any(
        has_memory(event) or min(event.inspection_threshold or 2, phases_of(event)) > 1
        for event in map(tree.events.__getitem__, inspection.events)
    )


def _starts_afresh(event: BasicEvent, is_inspected: bool) -> bool:
    """An event that can start failed does not: once renewed, it never fails again."""
    if isinstance(event.lifetime, Probability):
        return event.lifetime.value == 0
    return is_inspected or not depends_on_time(event.lifetime)


def _one_event_each(tree: FaultTree) -> FaultTree:
    """Fixed times tie no events together, if what is done to one does not depend on the others."""
    served = {name for crew in tree.crews for name in crew.events}
    inspections: list[Inspection] = []
    for each in tree.inspections:
        if (
            each.period is not None
            and _always_renews(each, tree)
            and served.isdisjoint(each.events)
        ):
            names = dict.fromkeys(each.events)
            inspections += (replace(each, name=each.name + HIDDEN + n, events=(n,)) for n in names)
        else:
            inspections.append(each)
    return replace(tree, inspections=tuple(inspections))


def _rules_agree(wiring: Wiring) -> bool:
    """Whether the rules with repair, while nothing is repaired, give the dates of those without.

    With repair a dormant gate holds no spare, and a module that is given up goes dormant again.
    """
    home, gates = wiring.home, wiring.tree.gates
    watched = wiring.below(n for gate in wiring.constraints for n in gate.inputs)
    watched.update(d.trigger for d in wiring.dependencies.values() if d.trigger is not None)
    return not (
        any(len(group) > 1 and any(g.name in home for g in group) for group in wiring.spare_groups)
        or any(gate.name in wiring.forced_by for gate in wiring.spare_gates)
        or any(
            name in gates
            or home[name] != name
            or not home.keys().isdisjoint(wiring.claimants[name])
            for name in watched & home.keys()
        )
    )
