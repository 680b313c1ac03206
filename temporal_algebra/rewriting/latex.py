"""Long expressions and whole documents, for both pdflatex and a notebook's MathJax."""

from collections.abc import Iterable

from temporal_algebra.algebra.names import latex_name
from temporal_algebra.algebra.nodes import TemporalEvent, to_latex
from temporal_algebra.typesetting.line_breaks import latex_lines

_ROW_WIDTH = 50
"""In printed letters; it leaves room for the citation beside a row."""


def aligned(rows: Iterable[str]) -> str:
    return "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}"


def label(names: Iterable[str]) -> str:
    return f"({', '.join(name if name.isdecimal() else latex_name(name) for name in names)})"


def rows_of(expression: TemporalEvent) -> list[str]:
    """The expression in rows that fit a page, the later ones indented."""
    first, *others = latex_lines(to_latex(expression), _ROW_WIDTH)
    return [first, *(rf"\quad {row}" for row in others)]


def document(body: str, page: str = "margin=15mm") -> str:
    """A whole file for pdflatex; `page` has the options of the geometry package."""
    return rf"""\documentclass{{article}}
\usepackage[T1]{{fontenc}}
\usepackage{{amsmath,amssymb}}
\usepackage[{page}]{{geometry}}
\allowdisplaybreaks
\begin{{document}}
{body}
\end{{document}}"""
