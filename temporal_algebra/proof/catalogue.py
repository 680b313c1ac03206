"""Reads theorem files, and finds the ones that ship with the package."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from temporal_algebra.algebra.nodes import events_of
from temporal_algebra.algebra.parser import Token
from temporal_algebra.errors import InputError, Location, suggestion
from temporal_algebra.proof.replay import Theorem
from temporal_algebra.proof.syntax import claim_of, lines_of

BUILT_IN_LAWS = ("associativity", "commutativity", "idempotence", "constants")
"""The nodes apply these by themselves, so a step may cite them but never has to."""
Stated = tuple[Theorem, Location]
# Matching recurses over a statement.
_LARGEST_SIDE = 200


def shipped_folder() -> Path:
    """Where the catalogue and the worked proofs are: in a wheel, or else in the checkout."""
    here = Path(__file__).parent
    return here / "shipped" if (here / "shipped").is_dir() else here.parents[1] / "theorems"


@cache
def catalogue() -> tuple[Theorem, ...]:
    """The numbered theorems, then the lattice laws."""
    path = shipped_folder() / "catalogue.txt"
    return tuple(theorem for theorem, _ in read_theorems(path.read_text("utf-8"), str(path)))


def named(names: Iterable[str], theorems: Sequence[Theorem] | None = None) -> list[Theorem]:
    """The theorems of these names, in the catalogue's order; a lattice law has two forms."""
    wanted = set(names)
    return [theorem for theorem in theorems or catalogue() if theorem.name in wanted]


def citation(names: Iterable[str]) -> tuple[str, ...]:
    """The names once each, numbers first."""
    return tuple(sorted(set(names), key=lambda name: (not name.isdecimal(), name.zfill(9))))


def title(name: str) -> str:
    return f"theorem {name}" if name.isdecimal() else name


def listed(names: Sequence[str]) -> str:
    if len(names) == 1:
        return title(names[0])
    return f"{'theorems ' if names[0].isdecimal() else ''}{', '.join(names)}"


def no_such_theorem(name: str, theorems: Iterable[Theorem]) -> str:
    known = [*BUILT_IN_LAWS, *(theorem.name for theorem in theorems)]
    hint = None if name.isdecimal() else suggestion(name, known)
    return f"there is no theorem {name}; {hint or 'the theorems command lists them'}"


def read_theorems(text: str, file: str | None) -> list[Stated]:
    """The statements of a theorem file, not yet decided."""
    found: list[Stated] = []
    for where, line, tokens in lines_of(text, file):
        if tokens:
            found.append((theorem_of(tokens, where), where))
        elif found and line.strip() and line[0].isspace():
            theorem, stated = found[-1]
            meaning = f"{theorem.meaning} {line.strip().removeprefix('#').strip()}".strip()
            found[-1] = replace(theorem, meaning=meaning), stated
    return found


def theorem_of(tokens: Sequence[Token], where: Location) -> Theorem:
    if len(tokens) < 2 or tokens[0].kind != "word" or tokens[1].kind != ":":
        raise InputError("a statement starts with its name", where, "write NAME: LEFT = RIGHT")
    claim = claim_of(tokens[2:], where)
    left, right = claim.equation
    if max(left.size, right.size) > _LARGEST_SIDE:
        raise InputError(f"a side of a statement may have {_LARGEST_SIDE} signs at most", where)
    basic = tuple(event for event in events_of(left, right) if event.name in claim.basic)
    return Theorem(tokens[0].text, left, right, basic)
