"""A document as one LaTeX file, with its pictures in PGF and its curves in pgfplots."""

import math
import re
from collections.abc import Iterable, Sequence

from temporal_algebra.reporting.document import (
    Block,
    Chart,
    Document,
    Equation,
    Facts,
    Figure,
    Table,
)
from temporal_algebra.reporting.escaping import latex_text, visible
from temporal_algebra.reporting.pictures.renderers import PGF_DEFINITIONS, to_pgf
from temporal_algebra.reporting.pictures.shapes import in_rows, text_width
from temporal_algebra.reporting.plots import Plot, band_shade

_PREAMBLE = r"""\documentclass[10pt,a4paper]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern,amsmath,amssymb,array,booktabs,longtable,graphicx,pgfplots}
\usepackage[margin=20mm]{geometry}
\pgfplotsset{compat=1.16}
\setlength{\parindent}{0pt}
\setlength{\parskip}{5pt}
\setlength{\LTleft}{0pt}
\setlength{\LTpre}{8pt}
\setlength{\LTpost}{4pt}
\raggedright
\newcolumntype{L}[1]{>{\raggedright\arraybackslash}p{#1}}
\newcolumntype{R}[1]{>{\raggedleft\arraybackslash}p{#1}}
% \run{mathematics}: unbroken, and made smaller if it exceeds a line.
\newcommand{\run}[1]{%
  \sbox0{$\displaystyle #1$}%
  \ifdim\wd0>0.9\linewidth\resizebox{0.9\linewidth}{!}{\usebox0}\else\usebox0\fi\allowbreak}
% \formula{runs}{reason}: broken into lines where need be.
\newcommand{\formula}[2]{%
  {\noindent\hangindent=3em \lineskiplimit=4pt \lineskip=4pt
   \hspace*{1em}#1\hbox{}\nobreak\hfill{\small #2}\par}}
"""
_TEXT_WIDTH, _TEXT_HEIGHT = 480, 660
"""In points, with a little to spare."""
_LARGEST_SCALE = 0.7
_TABLE_SIZE, _SLACK, _COLUMN_GAP, _NARROWEST_COLUMN = 8.5, 3, 12, 80


def to_latex(document: Document) -> str:
    parts = [
        _PREAMBLE + PGF_DEFINITIONS,
        r"\begin{document}",
        rf"{{\LARGE\bfseries {_text(document.title)}\par}}",
    ]
    for section in document.sections:
        parts.append(rf"\section{{{_text(section.title)}}}")
        parts.extend(map(_block, section.blocks))
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"


def _block(block: Block) -> str:
    match block:
        case str():
            return _text(block)
        case Facts():
            facts = (
                rf"\textbf{{{_text(label)}}} & {_text(text)} \\" for label, text in block.shown
            )
            return _long_table(r"L{0.27\linewidth}L{0.69\linewidth}", facts)
        case Table():
            head = [r"\toprule", _row(block.header), r"\midrule\endhead", r"\bottomrule\endfoot"]
            table = _long_table(_columns(block), [*head, *map(_row, block.shown)])
            return f"{{\\small\n{table}\n{_text(block.note)}\\par}}"
        case Equation():
            runs = "%\n".join(rf"\run{{{run}}}" for run in block.runs)
            return rf"\formula{{{runs}}}{{{_text(block.reason)}}}"
        case Figure():
            fits = (min(_TEXT_WIDTH / p.width, _TEXT_HEIGHT / p.height) for p in block.parts)
            scale = min(_LARGEST_SCALE, *fits)
            # TeX holds a whole paragraph in its memory, so each row is one.
            rows = in_rows([part.width * scale for part in block.parts], _COLUMN_GAP, _TEXT_WIDTH)
            pictures = [to_pgf(part, scale) for part in block.parts]
            gap = f"\\hskip {_COLUMN_GAP}pt\n"
            lines = (gap.join(pictures[row.start : row.stop]) for row in rows)
            return "{\\centering\n" + "\\par\\medskip\n".join(lines) + "\\par}"
        case Chart():
            return _axis(block.plot)


def _text(text: str) -> str:
    """Text in which a long word, such as a hash or a path, may be broken."""
    pieces = re.sub(r"\S{12}(?=\S{4})", "\\g<0>\0", visible(text)).split("\0")
    return "\\hspace{0pt}%\n".join(map(latex_text, pieces))


def _row(cells: Iterable[str]) -> str:
    return " & ".join(map(_text, cells)) + r" \\"


def _long_table(columns: str, lines: Iterable[str]) -> str:
    return "\n".join([rf"\begin{{longtable}}{{@{{}}{columns}@{{}}}}", *lines, r"\end{longtable}"])


def _columns(table: Table) -> str:
    """Numbers and short texts take the room that they need, and long texts share the rest."""
    columns = list(zip(table.header, *table.shown, strict=True))
    needs = [
        max(text_width(cell, _TABLE_SIZE) for cell in cells) + _SLACK + _COLUMN_GAP
        for cells in columns
    ]
    texts = [column for column, numeric in enumerate(table.numeric) if not numeric]
    room = _TEXT_WIDTH - sum(needs) + sum(needs[column] for column in texts)
    # Fixed widths spare `longtable` a second run of LaTeX.
    kinds = [f"R{{{need - _COLUMN_GAP:.0f}pt}}" for need in needs]
    for done, column in enumerate(sorted(texts, key=needs.__getitem__)):
        width = min(needs[column], max(_NARROWEST_COLUMN, room / (len(texts) - done)))
        kinds[column] = f"L{{{width - _COLUMN_GAP:.0f}pt}}"
        room -= width
    return "".join(kinds)


def _axis(plot: Plot) -> str:
    lines = [
        r"\begin{tikzpicture}",
        r"\begin{axis}[width=0.75\linewidth, height=70mm,",
        r"  axis lines*=left, enlarge x limits=false,",
        r"  grid=major, grid style=FAINT, ymin=0, legend pos=outer north east,",
        r"  legend style={draw=none}, legend cell align=left,",
        r"  tick label style={/pgf/number format/fixed, /pgf/number format/precision=4},",
        f"  xlabel={{{_text(plot.x_label)}}}, ylabel={{{_text(plot.y_label)}}}]",
    ]
    for depth, band in enumerate(plot.bands, 1):
        around = _coordinates([*band.x, *band.x[::-1]], [*band.low, *band.high[::-1]])
        shade = 100 * band_shade(depth, len(plot.bands))
        style = f"draw=none, area legend, fill=ACCENT!{shade:.0f}"
        lines += [rf"\addplot[{style}] {around};", rf"\addlegendentry{{{_text(band.label)}}}"]
    if line := plot.line:
        lines.append(rf"\addplot[ACCENT, thick] {_coordinates(line.x, line.y)};")
        lines += [rf"\addlegendentry{{{_text(line.label)}}}"] * bool(plot.bands)
    return "\n".join([*lines, r"\end{axis}", r"\end{tikzpicture}"])


def _coordinates(xs: Sequence[float], ys: Sequence[float]) -> str:
    points = (f"({x:.6g},{y:.6g})" for x, y in zip(xs, ys, strict=True) if math.isfinite(y))
    return "coordinates {\n" + "\n".join(points) + "}"
