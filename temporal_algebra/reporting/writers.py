"""Writes a document as HTML, LaTeX, Markdown or CSV.

The HTML is filled in from the template in `page/`. A new kind of block needs a case there, in
`_latex_block` and in `_markdown_block`.
"""

import base64
import hashlib
import html
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from itertools import pairwise
from urllib.parse import quote
from xml.etree.ElementTree import Element, tostring

from jinja2 import Environment, StrictUndefined
from latex2mathml.converter import convert_to_element
from markupsafe import Markup

from temporal_algebra.algebra.names import LATEX_NAME, name_from_latex
from temporal_algebra.formats.csv_syntax import csv_text
from temporal_algebra.reporting.document import Block, Chart, Document, Figure
from temporal_algebra.reporting.escaping import latex_text, markdown_text, visible
from temporal_algebra.reporting.pictures.renderers import PGF_DEFINITIONS, to_pgf, to_svg
from temporal_algebra.reporting.pictures.shapes import gathered, in_rows, text_width
from temporal_algebra.reporting.pictures.trees import PAGE_WIDTH
from temporal_algebra.reporting.plots import Plot, band_shade, rendered
from temporal_algebra.typesetting.blocks import Equation, Facts, Heading, Paragraph, Table
from temporal_algebra.typesetting.line_breaks import latex_lines

_OPERATORS_TAKEN_FOR_LETTERS = ("◁", "△")
"""By the converter to MathML."""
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


