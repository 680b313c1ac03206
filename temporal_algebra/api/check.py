"""Whether a proof is right, and if not, where and why."""

from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike, fspath
from typing import Any

from temporal_algebra.api.proof_blocks import scope, statements, step, timing_blocks
from temporal_algebra.api.theorems import LemmaFiles, stated_in
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import InputError, Location
from temporal_algebra.formats.text_files import normalized, read_text
from temporal_algebra.proof.checker import FalseLemma, Fault, admit, check_proof
from temporal_algebra.proof.proof_file import ProofFile, read_proof
from temporal_algebra.rewriting.catalogue import catalogue, citation, listed, named
from temporal_algebra.rewriting.derivation import Derivation
from temporal_algebra.rewriting.replay import Theorem
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import GAP, Block, Paragraph


@dataclass(frozen=True, repr=False)
class CheckedProof:
    """What `check` finds. `theorems` are those that the steps before any `fault` really use.

    >>> checked = check("theorems/te2.proof")
    >>> checked.valid, checked.rests_on, checked.needs_theorem_20
    (True, ('1', '10', '11', '12', '20'), True)
    """

    derivation: Derivation
    theorems: tuple[Theorem, ...]
    fault: Fault | None
    file: str | None

    @property
    def valid(self) -> bool:
        return self.fault is None

    def __bool__(self) -> bool:
        return self.valid

    @property
    def line(self) -> int | None:
        return self.fault.line if self.fault else None

    @property
    def reason(self) -> str | None:
        return self.fault.reason if self.fault else None

    @property
    def rests_on(self) -> tuple[str, ...]:
        return citation(theorem.name for theorem in self.theorems)

    @property
    def needs_theorem_20(self) -> bool:
        """Whether it uses theorem 20, or another statement that holds for basic events only."""
        return any(theorem.basic for theorem in self.theorems)

    def to_dict(self) -> dict[str, Any]:
        fault = self.fault
        return {
            "valid": self.valid,
            "line": self.line,
            "reason": self.reason,
            "kind": fault and fault.kind,
            "counterexample": fault and fault.counterexample,
            "would_do": list(fault.would_do) if fault else [],
            "proves": None if fault else f"{self.derivation.start} = {self.derivation.result}",
            "basic": list(self.derivation.basic),
            "rests_on": list(self.rests_on),
            "needs_theorem_20": self.needs_theorem_20,
        }

    def __repr__(self) -> str:
        if self.fault is None:
            return f"valid, by {listed(self.rests_on)}" if self.theorems else "valid"
        return f"{Location(self.file, self.line)}: {self.reason}".removeprefix(": ")

    def _repr_html_(self) -> str:
        return notebook.to_html(check_blocks(self), whole=True)


def check(
    proof: str | PathLike[str] | Derivation | None = None,
    *,
    text: str | None = None,
    lemmas: LemmaFiles = (),
    budget: Budget | None = None,
) -> CheckedProof:
    """Replay a proof file, a derivation, or a proof given as `text`.

    Its steps may cite the statements in the files of `lemmas`, which are decided first.

    >>> check(text="a * (a < b) = a < b  by 14")
    valid, by theorem 14
    >>> check(text="a * (a < b) = a < b  by 5")
    line 1: true, but not by theorem 5; theorem 14 would do
    """
    meter = Meter(budget)
    file = fspath(proof) if isinstance(proof, str | PathLike) else None
    typed = _read(proof, text)
    try:
        theorems = (*catalogue(), *admit([*stated_in(lemmas), *typed.lemmas], meter))
    except FalseLemma as error:
        return CheckedProof(typed.derivation, (), _lemma_fault(error, file), file)
    used, fault = check_proof(typed, theorems, meter)
    return CheckedProof(typed.derivation, tuple(t for t in theorems if t in used), fault, file)


def _read(proof: str | PathLike[str] | Derivation | None, text: str | None) -> ProofFile:
    if text is not None and proof is None:
        return read_proof(normalized(text), None)
    if text is None and isinstance(proof, Derivation):
        return read_proof(proof.to_text(), None)
    if text is None and isinstance(proof, str | PathLike) and "\n" not in fspath(proof):
        return read_proof(read_text(proof), fspath(proof))
    raise InputError("give the path of a proof file, a derivation, or a proof as text=...")


def _lemma_fault(error: FalseLemma, file: str | None) -> Fault:
    """A lemma of another file has no line in the proof, so the reason says where it stands."""
    line, reason = (error.where.line, error.cause) if error.where.file == file else (None, error)
    sides = error.lemma.left, error.lemma.right
    return Fault("false lemma", line, str(reason), sides, error.dates)


def check_blocks(checked: CheckedProof) -> Iterator[Block]:
    """What a valid proof proves and rests on, or the first wrong step with its evidence."""
    if checked.fault:
        yield Paragraph("Wrong. ", "bad", repr(checked))
        yield from _evidence(checked.fault)
        return
    proof = checked.derivation
    holds = scope(proof.basic if checked.needs_theorem_20 else ())
    yield Paragraph("Valid.", "good", f" It proves, {holds}:")
    yield from (GAP, step(proof.start, is_first=True), step(proof.result), GAP)
    if checked.theorems:
        yield from ("It rests on:", statements(checked.theorems), GAP)
    conditional = citation(theorem.name for theorem in checked.theorems if theorem.basic)
    if not conditional:
        yield "It does not need theorem 20."
    elif "20" in conditional:
        yield "It needs theorem 20."
    else:
        yield f"It needs the hypothesis of theorem 20, through {listed(conditional)}."


def _evidence(fault: Fault) -> Iterator[Block]:
    if not fault.sides:
        return
    yield GAP
    if fault.counterexample is not None:
        titles = ("previous line", "this line") if fault.kind == "false" else ("left", "right")
        yield from timing_blocks(*fault.sides, fault.counterexample, titles)
        return
    yield from (step(fault.sides[0], is_first=True), step(fault.sides[1]))
    if would_do := named(fault.would_do):
        yield from (GAP, statements(would_do))
