"""Checks a typed proof, and says what is wrong with each step that fails.

Each step is elaborated, and then confirmed by the trusted `rewriting.replay`. A user's lemma may be
cited once the decision procedure has found it true.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from temporal_algebra.algebra.nodes import (
    ALWAYS,
    NEVER,
    Event,
    TemporalEvent,
    events_of,
    substitute,
)
from temporal_algebra.budget import Meter, attempt
from temporal_algebra.errors import BudgetExceeded, InputError, Location, warn
from temporal_algebra.proof.decision import Counterexample, counterexample, in_words
from temporal_algebra.proof.elaboration import elaborate
from temporal_algebra.proof.gates import Gates, unfolded
from temporal_algebra.proof.proof_file import ALL_ASSUMPTIONS, FILLERS, ProofFile
from temporal_algebra.rewriting.catalogue import (
    BUILT_IN_LAWS,
    LATTICE_LAWS,
    Stated,
    catalogue,
    citation,
    listed,
    named,
    no_such_theorem,
    title,
)
from temporal_algebra.rewriting.replay import Application, Refusal, Theorem, confirm_ends, replay

FaultKind = Literal[
    "false", "unjustified", "unknown theorem", "withheld theorem", "other claim", "false lemma"
]
_SEARCHES = 6
_WORK_FOR_A_HINT = 2_000
_WORK_TO_SPARE_A_THEOREM = 100


@dataclass(frozen=True)
class Fault:
    """Why a proof is refused. `sides` are the two expressions that should have been equal."""

    kind: FaultKind
    line: int | None
    reason: str
    sides: tuple[TemporalEvent, TemporalEvent] | None = None
    counterexample: Counterexample | None = None
    would_do: tuple[str, ...] = ()


@dataclass(frozen=True)
class Justification:
    """The applications that the replay confirmed for one step, and the theorems in them."""

    applications: Sequence[Application]
    theorems: frozenset[Theorem]

    @property
    def names(self) -> tuple[str, ...]:
        return citation(theorem.name for theorem in self.theorems)


@dataclass
class Findings:
    """The steps that hold and those that do not; and by line, the citations that were idle."""

    justifications: list[Justification] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    needless: dict[int | None, tuple[str, ...]] = field(default_factory=dict)


def check_proof(
    proof: ProofFile, theorems: Sequence[Theorem], withheld: Sequence[Theorem], meter: Meter
) -> Findings:
    """Judge each step against the line before it, whether or not that line is right."""
    derivation, findings = proof.derivation, Findings()
    gates = Gates(derivation)
    for before, step, line in zip(derivation.lines, derivation.steps, proof.lines, strict=False):
        check = _StepCheck((before, step.expression), line, proof, gates, theorems, withheld, meter)
        try:
            check.judge(step.cited, findings)
        except BudgetExceeded as error:
            if not findings.faults:
                raise
            warn(f"the steps from line {line} on are not checked: {error}")
            break
    if proof.claim:
        try:
            confirm_ends(*gates.expand(derivation.start, derivation.result, *proof.claim.equation))
        except Refusal as refusal:
            findings.faults.append(Fault("other claim", proof.claim_line, str(refusal)))
    return findings


@dataclass(frozen=True)
class _StepCheck:
    sides: tuple[TemporalEvent, TemporalEvent]
    line: int | None
    proof: ProofFile
    gates: Gates
    theorems: Sequence[Theorem]
    withheld: Sequence[Theorem]
    meter: Meter

    def judge(self, cited: Sequence[str], findings: Findings) -> None:
        names = self._names(cited)
        outcome = names if isinstance(names, Fault) else self._outcome(names)
        if isinstance(outcome, Fault):
            findings.faults.append(outcome)
            return
        findings.justifications.append(outcome)
        kept = {name.casefold() for name in (*outcome.names, *BUILT_IN_LAWS)}
        if any(theorem.is_assumption for theorem in outcome.theorems):
            kept.update(ALL_ASSUMPTIONS)
        if needless := citation(name for name in cited if name.casefold() not in kept):
            findings.needless[self.line] = needless

    def _names(self, cited: Sequence[str]) -> list[str] | Fault:
        """The names of the theorems that the step may use, as those spell them."""
        meant: dict[str, list[str]] = {name: [] for name in BUILT_IN_LAWS}
        meant |= {theorem.name.casefold(): [theorem.name] for theorem in self.theorems}
        if assumed := [each.name for each in self.proof.derivation.assumptions]:
            meant |= dict.fromkeys(ALL_ASSUMPTIONS, assumed)
        for name in cited:
            if name.casefold() in meant:
                continue
            if any(name.casefold() == theorem.name.casefold() for theorem in self.withheld):
                what = title(name) if name.isdecimal() else f"the lemma {name}"
                return Fault("withheld theorem", self.line, f"{what} may not be cited here")
            return Fault("unknown theorem", self.line, no_such_theorem(name, self.theorems))
        return [spelt for name in cited for spelt in meant[name.casefold()]]

    def _outcome(self, names: Sequence[str]) -> Justification | Fault:
        free = self.proof.free
        found = self._replayed(names, 0, self.meter)
        if found is None:
            if fault := self._if_false(names):
                return fault
            found = self._with_laws(names, free, self.meter)
        for allowed in dict.fromkeys([citation(names), citation([*names, *free])]):
            found = found or self._replayed(allowed, _SEARCHES, self.meter)
        return self._unjustified(names) if found is None else self._leanest(found)

    def _with_laws(
        self, names: Sequence[str], laws: Sequence[str], meter: Meter
    ) -> Justification | None:
        """By the theorems and one of the laws, or else both: fewer rules go astray less often."""
        laws = [law for law in laws if law not in names]
        for added in [[law] for law in laws] + [laws] * (len(laws) > 1):
            if found := self._replayed([*names, *added], 0, meter):
                return found
        return None

    def _leanest(self, found: Justification) -> Justification:
        """The step without each theorem that it is seen to hold without."""
        for name in reversed(found.names):
            rest = [other for other in found.names if other != name]
            if name in found.names and name not in self.proof.free and rest:
                trial = partial(self._replayed, rest, 0)
                if leaner := attempt(trial, _WORK_TO_SPARE_A_THEOREM, self.meter):
                    found = leaner
        return found

    def _replayed(self, names: Sequence[str], searches: int, meter: Meter) -> Justification | None:
        if len(set(self.gates.expand(*self.sides))) == 1:
            return Justification((), frozenset())
        for values in self.gates.unfoldings(*self.sides):
            before, after = (substitute(side, values) for side in self.sides)
            stated = {unfolded(theorem, values): theorem for theorem in named(names, self.theorems)}
            cited = list(stated)
            assumed = (side for t in cited if t.is_assumption for side in (t.left, t.right))
            basic = self.gates.basic_among(before, after, *assumed)
            applications = elaborate(before, after, cited, basic, meter, searches=searches)
            if applications is not None:
                used = replay(before, after, applications, cited, basic)
                return Justification(applications, frozenset(stated[each] for each in used))
        return None

    def _if_false(self, names: Sequence[str]) -> Fault | None:
        derivation = self.proof.derivation
        before, after = self.gates.expand(*self.sides)
        assumptions = [unfolded(each, self.gates.expanded) for each in derivation.assumptions]
        dates = counterexample(before, after, derivation.basic, self.meter, assumptions)
        if dates is None:
            return None
        reason = f"false: this line and the one before differ with {in_words(dates)}"
        reason += self._reminder(names, events_of(before, after))
        return Fault("false", self.line, reason, (before, after), dates)

    def _reminder(self, names: Sequence[str], events: Sequence[Event]) -> str:
        first, last = self.sides
        if (
            first is self.proof.derivation.start
            and last.args
            and first in set(events) - last.free_symbols
        ):
            return f"; to name a gate, write a line: gate {first} = ..."
        conditional = [theorem for theorem in named(names, self.theorems) if theorem.basic]
        if not conditional:
            return ""
        undeclared = [str(e) for e in events if e.name not in self.proof.derivation.basic]
        reminder = f"; {title(conditional[0].name)} holds only for distinct basic events"
        return reminder + (f" (not declared basic: {', '.join(undeclared)})" if undeclared else "")

    def _unjustified(self, names: Sequence[str]) -> Fault:
        by = f"by {listed(names)}" if names else "without a theorem"
        with_laws = partial(self._with_laws, names, LATTICE_LAWS)
        found = attempt(with_laws, 10 * _WORK_FOR_A_HINT, self.meter)
        if found:
            lacking = [law for law in LATTICE_LAWS if law in found.names and law not in names]
            advice = (
                f"it lacks only {' and '.join(lacking)}, to be cited, or made free with"
                f' --free {",".join(lacking)} or the line "free {" ".join(lacking)}"'
            )
        elif found := self._alternative(names):
            advice = f"{listed(found.names)} would do"
        else:
            advice = "take smaller steps, or let prove derive this one"
        would_do = found.names if found else ()
        reason = f"true, but not {by}; {advice}"
        return Fault("unjustified", self.line, reason, self.sides, would_do=would_do)

    def _alternative(self, names: Sequence[str]) -> Justification | None:
        """By one other theorem; or else by one together with those cited, and the free laws."""
        others = citation(theorem.name for theorem in self.theorems if theorem.name not in names)
        for kept in dict.fromkeys([(), tuple(names), (*names, *self.proof.free)]):
            for other in others:
                trial = partial(self._replayed, [*kept, other], 0)
                if found := attempt(trial, _WORK_FOR_A_HINT, self.meter):
                    return found
        return None


class FalseLemma(InputError):
    """A user's lemma has a counterexample, `dates`."""

    def __init__(self, lemma: Theorem, dates: Counterexample, where: Location) -> None:
        super().__init__(f"lemma {lemma.name} is false, with {in_words(dates)}", where)
        self.lemma, self.dates = lemma, dates


