"""Open-PSA's GLM as the repairable event whose unavailability it is."""

from dataclasses import replace

from temporal_algebra.model.lifetimes import Exponential, FailsOnDemand, Unavailability
from temporal_algebra.model.tree import FaultTree


def with_glm_repaired(tree: FaultTree) -> FaultTree:
    """The tree with a failure rate and a repair rate for each GLM; itself, if it has none."""
    changed = {}
    for name, event in tree.events.items():
        if isinstance(event.lifetime, Unavailability) and event.lifetime.glm:
            on_demand, rate, repair = event.lifetime.glm
            law = Exponential(rate) if on_demand == 0 else FailsOnDemand(rate, on_demand)
            changed[name] = replace(event, lifetime=law, repair=repair)
    return replace(tree, events={**tree.events, **changed}) if changed else tree
