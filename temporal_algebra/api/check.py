"""Whether a proof is right, and if not, where and why."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike, fspath
from os.path import isdir, realpath
from pathlib import Path
from typing import Any, TypeAlias

from sympy import Eq

from temporal_algebra.algebra.names import alphabetical
from temporal_algebra.algebra.nodes import Event, TemporalEvent, events_of, to_unicode
from temporal_algebra.algebra.parser import tokenize
from temporal_algebra.api.proof_blocks import scope, statement, statements, step, timing_blocks
from temporal_algebra.api.theorems import LemmaFiles, lemma_paths, stated_in
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import NOWHERE, BudgetExceeded, InputError, Location, warn
from temporal_algebra.formats.csv_syntax import csv_text
from temporal_algebra.formats.text_files import checked_ending, normalized, read_text, write_whole
from temporal_algebra.proof.checker import (
    FalseLemma,
    Fault,
    Justification,
    admit,
    refuse_contradiction,
)
from temporal_algebra.proof.coq import coq_derivation, coq_file
from temporal_algebra.proof.decision import counterexample, in_words
from temporal_algebra.proof.exercise import Exercise
from temporal_algebra.proof.proof_file import ProofFile, assumption_of, free_laws, read_proof
from temporal_algebra.rewriting.catalogue import (
    Claim,
    citation,
    listed,
    named,
    parse_claim,
    selected,
)
from temporal_algebra.rewriting.derivation import Derivation
from temporal_algebra.rewriting.replay import Theorem
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import GAP, Block, Paragraph, Table, Tone

ClaimLike: TypeAlias = str | tuple[TemporalEvent, TemporalEvent] | Eq
"""The text of a claim, or its two sides."""
_PROOF_ENDINGS = (".proof", ".txt")
_COLUMNS = ("file", "verdict", "steps", "wrong", "needless", "free", "remarks")


@dataclass(frozen=True, repr=False)
class CheckedProof:
    """What `check` finds. `theorems` are those that the right steps really use.

    `fault` is the first of `faults`. `needless` gives by line the citations that a step can spare.

    >>> checked = check("theorems/te2.proof")
    >>> checked.valid, checked.rests_on, checked.needs_theorem_20
    (True, ('1', '10', '11', '12', '20'), True)
    """

    derivation: Derivation
    theorems: tuple[Theorem, ...]
    fault: Fault | None
    file: str | None
    faults: tuple[Fault, ...] = ()
    needless: Mapping[int | None, tuple[str, ...]] = field(default_factory=dict, hash=False)
    free: tuple[str, ...] = ()
    _steps: Sequence[Justification] = field(default=(), compare=False)
    _inputs: tuple[str | None, ...] = field(default=(), compare=False)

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
        nothing = {"line": None, "reason": None, "kind": None, "counterexample": None}
        return {
            "valid": self.valid,
            **(_fault_data(fault) if fault else {**nothing, "would_do": []}),
            "faults": list(map(_fault_data, self.faults)),
            "needless": [{"line": at, "cited": list(it)} for at, it in self.needless.items()],
            "free": list(self.free),
            "assumptions": [each.statement for each in self.derivation.assumptions],
            "proves": None if fault else f"{self.derivation.start} = {self.derivation.result}",
            "basic": list(self.derivation.basic),
            "rests_on": list(self.rests_on),
            "needs_theorem_20": self.needs_theorem_20,
        }

    def to_coq(self) -> str:
        """A Coq file that proves the theorems that the steps use, and then each step from those."""
        if not self.valid:
            raise InputError("a wrong proof cannot be written for Coq")
        return coq_file(self.theorems, coq_derivation(self.derivation, self._steps))

    def save(self, path: str | PathLike[str]) -> None:
        """Write a valid proof for Coq if the name ends in .v, and else as a LaTeX document."""
        if not self.valid:
            raise InputError("a wrong proof is not written")
        ending = Path(path).suffix.lower()
        if ending == ".csv":
            raise InputError("a table is for a folder of proofs", Location(fspath(path)))
        text = self.to_coq() if ending == ".v" else self.derivation.to_latex(standalone=True) + "\n"
        write_whole(path, text, self._inputs)

    def __repr__(self) -> str:
        if self.fault is None:
            return f"valid, by {listed(self.rests_on)}" if self.theorems else "valid"
        return "\n".join(_placed(fault, self.file) for fault in self.faults)

    def _repr_html_(self) -> str:
        return notebook.to_html(check_blocks(self), whole=True)


def _fault_data(fault: Fault) -> dict[str, Any]:
    keys = ("line", "reason", "kind", "counterexample")
    return {**{key: getattr(fault, key) for key in keys}, "would_do": list(fault.would_do)}


def _placed(fault: Fault, file: str | None) -> str:
    return f"{Location(file, fault.line)}: {fault.reason}".removeprefix(": ")


@dataclass(frozen=True, repr=False)
class CheckedFolder:
    """What `check` finds in a folder: by file name, its verdict or the error that it met.

    >>> check("examples/marking", only="1-10")
    first.proof: valid
    second.proof: wrong
    third.proof: wrong
    """

    proofs: Mapping[str, CheckedProof | InputError | BudgetExceeded]
    claim: Claim | None
    _inputs: tuple[str, ...] = field(default=(), compare=False)

    @property
    def valid(self) -> bool:
        return all(isinstance(each, CheckedProof) and each.valid for each in self.proofs.values())

    def __bool__(self) -> bool:
        return self.valid

    def to_dict(self) -> dict[str, Any]:
        proofs = [
            {"file": name, **each.to_dict()}
            if isinstance(each, CheckedProof)
            else {"file": name, "valid": False, "error": str(each)}
            for name, each in self.proofs.items()
        ]
        return {"valid": self.valid, "claim": self.claim and str(self.claim), "proofs": proofs}

    def to_csv(self) -> str:
        """A row for each proof, with every fault's reason."""
        return csv_text(_COLUMNS, (_row(*pair, in_full=True) for pair in self.proofs.items()))

    def save(self, path: str | PathLike[str]) -> None:
        """Write `to_csv()` to a .csv file."""
        checked_ending(path, ("csv",), "a folder's table")
        write_whole(path, "\ufeff" + self.to_csv(), self._inputs)

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {_row(name, each)[1]}" for name, each in self.proofs.items())

    def _repr_html_(self) -> str:
        return notebook.to_html(check_blocks(self), whole=True)


