"""What claims, theorem files and proof files have in common."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from temporal_algebra.algebra.nodes import Event, TemporalEvent, events_of
from temporal_algebra.algebra.parser import Token, parse_tokens, tokenize
from temporal_algebra.errors import NOWHERE, InputError, Location

_VERSION = "1"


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
    """Reads LEFT = RIGHT or LEFT => RIGHT, which may end in a condition: for basic a b."""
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
            if tokens[1].text != _VERSION:
                cause = f"this release reads format version {_VERSION}, not {tokens[1].text!r}"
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
