"""A document as GitHub's Markdown, with its pictures in files beside it."""

from collections.abc import Iterable
from urllib.parse import quote

from temporal_algebra.reporting.document import (
    Block,
    Chart,
    Document,
    Equation,
    Facts,
    Figure,
    Table,
)
from temporal_algebra.reporting.escaping import markdown_text
from temporal_algebra.reporting.mathematics import printed_length
from temporal_algebra.reporting.pictures.renderers import to_svg
from temporal_algebra.reporting.pictures.shapes import gathered, in_rows
from temporal_algebra.reporting.pictures.trees import PAGE_WIDTH
from temporal_algebra.reporting.plots import rendered

_LETTERS_IN_A_LINE = 64


def to_markdown(document: Document, stem: str) -> str:
    """The text, which refers to the files of `markdown_pictures`."""
    parts = [f"# {markdown_text(document.title)}"]
    for section in document.sections:
        parts.append(f"## {markdown_text(section.title)}")
        parts.extend(_block(block, stem) for block in section.blocks)
    return "\n\n".join(parts) + "\n"


def markdown_pictures(document: Document, stem: str) -> dict[str, str | bytes]:
    """The content of each picture by its file's name, which starts with `stem`."""
    pictures: dict[str, str | bytes] = {}
    for block in document.blocks:
        if isinstance(block, Figure):
            pictures[_file_name(block, stem)] = to_svg(gathered(block.parts, PAGE_WIDTH))
        elif isinstance(block, Chart):
            pictures[_file_name(block, stem)] = rendered(block.plot, "svg")
    return pictures


def _block(block: Block, stem: str) -> str:
    match block:
        case str():
            return markdown_text(block)
        case Facts():
            return "\n".join(
                f"- **{markdown_text(label)}:** {markdown_text(text)}"
                for label, text in block.shown
            )
        case Table():
            rule = "|" + "".join("---:|" if numeric else "---|" for numeric in block.numeric)
            lines = [_row(block.header), rule, *map(_row, block.shown), "", block.note]
            return "\n".join(lines).rstrip()
        case Equation():
            reason = f"\n\n{markdown_text(block.reason)}" if block.reason else ""
            return f"$$\n{_lines(block)}\n$${reason}"
        case Figure() | Chart():
            return f"![{block.key}]({quote(_file_name(block, stem), errors='surrogateescape')})"


def _row(cells: Iterable[str]) -> str:
    return "| " + " | ".join(map(markdown_text, cells)) + " |"


def _lines(equation: Equation) -> str:
    """Readers of Markdown break no formula by themselves."""
    rows = in_rows(list(map(printed_length, equation.runs)), 1, _LETTERS_IN_A_LINE)
    lines = [" ".join(equation.runs[row.start : row.stop]).replace(" {} ", " ") for row in rows]
    return "\\begin{aligned}\n& " + " \\\\\n& \\quad ".join(lines) + "\n\\end{aligned}"


def _file_name(block: Figure | Chart, stem: str) -> str:
    return f"{stem}-{block.key}.svg"
