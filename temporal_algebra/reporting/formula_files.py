"""A formula as a file that needs nothing of ours: Python, C, MATLAB, a workbook or a LaTeX page.

A user's names reach code only as made-up identifiers, and as escaped text in comments and cells.
"""

import io
import re
import textwrap
from importlib.resources import files
from pathlib import Path
from typing import Any

from sympy import Expr, Symbol
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from temporal_algebra.api.formula import Formula, formula_blocks
from temporal_algebra.budget import Meter
from temporal_algebra.closed_form.program import Program, ProgramWriter, States, approximate_program
from temporal_algebra.errors import BudgetExceeded, Unsupported
from temporal_algebra.formats.text_files import PathLike, write_whole
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.reporting.escaping import latex_text
from temporal_algebra.rewriting.derivation import aligned, document
from temporal_algebra.typesetting.blocks import Paragraph, Table

_FUNCTIONS = {
    # Python, C, MATLAB, and a workbook, which has no expm1.
    "exp": ("exp({})",) * 3 + ("EXP({})",),
    "expm1": ("expm1({})",) * 3 + ("(2*TANH(({0})/2)/(1 - TANH(({0})/2)))",),
    "log": ("log({})",) * 3 + ("LN({})",),
    "erfc": ("erfc({})",) * 3 + ("ERFC({})",),
    "Pow": ("pow({}, {})", "pow({}, {})", "power({}, {})", "POWER({}, {})"),
    "Min": ("min({}, {})", "fmin({}, {})", "min({}, {})", "MIN({}, {})"),
    "Max": ("max({}, {})", "fmax({}, {})", "max({}, {})", "MAX({}, {})"),
    "element": ("{}[{}]", "{}[{}]", "{}(1 + {})", "INDEX({}, 1 + {})"),
    "until": (
        "{1} if t < {0} else {2}",
        "t < {0} ? {1} : {2}",
        "choose(t < {}, {}, {})",
        "IF(t < {}, {}, {})",
    ),
}
_ENDINGS = ("py", "c", "m", "xlsx")
_RESERVED = re.compile(
    # A cell's address, or a word of C, of MATLAB or of the templates; `Names` avoids Python's.
    r"[a-z]{1,3}\d+|r\d*(c\d*)?|c|[fkp]|(m_([a-z]|[12]_)|fp_|huge_|math_|unwind_|state_|at_one|end).*"
    r"|auto|case|catch|char|choose|classdef|const|default|do|double(_t)?|elseif|enum|erfc|expm1"
    r"|extern|false|float_t|fm(ax|in)|function|goto|infinity|inline|linux|long|nan|otherwise"
    r"|parameters|parfor|persistent|power|register|restrict|short|(un)?signed|sizeof|spmd|static"
    r"|struct|switch|true|typedef|union|unix|unreliability|until|vertcat|void|volatile|zeros",
    re.IGNORECASE,
)
_HALVINGS = 50
_MOST_STATES_IN_A_WORKBOOK = 150


class _Printer(StrPrinter):  # type: ignore[misc]
    """Prints a program's expressions in one language, with identifiers that suit all of them."""

    def __init__(self, program: Program, ending: str) -> None:
        super().__init__({"order": "none"})
        self._language, self._names = _ENDINGS.index(ending), {"t": "t"}
        taken = {"t"}
        for symbol in (*program.parameters, *program.steps):
            stem = re.sub("[^A-Za-z0-9_]", "x", symbol.name)[:50]
            name = stem = f"{stem}_" if _RESERVED.fullmatch(stem) else stem
            while name.lower() in taken:
                name = f"{stem}_{len(taken)}" if name == stem else f"{name}_"
            taken.add(name.lower())
            self._names[symbol.name] = name

    def __call__(self, expression: Expr) -> str:
        return str(self._print(expression))

    def _print(self, expr: Any, **settings: Any) -> Any:
        if isinstance(expr, Symbol):
            return self._names[expr.name]
        if expr.is_Atom or not (
            expr.is_Add or expr.is_Mul or expr.free_symbols or expr.has(AppliedUndef)
        ):
            return repr(float(expr)).removesuffix(".0" if abs(expr) < 2**31 else "")
        if expr.is_Add or expr.is_Mul:
            return super()._print(expr, **settings)
        if (name := expr.func.__name__) not in _FUNCTIONS:
            raise Unsupported(f"a formula with {name} cannot be written as a function")
        template, (*operands, last) = _FUNCTIONS[name][self._language], map(self, expr.args)
        if name not in ("Min", "Max"):
            return template.format(*operands, last)
        for operand in reversed(operands):
            last = template.format(operand, last)
        return last


