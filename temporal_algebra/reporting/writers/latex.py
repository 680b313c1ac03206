"""A document as one LaTeX file, with its pictures in TikZ and its curves in pgfplots."""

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
from temporal_algebra.reporting.pictures.tikz import COLOUR_DEFINITIONS, to_tikz
from temporal_algebra.reporting.plots import Plot, band_shade

_PREAMBLE = r"""\documentclass[10pt,a4paper]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern,amsmath,amssymb,array,booktabs,longtable,graphicx,pgfplots}
\usepackage[margin=20mm]{geometry}
\pgfplotsset{compat=1.16}
\setlength{\parindent}{0pt}
\setlength{\parskip}{5pt}
\setlength{\LTleft}{0pt}
\setlength{\LTpre}{4pt}
\setlength{\LTpost}{4pt}
\raggedright
\newcolumntype{L}[1]{>{\raggedright\arraybackslash}p{#1}}
% \lettering{size}{room}{text}: text in a picture, narrowed if it exceeds its room.
\newcommand{\lettering}[3]{%
  \sbox0{\fontsize{#1}{#1}\sffamily #3}%
  \ifdim\wd0>#2\resizebox{#2}{\height}{\usebox0}\else\usebox0\fi}
% \run{mathematics}: unbroken, and made smaller if it exceeds a line.
\newcommand{\run}[1]{%
  \sbox0{$\displaystyle #1$}%
  \ifdim\wd0>0.9\linewidth\resizebox{0.9\linewidth}{!}{\usebox0}\else\usebox0\fi\allowbreak}
% \formula{runs}{reason}: broken into lines where need be.
\newcommand{\formula}[2]{%
  {\leftskip=3em \parindent=-2em \lineskiplimit=4pt \lineskip=4pt
   \leavevmode#1\hbox{}\nobreak\hfill{\small #2}\par}}
"""
_TEXT_WIDTH, _TEXT_HEIGHT = 480, 660
"""In points, with a little to spare."""
_LARGEST_SCALE = 0.7
_LETTER_WIDTH, _COLUMN_GAP = 5.2, 12


def to_latex(document: Document) -> str:
    parts = [
        _PREAMBLE + COLOUR_DEFINITIONS,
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
            rows = (rf"\textbf{{{_text(label)}}} & {_text(text)} \\" for label, text in block.shown)
            return _long_table(r"L{0.27\linewidth}L{0.69\linewidth}", rows)
        case Table():
            head = [r"\toprule", _row(block.header), r"\midrule\endhead", r"\bottomrule\endfoot"]
            table = _long_table(_columns(block), [*head, *map(_row, block.shown)])
            return f"{table}\n{_text(block.note)}".rstrip()
        case Equation():
            runs = "%\n".join(rf"\run{{{run}}}" for run in block.runs)
            return rf"\formula{{{runs}}}{{{_text(block.reason)}}}"
        case Figure():
            fits = (min(_TEXT_WIDTH / p.width, _TEXT_HEIGHT / p.height) for p in block.parts)
            scale = min(_LARGEST_SCALE, *fits)
            parts = "\\hskip 12pt\n".join(to_tikz(part, scale) for part in block.parts)
            return f"{{\\centering\\lineskip=10pt\n{parts}\\par}}"
        case Chart():
            return _axis(block.plot)


def _text(text: str) -> str:
    """Text in which a long word, such as a hash or a path, may be broken."""
    pieces = re.sub(r"\S{24}(?=\S{4})", "\\g<0>\0", visible(text)).split("\0")
    return "\\hspace{0pt}%\n".join(map(latex_text, pieces))


def _row(cells: Iterable[str]) -> str:
    return " & ".join(map(_text, cells)) + r" \\"


def _long_table(columns: str, lines: Iterable[str]) -> str:
    return "\n".join([rf"\begin{{longtable}}{{@{{}}{columns}@{{}}}}", *lines, r"\end{longtable}"])


def _columns(table: Table) -> str:
    """Numbers take the room that they need, and columns of text share the rest."""
    columns = zip(table.header, *table.shown, strict=True)
    needs = [_LETTER_WIDTH * max(map(len, cells)) + _COLUMN_GAP for cells in columns]
    texts = [need for need, numeric in zip(needs, table.numeric, strict=True) if not numeric]
    spare = _TEXT_WIDTH - sum(needs) + sum(texts)
    return "".join(
        "r" if numeric else f"L{{{min(need * 1.3, spare * need / sum(texts) - _COLUMN_GAP):.0f}pt}}"
        for need, numeric in zip(needs, table.numeric, strict=True)
    )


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
