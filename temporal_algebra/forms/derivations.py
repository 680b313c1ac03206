"""The paper's route on expressions: to the canonical form, through Algorithm 1, and on.

Each independent part of a tree is derived by itself, and enters the part above under its gate's
name.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from temporal_algebra.algebra.nodes import (
    ALWAYS,
    Or,
    TemporalEvent,
    events_of,
    operands,
    subexpressions,
)
from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.forms.cubes import START
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.forms.minimal_form import sum_of_top
from temporal_algebra.forms.structure_function import independent_parts
from temporal_algebra.forms.terms import sum_of
from temporal_algebra.model.expression_tree import tree_of_expression
from temporal_algebra.proof.decision import Counterexample, counterexample
from temporal_algebra.proof.prover import continued
from temporal_algebra.rewriting.canonical_form import Rewriter, canonical_derivation
from temporal_algebra.rewriting.derivation import Derivation, joined

_WORK_FOR_THE_LAST_STEPS = 150_000


@dataclass(frozen=True)
class Part:
    """The derivation of one gate, and the line at which it reaches the canonical form."""

    name: str
    derivation: Derivation
    canonical: TemporalEvent


def basic_events(logic: FailureLogic) -> set[str]:
    """The events that never coincide: not those that occur at date zero or never."""
    return {name for name, number in logic.alphabet.numbers.items() if number > START}


def derived(
    name: str,
    start: TemporalEvent,
    form: TemporalEvent | None,
    basic: Collection[str],
    meter: Meter,
) -> Part:
    """The steps from `start` to its canonical form, and on to `form` if the theorems lead there.

    They may not: they do not know that an order cannot happen, or that an event has date zero or
    none.
    """
    canonical = canonical_derivation(start, basic, meter, absorb=False)
    rewriter = Rewriter(canonical.result, basic, meter)
    rewriter.drop_needless_terms()
    steps = joined(canonical, rewriter.derivation())
    if form is not None and form is not steps.result and _are_basic(start, basic):
        meter = meter.allowance(_WORK_FOR_THE_LAST_STEPS)
        with suppress(BudgetExceeded):
            if counterexample(steps.result, form, basic, meter) is None:
                steps = continued(
                    continued(steps, _reduced(steps, form, meter), meter), form, meter
                )
    return Part(name, steps, canonical.result)


def _reduced(steps: Derivation, form: TemporalEvent, meter: Meter) -> TemporalEvent:
    """What Algorithm 1 leaves of the last line, and the terms of it that `form` has."""
    verdicts = term_verdicts(operands(steps.result, Or), steps.basic, meter)
    return Or(*(each.term for each in verdicts if each.kept or each.term in operands(form, Or)))


def derived_apart(
    logic: FailureLogic, form: TemporalEvent | None, meter: Meter, whole: Part | None = None
) -> list[Part]:
    """The top and then each independent part.

    A top without such parts is derived to `form`, unless `whole` has that derivation already.
    """
    basic, definitions, parts = basic_events(logic), independent_parts(logic), {}
    if whole and len(definitions) == 1:
        return [whole]
    for name, start in definitions.items():
        goal = form
        if len(definitions) > 1:
            goal = _minimal_form(start, meter) if _are_basic(start, basic) else None
        parts[name] = derived(name, start, goal, basic, meter)
        # A gate has the date of one of its own events, so it cannot coincide with any other.
        if _are_basic(start, basic) and ALWAYS not in subexpressions(start):
            basic.add(name)
    shown = [parts.pop(logic.tree.top)]
    for part in shown:
        shown += [parts.pop(e.name) for e in events_of(part.derivation.start) if e.name in parts]
    return shown


def _are_basic(expression: TemporalEvent, basic: Collection[str]) -> bool:
    return all(event.name in basic for event in events_of(expression))


def _minimal_form(expression: TemporalEvent, meter: Meter) -> TemporalEvent | None:
    share = meter.allowance(_WORK_FOR_THE_LAST_STEPS)
    logic = FailureLogic(tree_of_expression(expression), "simultaneous", share)
    found = sum_of_top(logic, False, None, _WORK_FOR_THE_LAST_STEPS).terms
    return sum_of(map(logic.alphabet.term, found.items)) if found.is_complete else None


@dataclass(frozen=True)
class TermVerdict:
    """What Algorithm 1 finds of one term."""

    term: TemporalEvent
    witness: Counterexample | None
    """If the term is kept: dates at which it occurs before any of the others that are left."""
    included_in: tuple[int, ...] = ()
    """If it is dropped: the indices of terms that include it together, none of them needless."""

    @property
    def kept(self) -> bool:
        return self.witness is not None


def term_verdicts(
    terms: Sequence[TemporalEvent], basic: Collection[str], meter: Meter
) -> Iterator[TermVerdict]:
    """Algorithm 1 of Merle et al. Each term is held against those that have not been dropped."""

    def witness(term: TemporalEvent, others: Collection[int]) -> Counterexample | None:
        rest = Or(*(terms[index] for index in others))
        return counterexample(term + rest, rest, basic, meter)

    left = set(range(len(terms)))
    for index, term in enumerate(terms):
        others = left - {index}
        if (dates := witness(term, others)) is not None:
            yield TermVerdict(term, dates)
            continue
        left.remove(index)
        for other in sorted(others, reverse=True):
            if witness(term, others - {other}) is None:
                others.remove(other)
        yield TermVerdict(term, None, tuple(sorted(others)))
