"""CSV as spreadsheets save and open it: rows, the numbers in cells, and output that stays text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from temporal_algebra.errors import InputError, Location
from temporal_algebra.formats.arithmetic import NUMBER, excerpt, parse_number

_SEPARATORS = "\t;|,"
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^"\n])"?\n', re.IGNORECASE)
_CURLY_CELL = re.compile(r'(?:^|(?<=[\t;|,])) *+[“„«]([^“”„«»"\n]*+)[”“»]', re.MULTILINE)
_OPEN_CALL = re.compile(r"(?:tri|trap|interval)\s*+\([^)]*+", re.IGNORECASE)
_EITHER_WAY = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_DECIMAL = re.compile(r"[-+]?[0-9]*+([.,])[0-9]++(?:[eE][-+−]?[0-9]++)?")
_GROUPED = re.compile(
    r"[-+]?[1-9][0-9]{0,2}(?P<group>[., '’])[0-9]{3}(?:(?P=group)[0-9]{3})*+"
    r"(?:(?!(?P=group))[.,][0-9]++)?"
)
_TIMES_TEN_TO = re.compile(r"\s*+[x×*·]\s*+10\s*+\^\s*+([-+]?[0-9]++)\Z")
_SUPERSCRIPT = re.compile("(?<=10)[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_ON_THE_LINE = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_FORMULA_STARTS = ("=", "+", "-", "@")


class Row(NamedTuple):
    """Trimmed cells, without the empty ones at the end."""

    cells: list[str]
    where: Location


def separators(text: str) -> str:
    """The separators to try, in order. The comma is last, since it may be the decimal mark."""
    declared = _DECLARED_SEPARATOR.match(text)
    return declared[1] if declared else "".join(s for s in _SEPARATORS if s in text) or ","


def rows(text: str, separator: str, source: str) -> Iterator[Row]:
    """The rows that are neither empty nor a comment."""
    if declared := _DECLARED_SEPARATOR.match(text):
        text = text[declared.end() - 1 :]
    text = _CURLY_CELL.sub(r'"\1"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            cells = _rejoined([cell.strip() for cell in raw], separator)
            while cells and not cells[-1]:
                cells.pop()
            if cells and not cells[0].startswith("# ") and cells != ["#"]:
                yield Row(cells, Location(source, line))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"this is not a table: {error}", Location(source, line)) from None


def _rejoined(cells: list[str], separator: str) -> list[str]:
    """Undo the cuts within a tri(1,2,3) that was typed without quotes."""
    joined: list[str] = []
    for cell in cells:
        if joined and joined[-1].count(separator) < 8 and _OPEN_CALL.fullmatch(joined[-1]):
            joined[-1] += separator + cell
        else:
            joined.append(cell)
    return joined


class CellNumbers:
    """Reads numbers with either decimal mark; 1,234 is settled by the other cells, or refused."""

    def __init__(self, cells: Iterable[str], separator: str) -> None:
        telling = (_DECIMAL.fullmatch(cell) for cell in cells if not _EITHER_WAY.fullmatch(cell))
        marks = {decimal[1] for decimal in telling if decimal}
        # Spreadsheets separate with commas only where the point is the decimal mark.
        self._marks = marks or ({"."} if separator == "," else set())

    def read(self, text: str) -> Fraction:
        """A number, percentage or fraction. Other formulas may be dates or old notation: 5.0-4."""
        if text.endswith("%"):
            return self._plain(text[:-1]) / 100
        if text.count("/") != 1 or not text[0].isdigit():
            return self._plain(text)
        above, below = (part.strip() for part in text.split("/"))
        if not below[:1].isdigit():
            raise InputError(f"{excerpt(text)} is not a number", hint="leave out the unit")
        if not (divisor := self._plain(below)):
            raise InputError(f"{excerpt(text)} divides by zero")
        return self._plain(above) / divisor

    def _plain(self, cell: str) -> Fraction:
        text = _SUPERSCRIPT.sub(lambda power: "^" + power[0].translate(_ON_THE_LINE), cell)
        text = _TIMES_TEN_TO.sub(r"e\1", " ".join(text.split()).replace("−", "-").replace("–", "-"))
        if either := _EITHER_WAY.fullmatch(text):
            if self._marks != {either[1]}:
                hint = f"write {text}e0 for the first, or {text.replace(either[1], '')}"
                raise InputError(f"{excerpt(text)} may hold decimals or thousands", hint=hint)
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped["group"], "")
        text = text.replace(",", ".") if _DECIMAL.fullmatch(text) else text
        if not NUMBER.fullmatch(text):
            raise InputError(f"{excerpt(cell)} is not a number", hint="write it as 0.0005 or 5e-4")
        return parse_number(text)


def csv_text(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """A table as CSV. Text that a spreadsheet would take for a formula gets an apostrophe.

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
