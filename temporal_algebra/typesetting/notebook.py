"""Renders blocks for a Jupyter notebook: as HTML, with the mathematics in LaTeX for MathJax."""

from collections.abc import Iterable, Sequence
from html import escape, unescape
from itertools import groupby

from temporal_algebra.typesetting.blocks import Block, Equation, Facts, Heading, Share, Table
from temporal_algebra.typesetting.line_breaks import latex_lines, nested_latex_lines
from temporal_algebra.typesetting.terminal import Terminal
from temporal_algebra.typesetting.text import figure

MOST_ROWS = 200
"""A longer table is cut short."""
_LONGEST_LATEX = 6000
_LEFT = "text-align: left"
_FIXED_WIDTH = f"{_LEFT}; font-family: monospace; white-space: pre"


class Shown:
    """A result that prints, and shows in a notebook, as its blocks. A dataclass sets repr=False."""

    def _blocks(self) -> Iterable[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        lines = Terminal(wrap=False).text(self._blocks()).strip("\n").split("\n")
        more = [f"... and {len(lines) - MOST_ROWS:,} more lines"] if lines[MOST_ROWS:] else []
        return "\n".join(lines[:MOST_ROWS] + more)

    def _repr_html_(self) -> str | None:
        return to_html(self._blocks())


def to_html(blocks: Iterable[Block], whole: bool = False) -> str:
    """The blocks for `_repr_html_`. Very long mathematics is left out, unless `whole`.

    >>> to_html([Heading("Result"), "a < b"])
    '<h4>Result</h4><p>a &lt; b</p>'
    """
    parts: list[str] = []
    for is_equation, group in groupby(blocks, key=lambda block: isinstance(block, Equation)):
        if is_equation:
            html = _equations([block for block in group if isinstance(block, Equation)])
            fits = whole or len(unescape(html)) <= _LONGEST_LATEX
            parts.append(html if fits else _html("Too long to show here."))
        else:
            parts += map(_html, group)
    return "".join(parts)


def to_latex(blocks: Iterable[Block]) -> str:
    """The equations among the blocks as one display, for `_repr_latex_`."""
    equations = (block for block in blocks if isinstance(block, Equation))
    broken = (
        (latex_lines if each.left else nested_latex_lines)(each.latex()) for each in equations
    )
    rows = ("& " + " \\\\\n& \\quad ".join(lines) for lines in broken)
    return "$$\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}$$"


def _equations(equations: Sequence[Equation]) -> str:
    """Steps get a row each, so that the theorems that they cite stand beside them as text."""
    if not any(each.reason and not each.left for each in equations):
        return _html(to_latex(equations))
    rows = (_row("td", [to_latex([each])[1:-1], each.reason], _LEFT) for each in equations)
    return f"<table>{''.join(rows)}</table>"


def _html(block: Block) -> str:
    match block:
        case Heading():
            return f"<h4>{escape(block.title)}</h4>{_html(block.remark)}"
        case Facts():
            return _table(Table(block.key, (), block.rows, digits=block.digits))
        case Table():
            return _table(block)
        case _:
            return f"<p>{escape(str(block))}</p>" if str(block) else ""


def _table(table: Table) -> str:
    rows, style = table.indented, _FIXED_WIDTH if table.is_drawing else ""
    texts = (
        [str(c) if isinstance(c, str | Share) else figure(c, table.digits) for c in r]
        for r in rows[:MOST_ROWS]
    )
    head = _row("th", table.header, style) if any(table.header) else ""
    body = "".join(_row("td", row, style) for row in texts)
    more = f"These are the first {MOST_ROWS} of {len(rows):,} rows." if rows[MOST_ROWS:] else ""
    return f"<table>{head}{body}</table>{_html(more)}"


def _row(tag: str, cells: Iterable[str], style: str) -> str:
    opening = f'{tag} style="{style}"' if style else tag
    return "<tr>" + "".join(f"<{opening}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
