"""Reads a proof as a student types it."""

from collections.abc import Sequence
from dataclasses import dataclass

from temporal_algebra.algebra.nodes import TemporalEvent
from temporal_algebra.algebra.parser import Token, parse_tokens
from temporal_algebra.errors import InputError, Location
from temporal_algebra.rewriting.catalogue import (
    Claim,
    Stated,
    claim_of,
    lines_of,
    names_in,
    split_at,
    theorem_of,
)
from temporal_algebra.rewriting.derivation import Derivation, Step

FILLERS = ("theorem", "theorems", "law", "laws", "lemma", "and")


@dataclass(frozen=True)
class ProofFile:
    """A derivation with the line number of each step, and what it says it proves."""

    derivation: Derivation
    lines: tuple[int | None, ...]
    claim: Claim | None
    claim_line: int | None
    lemmas: tuple[Stated, ...]


def read_proof(text: str, file: str | None) -> ProofFile:
    """The proof that a text holds, not yet checked; `file` names it in messages."""
    basic: list[str] = []
    claim = claim_line = None
    start: TemporalEvent | None = None
    steps, lines, lemmas = [], [], []
    for where, tokens in _entries(text, file):
        if _opens_with("basic", tokens):
            basic += names_in(tokens[1:], where)
        elif _opens_with("lemma", tokens):
            lemmas.append((theorem_of(tokens[1:], where), where))
        elif _opens_with("claim", tokens, "(", "never", "always"):
            if claim:
                raise InputError("a proof has one claim", where)
            claim, claim_line = claim_of(tokens[1:], where), where.line
            basic += claim.basic
        else:
            equals = next((at for at, token in enumerate(tokens) if token.kind == "="), len(tokens))
            if (equals == 0) == (start is None):
                cause = "no expression stands before this step" if equals == 0 else "= is missing"
                raise InputError(cause, where, "a proof is an expression, then steps: = ... by 7")
            if start is None:
                start = parse_tokens(tokens[:equals], where)
            if equals < len(tokens):
                steps.append(_step(tokens[equals + 1 :], where))
                lines.append(where.line)
    if start is None or not steps:
        hint = "write an expression, then steps such as: = a + b  by 4"
        raise InputError("the proof has no steps", Location(file), hint)
    derivation = Derivation(start, tuple(steps), tuple(dict.fromkeys(basic)))
    return ProofFile(derivation, tuple(lines), claim, claim_line, tuple(lemmas))


def _entries(text: str, file: str | None) -> list[tuple[Location, list[Token]]]:
    """The lines, each joined to those that continue it."""
    entries: list[tuple[Location, list[Token]]] = []
    for where, _, tokens in lines_of(text, file):
        if tokens and entries and _continues(entries[-1][1], tokens):
            entries[-1][1].extend(tokens)
        elif tokens:
            entries.append((where, tokens))
    return entries


def _continues(previous: Sequence[Token], tokens: Sequence[Token]) -> bool:
    if previous[-1].kind in ("+", "*") or tokens[0].kind in ("+", "*"):
        return True
    return tokens[0].is_word("by") and len(tokens) > 1 and tokens[1].kind in ("word", "(")


def _opens_with(keyword: str, tokens: Sequence[Token], *signs: str) -> bool:
    """Whether the first word is a keyword and no event: a name or one of `signs` follows it."""
    follows = len(tokens) > 1 and (tokens[1].is_name or tokens[1].kind in signs)
    return follows and tokens[0].is_word(keyword)


def _step(tokens: Sequence[Token], where: Location) -> Step:
    expression, cited = split_at("by", tokens)
    # A step may say "by theorems (1) and (20)".
    words = [token for token in cited or () if token.kind not in ("(", ")")]
    names = names_in([word for word in words if word.text.casefold() not in FILLERS], where)
    if cited is not None and not names:
        raise InputError("no theorem follows by", where)
    return Step(parse_tokens(expression, where), tuple(names))
