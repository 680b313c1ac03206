"""Everything the command line writes: results, JSON, warnings, errors and progress."""

import json
import math
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TextIO, cast

from temporal_algebra.budget import progress_listener
from temporal_algebra.errors import (
    BudgetExceeded,
    ModelWarning,
    TemporalAlgebraError,
    codes_spelt_out,
)

if TYPE_CHECKING:
    from rich.console import Console
    from rich.segment import Segment

_ERASE_LINE = "\r\x1b[K"


def console() -> "Console":
    """Standard output for people. Names stay text: no markup, and escape codes spelt out."""
    from rich.console import Console

    class PlainConsole(Console):
        def render(self, *arguments: Any, **options: Any) -> Iterator["Segment"]:
            # Styles are not yet codes here, so any code in a segment came with a user's text.
            for segment in super().render(*arguments, **options):
                yield segment._replace(text=codes_spelt_out(segment.text))

    _erase_progress()
    width = None if sys.stdout.isatty() else 100
    file = cast(TextIO, _Trimmed())
    return PlainConsole(file=file, markup=False, emoji=False, highlight=False, width=width)


class _Trimmed:
    """Standard output without the blanks that fill tables, which would travel into documents."""

    def write(self, text: str) -> int:
        *lines, rest = text.split("\n")
        return sys.stdout.write("\n".join([*(line.rstrip(" ") for line in lines), rest]))

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stdout, name)


def print_json(data: Mapping[str, Any]) -> None:
    """One object on one line, with infinity as the string "inf"."""
    _erase_progress()
    print(_encoded(data), flush=True)


def complain(message: str, label: str = "error") -> None:
    _erase_progress()
    print(f"{label}: {codes_spelt_out(message)}", file=sys.stderr)


def exit_status(error: TemporalAlgebraError) -> int:
    return 3 if isinstance(error, BudgetExceeded) else 2


@contextmanager
def talking_to_user() -> Iterator[None]:
    """Send each distinct warning, and on a terminal the progress, to standard error."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            complain(str(message), "warning")

    token = progress_listener.set(_show_progress if sys.stderr.isatty() else None)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", ModelWarning)
            warnings.showwarning = show
            yield
    finally:
        progress_listener.reset(token)
        _erase_progress()


def _show_progress(activity: str) -> None:
    print(f"{_ERASE_LINE}{codes_spelt_out(activity)} ...", end="", file=sys.stderr, flush=True)


def _erase_progress() -> None:
    if sys.stderr.isatty():
        print(_ERASE_LINE, end="", file=sys.stderr, flush=True)


def _encoded(value: Any) -> str:
    """JSON in which a `Decimal` is a number with all of its digits."""
    with suppress(TypeError, ValueError):
        return json.dumps(value, allow_nan=False)
    if isinstance(value, Mapping):
        items = (f"{json.dumps(str(key))}: {_encoded(item)}" for key, item in value.items())
        return f"{{{', '.join(items)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_encoded, value))}]"
    if isinstance(value, Decimal):
        return str(value)
    return "null" if math.isnan(value) else f'"{float(value)}"'