def to_html(document: Document) -> str:
    """The document as one page that needs no other file and no network."""
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: visible(value) if type(value) is str else value,
    )
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "svg": lambda picture: Markup(to_svg(picture)),
        "chart": _inline_svg,
        "mathml": _mathml,
    }
    script = _page_file("report.js")
    return environment.from_string(_page_file("report.html")).render(
        document=document,
        style=Markup(_page_file("report.css")),
        script=Markup(script),
        # The page's policy lets this script run, and no other.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _page_file(name: str) -> str:
    return (files(__package__) / "page" / name).read_text(encoding="utf-8")


def _inline_svg(plot: Plot) -> Markup:
    text = rendered(plot, "svg").decode()
    return Markup(text[text.index("<svg") :])


def _mathml(equation: Equation) -> Markup:
    """A `math` element for each run, since Chromium breaks lines only between elements."""
    return Markup("<wbr>".join(map(to_mathml, _runs(equation))))


def to_mathml(latex: str) -> str:
    r"""The LaTeX as a `math` element. Names bypass the converter, so they stay text in any script.

    >>> print(to_mathml(r"\mathit{{<}b{>}}"))
    <math displaystyle="true"><mrow><mi class="name">&lt;b&gt;</mi></mrow></math>
    """
    names: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        names.append(visible(name_from_latex(match[0])))
        return rf"\text{{@{len(names) - 1}}}"

    root: Element = convert_to_element(re.sub(LATEX_NAME, set_aside, latex))
    root.attrib = {"displaystyle": "true"}
    for element in root.iter():
        text = element.text = html.unescape(element.text or "")
        if element.tag == "mtext" and text.startswith("@"):
            element.tag, element.attrib = "mi", {"class": "name"}
            element.text = names[int(text[1:])]
        elif text in _OPERATORS_TAKEN_FOR_LETTERS:
            element.tag = "mo"
    return tostring(root, encoding="unicode", short_empty_elements=False)


def _runs(equation: Equation) -> Iterator[str]:
    """The equation's LaTeX in pieces, for a medium that chooses the line breaks itself."""
    for before, run in pairwise(["", *equation.runs]):
        if r"\frac" not in run and r"\int" not in run:
            # Brackets that need not grow are narrower.
            run = run.replace(r"\left(", "(").replace(r"\right)", ")")
        # The factor after a long bracket may open a line, where it needs its sign.
        is_factor = before.endswith(r"\bigr)") and run.startswith(("(", r"\left(", r"\bigl("))
        yield rf"{{}} \times {run}" if is_factor else run


def to_latex(document: Document) -> str:
    """The document as one LaTeX file, with its pictures in PGF and its curves in pgfplots."""
    parts = [
        _PREAMBLE + PGF_DEFINITIONS,
        r"\begin{document}",
        rf"{{\LARGE\bfseries {_breakable(document.title)}\par}}",
    ]
    for section in document.sections:
        parts.append(rf"\section{{{_breakable(section.title)}}}")
        parts.extend(map(_latex_block, section.blocks))
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"


def _latex_block(block: Block) -> str:
    match block:
        case str() | Paragraph():
            return _breakable(str(block))
        case Heading():
            return rf"\subsection*{{{_breakable(block.title)}}}{_breakable(block.remark)}"
        case Facts():
            facts = (
                rf"\textbf{{{_breakable(label)}}} & {_breakable(text)} \\"
                for label, text in block.shown
            )
            return _long_table(r"L{0.27\linewidth}L{0.69\linewidth}", facts)
        case Table():
            header = [_latex_row(block.header), r"\midrule"] if any(block.header) else []
            head = [r"\toprule", *header, r"\endhead", r"\bottomrule\endfoot"]
            columns, scale = _column_types(block)
            table = _long_table(columns, [*head, *map(_latex_row, block.shown)])
            size = rf"\fontsize{{{9 * scale:.1f}}}{{11}}\selectfont\tabcolsep={6 * scale:.1f}pt"
            return f"{{{size}\n{table}\n{_breakable(block.note)}\\par}}"
        case Equation():
            runs = "%\n".join(rf"\run{{{run}}}" for run in _runs(block))
            return rf"\formula{{{runs}}}{{{_breakable(block.reason)}}}"
        case Figure():
            return _pgf_figure(block)
        case Chart():
            return _pgfplot(block.plot)


def _breakable(text: str) -> str:
    """Escape text for LaTeX, and let a long word such as a hash or a path be broken."""
    pieces = re.sub(r"\S{12}(?=\S{4})", "\\g<0>\0", visible(text)).split("\0")
    return "\\hspace{0pt}%\n".join(map(latex_text, pieces))


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(map(_breakable, cells)) + r" \\"


def _long_table(columns: str, lines: Iterable[str]) -> str:
    return "\n".join([rf"\begin{{longtable}}{{@{{}}{columns}@{{}}}}", *lines, r"\end{longtable}"])


def _column_types(table: Table) -> tuple[str, float]:
    """The columns, and by how much the letters must shrink for them to fit.

    Numbers and short texts take the room that they need, and long texts share the rest.
    """
    columns = list(zip(table.header, *table.shown, strict=True))
    needs = [
        max(text_width(cell, _TABLE_SIZE) for cell in cells) + _SLACK + _COLUMN_GAP
        for cells in columns
    ]
    texts = [column for column, numeric in enumerate(table.numeric) if not numeric]
    room = _TEXT_WIDTH - sum(needs) + sum(needs[column] for column in texts)
    for done, column in enumerate(sorted(texts, key=needs.__getitem__)):
        needs[column] = min(needs[column], max(_NARROWEST_COLUMN, room / (len(texts) - done)))
        room -= needs[column]
    scale = min(1.0, _TEXT_WIDTH / sum(needs))
    # Fixed widths spare `longtable` a second run of LaTeX.
    return "".join(
        f"{'R' if numeric else 'L'}{{{(need - _COLUMN_GAP) * scale:.0f}pt}}"
        for need, numeric in zip(needs, table.numeric, strict=True)
    ), scale


def _pgf_figure(figure: Figure) -> str:
    fits = (min(_TEXT_WIDTH / p.width, _TEXT_HEIGHT / p.height) for p in figure.parts)
    scale = min(_LARGEST_SCALE, *fits)
    # TeX holds a whole paragraph in its memory, so each row is one.
    rows = in_rows([part.width * scale for part in figure.parts], _COLUMN_GAP, _TEXT_WIDTH)
    pictures = [to_pgf(part, scale) for part in figure.parts]
    gap = f"\\hskip {_COLUMN_GAP}pt\n"
    lines = (gap.join(pictures[row.start : row.stop]) for row in rows)
    return "{\\centering\n" + "\\par\\medskip\n".join(lines) + "\\par}"


def _pgfplot(plot: Plot) -> str:
    lines = [
        r"\begin{tikzpicture}",
        r"\begin{axis}[width=0.75\linewidth, height=70mm,",
        r"  axis lines*=left, enlarge x limits=false,",
        r"  grid=major, grid style=FAINT, ymin=0, legend pos=outer north east,",
        r"  legend style={draw=none}, legend cell align=left,",
        r"  tick label style={/pgf/number format/fixed, /pgf/number format/precision=4},",
        f"  xlabel={{{_breakable(plot.x_label)}}}, ylabel={{{_breakable(plot.y_label)}}}]",
    ]
    for depth, band in enumerate(plot.bands, 1):
        around = _coordinates([*band.x, *band.x[::-1]], [*band.low, *band.high[::-1]])
        shade = 100 * band_shade(depth, len(plot.bands))
        style = f"draw=none, area legend, fill=ACCENT!{shade:.0f}"
        lines += [rf"\addplot[{style}] {around};", rf"\addlegendentry{{{_breakable(band.label)}}}"]
    if line := plot.line:
        lines.append(rf"\addplot[ACCENT, thick] {_coordinates(line.x, line.y)};")
        if plot.bands:
            lines.append(rf"\addlegendentry{{{_breakable(line.label)}}}")
    return "\n".join([*lines, r"\end{axis}", r"\end{tikzpicture}"])


def _coordinates(xs: Sequence[float], ys: Sequence[float]) -> str:
    points = (f"({x:.6g},{y:.6g})" for x, y in zip(xs, ys, strict=True) if math.isfinite(y))
    return "coordinates {\n" + "\n".join(points) + "}"


def to_markdown(document: Document, stem: str) -> str:
    """The document as GitHub's Markdown, which refers to the files of `markdown_pictures`."""
    parts = [f"# {markdown_text(document.title)}"]
    for section in document.sections:
        parts.append(f"## {markdown_text(section.title)}")
        parts.extend(_markdown_block(block, stem) for block in section.blocks)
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


def _markdown_block(block: Block, stem: str) -> str:
    match block:
        case str() | Paragraph():
            return markdown_text(str(block))
        case Heading():
            return f"### {markdown_text(block.title)}\n\n{markdown_text(block.remark)}".rstrip()
        case Facts():
            return "\n".join(
                f"- **{markdown_text(label)}:** {markdown_text(text)}"
                for label, text in block.shown
            )
        case Table():
            rule = "|" + "".join("---:|" if numeric else "---|" for numeric in block.numeric)
            header, *rows = map(_markdown_row, [block.header, *block.shown])
            return "\n".join([header, rule, *rows, "", block.note]).rstrip()
        case Equation():
            reason = f"\n\n{markdown_text(block.reason)}" if block.reason else ""
            return f"$$\n{_aligned(block)}\n$${reason}"
        case Figure() | Chart():
            return f"![{block.key}]({quote(_file_name(block, stem), errors='surrogateescape')})"


def _markdown_row(cells: Iterable[str]) -> str:
    return "| " + " | ".join(map(markdown_text, cells)) + " |"


def _aligned(equation: Equation) -> str:
    """The equation broken into lines, since no reader of Markdown does that by itself."""
    lines = latex_lines(equation.latex())
    return "\\begin{aligned}\n& " + " \\\\\n& \\quad ".join(lines) + "\n\\end{aligned}"


def _file_name(block: Figure | Chart, stem: str) -> str:
    return f"{stem}-{block.key}.svg"


def csv_tables(document: Document) -> dict[str, str]:
    """Each table by its key, with every row and digit. The points of a curve are a table too."""
    tables = {}
    for block in document.blocks:
        match block:
            case Table():
                tables[block.key] = csv_text(block.csv_header or block.header, block.rows)
            case Facts():
                tables[block.key] = csv_text(["Item", "Value"], block.rows)
            case Chart():
                columns = block.plot.columns
                tables[block.key] = csv_text(columns, zip(*columns.values(), strict=True))
    return tables


def to_csv(document: Document) -> str:
    """All the tables on one sheet, each below its name."""
    return "\n".join(f"{name}\n{text}" for name, text in csv_tables(document).items())
