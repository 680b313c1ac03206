"""Reads values for parameters and rates: one from --set, or many from a CSV file or workbook."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from os import fspath

from temporal_algebra.errors import InputError, Location, suggestion, warn
from temporal_algebra.formats.arithmetic import Value, excerpt, fuzzy_through, parse_value
from temporal_algebra.formats.csv_syntax import CellNumbers, Row, rows, separators
from temporal_algebra.formats.text_files import PathLike, check_item_count, normalized, read_text
from temporal_algebra.formats.workbooks import sheets_of
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.lifetimes import Probability
from temporal_algebra.model.quantities import FuzzyNumber
from temporal_algebra.model.tree import FaultTree, house_event_with, with_rate
from temporal_algebra.typesetting.text import listed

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
_POINTS = ("low", "core_low", "value", "core_high", "high")
_SHAPES = (
    ("value",),
    ("low", "high"),
    ("low", "value", "high"),
    ("low", "core_low", "core_high", "high"),
)
_UNIT = re.compile(r"[(\[].*")
_UNIT_CELL = re.compile(r"[(\[].*[)\]]|(1 ?/|/|per ) ?[a-z]+|[a-z]+\^?-1|FIT|-")
_MOST_TITLE_ROWS = 100
_HEADER_ADVICE = "start the table with the header name,value or name,low,mode,high"
_TRUTHS = {"false": "0", "true": "1"}
_DECIMALS_ALONE = re.compile(r"[0-9]+(?:[eE][-+]?[0-9]+)?")


def read_rates(path: PathLike, model: FaultTree | ChainModel | None = None) -> dict[str, Value]:
    """Read a CSV or .xlsx table of names with a value, or with the points of a fuzzy number.

    Given the `model` that they are for, a name or a value that does not fit it gets its line.

    >>> float(read_rates("examples/papers/cnc_rates.csv")["x1"].mode)
    5e-08
    """
    source = fspath(path)
    separator, header, table = _read_table(source)
    columns = _columns_of(header) if header else {"name": 0, "value": 1}
    body = _body(table, header)
    if not body:
        raise InputError("the table has no rows of values", Location(source))
    points = [columns[role] for role in _POINTS if role in columns]
    numbers = CellNumbers(
        (c for row in body for i in points for c in row.cells[i : i + 1]), separator
    )
    values: dict[str, Value] = {}
    places: dict[str, Location] = {}
    for row in body:
        try:
            _check_width(row, header, columns, separator)
            name, value = _entry(row, columns, numbers)
            if values.setdefault(name, value) != value:
                raise InputError(f"{excerpt(name)} is given two different values")
            places[name] = row.where
        except InputError as error:
            hint = error.hint or (None if header else _HEADER_ADVICE)
            raise InputError(error.cause, row.where, hint) from None
    if model is not None:
        heading = header.cells[columns["value"]] if header and "value" in columns else ""
        _check_fit(model, values, places, _MEASURES.get(_plain(heading)))
    return values


def parse_setting(text: str) -> tuple[str, Value]:
    """The name and value of NAME=VALUE.

    >>> parse_setting("pump = 1/500")
    ('pump', Fraction(1, 500))
    """
    name, value = split_setting(text)
    try:
        return name, parse_value(_TRUTHS.get(value.lower(), value))
    except InputError as error:
        raise InputError(f"the value of {excerpt(name)}: {error.cause}", hint=error.hint) from None


def split_setting(text: str) -> tuple[str, str]:
    """The name of NAME=VALUE, out of its quotes, and the value's text."""
    name, _, value = (part.strip() for part in normalized(text).rpartition("="))
    if not name:
        raise InputError(f"expected NAME=VALUE, not {excerpt(text)}")
    if len(name) > 2 and name[0] in '"“„' and name[-1] in '"”“':
        name = name[1:-1]
    return name, value


def _role_of(heading: str) -> str | None:
    return _ROLES.get(_plain(heading))


def _plain(heading: str) -> str:
    return " ".join(_UNIT.sub("", heading).casefold().replace("_", " ").split())


def _read_table(source: str) -> tuple[str, Row | None, Iterator[Row]]:
    """The separator, the header if any, and all rows; of a workbook, those of one sheet."""
    if source.lower().endswith((".xlsx", ".xlsm")):
        sheets = sheets_of(source)
        headed = [name for name, table in sheets.items() if any(map(_is_header, table))]
        chosen, *others = headed or list(sheets)
        if others:
            warn(f'only the sheet "{chosen}" is read, and not {listed(others)}', Location(source))
        _, header = _find_layout({chosen: sheets[chosen][:_MOST_TITLE_ROWS]})
        return "", header, iter(sheets[chosen])
    text = read_text(source)
    check_item_count(text.count("\n"), "rows", source)
    tops = {s: list(islice(rows(text, s, source), _MOST_TITLE_ROWS)) for s in separators(text)}
    separator, header = _find_layout(tops)
    return separator, header, rows(text, separator, source)


def _is_header(row: Row) -> bool:
    roles = set(map(_role_of, row.cells))
    return "name" in roles and not roles.isdisjoint(_POINTS)


