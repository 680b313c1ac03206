"""A plan in which events are known only by their laws, as far as integrals can do that."""

from contextlib import suppress
from dataclasses import replace

from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.components import find_standbys
from temporal_algebra.decomposition.normalisation import normalised
from temporal_algebra.decomposition.plan import Leaf, Plan
from temporal_algebra.decomposition.planner import plan_of
from temporal_algebra.errors import Unsupported
from temporal_algebra.model.lifetimes import Erlang, Exponential, Weibull
from temporal_algebra.model.quantities import Parameter
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.semantics.dependencies import contested_gates
from temporal_algebra.semantics.wiring import Wiring


def plan_with_clocks(tree: FaultTree, rule: DependencyRule, meter: Meter) -> Plan:
    """Like `plan_of`, but an event becomes a rate on an island's edges only where it has to."""
    if tree.is_static or tree.is_repairable:
        return plan_of(tree, rule, meter)
    wiring = Wiring(tree)
    clocks = {
        name
        for name, event in tree.events.items()
        if isinstance(event.lifetime, Exponential | Erlang)
        if wiring.wears_out(name) and not event.transient and name not in wiring.restricted
    }
    awake, _ = find_standbys(normalised(_with_memory(tree, clocks), rule))
    clocks -= {name for name in awake.tree.events if awake.can_be_dormant(name)}
    for names in (clocks, clocks - wiring.influences(contested_gates(wiring))):
        with suppress(Unsupported):
            parts = plan_of(_with_memory(tree, names), rule, meter).parts
            return Plan(
                tuple(
                    Leaf(part.name, tree.events[part.name].lifetime)
                    if isinstance(part, Leaf) and part.name in names
                    else part
                    for part in parts
                )
            )
    return plan_of(tree, rule, meter)


def _with_memory(tree: FaultTree, names: set[str]) -> FaultTree:
    """Some events get laws that the planner can neither take for rates nor for each other."""
    changed = {n: replace(tree.events[n], lifetime=Weibull(Parameter(n), 2)) for n in names}
    return replace(tree, events={**tree.events, **changed})
