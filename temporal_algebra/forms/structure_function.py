"""The structure function: the top event as an expression of the algebra over basic events.

This is the first stage of the paper's route; `derivations` takes it on from there.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable
from itertools import combinations
from math import comb

from temporal_algebra.algebra.nodes import (
    ALWAYS,
    NEVER,
    And,
    Before,
    Event,
    InclusiveBefore,
    Or,
    TemporalEvent,
    events_of,
)
from temporal_algebra.budget import Meter
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.forms.terms import sum_of
from temporal_algebra.model.graph import reachable, strong_components
from temporal_algebra.model.tree import COHERENT_KINDS, PRIORITY_KINDS, Gate, Kind
from temporal_algebra.semantics.gate_rules import needed_inputs
from temporal_algebra.semantics.wiring import shown_name

_ACTIVITY = "writing the structure function"


def structure_function(logic: FailureLogic) -> TemporalEvent:
    """The top event, with each gate replaced by its model in the algebra.

    An element that no operator describes, such as a shared spare, enters as its sum of products.
    """
    return _expressions(logic, ())[0][logic.tree.top]


def independent_parts(logic: FailureLogic) -> dict[str, TemporalEvent]:
    """The structure function in parts that share no event, the inner ones first and the top last.

    A part is a gate with only AND, OR and voting gates above it. It enters those under its name.
    """
    top, gates = logic.tree.top, logic.tree.gates
    whole, reads = _expressions(logic, ())

    def static_inputs(name: str) -> list[str]:
        is_static = name in gates and gates[name].kind in COHERENT_KINDS
        return [child for child in gates[name].inputs if child in whole] if is_static else []

    near = reachable([top], static_inputs)
    apart = [
        name
        for name in _modules(top, reads)
        if name in near and name in gates and name != top and whole[name].args
    ]
    parts = _expressions(logic, set(apart))[0] if apart else whole
    return {name: parts[name] for name in (*apart, top)}


def _modules(top: str, reads: dict[Hashable, list[Hashable]]) -> list[str]:
    """The elements through which alone the top reads what lies below them, inner ones first."""
    roots: list[Hashable] = [top]
    sccs = list(strong_components(roots, lambda node: reads.get(node, ())))
    bits = {node: 1 << index for index, scc in enumerate(sccs) for node in scc}
    readers: dict[Hashable, int] = defaultdict(int)
    for node, children in reads.items():
        for child in children:
            readers[child] |= bits.get(node, 0)
    inside: dict[int, int] = defaultdict(int)
    read_by: dict[int, int] = defaultdict(int)
    for scc in sccs:
        own = bits[scc[0]]
        inside[own] = own
        for child in (child for node in scc for child in reads.get(node, ())):
            inside[own] |= inside[bits[child]]
            read_by[own] |= read_by[bits[child]] | readers[child]
    heads = (scc[0] for scc in sccs if len(scc) == 1)
    return [n for n in heads if isinstance(n, str) and not read_by[bits[n]] & ~inside[bits[n]]]


def _expressions(
    logic: FailureLogic, apart: Collection[str]
) -> tuple[dict[str, TemporalEvent], dict[Hashable, list[Hashable]]]:
    """Each element with the gates in `apart` left as names; and what each reads."""
    explorer, composer = logic.explorer, logic.composer(logic.meter)
    known: dict[str, TemporalEvent] = {}
    definitions = {}
    reads: dict[Hashable, list[Hashable]] = {}
    for scc in strong_components([logic.tree.top], explorer.operands):
        known.update(dict.fromkeys(scc, NEVER))
        for name in explorer.rounds(scc):
            logic.meter.tick(_ACTIVITY)
            if name in explorer.beyond_formulas:
                composer.node(name)
            if name in explorer.beyond_formulas or (
                explorer.has_met_race and composer.is_raced(name)
            ):
                known[name] = sum_of(map(logic.alphabet.term, composer.sum_of(name)))
                reads[name] = [*events_of(known[name])]
            else:
                known[name] = _element(name, known, logic)
                reads[name] = [*explorer.operands(name), Event(shown_name(name))]
            if name in apart:
                definitions[name], known[name] = known[name], Event(name)
    return known | definitions, reads


def _element(name: str, known: dict[str, TemporalEvent], logic: FailureLogic) -> TemporalEvent:
    """An element over those that are `known`: its own failure, or that of a dependency on it."""
    wiring = logic.wiring
    inputs = [known[child] for child in wiring.inputs(name)]
    if dependency := wiring.dependencies.get(name):
        return And(ALWAYS if dependency.probability == 1 else Event(shown_name(name)), *inputs)
    if gate := wiring.tree.gates.get(name):
        own = gate_expression(gate, inputs, logic.meter)
    else:
        own = Event(name) if wiring.wears_out(name) else NEVER
        own = And(own, *(Before(known[e], own) for e in logic.explorer.enablers.get(name, ())))
    return Or(own, *(known[dependency] for dependency in wiring.forced_by.get(name, ())))


def gate_expression(gate: Gate, inputs: list[TemporalEvent], meter: Meter) -> TemporalEvent:
    """The paper's gate models: PAND(a, b) is b·(a ⊴ b), POR is a ⊴ b, and a vote is a sum.

    A priority gate that excludes ties has ◁ for ⊴.
    """
    if gate.kind not in PRIORITY_KINDS:
        meter.count_terms(comb(len(inputs), needed_inputs(gate)), _ACTIVITY)
        return Or(*(And(*chosen) for chosen in combinations(inputs, needed_inputs(gate))))
    ahead = InclusiveBefore if gate.inclusive else Before
    date, *others = inputs
    for other in others:
        date = ahead(date, other) if gate.kind is Kind.POR else other * ahead(date, other)
    return date
