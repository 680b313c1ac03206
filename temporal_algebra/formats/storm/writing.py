"""Writes Storm's JSON format."""

import json
import re

from temporal_algebra.errors import Unsupported
from temporal_algebra.formats.arithmetic import quantity_text
from temporal_algebra.formats.storm.dialect import in_storm_terms
from temporal_algebra.formats.storm.names import unreserved
from temporal_algebra.model.lifetimes import Erlang, Exponential, LogNormal, Probability, Weibull
from temporal_algebra.model.quantities import Quantity
from temporal_algebra.model.tree import PRIORITY_KINDS, BasicEvent, FaultTree, Gate, Kind

_TITLE = "Storm's JSON"


def name_spelling(name: str) -> str:
    """Storm makes this change itself, and then refuses names that have become equal."""
    return unreserved(re.sub("[ -]", "_", name))


def storm_json_text(tree: FaultTree) -> str:
    if tree.is_repairable:
        repaired = (event for event in tree.events.values() if event.repair != 0)
        first = next(repaired, None) or tree.inspections[0]
        cause = f'{_TITLE} cannot say repair, which "{first.name}" has'
        raise Unsupported(cause, first.where, "Galileo can")
    tree = in_storm_terms(tree, _TITLE)
    gates = list(tree.gates.values())[::-1]
    ids = {name: str(i) for i, name in enumerate([*(g.name for g in gates), *tree.events])}
    details = [*(_gate(gate, ids) for gate in gates), *map(_event, tree.events.values())]
    nodes = ",\n".join(
        "    " + _json({"data": {"id": ids[name], "name": name, **data}})
        for name, data in zip(ids, details, strict=True)
    )
    parameters = f'  "parameters": {_json(tree.parameters)},\n' if tree.parameters else ""
    return f'{{\n  "toplevel": "{ids[tree.top]}",\n{parameters}  "nodes": [\n{nodes}\n  ]\n}}\n'


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _gate(gate: Gate, ids: dict[str, str]) -> dict[str, object]:
    data: dict[str, object] = {"type": str(gate.kind)}
    if gate.kind is Kind.VOTE:
        data = {"type": "vot", "voting": gate.threshold}
    elif gate.kind in PRIORITY_KINDS:
        data["inclusive"] = gate.inclusive
    elif gate.probability != 1:
        data = {"type": "pdep", "probability": quantity_text(gate.probability)}
    return data | {"children": [ids[name] for name in gate.inputs]}


def _event(event: BasicEvent) -> dict[str, object]:
    def law(distribution: str, **values: Quantity) -> dict[str, object]:
        texts = {key: quantity_text(q) for key, q in {**values, "dorm": event.dormancy}.items()}
        transient = {"transient": True} if event.transient else {}
        return {"type": "be", "distribution": distribution, **texts, **transient}

    match event.lifetime:
        case Exponential(rate=rate):
            return law("exponential", rate=rate)
        case Erlang(rate=rate, phases=phases):
            return law("erlang", rate=rate) | {"phases": phases}
        case Probability(value=value):
            return law("probability", prob=value)
        case Weibull(scale=scale, shape=shape, shift=0):
            return law("weibull", rate=scale, shape=shape)
        case LogNormal(mu=mu, sigma=sigma):
            return law("lognormal", mean=mu, stddev=sigma)
    cause = f'{_TITLE} cannot say the uniform or shifted lifetime of "{event.name}"'
    raise Unsupported(cause, event.where, "Galileo can")
