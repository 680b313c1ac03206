"""Renders blocks for a Jupyter notebook: as HTML, with the mathematics in LaTeX for MathJax."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import groupby

from temporal_algebra.typesetting.blocks import Block, Cell, Equation, Facts, Heading, Table
from temporal_algebra.typesetting.line_breaks import latex_lines
from temporal_algebra.typesetting.text import figure

MOST_ROWS = 200
"""A longer table is cut short."""
_LONGEST_LATEX = 6000


def to_html(blocks: Iterable[Block]) -> str:
    """The blocks for `_repr_html_`.

    >>> to_html([Heading("Result"), "a < b"])
    '<h4>Result</h4><p>a &lt; b</p>'
    """
    parts: list[str] = []
    for is_equation, group in groupby(blocks, key=lambda block: isinstance(block, Equation)):
        if is_equation:
            latex = to_latex(group)
            parts.append(_html(latex if len(latex) <= _LONGEST_LATEX else "Too long to show here."))
        else:
            parts += map(_html, group)
    return "".join(parts)


def to_latex(blocks: Iterable[Block]) -> str:
    """The equations among the blocks as one display, for `_repr_latex_`."""
    equations = (block for block in blocks if isinstance(block, Equation))
    rows = ("& " + " \\\\\n& \\quad ".join(latex_lines(each.latex())) for each in equations)
    return "$$\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}$$"


def _html(block: Block) -> str:
    match block:
        case Heading():
            return f"<h4>{escape(block.title)}</h4>{_html(block.remark)}"
        case Facts():
            return _table((), block.rows, block.digits)
        case Table():
            return _table(block.header, block.rows, block.digits)
        case _:
            return f"<p>{escape(str(block))}</p>" if str(block) else ""


def _table(header: Sequence[str], rows: Sequence[Sequence[Cell]], digits: int) -> str:
    def line(tag: str, cells: Sequence[Cell]) -> str:
        texts = (c if isinstance(c, str) else figure(c, digits) for c in cells)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    head = line("th", header) if any(header) else ""
    body = "".join(line("td", row) for row in rows[:MOST_ROWS])
    more = f"These are the first {MOST_ROWS} of {len(rows):,} rows." if rows[MOST_ROWS:] else ""
    return f"<table>{head}{body}</table>{_html(more)}"
