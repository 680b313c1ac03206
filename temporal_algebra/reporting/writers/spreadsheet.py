"""A document's tables as CSV, with every row and every digit."""

from temporal_algebra.formats.csv_syntax import csv_text
from temporal_algebra.reporting.document import Chart, Document, Facts, Table


def csv_tables(document: Document) -> dict[str, str]:
    """Each table by its name; the points of a curve are one too."""
    tables = {}
    for block in document.blocks:
        match block:
            case Table():
                tables[block.key] = csv_text(block.header, block.rows)
            case Facts():
                tables[block.key] = csv_text(["Item", "Value"], block.rows)
            case Chart():
                columns = block.plot.columns
                tables[block.key] = csv_text(columns, zip(*columns.values(), strict=True))
    return tables


def to_csv(document: Document) -> str:
    """All the tables on one sheet, each below its name."""
    return "\n".join(f"{name}\n{text}" for name, text in csv_tables(document).items())
