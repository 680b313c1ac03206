"""Reads expressions from text, which is never evaluated. Brackets may nest to any depth."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from temporal_algebra.algebra.names import LATEX_NAME, QUOTED, WORD, name_from_latex, unquoted
from temporal_algebra.algebra.nodes import (
    ALWAYS,
    NEVER,
    PAND,
    POR,
    And,
    Before,
    Event,
    InclusiveBefore,
    Or,
    Simultaneous,
    TemporalEvent,
)
from temporal_algebra.errors import NOWHERE, InputError, Location

_SPELLINGS = {
    "+": ("+",),
    "*": ("*", "·", "⋅", r"\cdot"),
    "<": ("<", "◁", "⊲", r"\lhd"),
    "<=": ("<=", "⊴", r"\unlhd"),
    "~": ("~", "△", r"\bigtriangleup"),
    "never": ("⊥", r"\bot"),
    "always": ("⊤", r"\top"),
    "=": ("=",),
    "=>": ("=>", "⊆", r"\subseteq"),
    **{sign: (sign,) for sign in "(),:"},
}
_KIND_OF = {spelling: kind for kind, spellings in _SPELLINGS.items() for spelling in spellings}
_SIGN = "|".join(map(re.escape, sorted(_KIND_OF, key=len, reverse=True)))
_TOKEN = re.compile(
    rf"(?P<blank>\s+|#[^\n]*)|(?P<sign>{_SIGN})|(?P<word>{WORD})"
    rf"|(?P<quoted>{QUOTED})|(?P<latex>{LATEX_NAME})"
)
_HINTS = {
    '"': "the quotes are not closed",
    ">": "write b < a for a > b, and => for an inclusion",
    "&": "AND is written *",
    "|": "OR is written +",
    "!": "the algebra has no negation",
    "¬": "the algebra has no negation",
}
_TEMPORAL = {"<": Before, "<=": InclusiveBefore, "~": Simultaneous}
_CONSTANTS = {"never": NEVER, "always": ALWAYS}
_Gate = Callable[..., TemporalEvent]
_GATES: dict[str, _Gate] = {"PAND": PAND, "POR": POR}


def parse(text: str, where: Location = NOWHERE) -> TemporalEvent:
    """The expression that a text spells, in typed signs or in the paper's.

    >>> parse('PAND(A, "Pump 1") + (A ◁ B)')
    (A < B) + "Pump 1" * (A <= "Pump 1")
    >>> parse("A * B < C")
    Traceback (most recent call last):
    temporal_algebra.errors.InputError: '<' at column 7 can be read in two ways; add brackets
    """
    return parse_tokens(tokenize(text, where), where)


@dataclass(frozen=True, slots=True)
class Token:
    """A name or a sign. `kind` is "word", "quoted" (never a keyword), or the sign as typed."""

    kind: str
    text: str
    column: int

    @property
    def is_name(self) -> bool:
        return self.kind in ("word", "quoted")

    def is_word(self, word: str) -> bool:
        return self.kind == "word" and self.text == word

    def __str__(self) -> str:
        return f"{self.text!r} at column {self.column}"


def tokenize(text: str, where: Location = NOWHERE) -> list[Token]:
    """The tokens of a text, without its blanks and # comments."""
    tokens = []
    position = 0
    while position < len(text):
        found = _TOKEN.match(text, position)
        if found is None:
            sign = text[position]
            hint = _HINTS.get(sign, "put a name that holds it in double quotes")
            raise InputError(f"unexpected {sign!r} at column {position + 1}", where, hint)
        if found.lastgroup != "blank":
            tokens.append(_token(found))
        position = found.end()
    return tokens


def _token(found: re.Match[str]) -> Token:
    text, column = found[0], found.start() + 1
    if found["sign"]:
        return Token(_KIND_OF[text], text, column)
    if found["word"]:
        return Token(text if text in _SPELLINGS else "word", text, column)
    return Token("quoted", unquoted(text) if found["quoted"] else name_from_latex(text), column)


def parse_tokens(tokens: Sequence[Token], where: Location = NOWHERE) -> TemporalEvent:
    """The expression that all these tokens make."""
    if not tokens:
        raise InputError("an expression is missing", where)
    groups = [_Group(where)]
    for position, token in enumerate(tokens):
        group = groups[-1]
        if group.wants_operand:
            if token.kind == "(":
                groups.append(_Group(where, opening=token))
            else:
                group.factors.append(_leaf(token, where))
        elif token.kind == "(" and (gate := _gate_named(tokens[position - 1])):
            group.factors.pop()
            groups.append(_Group(where, opening=token, gate=gate))
        elif token.kind == ")" and group.opening:
            groups.pop()
            groups[-1].factors.append(group.closed())
        else:
            group.take_operator(token)
    if groups[-1].wants_operand:
        raise InputError(f"an operand is missing after {tokens[-1]}", where)
    if groups[-1].opening:
        raise InputError(f"{groups[-1].opening} is not closed", where)
    return groups[0].closed()


@dataclass
class _Group:
    """What has been read between one pair of brackets."""

    where: Location
    opening: Token | None = None
    gate: _Gate | None = None
    inputs: list[TemporalEvent] = field(default_factory=list)
    terms: list[TemporalEvent] = field(default_factory=list)
    factors: list[TemporalEvent] = field(default_factory=list)
    signs: list[str] = field(default_factory=list)

    @property
    def wants_operand(self) -> bool:
        return len(self.factors) == len(self.signs)

    def take_operator(self, token: Token) -> None:
        if token.kind == "+":
            self._end_term()
        elif token.kind == "," and self.gate:
            self._end_input()
        elif token.kind == "*" or token.kind in _TEMPORAL:
            # No precedence between these is agreed, and a guess would change the date in silence.
            if self.signs and not self.signs[-1] == token.kind == "*":
                raise InputError(f"{token} can be read in two ways", self.where, "add brackets")
            self.signs.append(token.kind)
        elif token.is_name or token.kind in ("(", *_CONSTANTS):
            hint = "write * for AND, and put a name with blanks in double quotes"
            raise InputError(f"an operator is missing before {token}", self.where, hint)
        else:
            raise InputError(f"unexpected {token}", self.where)

    def closed(self) -> TemporalEvent:
        self._end_input()
        if self.gate is None:
            return self.inputs[0]
        if len(self.inputs) < 2:
            raise InputError(f"the gate before {self.opening} needs two inputs or more", self.where)
        return self.gate(*self.inputs)

    def _end_term(self) -> None:
        kind = _TEMPORAL.get(self.signs[0], And) if self.signs else And
        self.terms.append(kind(*self.factors))
        self.factors, self.signs = [], []

    def _end_input(self) -> None:
        self._end_term()
        self.inputs.append(Or(*self.terms))
        self.terms = []


def _gate_named(token: Token) -> _Gate | None:
    return _GATES.get(token.text.upper()) if token.kind == "word" else None


def _leaf(token: Token, where: Location) -> TemporalEvent:
    if token.kind in _CONSTANTS:
        return _CONSTANTS[token.kind]
    if not token.is_name:
        raise InputError(f"an operand is missing before {token}", where)
    if token.is_word("0") or token.is_word("1"):
        hint = "write never or always for a constant, and double quotes round such a name"
        raise InputError(f"{token} is not an event", where, hint)
    if not token.text:
        raise InputError(f"the name at column {token.column} is empty", where)
    return Event(token.text)
