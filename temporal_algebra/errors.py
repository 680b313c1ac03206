"""The errors and warnings that a user may get, each with its cause, location and hint."""

import difflib
import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

# All control characters but tab and line feed, and the marks that reorder the text after them.
_ACTS_ON_A_TERMINAL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


@dataclass(frozen=True, slots=True)
class Location:
    """Where in a user's input something stands."""

    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        if self.file is None:
            return "" if self.line is None else f"line {self.line}"
        file = codes_spelt_out(self.file).replace("\n", r"\n")
        return file if self.line is None else f"{file}:{self.line}"


NOWHERE = Location()
_topics_told: ContextVar[set[str] | None] = ContextVar("topics_told", default=None)


class TemporalAlgebraError(Exception):
    """The base of every error raised on purpose; it has a cause, a location and maybe a hint.

    >>> print(TemporalAlgebraError("no top event", hint="add a toplevel line"))
    no top event; add a toplevel line
    """

    def __init__(self, cause: str, where: Location = NOWHERE, hint: str | None = None) -> None:
        super().__init__(cause, where, hint)
        self.cause = cause
        self.where = where
        self.hint = hint

    def __str__(self) -> str:
        text = _placed(self.cause, self.where)
        return f"{text}; {codes_spelt_out(self.hint)}" if self.hint else text


class InputError(TemporalAlgebraError):
    """The input is wrong.

    >>> print(InputError('"B" is not defined', Location("pump.dft", 3)))
    pump.dft:3: "B" is not defined
    """


class Unsupported(InputError):
    """The input is well formed, but the analysis asked for has no meaning or method for it.

    >>> isinstance(Unsupported("a Weibull lifetime has no closed form"), InputError)
    True
    """


class BudgetExceeded(TemporalAlgebraError):
    """A search ran out of time, states or terms; the answer is unknown.

    >>> print(BudgetExceeded("more than 10 states", hint="raise --max-states"))
    more than 10 states; raise --max-states
    """


class ModelWarning(UserWarning):
    """The category of every warning about a model or a result.

    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ModelWarning)
    ...     warn("dorm is above 1")
    Traceback (most recent call last):
    temporal_algebra.errors.ModelWarning: dorm is above 1
    """


def warn(cause: str, where: Location = NOWHERE, topic: str | None = None) -> None:
    """Issue a `ModelWarning`. Those that say the same in other words share a `topic`."""
    text = _placed(cause, where)
    if (told := _topics_told.get()) is not None:
        if (topic or text) in told:
            return
        told.add(topic or text)
    warnings.warn(text, ModelWarning, stacklevel=2)


@contextmanager
def one_warning_per_topic() -> Iterator[None]:
    """Within this context each topic is warned of once, however many analyses meet it."""
    token = _topics_told.set(set())
    try:
        yield
    finally:
        _topics_told.reset(token)


def suggestion(word: str, known: Iterable[str]) -> str | None:
    """A hint that names the known word nearest to a misspelt one, if any is near."""
    by_folded = {name.casefold(): name for name in known}
    # In a short word, two swapped letters leave too little in common for difflib.
    swapped = [name for name in by_folded if sorted(name) == sorted(word.casefold())]
    nearest = difflib.get_close_matches(word.casefold(), swapped, n=1) or (
        difflib.get_close_matches(word.casefold(), by_folded, n=1)
    )
    return f'did you mean "{by_folded[nearest[0]]}"?' if nearest else None


def choice_hint(word: str, choices: Collection[str]) -> str:
    """The choice nearest to a wrong word, or else all of them."""
    return suggestion(word, choices) or f"choose from {', '.join(choices)}"


def check_choice(word: str, choices: Collection[str], what: str) -> None:
    """Raise `InputError` unless the word is one of the choices; `what` reads like "a method"."""
    if word not in choices:
        raise InputError(f'"{word}" is not {what}', hint=choice_hint(str(word), choices))


def codes_spelt_out(text: str) -> str:
    r"""The text with each character that a terminal would obey written as Python writes it.

    >>> print(codes_spelt_out("pump\x1b[2J.dft"))
    pump\x1b[2J.dft
    """
    return _ACTS_ON_A_TERMINAL.sub(lambda code: ascii(code[0])[1:-1], text)


def _placed(cause: str, where: Location) -> str:
    return codes_spelt_out(f"{where}: {cause}" if str(where) else cause)
