"""Reads a proof as a student types it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

from temporal_algebra.algebra.nodes import NEVER, Event, TemporalEvent, events_of
from temporal_algebra.algebra.parser import Token, parse_tokens
from temporal_algebra.errors import NOWHERE, InputError, Location
from temporal_algebra.rewriting.catalogue import (
    BUILT_IN_LAWS,
    LATTICE_LAWS,
    Claim,
    Stated,
    claim_of,
    lines_of,
    names_in,
    split_at,
    theorem_of,
)
from temporal_algebra.rewriting.derivation import Derivation, Step
from temporal_algebra.rewriting.replay import Theorem

FILLERS = ("theorem", "theorems", "law", "laws", "lemma", "and")
ALL_ASSUMPTIONS = ("assumption", "assumptions", "hypothesis")
"""A step that cites one of these words cites every assumption."""
_OPERANDS = ("(", "never", "always")


@dataclass(frozen=True)
class ProofFile:
    """A derivation with the line number of each step, and what it says it proves."""

    derivation: Derivation
    lines: tuple[int | None, ...]
    claim: Claim | None
    claim_line: int | None
    lemmas: tuple[Stated, ...]
    assumptions: tuple[Stated, ...]
    free: tuple[str, ...]


def read_proof(text: str, file: str | None) -> ProofFile:
    """The proof that a text holds, not yet checked; `file` names it in messages."""
    basic: list[str] = []
    claim = claim_line = None
    start: TemporalEvent | None = None
    steps, lines, lemmas, free = [], [], [], []
    assumed: list[Stated] = []
    gates: dict[str, tuple[TemporalEvent, Location]] = {}
    for where, tokens in _entries(text, file):
        if _opens_with("basic", tokens):
            basic += names_in(tokens[1:], where)
        elif _opens_with("lemma", tokens):
            lemmas.append((theorem_of(tokens[1:], where), where))
        elif _opens_with("free", tokens):
            free += free_laws(names_in(tokens[1:], where), where)
        elif _opens_with("gate", tokens):
            if tokens[1].text in gates:
                raise InputError(f"the gate {Event(tokens[1].text)} is defined twice", where)
            gates[tokens[1].text] = _definition(tokens[1:], where), where
        elif _opens_with("assume", tokens, *_OPERANDS):
            assumed.append((assumption_of(tokens[1:], len(assumed) + 1, where), where))
        elif _opens_with("claim", tokens, *_OPERANDS):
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
    derivation = Derivation(
        start,
        tuple(steps),
        tuple(dict.fromkeys(basic)),
        gates=_inputs_first(gates, basic),
        assumptions=tuple(assumption for assumption, _ in assumed),
    )
    return ProofFile(
        derivation, tuple(lines), claim, claim_line, tuple(lemmas), tuple(assumed), tuple(free)
    )


def free_laws(names: Iterable[str], where: Location = NOWHERE) -> list[str]:
    """The lattice laws among these names. No theorem can be free."""
    laws = [name.casefold() for name in names]
    for law in laws:
        if law not in (*LATTICE_LAWS, *BUILT_IN_LAWS, *FILLERS):
            raise InputError(f"only absorption and distributivity can be free, not {law}", where)
    return [law for law in LATTICE_LAWS if law in laws]


def assumption_of(tokens: Sequence[Token], number: int, where: Location) -> Theorem:
    """What [NAME:] LEFT = RIGHT assumes, its longer side first. The first has the name H1."""
    if len(tokens) < 2 or tokens[1].kind != ":":
        tokens = [Token("word", f"H{number}", 0), Token(":", ":", 0), *tokens]
    stated = theorem_of(tokens, where)
    if stated.basic:
        raise InputError("an assumption has no condition", where, "declare basic events apart")
    right, left = sorted((stated.right, stated.left), key=lambda it: (it.size, it is not NEVER))
    return replace(stated, left=left, right=right, is_assumption=True)


def _definition(tokens: Sequence[Token], where: Location) -> TemporalEvent:
    if len(tokens) < 2 or tokens[1].kind != "=":
        raise InputError("= is missing", where, "write: gate NAME = EXPRESSION")
    parse_tokens(tokens[:1], where)
    return parse_tokens(tokens[2:], where)


def _inputs_first(
    gates: dict[str, tuple[TemporalEvent, Location]], basic: Sequence[str]
) -> tuple[tuple[str, TemporalEvent], ...]:
    """The gates, each after those that it names."""
    for name in basic:
        if name in gates:
            hint = "declare its events: gates that share no basic event then count as distinct"
            raise InputError(f"{Event(name)} is a gate, so it is not basic", gates[name][1], hint)
    inputs = {name: [e.name for e in events_of(value)] for name, (value, _) in gates.items()}
    try:
        order = list(TopologicalSorter(inputs).static_order())
    except CycleError as error:
        name = error.args[1][0]
        raise InputError(f"the gate {Event(name)} is its own input", gates[name][1]) from None
    return tuple((name, gates[name][0]) for name in order if name in gates)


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
    if further := [token for token in tokens if token.kind == "="]:
        raise InputError(f"unexpected {further[0]}", where, "give each step a line of its own")
    expression, cited = split_at("by", tokens)
    # A step may say "by theorems (1) and (20)".
    words = [token for token in cited or () if token.kind not in ("(", ")")]
    names = names_in([word for word in words if word.text.casefold() not in FILLERS], where)
    if cited is not None and not names:
        raise InputError("no theorem follows by", where)
    return Step(parse_tokens(expression, where), tuple(names))
