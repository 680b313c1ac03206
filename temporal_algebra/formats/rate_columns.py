"""Finds the header of a table of rates, and what each column holds."""

import re
from itertools import islice

from temporal_algebra.errors import InputError, suggestion, warn
from temporal_algebra.formats.arithmetic import excerpt
from temporal_algebra.formats.csv_syntax import Row, rows, separators

_MEASURES = {
    **dict.fromkeys(("rate", "failure rate", "lambda", "λ"), "rate"),
    **dict.fromkeys(("probability", "failure probability", "prob"), "probability"),
}
_HEADINGS = {
    "name": ("name", "event", "basic event", "event name", "parameter", "component"),
    "value": ("value", "mode", "most likely", *_MEASURES),
    "low": ("low", "lower", "lower bound", "min", "minimum"),
    "core_low": ("core low",),
    "core_high": ("core high",),
    "high": ("high", "upper", "upper bound", "max", "maximum"),
    "remark": ("comment", "comments", "description", "label", "note", "notes", "remark", "source"),
}
_ROLES = {heading: role for role, headings in _HEADINGS.items() for heading in headings}
POINTS = ("low", "core_low", "value", "core_high", "high")
SHAPES = (
    ("value",),
    ("low", "high"),
    ("low", "value", "high"),
    ("low", "core_low", "core_high", "high"),
)
_UNIT = re.compile(r"[(\[].*")
_MOST_TITLE_ROWS = 100
HEADER_ADVICE = "start the table with the header name,value or name,low,mode,high"


def role_of(heading: str) -> str | None:
    return _ROLES.get(_plain(heading))


def measure_of(heading: str) -> str | None:
    """Whether a heading promises a rate or a probability, if it says."""
    return _MEASURES.get(_plain(heading))


def _plain(heading: str) -> str:
    return " ".join(_UNIT.sub("", heading).casefold().replace("_", " ").split())


def find_layout(text: str, source: str) -> tuple[str, Row | None]:
    """The separator, and the header if there is one."""
    candidates = separators(text)
    tops = {s: list(islice(rows(text, s, source), _MOST_TITLE_ROWS)) for s in candidates}
    for separator, top in tops.items():
        for row in top:
            roles = set(map(role_of, row.cells))
            if "name" in roles and not roles.isdisjoint(POINTS):
                return separator, row
    separator = max(candidates, key=lambda s: sum(len(row.cells) > 1 for row in tops[s]))
    for row in tops[separator]:
        if len(row.cells) > 1 and not any(map(str.isdigit, "".join(row.cells))):
            unknown = next((cell for cell in row.cells if not role_of(cell)), row.cells[0])
            hint = suggestion(unknown, _ROLES) or HEADER_ADVICE
            raise InputError(f"{excerpt(unknown)} is not a known heading", row.where, hint)
    return separator, None


def columns_of(header: Row) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, heading in enumerate(header.cells):
        role = role_of(heading)
        if role in columns:
            both = f"{excerpt(header.cells[columns[role]])} and {excerpt(heading)}"
            raise InputError(f"the columns {both} both give the {role}", header.where, "keep one")
        if role is None and heading:
            near = suggestion(heading, _ROLES)
            warn(
                f"the column {excerpt(heading)} is not read{f'; {near}' * bool(near)}", header.where
            )
        elif role and role != "remark":
            columns[role] = index
            if role != "name" and _UNIT.search(heading):
                warn(f"the unit in {excerpt(heading)} is not converted", header.where)
    if tuple(role for role in POINTS if role in columns) not in SHAPES:
        hint = "give value; low,high; low,mode,high; or low,core_low,core_high,high"
        raise InputError("these columns do not make a value", header.where, hint)
    return columns