def _row(
    name: str, checked: CheckedProof | InputError | BudgetExceeded, in_full: bool = False
) -> list[str | int | None]:
    if not isinstance(checked, CheckedProof):
        verdict = "unreadable" if isinstance(checked, InputError) else "undecided"
        remark = f"{Location(None, checked.where.line)}: {checked.cause}".removeprefix(": ")
        return [name, verdict, None, None, None, "", remark]
    faults = checked.faults
    lines: dict[str, list[str]] = {fault.kind: [] for fault in faults}
    for fault in faults:
        lines[fault.kind] += [str(fault.line)] if fault.line else []
    kinds = (f"{kind} at line {', '.join(at)}" if at else kind for kind, at in lines.items())
    return [
        name,
        "valid" if checked.valid else "wrong",
        len(checked.derivation.steps),
        sum(fault.kind not in ("other claim", "false lemma") for fault in faults),
        sum(map(len, checked.needless.values())),
        " ".join(checked.free),
        " | ".join((_placed(fault, None) for fault in faults) if in_full else kinds),
    ]


def check(
    proof: str | PathLike[str] | Derivation | None = None,
    *,
    text: str | None = None,
    lemmas: LemmaFiles = (),
    free: str | Iterable[str] = (),
    only: str | Iterable[int | str] | None = None,
    claim: ClaimLike | None = None,
    basic: bool = False,
    assume: str | Iterable[ClaimLike] = (),
    budget: Budget | None = None,
) -> CheckedProof | CheckedFolder:
    """Replay a proof file, a folder of them, a derivation, or a proof given as `text`.

    Steps may cite the statements in the files of `lemmas`, which are decided first; or, with
    `only`, just those theorems and the lattice laws. The laws in `free` need no citation. A proof
    must prove the `claim`, which `basic` and `assume` qualify as they do for `prove`. In a folder,
    each proof has the whole budget.

    >>> check(text="a * (a < b) = a < b  by 14")
    valid, by theorem 14
    >>> check(text="a * (a < b) = a < b  by 5")
    line 1: true, but not by theorem 5; theorem 14 would do
    >>> check(text="b + b * (a <= a) = b", free="absorption")
    valid, by absorption
    """
    if basic and claim is None:
        raise InputError("basic qualifies a claim, and none is given")
    paths = lemma_paths(lemmas)
    laws = free_laws(" ".join([free] if isinstance(free, str) else free).replace(",", " ").split())
    stated = None if claim is None else as_claim(claim, basic)
    allowed = None if only is None else selected(only)
    exercise = Exercise(stated, as_assumptions(assume), stated_in(paths), allowed, laws)
    if stated:
        _refuse_if_false(stated, exercise.assumptions, Meter(budget))
    file = fspath(proof) if isinstance(proof, str | PathLike) else None
    if file and text is None and isdir(file):  # noqa: PTH112 - Path.is_dir raises on a bad name
        return _checked_folder(Path(file), exercise, paths, budget)
    return _checked(_read(proof, text), file, exercise, paths, budget)


def as_claim(claim: object, basic: bool) -> Claim:
    """The claim that a caller gives; with `basic`, all its events are distinct basic events."""
    match claim:
        case str():
            stated = parse_claim(normalized(claim))
        case (TemporalEvent() as left, TemporalEvent() as right):
            stated = Claim(left, right)
        case Eq(args=(TemporalEvent() as left, TemporalEvent() as right)):
            stated = Claim(left, right)
        case _:
            raise InputError(
                f'a claim is a text "LEFT = RIGHT" or a pair of expressions, not {claim!r}'
            )
    names = tuple(event.name for event in events_of(stated.left, stated.right))
    return replace(stated, basic=names) if basic else stated


