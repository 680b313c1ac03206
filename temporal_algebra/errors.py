"""The errors and warnings that a user may get, each with its cause, location and hint."""

import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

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
_WORDED = ("cause", "hint")
_topics_told: ContextVar[set[str] | None] = ContextVar("topics_told", default=None)
_names_flags = ContextVar("names_flags", default=False)

# Messages are written for the command line. Each flag here has its spelling for Python beside it.
_ARGUMENTS = {
    r'--(?:set|vary) "NAME=([^"]*)"': r'values={"NAME": "\1"}',
    r"--set ([^=;]+)=(VALUE|0|1)\b": r'values={"\1": \2}',
    "--set": "values=...",
    "--timeout": "Budget(timeout=...)",
    "--max-(states|terms|memory)": r"Budget(max_\1=...)",
    "--(max|min)-(order|probability|pfd|pfh)": r"\1_\2=...",
    r"--(dependencies|free) (sequential|simultaneous|(?:absorp|distrib)[a-z,]*)": r'\1="\2"',
    r"--digits (\d+)": r"digits=\1",
    "--(dependencies|digits|free|method|limit|runs|jobs|interval|top|to)(?: NAME)?": r"\1=...",
    "--(alike|approximate|curves|full|integrals|mttf|rare|steps|symbolic)": r"\1=True",
    "--all": "minimal=False",
    "--count": "limit=0",
    "--join": "load(*paths)",
    "--json": "to_dict()",
    "--rates": "values=read_rates(path)",
    "-o FILE": "output=...",
    "-t": "times=...",
}
_QUOTED = r""""[^"]*"|(?<!\w)'[^']*'"""


class TemporalAlgebraError(Exception):
    """The base of every error raised on purpose; it has a cause, a location and maybe a hint.

    >>> print(TemporalAlgebraError("no top event", hint="add a toplevel line"))
    no top event; add a toplevel line
    """

    def __init__(self, cause: str, where: Location = NOWHERE, hint: str | None = None) -> None:
        super().__init__(cause, where, hint)
        self.cause = for_caller(cause)
        self.where = where
        self.hint = hint and for_caller(hint)

    def __reduce__(self) -> tuple[Any, ...]:
        # Worded anew, for the caller of the process that receives it.
        return type(self), self.args, {k: v for k, v in vars(self).items() if k not in _WORDED}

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
    """A search ran out of time, memory, states or terms; the answer is unknown.

    >>> print(BudgetExceeded("more than 10 states", hint="raise --max-states"))
    more than 10 states; raise Budget(max_states=...)
    """

    bounds: tuple[tuple[float, float], ...] | None = None
    """From `quantify`: for each time, two values that the unreliability certainly lies between."""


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
    text = _placed(for_caller(cause), where)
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


@contextmanager
def naming_flags() -> Iterator[None]:
    """Within this context messages name the command line's flags."""
    token = _names_flags.set(True)
    try:
        yield
    finally:
        _names_flags.reset(token)


def for_caller(message: str) -> str:
    """The message with arguments for its flags, unless `naming_flags`. Quoted text is the user's.

    >>> print(for_caller('"--runs" is too rare; raise --runs'))
    "--runs" is too rare; raise runs=...
    """

    def argument(found: re.Match[str]) -> str:
        flags = ((re.fullmatch(flag, found[0]), new) for flag, new in _ARGUMENTS.items())
        return next((match.expand(new) for match, new in flags if match), found[0])

    if _names_flags.get() or "-" not in message:
        return message
    return re.sub(rf"{_QUOTED}|(?<!\S)(?:{'|'.join(_ARGUMENTS)})(?![\w-]|\.\w)", argument, message)


def suggestion(word: str, known: Iterable[str]) -> str | None:
    """A hint that names the known word nearest to a misspelt one, if any is near."""
    import difflib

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
