"""The theorems of theorems/catalogue.txt, the syntax of statements, and their tables of cases."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from math import inf
from pathlib import Path

from temporal_algebra.algebra.dates import date_of
from temporal_algebra.algebra.nodes import ALWAYS, Event, TemporalEvent, events_of, subexpressions
from temporal_algebra.algebra.parser import Token, parse_tokens, tokenize
from temporal_algebra.budget import Meter
from temporal_algebra.errors import NOWHERE, InputError, Location, suggestion
from temporal_algebra.rewriting.replay import Theorem

_VERSIONS = ("1", "2")
LATTICE_LAWS = ("absorption", "distributivity")
BUILT_IN_LAWS = ("associativity", "commutativity", "idempotence", "constants")
"""The nodes apply these by themselves, so a step may cite them but never has to."""
Stated = tuple[Theorem, Location]
# Matching recurses over a statement.
_LARGEST_SIDE = 200


@cache
def catalogue() -> tuple[Theorem, ...]:
    """The numbered theorems, then the lattice laws."""
    path = shipped_folder() / "catalogue.txt"
    return tuple(theorem for theorem, _ in read_theorems(path.read_text("utf-8"), str(path)))


def shipped_folder() -> Path:
    """Where the catalogue and the worked proofs are: in a wheel, or else in the checkout."""
    here = Path(__file__).parent
    return here / "shipped" if (here / "shipped").is_dir() else here.parents[1] / "theorems"


def named(names: Iterable[str], theorems: Sequence[Theorem] | None = None) -> list[Theorem]:
    """The theorems of these names, in the catalogue's order; a lattice law has two forms."""
    wanted = set(names)
    return [theorem for theorem in theorems or catalogue() if theorem.name in wanted]


def selected(only: str | Iterable[int | str]) -> list[Theorem]:
    """The lattice laws, and the theorems of these numbers and ranges.

    >>> [theorem.name for theorem in selected("19-101, 2")][:4]
    ['2', '19', '20', '101']
    """
    text = only if isinstance(only, str) else ",".join(map(str, only))
    names = set(LATTICE_LAWS)
    for item in re.findall(r"[^,\s]+", re.sub(r"\s*[-–]\s*", "-", text)):
        found = {item} & {*LATTICE_LAWS}
        if ends := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", item):
            span = range(int(ends[1]), int(ends[2] or ends[1]) + 1)
            found = {t.name for t in catalogue() if t.name.isdecimal() and int(t.name) in span}
        if not found:
            raise InputError(f"{item!r} selects no theorem", hint="write numbers, as in 1-10,12")
        names |= found
    return named(names)


def citation(names: Iterable[str]) -> tuple[str, ...]:
    """The names once each, numbers first."""
    return tuple(sorted(set(names), key=lambda name: (not name.isdecimal(), name.zfill(9))))


def title(name: str) -> str:
    """A theorem's name as it stands in a sentence: "theorem 5", or "absorption"."""
    return f"theorem {name}" if name.isdecimal() else name


def listed(names: Sequence[str]) -> str:
    """Several names as they stand in a sentence: "theorems 1, 20"."""
    if len(names) == 1:
        return title(names[0])
    return f"{'theorems ' if names[0].isdecimal() else ''}{', '.join(names)}"


def no_such_theorem(name: str, theorems: Iterable[Theorem]) -> str:
    """The message for an unknown name, with the nearest known one."""
    known = [*BUILT_IN_LAWS, *(theorem.name for theorem in theorems)]
    hint = None if name.isdecimal() else suggestion(name, known)
    return f"there is no theorem {name}; {hint or 'the theorems command lists them'}"


@dataclass(frozen=True)
class Claim:
    """That two expressions have one date, or that `right` has occurred whenever `left` has.

    The events named in `basic` are taken to be distinct basic events.

    >>> parse_claim("a * b => a").equation
    (a + a * b, a)
    """

    left: TemporalEvent
    right: TemporalEvent
    inclusion: bool = False
    basic: tuple[str, ...] = ()

    @property
    def equation(self) -> tuple[TemporalEvent, TemporalEvent]:
        """The two expressions that are equal exactly if the claim holds."""
        return (self.left + self.right if self.inclusion else self.left), self.right

    def __str__(self) -> str:
        return f"{self.left} {'=>' if self.inclusion else '='} {self.right}"


def parse_claim(text: str) -> Claim:
    return claim_of(tokenize(text), NOWHERE)


