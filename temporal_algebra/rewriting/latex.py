"""Long expressions, theorems and tables of dates, for both pdflatex and a notebook's MathJax."""

from collections.abc import Iterable, Sequence
from math import inf

from temporal_algebra.algebra.dates import Dates, date_of
from temporal_algebra.algebra.names import latex_name
from temporal_algebra.algebra.nodes import Event, TemporalEvent, to_latex
from temporal_algebra.rewriting.catalogue import Case
from temporal_algebra.rewriting.replay import Theorem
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


def theorems_in_latex(theorems: Iterable[Theorem]) -> str:
    rows = []
    for theorem in theorems:
        row = f"{to_latex(theorem.left)} &= {to_latex(theorem.right)}"
        if theorem.basic:
            row += rf" \quad \text{{for basic }} {', '.join(map(to_latex, theorem.basic))}"
        rows.append(f"{row} && {label([theorem.name])}")
    return aligned(rows)


def cases_in_latex(cases: Sequence[Case]) -> str:
    head = [*map(latex_name, cases[0].dates), r"\text{left}", r"\text{right}", ""]
    rows = []
    for case in cases:
        dates = map(_date, (*case.dates.values(), case.left, case.right))
        rows.append([*dates, r"\text{ruled out}" if case.excluded else ""])
    return _table(head, rows)


def dates_in_latex(left: TemporalEvent, right: TemporalEvent, dates: Dates) -> str:
    """A counterexample: the dates of the events, and of the two sides that differ."""
    shown = [*map(Event, dates), left, right]
    rows = [[to_latex(node), _date(date_of(node, dates))] for node in shown]
    return _table([r"\text{False. Counterexample:}", r"\text{date}"], rows)


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = " \\\\\n".join(" & ".join(row) for row in rows)
    opening = rf"\begin{{array}}{{{'c' * len(head)}}} {' & '.join(head)} \\ \hline"
    return f"$${opening}\n{body}\n\\end{{array}}$$"


def _date(date: float | None) -> str:
    return r"\text{never}" if date in (None, inf) else str(date)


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
