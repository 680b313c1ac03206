"""Reads the theorem files that a caller names.

The catalogue of theorems, and one theorem in detail.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from os import PathLike, fspath
from typing import Any, TypeAlias

from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import InputError, Location
from temporal_algebra.formats.text_files import read_text
from temporal_algebra.proof.checker import admit
from temporal_algebra.rewriting.catalogue import (
    BUILT_IN_LAWS,
    Case,
    Stated,
    cases,
    catalogue,
    no_such_theorem,
    read_theorems,
)
from temporal_algebra.rewriting.latex import cases_in_latex, theorems_in_latex
from temporal_algebra.rewriting.replay import Theorem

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

    def _repr_latex_(self) -> str:
        return "\n".join([theorems_in_latex(self), *map(cases_in_latex, self.cases.values())])


def theorems(
    name: int | str | None = None, *, lemmas: LemmaFiles = (), budget: Budget | None = None
) -> Theorems:
    """The theorems, the lattice laws and any `lemmas`; or one of them with its table of cases.

    >>> theorems(14)
    14: a * (a < b) = a < b
    """
    meter = Meter(budget)
    known = (*catalogue(), *admit(stated_in(lemmas), meter))
    if name is None:
        return Theorems(known, {})
    wanted = str(name).casefold()
    if wanted in BUILT_IN_LAWS:
        raise InputError(f"{wanted} is built into the expressions, and has no statement")
    chosen = tuple(theorem for theorem in known if theorem.name.casefold() == wanted)
    if not chosen:
        raise InputError(no_such_theorem(str(name), known))
    return Theorems(chosen, {theorem: cases(theorem, meter) for theorem in chosen})