def admit(stated: Sequence[Stated], meter: Meter) -> list[Theorem]:
    """The lemmas and assumptions, if the lemmas are true and no name is taken.

    One may be stated twice.
    """
    taken = {*BUILT_IN_LAWS, *FILLERS, *(theorem.name.casefold() for theorem in catalogue())}
    if any(lemma.is_assumption for lemma, _ in stated):
        taken.update(ALL_ASSUMPTIONS)
    admitted: dict[tuple[str, bool], Theorem] = {}
    for lemma, where in stated:
        if (str(lemma), lemma.is_assumption) in admitted:
            continue
        if lemma.name.isdecimal():
            raise InputError("numbers are kept for the catalogue", where, "give the lemma a name")
        if lemma.name.casefold() in taken:
            raise InputError(f"the name {lemma.name} is taken", where)
        taken.add(lemma.name.casefold())
        if not lemma.is_assumption:
            dates = counterexample(lemma.left, lemma.right, [e.name for e in lemma.basic], meter)
            if dates is not None:
                raise FalseLemma(lemma, dates, where)
        admitted[str(lemma), lemma.is_assumption] = lemma
    return list(admitted.values())


def refuse_contradiction(assumed: Sequence[Stated], basic: Collection[str], meter: Meter) -> None:
    """Raise `InputError` at the first assumption with which no dates satisfy them all."""
    for count, (last, where) in enumerate(assumed, start=1):
        so_far = [assumption for assumption, _ in assumed[:count]]
        if counterexample(ALWAYS, NEVER, basic, meter, so_far) is None:
            others = " together with those before it" if count > 1 else ""
            cause = f"no dates satisfy the assumption {last.statement}{others}"
            raise InputError(cause, where, "from a contradiction any claim would follow")
