"""Splits a module into its static gates and the clusters that dynamic gates tie together."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from temporal_algebra.model.graph import reachable, strong_components
from temporal_algebra.model.modules import Modules
from temporal_algebra.model.tree import STATIC_KINDS, Gate, Kind
from temporal_algebra.semantics.wiring import HIDDEN, Wiring


@dataclass
class Cluster:
    """Gates that must be solved together, their other inputs, and what the rest reads of them."""

    gates: dict[str, Gate] = field(default_factory=dict)
    leaves: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)


def split(
    wiring: Wiring, modules: Modules, root: str, as_one_cluster: bool
) -> tuple[list[Gate], list[Cluster]]:
    """The static gates and the clusters in the region of the top or of a sealed gate."""
    all_gates = wiring.tree.gates
    gates = {
        name: all_gates[name]
        for name in (root, *modules.region[root])
        if name in all_gates and (name == root or name not in modules.sealed)
    }

    def inputs(name: str) -> tuple[str, ...]:
        return gates[name].inputs if name in gates else ()

    dynamic = [
        name
        for name, gate in gates.items()
        if gate.kind not in STATIC_KINDS or (name in wiring.home and root not in wiring.home)
    ]
    # Nothing reads a static gate outside the root, as when the top is an input of other gates.
    under_root = reachable([root], inputs)
    if not dynamic and not as_one_cluster:
        return [gate for name, gate in gates.items() if name in under_root], []
    tied = reachable([root, *dynamic] if as_one_cluster else dynamic, inputs)

    def neighbours(name: str) -> list[str]:
        return [*inputs(name), *(r for r in modules.readers[name] if r in tied and r in gates)]

    upwards = [name for (name,) in strong_components([root, *gates], inputs)]
    position = {name: index for index, name in enumerate(upwards)}
    clusters, cluster_of = [], {}
    for component in strong_components([name for name in upwards if name in tied], neighbours):
        names = sorted(component, key=position.__getitem__)
        leaves = [name for name in names if name not in gates]
        clusters.append(Cluster({name: gates[name] for name in names if name in gates}, leaves))
        cluster_of.update(dict.fromkeys(names, len(clusters) - 1))
    static = [
        kept
        for name in upwards
        if name in gates and name in under_root and name not in tied
        if (kept := _absorb(gates[name], clusters, cluster_of))
    ]
    for name in dict.fromkeys([root, *(name for gate in static for name in gate.inputs)]):
        if name in cluster_of:
            clusters[cluster_of[name]].outputs.append(name)
    return static, [cluster for cluster in clusters if cluster.outputs]


def _absorb(gate: Gate, clusters: list[Cluster], cluster_of: dict[str, int]) -> Gate | None:
    """Move into a cluster as much of a static gate as reads it alone, and return the rest.

    The fewer outputs a cluster has, the sooner its events stop mattering.
    """
    by_cluster: dict[int | None, list[str]] = defaultdict(list)
    for name in gate.inputs:
        by_cluster[cluster_of.get(name)].append(name)
    inputs = by_cluster.pop(None, [])
    if not inputs and len(by_cluster) == 1:
        cluster_of[gate.name] = cluster_of[gate.inputs[0]]
        clusters[cluster_of[gate.name]].gates[gate.name] = gate
        return None
    if gate.kind not in (Kind.AND, Kind.OR):
        return gate
    for index, names in by_cluster.items():
        if index is not None and len(names) > 1:
            share = replace(gate, name=f"{gate.name}{HIDDEN}part {index}", inputs=tuple(names))
            clusters[index].gates[share.name] = share
            cluster_of[share.name] = index
            inputs.append(share.name)
        else:
            inputs.extend(names)
    return replace(gate, inputs=tuple(inputs))
