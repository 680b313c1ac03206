"""Tables as CSV that a spreadsheet shows as they are."""

import csv
import io
from collections.abc import Iterable

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_text(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe; numbers stay numbers.

    >>> print(csv_text(["event", "slope"], [["=A1", -0.5]]), end="")
    event,slope
    '=A1,-0.5
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    # Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell there.
    for separator in ";\t":
        value = separator.join(map(_as_text, value.split(separator)))
    return value


def _as_text(text: str) -> str:
    return f"'{text}" if text.lstrip(' "\r\n').startswith(_FORMULA_STARTS) else text