def as_assumptions(assume: str | Iterable[ClaimLike]) -> tuple[Theorem, ...]:
    """Those that a caller gives: one text or equation, or several claims."""
    given = [assume] if isinstance(assume, str | Eq) else assume
    texts = (normalized(it) if isinstance(it, str) else str(as_claim(it, False)) for it in given)
    return tuple(assumption_of(tokenize(it), n, NOWHERE) for n, it in enumerate(texts, start=1))


def _refuse_if_false(claim: Claim, assumptions: Sequence[Theorem], meter: Meter) -> None:
    refuse_contradiction([(each, NOWHERE) for each in assumptions], claim.basic, meter)
    dates = counterexample(*claim.equation, claim.basic, meter, assumptions)
    if dates is not None:
        hint = None if claim.basic else "if its events are basic, end it with: for basic a b"
        raise InputError(f"the claim is false, with {in_words(dates)}", hint=hint)


def _checked(
    typed: ProofFile,
    file: str | None,
    exercise: Exercise,
    lemma_files: Sequence[str],
    budget: Budget | None,
) -> CheckedProof:
    typed = exercise.applied_to(typed, file)
    try:
        allowed, found = exercise.marked(typed, Meter(budget))
    except FalseLemma as error:
        fault = _lemma_fault(error, file)
        return CheckedProof(typed.derivation, (), fault, file, (fault,))
    steps, faults = found.justifications, tuple(found.faults)
    used = tuple(each for each in allowed if any(each in step.theorems for step in steps))
    first, inputs = next(iter(faults), None), (file, *lemma_files)
    return CheckedProof(
        typed.derivation, used, first, file, faults, found.needless, typed.free, steps, inputs
    )


def _checked_folder(
    folder: Path, exercise: Exercise, lemma_files: Sequence[str], budget: Budget | None
) -> CheckedFolder:
    admit(exercise.lemmas, Meter(budget))
    others = set(map(realpath, lemma_files))
    proofs: dict[str, CheckedProof | InputError | BudgetExceeded] = {}
    for path in sorted(folder.rglob("*"), key=lambda path: alphabetical(path.as_posix())):
        name = path.relative_to(folder).as_posix()
        if "/." in f"/{name}" or path.is_dir() or realpath(path) in others:
            continue
        if path.suffix.lower() not in _PROOF_ENDINGS:
            warn(f"{Location(name)} is left out: a proof's name ends in .proof or .txt")
            continue
        try:
            proofs[name] = _checked(_read(path, None), str(path), exercise, lemma_files, budget)
        except (InputError, BudgetExceeded) as error:
            proofs[name] = error
    if not proofs:
        raise InputError("the folder holds no .proof or .txt file", Location(str(folder)))
    return CheckedFolder(proofs, exercise.claim, (*lemma_files, *(str(folder / n) for n in proofs)))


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


def check_blocks(checked: CheckedProof | CheckedFolder) -> Iterator[Block]:
    """What a valid proof proves and rests on, each wrong step with its evidence, or a table."""
    if isinstance(checked, CheckedFolder):
        yield from _folder_blocks(checked)
        return
    for place, fault in enumerate(checked.faults):
        yield from [GAP] * bool(place)
        yield Paragraph("Wrong. ", "bad", _placed(fault, checked.file))
        yield from _evidence(fault)
    if checked.valid:
        yield from _valid_blocks(checked)
    yield from [GAP] * bool(checked.needless)
    for line, names in checked.needless.items():
        yield Paragraph(f"Line {line} does not need {listed(names)}.")


def assumption_blocks(assumptions: Iterable[Theorem]) -> Iterator[Block]:
    for each in assumptions:
        yield f"Assuming {each.name}: {statement(each)}"


def _folder_blocks(folder: CheckedFolder) -> Iterator[Block]:
    rows = [_row(*pair) for pair in folder.proofs.items()]
    tones: list[Tone] = ["plain" if row[1] == "valid" else "bad" for row in rows]
    yield f"Valid: {tones.count('plain')} of {len(rows)}."
    if folder.claim:
        yield f"The claim, {scope(folder.claim.basic)}: {folder.claim}"
    shown = [at for at in range(len(_COLUMNS)) if any(row[at] != "" for row in rows)]
    header, *cells = ([row[at] for at in shown] for row in (_COLUMNS, *rows))
    yield from (GAP, Table("proofs", list(map(str, header)), cells, tones=tones))


def _valid_blocks(checked: CheckedProof) -> Iterator[Block]:
    proof = checked.derivation
    holds = scope(proof.basic if checked.needs_theorem_20 else ())
    yield Paragraph("Valid.", "good", f" It proves, {holds}:")
    yield from (GAP, step(proof.start, is_first=True), step(proof.result), GAP)
    for name, value in reversed(proof.gates):
        yield f"The gate {Event(name)} is {to_unicode(value)}"
    yield from assumption_blocks(proof.assumptions)
    yield from [GAP] * bool(proof.gates or proof.assumptions)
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