def write_formula(
    result: Formula, tree: FaultTree, rule: DependencyRule, path: PathLike, meter: Meter
) -> None:
    """Write the formula of a tree in the format that the file's ending names."""
    ending, content = Path(path).suffix.lower()[1:], b""
    if ending == "tex":
        content = to_page(tree.top, result).encode()
    else:
        if result._left == "Q(t)":
            program = approximate_program(result._derived, tree.top)
        else:
            program = ProgramWriter(tree, meter).program(rule)
        if ending == "xlsx":
            content = to_workbook(program, result._values.times[-1] if result._values else 1)
        else:
            content = to_source_file(program, ending, Path(path).stem).encode()
    write_whole(path, content, [tree.source])


def to_page(title: str, result: Formula) -> str:
    """A LaTeX document: the equations, what their names stand for, and any remarks."""
    rows = (row for equation, _ in result.latex_equations() for row in equation)
    parts = [rf"\section*{{{latex_text(title)}}}", aligned(rows)]
    names = result._shown.names.latex
    if legend := [
        rf"\item[{{${names[n]}$}}] is {latex_text(it)}" for n, it in result._legend.items()
    ]:
        parts += [r"\begin{description}\setlength{\itemsep}{0pt}", *legend, r"\end{description}"]
    for block in formula_blocks(result, full=True):
        if isinstance(block, Table):
            lines = (
                " & ".join(map(latex_text, row)) + r" \\" for row in (block.header, *block.shown)
            )
            parts += [
                rf"\begin{{tabular}}{{{'r' * len(block.header)}}}",
                *lines,
                r"\end{tabular}\par",
            ]
        elif isinstance(block, str | Paragraph) and str(block):
            parts.append(rf"\noindent {latex_text(str(block))}\par\medskip")
    return document("\n".join(parts), "margin=25mm") + "\n"


def to_source_file(program: Program, ending: str, stem: str) -> str:
    """The text of a file with the function `unreliability(t)`; MATLAB's is named by the `stem`."""
    import jinja2

    printer = _Printer(program, ending)
    template = (files(__package__) / "functions" / f"function.{ending}.jinja").read_text("utf-8")
    environment = jinja2.Environment(
        trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True
    )
    environment.filters.update(
        code=printer,
        comment=_comment,
        meaning=lambda name: _comment(program.meanings[name.name]),
        wrapped=lambda text, end="": f"{end}\n        ".join(
            textwrap.wrap(text, 90, break_long_words=False, break_on_hyphens=False)
        ),
    )
    environment.tests["states"] = lambda body: isinstance(body, States)
    has_states = any(isinstance(body, States) for body in program.steps.values())
    name = stem if re.fullmatch("[A-Za-z][A-Za-z0-9_]*", stem) else "unreliability"
    return environment.from_string(template).render(vars(program), name=name, has_states=has_states)


def _comment(text: str) -> str:
    """Text that can end no comment, and join no line to it."""
    return re.sub(
        r"[*?]", lambda sign: f"\\x{ord(sign[0]):x}", text.encode("unicode_escape").decode()
    )


