"""The structure function: the top event as an expression of the algebra over basic events.

This is the first stage of the paper's route. `derivation_of` hands the expression to `rewriting`,
which takes it to the canonical form by the theorems.
"""

from contextlib import suppress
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
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.forms.cubes import START
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.forms.terms import sum_of
from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.tree import PRIORITY_KINDS, Gate, Kind
from temporal_algebra.proof.decision import counterexample
from temporal_algebra.proof.prover import continued
from temporal_algebra.rewriting.canonical_form import canonical_derivation
from temporal_algebra.rewriting.derivation import Derivation
from temporal_algebra.semantics.gate_rules import needed_inputs
from temporal_algebra.semantics.wiring import shown_name

_ACTIVITY = "writing the structure function"
_WORK_FOR_THE_LAST_STEPS = 150_000


def structure_function(logic: FailureLogic) -> TemporalEvent:
    """The top event, with each gate replaced by its model in the algebra.

    An element that no operator describes, such as a shared spare, enters as its sum of products.
    """
    explorer, composer = logic.explorer, logic.composer(logic.meter)
    known: dict[str, TemporalEvent] = {}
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
            else:
                known[name] = _element(name, known, logic)
    return known[logic.tree.top]


def _element(name: str, known: dict[str, TemporalEvent], logic: FailureLogic) -> TemporalEvent:
    """An element over those that are `known`: its own failure, or that of a dependency on it."""
    wiring = logic.wiring
    inputs = [known[child] for child in wiring.inputs(name)]
    if dependency := wiring.dependencies.get(name):
        return And(ALWAYS if dependency.probability == 1 else Event(shown_name(name)), *inputs)
    if gate := wiring.tree.gates.get(name):
        own = _gate(gate, inputs, logic.meter)
    else:
        own = Event(name) if wiring.wears_out(name) else NEVER
        own = And(own, *(Before(known[e], own) for e in logic.explorer.enablers.get(name, ())))
    return Or(own, *(known[dependency] for dependency in wiring.forced_by.get(name, ())))


def _gate(gate: Gate, inputs: list[TemporalEvent], meter: Meter) -> TemporalEvent:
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


def derivation_of(
    logic: FailureLogic, start: TemporalEvent, form: TemporalEvent | None, meter: Meter
) -> Derivation:
    """The steps from `start` to its canonical form, and on to `form` if the theorems lead there.

    They may not: they do not know that an order cannot happen, or that an event has date zero or
    none.
    """
    numbers = logic.alphabet.numbers
    names = [event.name for event in events_of(start)]
    basic = {name for name in names if numbers.get(name, START) > START}
    derivation = canonical_derivation(start, basic, meter)
    if form is not None and form is not derivation.result and len(basic) == len(names):
        meter = meter.allowance(_WORK_FOR_THE_LAST_STEPS)
        with suppress(BudgetExceeded):
            if counterexample(derivation.result, form, basic, meter) is None:
                return continued(derivation, form, meter)
    return derivation
