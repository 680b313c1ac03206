"""Shows from a model's structure that it fails in the end, which no number of runs can."""

from collections import defaultdict

from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import Exponential
from temporal_algebra.model.tree import COHERENT_KINDS, PRIORITY_KINDS, FaultTree, Kind
from temporal_algebra.semantics.gate_rules import needed_inputs
from temporal_algebra.semantics.wiring import Wiring


def surely_fails(model: FaultTree | ChainModel) -> bool:
    """For a model that has been seen to fail. False leaves the question open."""
    if isinstance(model, ChainModel):
        return _chain_fails(model)
    return _starts_afresh(model) or _tree_fails(model)


def _starts_afresh(tree: FaultTree) -> bool:
    """Repair can always lead back to the start, so what can happen will."""
    return all(
        event.repair != 0 and isinstance(event.lifetime, Exponential)
        for event in tree.events.values()
    ) and all(gate.kind in COHERENT_KINDS | PRIORITY_KINDS for gate in tree.gates.values())


def _chain_fails(chain: ChainModel) -> bool:
    after, before = defaultdict(list), defaultdict(list)
    for source, target, rate in chain.transitions:
        if rate != 0 and source not in chain.failed:
            after[source].append(target)
            before[target].append(source)
    met = reachable([chain.initial], after.__getitem__)
    return met <= reachable(chain.failed, before.__getitem__)


def _tree_fails(tree: FaultTree) -> bool:
    """A cold spare counts too: if its gate comes to need it, it is woken."""
    wiring = Wiring(tree)
    sure = {
        name
        for name, event in tree.events.items()
        if wiring.wears_out(name) and not event.transient and name not in wiring.restricted
    }
    for name, gate in tree.gates.items():
        if gate.kind is Kind.SPARE or gate.kind in COHERENT_KINDS:
            needed = len(gate.inputs) if gate.kind is Kind.SPARE else needed_inputs(gate)
            if sum(child in sure for child in gate.inputs) >= needed:
                sure.add(name)
    return tree.top in sure
