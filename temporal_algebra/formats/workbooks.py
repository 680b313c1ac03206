"""Reads the sheets of an .xlsx workbook as rows of text. No formula in it is evaluated."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from temporal_algebra.errors import InputError, Location
from temporal_algebra.formats.csv_syntax import Row
from temporal_algebra.formats.text_files import (
    MAX_FILE_BYTES,
    check_item_count,
    normalized,
    read_bytes,
)


def sheets_of(source: str) -> dict[str, list[Row]]:
    """The rows that are not empty, for each visible sheet that has any. Lines are row numbers."""
    from openpyxl import load_workbook

    content, where = io.BytesIO(read_bytes(source)), Location(source)
    try:
        if sum(member.file_size for member in zipfile.ZipFile(content).infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"unpacked, the file is past the limit of {MAX_FILE_BYTES >> 20} MB", where
            )
        with warnings.catch_warnings(action="ignore"):
            books = [load_workbook(content, read_only=True, data_only=d) for d in (True, False)]
            sheets = {
                sheet.title: list(_rows(sheet, books[1][sheet.title], source))
                for sheet in books[0].worksheets
                if sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    # openpyxl lets through whatever its zip and XML readers raise.
    except Exception:
        raise InputError(
            "this is not a workbook that can be read", where, "save it as .xlsx, without a password"
        ) from None
    if not any(sheets.values()):
        raise InputError("the table has no rows of values", where)
    return {title: table for title, table in sheets.items() if table}


def _rows(values: Any, formulas: Any, source: str) -> Iterator[Row]:
    """Without the empty columns at the left."""
    # Some programs state a wrong size.
    values.reset_dimensions(), formulas.reset_dimensions()
    table, count = [], 0
    for line, pair in enumerate(zip(values.values, formulas.values, strict=True), 1):
        check_item_count(count := count + 1 + len(pair[0]), "cells", source)
        # A formula whose result was not saved stays as its text, which is no number.
        cells = [
            _text(formula if value is None else value) for value, formula in zip(*pair, strict=True)
        ]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not cells[0].startswith("# "):
            table.append(Row(cells, Location(source, line)))
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in table), default=0)
    return (row._replace(cells=row.cells[margin:]) for row in table)


def _text(value: object) -> str:
    """A fraction gets the 15 digits that a spreadsheet shows, and no doubt about its point."""
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else f"{value:.14e}"
    return "" if value is None else normalized(str(value)).strip()