def _find_layout(tops: dict[str, list[Row]]) -> tuple[str, Row | None]:
    """The separator, and the header if there is one, given the first rows under each separator."""
    for separator, top in tops.items():
        if header := next(filter(_is_header, top), None):
            return separator, header
    separator = max(tops, key=lambda s: sum(len(row.cells) > 1 for row in tops[s]))
    for row in tops[separator]:
        if len(row.cells) > 1 and not any(map(str.isdigit, "".join(row.cells))):
            unknown = next((cell for cell in row.cells if not _role_of(cell)), None)
            if unknown is None:
                raise InputError(
                    "the header lacks the name or the value", row.where, _HEADER_ADVICE
                )
            hint = suggestion(unknown, _ROLES) or _HEADER_ADVICE
            raise InputError(f"{excerpt(unknown)} is not a known heading", row.where, hint)
    return separator, None


def _columns_of(header: Row) -> dict[str, int]:
    """The index of the column that has each role."""
    columns: dict[str, int] = {}
    for index, heading in enumerate(header.cells):
        role = _role_of(heading)
        if role in columns:
            both = f"{excerpt(header.cells[columns[role]])} and {excerpt(heading)}"
            raise InputError(f"the columns {both} both give the {role}", header.where, "keep one")
        if role is None and heading:
            near = suggestion(heading, _ROLES)
            cause = f"the column {excerpt(heading)} is not read"
            warn(f"{cause}; {near}" if near else cause, header.where)
        elif role and role != "remark":
            columns[role] = index
            if role != "name" and _UNIT.search(heading):
                warn(f"the unit in {excerpt(heading)} is not converted", header.where)
    if tuple(role for role in _POINTS if role in columns) not in _SHAPES:
        hint = "give value; low,high; low,mode,high; or low,core_low,core_high,high"
        raise InputError("these columns do not make a value", header.where, hint)
    return columns


def _check_fit(
    model: FaultTree | ChainModel,
    values: dict[str, Value],
    places: dict[str, Location],
    measure: str | None,
) -> None:
    """Refuse a name or value that does not fit the model. `measure` is the heading's, if any."""
    events = model.events if isinstance(model, FaultTree) else {}
    parameters = {*model.parameters, *getattr(model, "defaults", ())}
    parameters.update(inspection.name for inspection in getattr(model, "inspections", ()))
    houses = {n: model.gates[n] for n in model.house_events} if isinstance(model, FaultTree) else {}
    mismatched = []
    for name, value in values.items():
        if name in parameters:
            continue
        if name in houses:
            house_event_with(replace(houses[name], where=places[name]), value)
            continue
        if name not in events:
            cause = f"{excerpt(name)} is neither a parameter nor a basic event of the model"
            raise InputError(cause, places[name], suggestion(name, [*parameters, *events]))
        lifetime = events[name].lifetime
        try:
            for point in (value.low, value.high) if isinstance(value, FuzzyNumber) else (value,):
                with_rate(lifetime, point)
        except InputError as error:
            raise InputError(f'"{name}": {error.cause}', places[name], error.hint) from None
        if measure and (measure == "probability") != isinstance(lifetime, Probability):
            mismatched.append(name)
    if mismatched:
        taken_as = "rate" if measure == "probability" else "probability"
        cause = f"the column gives a {measure}, but sets the {taken_as} of {listed(mismatched)}"
        warn(cause, places[mismatched[0]])


def _body(table: Iterator[Row], header: Row | None) -> list[Row]:
    """The rows below the header, without its repeats and a row of units."""
    if header is None:
        return list(table)
    for row in table:
        if row == header:
            break
        if len(row.cells) > 1 and re.fullmatch(r"[-+0-9.,eE]+", row.cells[-1]):
            warn("this row stands above the header, and is not read", row.where)
    body = [row for row in table if row.cells != header.cells]
    units = [cell for row in body[:1] for cell in row.cells if cell]
    if units and all(_UNIT_CELL.fullmatch(cell) for cell in units):
        warn(f"the unit {excerpt(units[-1])} is not converted", body.pop(0).where)
    return body


def _check_width(row: Row, header: Row | None, columns: dict[str, int], separator: str) -> None:
    """Refuse a row whose cells a decimal comma has shifted, or may have."""
    width, after = len(header.cells) if header else 2, max(columns.values()) + 1
    hint = "write decimals with a point, or separate cells with ;" if separator == "," else None
    if len(row.cells) > width:
        raise InputError(f"the row has {len(row.cells)} cells, not {width}", hint=header and hint)
    if hint and len(row.cells) > after:
        whole, decimals = row.cells[after - 1 : after + 1]
        is_text_column = header is not None and _role_of(header.cells[after]) == "remark"
        may_be_shifted = is_text_column or len(row.cells) < width
        if may_be_shifted and whole.isdigit() and _DECIMALS_ALONE.fullmatch(decimals):
            raise InputError(f'"{whole},{decimals}" may be one number or two cells', hint=hint)


def _entry(row: Row, columns: dict[str, int], numbers: CellNumbers) -> tuple[str, Value]:
    cells = {role: "".join(row.cells[index : index + 1]) for role, index in columns.items()}
    # An apostrophe keeps a spreadsheet from taking a name for a formula.
    name = re.sub(r"\A'(?=[-=+@])", "", cells.pop("name"))
    if not name:
        raise InputError("the row has no name")
    filled = tuple(role for role in _POINTS if cells.get(role))
    if filled not in _SHAPES or ("value" in cells and "value" not in filled):
        missing = next(role for role in ("value", *_POINTS) if cells.get(role) == "")
        raise InputError(f"{excerpt(name)} has no {missing}")
    if filled == ("value",):
        return name, parse_value(_TRUTHS.get(cells["value"].lower(), cells["value"]), numbers.read)
    return name, fuzzy_through([numbers.read(cells[role]) for role in filled])
