"""What has no defined meaning once events are repaired."""

from temporal_algebra.errors import Unsupported
from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.points import Points
from temporal_algebra.model.timing import contested_gates, rule_can_matter
from temporal_algebra.model.tree import COHERENT_KINDS, DependencyRule, FaultTree, Kind
from temporal_algebra.model.wiring import Wiring
from temporal_algebra.typesetting.text import listed


def refuse_the_undefined(wiring: Wiring, rule: DependencyRule) -> None:
    tree = wiring.tree
    for event in tree.events.values():
        if event.transient:
            cause = f'the transient event "{event.name}" has no meaning in a tree with repair'
            raise Unsupported(cause, event.where)
    for crew in tree.crews:
        # With two events, at most one can be waiting when the crew comes free.
        if crew.policy == "any" and sum(tree.events[n].repair != 0 for n in {*crew.events}) > 2:
            cause = f'the crew "{crew.name}" leaves open whom it serves next'
            raise Unsupported(cause, crew.where, "use ru_f (first come) or ru_p (by priority)")
    for dependency in wiring.dependencies.values():
        if dependency.trigger and (held := wiring.restricted.intersection(dependency.dependents)):
            raise Unsupported(
                f'"{dependency.name}" fails "{min(held)}", which a seq or mutex holds back; '
                "that has no meaning with repair",
                tree.gates[dependency.name].where,
            )
    _refuse_dynamic_cycles(wiring)
    if rule == "sequential" and rule_can_matter(wiring):
        gates = contested_gates(wiring)
        raise Unsupported(
            f"with repair, failures one by one have no defined order at {listed(gates)}",
            tree.gates[gates[0]].where,
            "use --dependencies simultaneous",
        )


def refuse_repairs_that_vanish(tree: FaultTree, points: Points) -> None:
    """One chain serves all points, but these events have another chain when written with 0.

    Such an event is then renewed at once by its inspection, and never keeps its crew busy.
    """
    names = [name for inspection in tree.inspections for name in inspection.events]
    for crew in tree.crews:
        served = {name for name in crew.events if tree.events[name].repair != 0}
        names += sorted(served) * (len(served) > 1)
    for event in (tree.events[name] for name in names):
        if event.repair != 0 and (points.of(event.repair) == 0).any():
            raise Unsupported(
                f'the repair rate of "{event.name}" reaches 0, which with an inspection or a crew '
                "is another model and not a very slow repair",
                event.where,
                "keep it above 0, and use quantify with --set for 0 itself",
            )


def _refuse_dynamic_cycles(wiring: Wiring) -> None:
    gates = wiring.tree.gates
    for cycle in strong_components(wiring.dependencies, wiring.causes):
        for name in cycle if len(cycle) > 1 else ():
            if name in gates and gates[name].kind not in (*COHERENT_KINDS, Kind.FDEP):
                raise Unsupported(
                    f'the {gates[name].kind} gate "{name}" is on a cycle of dependencies, '
                    "which has no meaning with repair",
                    gates[name].where,
                )
