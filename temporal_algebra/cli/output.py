"""Everything the command line writes: results, JSON, warnings, errors and progress."""

import json
import math
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import click

from temporal_algebra.budget import progress_listener
from temporal_algebra.errors import (
    BudgetExceeded,
    ModelWarning,
    TemporalAlgebraError,
    codes_spelt_out,
    naming_flags,
)

if TYPE_CHECKING:
    from temporal_algebra.typesetting.blocks import Block

_ERASE_LINE = "\r\x1b[K"


def show(blocks: "Iterable[Block]", wrap: bool = True) -> None:
    """Print a result for people: in colour on a terminal, and 100 columns wide anywhere else."""
    from temporal_algebra.typesetting.terminal import Terminal

    is_terminal = sys.stdout.isatty()
    has_colour = bool(is_terminal or os.environ.get("FORCE_COLOR"))
    terminal = Terminal(
        width=_terminal_width() if is_terminal else 100,
        unicode=(sys.stdout.encoding or "utf-8").lower().startswith("utf"),
        colour=has_colour and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb",
        wrap=wrap,
    )
    text = terminal.text(blocks)
    _erase_progress()
    if terminal.colour:
        # Click turns the styles into calls where a console of Windows does not obey them.
        click.echo(text, color=True)
    else:
        print(text, flush=True)


def _terminal_width() -> int:
    import shutil

    return shutil.get_terminal_size().columns


def print_json(data: Mapping[str, Any]) -> None:
    """One object on one line, with infinity as the string "inf"."""
    _erase_progress()
    print(_encoded(data), flush=True)


def answer(
    result: Any,
    blocks: "Iterable[Block]",
    as_json: bool,
    model: str | None = None,
    wrap: bool = True,
) -> None:
    """Print a result's blocks, or its data under the name that the user gave the `model`."""
    if as_json:
        named = {} if model is None else {"model": model}
        print_json(named | result.to_dict() | named)
    else:
        show(blocks, wrap)


def complain(message: str, label: str = "error") -> None:
    """Write one line to standard error."""
    _erase_progress()
    print(f"{label}: {codes_spelt_out(message)}", file=sys.stderr)


def exit_status(error: TemporalAlgebraError) -> int:
    """3 for a budget that ran out, and 2 for any other refusal."""
    return 3 if isinstance(error, BudgetExceeded) else 2


@contextmanager
def talking_to_user() -> Iterator[None]:
    """Send each distinct warning, and on a terminal the progress, to standard error."""
    shown: set[str] = set()

    def show_warning(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            complain(str(message), "warning")

    token = progress_listener.set(_show_progress if sys.stderr.isatty() else None)
    try:
        with warnings.catch_warnings(), naming_flags():
            warnings.simplefilter("always", ModelWarning)
            warnings.showwarning = show_warning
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