def to_workbook(program: Program, time: float) -> bytes:
    """A sheet with the time, the parameters and the result in named cells, and one of the steps."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.workbook.defined_name import DefinedName

    book, printer = Workbook(), _Printer(program, "xlsx")
    front, steps = book.worksheets[0], book.create_sheet("Steps")
    front.title = "Unreliability"

    def add(sheet: Any, name: str, value: object, meaning: str) -> None:
        sheet.append([name, value, "".join(c if c.isprintable() else ascii(c) for c in meaning)])
        row = sheet._current_row
        sheet.cell(row, 3).data_type = "s"
        book.defined_names[name] = DefinedName(name, attr_text=f"{sheet.title}!$B${row}")

    for sheet in (front, steps):
        sheet.append(["name", "value", "meaning"])
        for cell, width in zip(sheet[1], (28, 24, 70), strict=True):
            cell.font, sheet.column_dimensions[cell.column_letter].width = Font(bold=True), width
    add(front, "unreliability", f"={printer(program.result)}", program.title)
    add(front, "t", time, program.meanings["t"])
    for symbol, value in program.parameters.items():
        add(
            front,
            printer(symbol),
            "=NA()" if value is None else value,
            program.meanings[symbol.name],
        )
    for symbol, body in program.steps.items():
        name = printer(symbol)
        if isinstance(body, States):
            sheet = book.create_sheet(f"States{len(book.worksheets) - 1}")
            cells = _fill_states(sheet, body, printer, program.meanings[symbol.name])
            book.defined_names[name] = DefinedName(name, attr_text=f"{sheet.title}!{cells}")
        else:
            add(steps, name, f"={printer(body)}", program.meanings[symbol.name])
    book.save(content := io.BytesIO())
    return content.getvalue()


def _fill_states(sheet: Any, states: States, printer: _Printer, meaning: str) -> str:
    """Lay out the chain's exponential by scaling and squaring, and return the cells of the result.

    The diagonal is set anew after each squaring, so that rounding errors do not double (Al-Mohy and
    Higham, "A new scaling and squaring algorithm for the matrix exponential").
    """
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.formula import ArrayFormula

    if (count := len(states.start)) > _MOST_STATES_IN_A_WORKBOOK:
        cause = f"{meaning} takes {count:,} states, which is too many for a workbook"
        raise BudgetExceeded(
            cause, hint="use --alike, leave out --symbolic, or write .py, .c or .m"
        )
    last = get_column_letter(count + 2)

    def block(label: str, top: int, height: int, formula: str | None = None) -> str:
        sheet.cell(top, 1, label)
        cells = f"$C${top}:${last}${top + height - 1}"
        if formula:
            sheet.cell(top, 3, ArrayFormula(cells.replace("$", ""), f"={formula}"))
        return cells

    sheet.column_dimensions["A"].width = 44
    start, rates = (
        block("probabilities at time 0", 2, 1),
        block("total rate; rate to each state", 4, count),
    )
    for state, chance in enumerate(states.start):
        sheet.cell(2, 3 + state, f"={printer(chance)}")
        sheet.cell(4 + state, 2, f"=SUM(C{4 + state}:{last}{4 + state})")
    for source, target, rate in states.edges:
        sheet.cell(4 + source, 3 + target, f"={printer(rate)}")
    moves = f"{rates}*t/2^{_HALVINGS}"
    for step, halvings in enumerate(range(_HALVINGS, -1, -1), 1):
        stays = f"EXP(-$B$4:$B${3 + count}*t/2^{halvings})"
        formula = f"IF(ROW({rates}) - 1 = COLUMN({rates}), {stays}, {moves})"
        matrix = block(
            f"transition probabilities over t/2^{halvings}", 4 + step * (count + 1), count, formula
        )
        moves = f"MMULT({matrix}, {matrix})"
    return block("probabilities at time t", 1, 1, f"MMULT({start}, {matrix})")
