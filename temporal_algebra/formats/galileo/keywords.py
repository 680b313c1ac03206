"""Galileo's keywords, and what to say of a word that is none or that stands out of place."""

import re
from typing import Literal

from temporal_algebra.errors import InputError, Unsupported, suggestion
from temporal_algebra.formats.arithmetic import excerpt
from temporal_algebra.formats.galileo.events import ATTRIBUTES
from temporal_algebra.formats.galileo.syntax import Statement, words
from temporal_algebra.model.tree import Kind

SPARES = ("wsp", "csp", "hsp", "spare")
EXCLUSIVE = {f"{k}{s}": k for k in (Kind.PAND, Kind.POR) for s in ("-excl", "<")}
KINDS = {
    **{str(kind): kind for kind in Kind if kind is not Kind.VOTE},
    **{f"{k}{s}": k for k in (Kind.PAND, Kind.POR) for s in ("-incl", "<=")},
    **EXCLUSIVE,
    **dict.fromkeys(SPARES, Kind.SPARE),
    "sand": Kind.SEQ,
}
CREW_POLICIES: dict[str, Literal["first-come", "priority", "any"]] = {
    "ru_f": "first-come",
    "ru_p": "priority",
    "ru_nd": "any",
    "ru": "any",
}
VOTE = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")
INSPECTION = re.compile(r"([0-9]+)insp(.+)")
_REFUSED = {
    r"insp[0-9.].*": "inspections at fixed times; NinspR, with a large N, comes close to them",
    r"[0-9]+rep[0-9.].*": "periodic replacement; an inspection, NinspR, renews worn events",
    r"rdep(=.*)?": "a dependency that no tool defines",
    r"phasedor": "phased missions",
    r"accepts": "transfers between trees",
}


def is_syntax(word: str) -> bool:
    keyword = word.lower()
    return (
        keyword in KINDS
        or keyword in ("toplevel", "param", *ATTRIBUTES)
        or ("=" in keyword and keyword[0] != '"')
        or bool(VOTE.fullmatch(keyword))
    )


def unknown_keyword(word: str) -> InputError:
    for pattern, meaning in _REFUSED.items():
        if re.fullmatch(pattern, word.lower()):
            return Unsupported(f"{excerpt(word)} is not supported: it stands for {meaning}")
    if word[0] == '"':
        return InputError(f"expected a keyword such as and, or, pand before {excerpt(word[1:-1])}")
    if word.lower() in ("pdep", *ATTRIBUTES):
        return InputError(f"{word} needs a value", hint=f"write {word}=VALUE")
    if re.match(r"vot|[0-9]+(/|o|$)", word.lower()):
        hint = "a voting gate is written 2of3 or vot2"
    else:
        hint = suggestion(word, [*KINDS, *CREW_POLICIES]) or "a name with blanks needs quotes"
    return InputError(f"{excerpt(word)} is not a keyword", hint=hint)


def missing_semicolon(statement: Statement) -> str | None:
    """A hint, if a later line of the statement reads as a statement of its own."""
    for offset, line in enumerate(statement.body.split("\n")[1:]):
        first, second, *_ = [*words(line.replace("=", "= ")), "", ""]
        if first.lower() in ("toplevel", "param") or (
            is_syntax(second) and "=" not in first + second[:1]
        ):
            return f"is a semicolon missing on line {(statement.where.line or 1) + offset}?"
    return None
