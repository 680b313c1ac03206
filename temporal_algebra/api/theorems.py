"""The catalogue of theorems, one theorem in detail, and the lemma files that a caller names."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from os import PathLike, fspath
from typing import Any, TypeAlias

from temporal_algebra.algebra.names import written_name
from temporal_algebra.api.proof_blocks import statement, statements
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import InputError, Location
from temporal_algebra.formats.text_files import checked_ending, read_text, write_whole
from temporal_algebra.proof.checker import admit
from temporal_algebra.proof.coq import coq_file
from temporal_algebra.rewriting.catalogue import (
    BUILT_IN_LAWS,
    Case,
    Stated,
    cases,
    catalogue,
    no_such_theorem,
    read_theorems,
    title,
)
from temporal_algebra.rewriting.replay import Theorem
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import GAP, Block, Paragraph, Table, Tone

LemmaFiles: TypeAlias = "str | PathLike[str] | Iterable[str | PathLike[str]]"


def lemma_paths(files: LemmaFiles) -> tuple[str, ...]:
    listed = [files] if isinstance(files, str | PathLike) else files
    return tuple(fspath(file) for file in listed)


def stated_in(files: LemmaFiles) -> list[Stated]:
    """The statements, not yet decided."""
    stated = []
    for path in lemma_paths(files):
        found = read_theorems(read_text(path), path)
        if not found:
            raise InputError("the file holds no lemma", Location(path), "write NAME: LEFT = RIGHT")
        stated += found
    return stated


@dataclass(frozen=True, repr=False)
class Theorems:
    """What `theorems` lists. `cases` is filled when one theorem was asked for.

    >>> result = theorems(17)
    >>> [(case.left, case.right) for case in result.cases[result.theorems[0]]][:2]
    [(None, None), (None, None)]
    """

    theorems: tuple[Theorem, ...]
    cases: Mapping[Theorem, list[Case]]
    _inputs: tuple[str, ...] = field(default=(), compare=False)

    def to_coq(self) -> str:
        """A Coq file that proves each of these theorems."""
        return coq_file(self.theorems)

    def save(self, path: str | PathLike[str]) -> None:
        """Write `to_coq()` to a .v file."""
        checked_ending(path, ("v",), "the theorems")
        write_whole(path, self.to_coq(), self._inputs)

    def __iter__(self) -> Iterator[Theorem]:
        return iter(self.theorems)

    def to_dict(self) -> dict[str, Any]:
        listed: dict[str, list[dict[str, Any]]] = {"theorems": [], "laws": [], "lemmas": []}
        for theorem in self.theorems:
            if theorem.name.isdecimal():
                listed["theorems"].append({"number": int(theorem.name), **self._entry(theorem)})
            else:
                group = "laws" if theorem in catalogue() else "lemmas"
                listed[group].append({"name": theorem.name, **self._entry(theorem)})
        return listed

    def _entry(self, theorem: Theorem) -> dict[str, Any]:
        table = {"cases": list(map(asdict, self.cases[theorem]))} if self.cases else {}
        basic = [event.name for event in theorem.basic]
        return {"statement": theorem.statement, "basic": basic, "meaning": theorem.meaning, **table}

    def __repr__(self) -> str:
        return "\n".join(map(str, self.theorems))

    def _repr_html_(self) -> str:
        return notebook.to_html(theorem_blocks(self, "theorems(NUMBER)"))


def theorems(
    name: int | str | None = None, *, lemmas: LemmaFiles = (), budget: Budget | None = None
) -> Theorems:
    """The theorems, the lattice laws and any `lemmas`; or one of them with its table of cases.

    >>> theorems(14)
    14: a * (a < b) = a < b
    """
    meter, paths = Meter(budget), lemma_paths(lemmas)
    known = (*catalogue(), *admit(stated_in(paths), meter))
    if name is None:
        return Theorems(known, {}, paths)
    wanted = str(name).casefold()
    if wanted in BUILT_IN_LAWS:
        raise InputError(f"{wanted} is built into the expressions, and has no statement")
    chosen = tuple(theorem for theorem in known if theorem.name.casefold() == wanted)
    if not chosen:
        raise InputError(no_such_theorem(str(name), known))
    return Theorems(chosen, {theorem: cases(theorem, meter) for theorem in chosen}, paths)


def theorem_blocks(
    result: Theorems, asking: str = "temporal-algebra theorems NUMBER"
) -> Iterator[Block]:
    """The list of statements, or each chosen theorem with its meaning and its cases."""
    if not result.cases:
        yield from (statements(result), GAP)
        yield Paragraph(f"{asking} gives the meaning and the cases of one.")
    for place, (theorem, its_cases) in enumerate(result.cases.items()):
        if place:
            yield GAP
        yield Paragraph(f"{title(theorem.name)}: {statement(theorem)}", "strong")
        yield from (Paragraph(f"typed: {theorem.statement}"), theorem.meaning, GAP)
        header = ["order", *map(written_name, its_cases[0].dates), "left", "right", ""]
        tones: list[Tone] = ["note" if case.excluded else "plain" for case in its_cases]
        yield Table("cases", header, list(map(_case_row, its_cases)), tones=tones)


def _case_row(case: Case) -> list[str]:
    together = (
        " with ".join(written_name(name) for name, its in case.dates.items() if its == date)
        for date in sorted({date for date in case.dates.values() if date is not None})
    )
    dates = (*case.dates.values(), case.left, case.right)
    return [
        ", then ".join(together) or "none occurs",
        *("never" if date is None else str(date) for date in dates),
        "ruled out for basic events" if case.excluded else "",
    ]
