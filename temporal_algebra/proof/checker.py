"""Checks a typed proof, and says what is wrong with the first step that fails.

Each step is elaborated, and then confirmed by the trusted `rewriting.replay`. A user's lemma may be
cited once the decision procedure has found it true.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from temporal_algebra.algebra.nodes import TemporalEvent, events_of
from temporal_algebra.budget import Meter, attempt
from temporal_algebra.errors import InputError, Location
from temporal_algebra.proof.decision import Counterexample, counterexample, in_words
from temporal_algebra.proof.elaboration import elaborate
from temporal_algebra.proof.proof_file import FILLERS, ProofFile
from temporal_algebra.rewriting.catalogue import (
    BUILT_IN_LAWS,
    Stated,
    catalogue,
    citation,
    listed,
    named,
    no_such_theorem,
    title,
)
from temporal_algebra.rewriting.derivation import Step
from temporal_algebra.rewriting.replay import Refusal, Theorem, confirm_ends, replay

FaultKind = Literal["false", "unjustified", "unknown theorem", "other claim", "false lemma"]
_SEARCHES = 6
_WORK_FOR_A_HINT = 2_000


@dataclass(frozen=True)
class Fault:
    """Why a proof is refused. `sides` are the two expressions that should have been equal."""

    kind: FaultKind
    line: int | None
    reason: str
    sides: tuple[TemporalEvent, TemporalEvent] | None = None
    counterexample: Counterexample | None = None
    would_do: tuple[str, ...] = ()


def check_proof(
    proof: ProofFile, theorems: Sequence[Theorem], meter: Meter
) -> tuple[set[Theorem], Fault | None]:
    """The theorems that the steps rest on up to the first wrong one, and that one's fault."""
    derivation = proof.derivation
    used: set[Theorem] = set()
    before = derivation.start
    for step, line in zip(derivation.steps, proof.lines, strict=True):
        outcome = _StepCheck(before, step, line, theorems, derivation.basic, meter).outcome()
        if isinstance(outcome, Fault):
            return used, outcome
        used |= outcome
        before = step.expression
    if proof.claim:
        try:
            confirm_ends(derivation.start, derivation.result, *proof.claim.equation)
        except Refusal as refusal:
            return used, Fault("other claim", proof.claim_line, str(refusal))
    return used, None


@dataclass(frozen=True)
class _StepCheck:
    before: TemporalEvent
    step: Step
    line: int | None
    theorems: Sequence[Theorem]
    basic: Sequence[str]
    meter: Meter

    def outcome(self) -> set[Theorem] | Fault:
        known = [*BUILT_IN_LAWS, *(theorem.name for theorem in self.theorems)]
        spellings = {name.casefold(): name for name in known}
        for name in self.step.cited:
            if name.casefold() not in spellings:
                return Fault("unknown theorem", self.line, no_such_theorem(name, self.theorems))
        names = [spellings[name.casefold()] for name in self.step.cited]
        used = self._replayed(names, 0, self.meter)
        if used is None:
            if fault := self._if_false(names):
                return fault
            used = self._replayed(names, _SEARCHES, self.meter)
        return self._unjustified(names) if used is None else used

    @property
    def _sides(self) -> tuple[TemporalEvent, TemporalEvent]:
        return self.before, self.step.expression

    def _replayed(self, names: Sequence[str], searches: int, meter: Meter) -> set[Theorem] | None:
        cited = named(names, self.theorems)
        applications = elaborate(*self._sides, cited, self.basic, meter, searches=searches)
        if applications is None:
            return None
        return replay(*self._sides, applications, cited, self.basic)

    def _if_false(self, names: Sequence[str]) -> Fault | None:
        dates = counterexample(*self._sides, self.basic, self.meter)
        if dates is None:
            return None
        reason = f"false: this line and the one before differ with {in_words(dates)}"
        return Fault("false", self.line, reason + self._reminder(names), self._sides, dates)

    def _reminder(self, names: Sequence[str]) -> str:
        conditional = [theorem for theorem in named(names, self.theorems) if theorem.basic]
        if not conditional:
            return ""
        undeclared = [str(e) for e in events_of(*self._sides) if e.name not in self.basic]
        reminder = f"; {title(conditional[0].name)} holds only for distinct basic events"
        return reminder + (f" (not declared basic: {', '.join(undeclared)})" if undeclared else "")

    def _unjustified(self, names: Sequence[str]) -> Fault:
        by = f"by {listed(names)}" if names else "without a theorem"
        would_do = self._alternative(names)
        advice = "take smaller steps, or let prove derive this one"
        if would_do:
            advice = f"{listed(would_do)} would do"
        reason = f"true, but not {by}; {advice}"
        return Fault("unjustified", self.line, reason, self._sides, would_do=would_do)

    def _alternative(self, names: Sequence[str]) -> tuple[str, ...]:
        """One theorem that makes the step; or else one that does together with those cited."""
        others = citation(theorem.name for theorem in self.theorems if theorem.name not in names)
        for kept in dict.fromkeys([(), tuple(names)]):
            for other in others:
                trial = partial(self._replayed, [*kept, other], 0)
                if used := attempt(trial, _WORK_FOR_A_HINT, self.meter):
                    return citation(theorem.name for theorem in used)
        return ()


class FalseLemma(InputError):
    """A user's lemma has a counterexample, `dates`."""

    def __init__(self, lemma: Theorem, dates: Counterexample, where: Location) -> None:
        super().__init__(f"lemma {lemma.name} is false, with {in_words(dates)}", where)
        self.lemma, self.dates = lemma, dates


def admit(stated: Sequence[Stated], meter: Meter) -> list[Theorem]:
    """The lemmas, if all are true and no name is taken. One may be stated twice."""
    taken = {*BUILT_IN_LAWS, *FILLERS, *(theorem.name.casefold() for theorem in catalogue())}
    admitted: dict[str, Theorem] = {}
    for lemma, where in stated:
        if str(lemma) in admitted:
            continue
        if lemma.name.isdecimal():
            raise InputError("numbers are kept for the catalogue", where, "give the lemma a name")
        if lemma.name.casefold() in taken:
            raise InputError(f"the name {lemma.name} is taken", where)
        taken.add(lemma.name.casefold())
        dates = counterexample(lemma.left, lemma.right, [e.name for e in lemma.basic], meter)
        if dates is not None:
            raise FalseLemma(lemma, dates, where)
        admitted[str(lemma)] = lemma
    return list(admitted.values())