def claim_of(tokens: Sequence[Token], where: Location) -> Claim:
    """The claim LEFT = RIGHT or LEFT => RIGHT, which may end in a condition: for basic a b."""
    tokens, condition = split_at("for", tokens)
    signs = [place for place, token in enumerate(tokens) if token.kind in ("=", "=>")]
    if len(signs) != 1:
        hint = "write LEFT = RIGHT, or LEFT => RIGHT for an inclusion"
        raise InputError(f"a claim has one = or =>, and this has {len(signs)}", where, hint)
    place = signs[0]
    left, right = parse_tokens(tokens[:place], where), parse_tokens(tokens[place + 1 :], where)
    basic = []
    if condition is not None:
        if len(condition) < 2 or not condition[0].is_word("basic"):
            raise InputError("the condition is not understood", where, "write: for basic a b")
        basic = names_in(condition[1:], where)
    for event in map(Event, basic):
        if event not in events_of(left, right):
            raise InputError(f"{event} is not a variable of the statement", where)
    return Claim(left, right, tokens[place].kind == "=>", tuple(basic))


def lines_of(text: str, file: str | None) -> Iterator[tuple[Location, str, list[Token]]]:
    """Each line with its tokens, apart from one that gives the format's version."""
    for number, line in enumerate(text.split("\n"), start=1):
        where = Location(file, number)
        tokens = tokenize(line, where)
        if len(tokens) == 2 and tokens[0].is_word("version") and tokens[1].is_name:
            if tokens[1].text not in _VERSIONS:
                cause = f"this release reads format versions 1 and 2, not {tokens[1].text!r}"
                raise InputError(cause, where, "upgrade temporal-algebra")
        else:
            yield where, line, tokens


def split_at(keyword: str, tokens: Sequence[Token]) -> tuple[list[Token], list[Token] | None]:
    """What stands before and after a keyword. Where an operand is due, the word is an event."""
    for place in range(1, len(tokens)):
        previous = tokens[place - 1]
        ends_operand = previous.is_name or previous.kind in (")", "never", "always")
        if ends_operand and tokens[place].is_word(keyword):
            return list(tokens[:place]), list(tokens[place + 1 :])
    return list(tokens), None


def names_in(tokens: Sequence[Token], where: Location) -> list[str]:
    """The names of a list, with or without commas."""
    listed = [token for token in tokens if token.kind != ","]
    for token in listed:
        if not (token.is_name and token.text):
            raise InputError(f"a name is expected, not {token}", where)
    return list(dict.fromkeys(token.text for token in listed))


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
    """The theorem that NAME: LEFT = RIGHT states."""
    if len(tokens) < 2 or tokens[0].kind != "word" or tokens[1].kind != ":":
        raise InputError("a statement starts with its name", where, "write NAME: LEFT = RIGHT")
    claim = claim_of(tokens[2:], where)
    left, right = claim.equation
    if max(left.size, right.size) > _LARGEST_SIDE:
        raise InputError(f"a side of a statement may have {_LARGEST_SIDE} signs at most", where)
    basic = tuple(event for event in events_of(left, right) if event.name in claim.basic)
    return Theorem(tokens[0].text, left, right, basic)


@dataclass(frozen=True)
class Case:
    """Dates of the variables and of both sides; None is never.

    A case is `excluded` if basic events coincide in it, or one has date zero.
    """

    dates: dict[str, int | None]
    left: int | None
    right: int | None
    excluded: bool


def cases(theorem: Theorem, meter: Meter) -> list[Case]:
    """The dates of both sides for every order of the variables, ties and never included.

    Date zero is a case of its own only beside ⊤; otherwise it is just the earliest date.
    """
    sides = theorem.left, theorem.right
    names = [event.name for event in events_of(*sides)]
    found: list[Case] = []
    for first in (0, 1) if ALWAYS in subexpressions(*sides) else (1,):
        for occurring in _arrangements(names, first):
            meter.count_terms(len(found), "listing the cases")
            if occurring or first:
                dates = {name: occurring.get(name) for name in names}
                left, right = (_whole(date_of(side, dates)) for side in sides)
                held = [0, *(occurring[e.name] for e in theorem.basic if e.name in occurring)]
                found.append(Case(dates, left, right, len(set(held)) < len(held)))
    return found


def _whole(date: float) -> int | None:
    return None if date == inf else int(date)


def _arrangements(names: Sequence[str], date: int) -> Iterator[dict[str, int]]:
    """Each way for some of the events to occur at this date and the next ones, ties included."""
    for size in range(1, len(names) + 1):
        for now in combinations(names, size):
            for later in _arrangements([name for name in names if name not in now], date + 1):
                yield dict.fromkeys(now, date) | later
    yield {}
