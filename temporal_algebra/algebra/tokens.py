"""Cuts the text of expressions, claims and proofs into names and signs."""

import re
from dataclasses import dataclass

from temporal_algebra.algebra.names import LATEX_NAME, QUOTED, WORD, name_from_latex, unquoted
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


@dataclass(frozen=True, slots=True)
class Token:
    """`kind` is "word", "quoted" (a name that is never a keyword), or a sign as it is typed."""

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
