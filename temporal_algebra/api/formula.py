"""The unreliability as a formula."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

from temporal_algebra.api.arguments import ModelLike, as_times, as_tree, by_name, check_rule
from temporal_algebra.api.formula_values import FormulaValues
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import (
    InputError,
    Location,
    Unsupported,
    check_choice,
    for_caller,
    warn,
)
from temporal_algebra.formats.text_files import PathLike, checked_ending
from temporal_algebra.model.quantities import Parameter, QuantityLike
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.semantics.dependencies import warn_of_race, warn_of_rule
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import GAP, Block, Equation, Facts, Paragraph
from temporal_algebra.typesetting.text import listed

if TYPE_CHECKING:
    from sympy import Expr, Ne

    from temporal_algebra.closed_form.formula import Derived, Style

_MOST_SYMBOLS_READABLE = 250
_MOST_SYMBOLS_IN_AN_EQUATION, _MOST_SYMBOLS_ON_A_PAGE = 800, 3000
_LATEX = {"MTTF": r"\mathrm{MTTF}"}
_MOST_TERMS_READABLE = 80
_MOST_SYMBOLS_INSTEAD = 300
"""Of the integrals that stand in for a closed form."""
_INSTEAD = "--approximate gives its leading terms, -o FILE writes it, and --full prints it."


@dataclass(frozen=True, repr=False, eq=False)
class Formula:
    """The probability that the top event has occurred by the time `t`, as a sympy expression.

    >>> from temporal_algebra import parse
    >>> print(formula(parse("A * B")))
    F(t) = (1 - exp(-lambda_A*t))*(1 - exp(-lambda_B*t))
    """

    _derived: "Derived"
    _rounded: "Derived | None" = None
    """What people see, if the exact formula has numbers of more than ten digits."""
    _rounding: str = ""
    _is_cut_short: bool = False
    """Whether integrals stand in for a closed form that is too long."""
    _left: str = "F(t)"
    _values: FormulaValues | None = None

    @property
    def _shown(self) -> "Derived":
        return self._rounded or self._derived

    @property
    def expression(self) -> "Expr":
        return self._derived.for_people.expression

    @property
    def definitions(self) -> "tuple[tuple[Expr, Expr], ...]":
        """Named sub-results, each after those it uses. A name is a symbol, or a function of `t`."""
        return self._derived.for_people.definitions

    @property
    def symbols(self) -> dict[str, str]:
        """What each name in use stands for."""
        return self._derived.names.legend(self._derived.for_people.names)

    @property
    def conditions(self) -> "tuple[Ne, ...]":
        """What must hold besides positive rates, because the formula divides by it."""
        return self._derived.conditions

    @property
    def races(self) -> tuple[str, ...]:
        """The gates whose order the tree leaves open; the formula is for the worst order."""
        return self._derived.races

    @property
    def is_long(self) -> bool:
        """Whether some equation is too long to read."""
        from temporal_algebra.closed_form.coefficients import size

        return any(size(body) > _MOST_SYMBOLS_READABLE for body in self._shown.for_people.bodies)

    @property
    def _legend(self) -> dict[str, str]:
        """For the equations as they are shown; empty if they name nothing but the time."""
        used = self._shown.for_people.names
        legend = self._shown.names.legend(used)
        if self._left == "MTTF":
            del legend["t"]
        return legend if used - {"t"} else {}

    @property
    def _caution(self) -> str:
        """Why the formula should not be trusted as it stands, if there is a reason."""
        if self._left == "Q(t)" and self.expression.is_Number and self.expression > 1:
            return "Do not quote the approximation: it is above 1."
        return self._values.caution if self._values else ""

    def expanded(self) -> "Expr":
        """One expression, with every definition written in its place."""
        return self._derived.for_people.expanded()

    def evaluate(self, time: float, values: Mapping[Any, float] | None = None) -> float:
        """The value of a closed form, with as many digits carried as cancel.

        >>> from temporal_algebra import parse
        >>> formula(parse("B * (A < B)")).evaluate(1e-20, {"lambda_A": 1, "lambda_B": 3})
        1.5e-40
        """
        if unused := sorted(by_name(values).keys() - self._derived.for_programs.names):
            warn(f"the formula has no symbol {listed(unused)}; symbolic=True keeps the rates")
        given = {**by_name(values), "t": as_times(time)[0]}
        return self._derived.for_programs.value(given, self.conditions)

    def to_dict(self) -> dict[str, Any]:
        """Texts that `sympy.sympify` reads. A name is a function only if it is long and nested."""
        from temporal_algebra.closed_form.printers import to_source

        plain = self._derived.for_programs
        return {
            "formula": to_source(plain.expression),
            "definitions": [[to_source(name), to_source(body)] for name, body in plain.definitions],
            "symbols": self._derived.names.legend(plain.names),
            "conditions": list(map(to_source, self.conditions)),
            "races": list(self.races),
            **(self._values.to_dict() if self._values else {}),
        }

    def to_latex(self) -> str:
        """An `aligned` block for math mode, one row on each line: the equations and the legend."""
        from temporal_algebra.closed_form.printers import prose_rows

        rows = [row for equation, _ in self.latex_equations() for row in equation]
        for name, meaning in self._legend.items():
            rows += prose_rows(self._shown.names.latex[name], meaning)
        rows += prose_rows("", self._caution if self._left == "Q(t)" else "")
        return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"

    def latex_equations(self) -> Iterator[tuple[list[str], str]]:
        """The rows of each equation, and what its left side stands for; conditions come last."""
        from temporal_algebra.closed_form.printers import latex_rows, to_latex

        shown, names = self._shown, self._shown.names.latex
        for _, left, body, meaning in self._sides():
            yield latex_rows(left, body, names), meaning
        for condition in shown.conditions:
            yield [rf"&\text{{if }} {to_latex(condition, names)}"], ""
        if self._rounding:
            yield [r"&\quad \text{(long numbers are rounded)}"], ""

    def equations(self) -> Iterator[tuple[str, str]]:
        """The two sides of each equation as text for people, the top event's first."""
        from temporal_algebra.closed_form.printers import to_text

        return ((left, to_text(body)) for left, _, body, _ in self._sides())

    def _sides(self) -> "Iterator[tuple[str, str, Expr, str]]":
        """Each equation's left side as text and as LaTeX, its right side, and what it means."""
        from temporal_algebra.closed_form.printers import to_latex, to_text

        names, equations = self._shown.names, self._shown.for_people
        yield self._left, _LATEX.get(self._left, self._left), equations.expression, ""
        for name, body in equations.in_reading_order():
            yield to_text(name), to_latex(name, names.latex), body, names.meanings[name.name]

    def __repr__(self) -> str:
        from temporal_algebra.closed_form.printers import to_text

        lines = [f"{left} = {right}" for left, right in self.equations()]
        lines += (f"if {to_text(condition)}" for condition in self._shown.conditions)
        return "\n".join(filter(None, [*lines, self._rounding, self._caution]))

    def _repr_html_(self) -> str:
        return notebook.to_html(formula_blocks(self), whole=True)


def formula(
    model: ModelLike,
    times: float | Iterable[float] | None = None,
    *,
    approximate: bool = False,
    mttf: bool = False,
    output: PathLike | None = None,
    symbolic: bool = False,
    alike: bool = False,
    all_symbols: bool = False,
    integrals: bool = False,
    full: bool = True,
    method: Literal["auto", "inclusion-exclusion"] = "auto",
    values: Mapping[Any, QuantityLike | str] | None = None,
    dependencies: DependencyRule = "simultaneous",
    budget: Budget | None = None,
) -> Formula:
    """The unreliability in closed form, or with integrals where a lifetime has none.

    `symbolic` keeps the parameters and gives each event's numbers a symbol, save for those in
    `values`, where a string names a symbol. With `alike`, events of equal lifetime share theirs;
    `all_symbols` adds dormancies and the probabilities of PDEPs. `integrals` writes each event as a
    generic distribution F with density f. Unless `full`, integrals also stand in for a closed form
    that is too long to read. The method "inclusion-exclusion" gives each cut sequence set its own
    formula, however many.

    `approximate` gives the rare-event approximation instead, and `mttf` the mean time to failure.
    At the `times`, the formula is held against the true value. `output` names a file to write: a
    function (.py, .c, .m), a workbook (.xlsx) or a page (.tex).

    >>> from temporal_algebra import parse
    >>> print(formula(parse("B * (A < B)"), approximate=True))
    Q(t) = 0.5*lambda_A*lambda_B*t**2
    >>> print(formula(parse("B * (A < B)"), integrals=True))
    F(t) = ∫[0, t] f_B(u_1)*F_A(u_1) du_1
    >>> print(formula(parse("B * (A < B)"), values={"A": 1, "B": 3}))
    F(t) = 0.25 - exp(-3*t) + 0.75*exp(-4*t)
    """
    from temporal_algebra.closed_form.formula import Style
    from temporal_algebra.closed_form.printers import to_text
    from temporal_algebra.numeric.solver import Solver, has_dates

    check_rule(dependencies)
    check_choice(method, ("auto", "inclusion-exclusion"), "a method")
    meter = Meter(budget)
    tree = as_tree(model, "formula")
    if tree.is_repairable:
        cause = "a repairable tree has no formula in closed form"
        raise Unsupported(cause, Location(tree.source), "use chain --symbolic, or quantify")
    symbolic = symbolic or all_symbols or (alike and not integrals)
    tree = _with_symbols(tree, by_name(values), symbolic, alike, all_symbols)
    generic: Literal["each", "alike"] = "alike" if alike else "each"
    style = Style(integrals, generic if integrals else None, method != "auto")
    asked = as_times(times)
    ending = output and checked_ending(output, ("py", "c", "m", "xlsx", "tex"), "a formula")
    runs = ending not in (None, "tex")
    # A function is written from the plan, so it need not wait for a long closed form.
    full = not runs if ending else full
    for clashes, cause in (
        (
            approximate + mttf + (integrals or style.by_sets) > 1,
            "--approximate and --mttf go neither together, nor with --integrals or --method",
        ),
        (mttf and not has_dates(tree), "a top that can recover has no mean time to failure"),
        (mttf and asked, "the mean time to failure takes no mission time"),
        (runs and (mttf or integrals), "with --mttf or --integrals, the file must be a .tex page"),
    ):
        if clashes:
            raise InputError(cause)
    if approximate or mttf:
        style = style._replace(measure="Q(t)" if approximate else "MTTF")
    elif not (full or integrals) and meter.budget.max_terms > _MOST_TERMS_READABLE:
        style = style._replace(most_terms=_MOST_TERMS_READABLE)
    result = _formula(tree, dependencies, style, meter)
    found = result._derived
    if found.unmet and not runs:
        warn(
            f"the model's own values break the condition {to_text(found.unmet[0])}; "
            f"the formula without --symbolic holds for them{'' if alike else ', and --alike may'}",
            Location(tree.source),
        )
    warn_of_rule(tree, dependencies)
    if found.races:
        order = "worst order at a sample of rates" if tree.parameters else "worst order"
        warn_of_race(tree, found.races, f"the formula is for the {order}")
    if asked:
        true = Solver(tree.with_defaults(), dependencies, meter).unreliability(asked)[0]
        result = beside_values(result, asked, true)
    if output is not None:
        from temporal_algebra.reporting.formula_files import write_formula

        write_formula(result, tree, dependencies, output, meter)
        if approximate and result._caution:
            warn(result._caution)
    return result


def quick_formula(
    model: ModelLike, *, approximate: bool = False, dependencies: DependencyRule, budget: Budget
) -> Formula:
    """`formula` for a tree without repair, but not derived again to name or shorten long rates."""
    from temporal_algebra.closed_form.formula import Style

    tree, style = as_tree(model, "formula"), Style(measure="Q(t)" if approximate else "F(t)")
    return _formula(tree.with_defaults(), dependencies, style, Meter(budget), derive_twice=False)


def beside_values(result: Formula, times: Sequence[float], true: Iterable[float]) -> Formula:
    """The formula with the true unreliability at some times, and how far it is from that."""
    is_approximation = result._left == "Q(t)"
    given = list(map((result._derived if is_approximation else result._shown).in_floats, times))
    return replace(
        result, _values=FormulaValues(times, list(map(float, true)), given, is_approximation)
    )


def _with_symbols(
    tree: FaultTree,
    values: Mapping[str, QuantityLike | str],
    symbolic: bool,
    alike: bool,
    factors: bool,
) -> FaultTree:
    """The tree with its values set, and with a parameter for each symbol."""
    from temporal_algebra.closed_form.rounding import without_noise
    from temporal_algebra.closed_form.symbols import with_settings, with_symbolic_rates

    given = {name: Parameter(v) if isinstance(v, str) else v for name, v in values.items()}
    if not symbolic:
        return with_settings(tree, given).with_defaults()
    return with_settings(
        with_symbolic_rates(tree, without_noise if alike else None, factors), given
    )


def _formula(
    tree: FaultTree, rule: DependencyRule, style: "Style", meter: Meter, derive_twice: bool = True
) -> Formula:
    from temporal_algebra.closed_form.exponential_polynomials import TooManyTerms
    from temporal_algebra.closed_form.formula import derived
    from temporal_algebra.closed_form.rounding import for_reading

    try:
        found = derived(tree, rule, style, meter)
    except TooManyTerms:
        if style.most_terms is None:
            raise
        unsolved = style._replace(integrals=True, most_terms=None)
        return replace(_formula(tree, rule, unsolved, meter), _is_cut_short=True)
    again = (lambda t, m: derived(t, rule, style, m)) if derive_twice else None
    shown, note = for_reading(found, tree, again, meter, style.measure == "F(t)")
    return Formula(found, shown, note, _left=style.measure)


def formula_blocks(
    result: Formula, longest: int | None = None, full: bool = False
) -> Iterator[Block]:
    """The equations, their conditions and the legend.

    With `longest` there is no legend, and only whole equations of so many characters in all.
    Otherwise, unless `full`, a formula that is too long to read is only described.
    """
    from temporal_algebra.closed_form.coefficients import size

    names, equations, used = result._shown.names, result._shown.for_people, 0
    sizes = list(map(size, equations.bodies))
    is_endless = sum(sizes) > _MOST_SYMBOLS_ON_A_PAGE or max(sizes) > _MOST_SYMBOLS_IN_AN_EQUATION
    is_endless |= result._is_cut_short and sum(sizes) > _MOST_SYMBOLS_INSTEAD
    too_long = f"The closed form has sums of more than {_MOST_TERMS_READABLE} terms"
    if is_endless and longest is None and not full:
        count = f"{len(sizes):,} equations" if sizes[1:] else "one equation"
        length = f"The formula has about {sum(sizes):,} symbols in {count}"
        yield f"{too_long if result._is_cut_short else length}, which is too long to read."
        is_exact = result._left == "F(t)"
        advice = f"--integrals may be shorter; {_INSTEAD}" if is_exact else "--full prints it."
        yield for_caller(advice)
        return
    for shown, (left, latex_left, body, meaning) in enumerate(result._sides()):
        equation = sympy_equation(left, latex_left, body, names.latex, meaning)
        used += len(left) + len(equation.right)
        if longest is not None and used > longest:
            if shown:
                more = 1 + len(equations.definitions) - shown
                yield Paragraph(f"... and {more:,} more, which the formula command prints.")
            else:
                yield "The formula is too long to show here; the formula command prints it."
            return
        yield equation
    yield from provisos(result._shown.conditions, names.latex)
    if result.races:
        yield f"A race is open at {listed(result.races)}: this is the worst case."
    if result._left == "Q(t)":
        yield Paragraph("Q(t) is the rare-event approximation of the unreliability F(t).")
        if not result._values and "t" in equations.names:
            yield Paragraph("It holds only while failures are rare.")
    if longest is None and result._legend:
        yield from (GAP, Facts("symbols", list(result._legend.items())))
    if result._rounding:
        yield from (GAP, Paragraph(result._rounding))
    if result._is_cut_short:
        note = f"{too_long}, so integrals are left standing; {for_caller(_INSTEAD)}"
        yield from (GAP, Paragraph(note))
    if result._values:
        yield from (GAP, result._values.table())
    if result._caution:
        yield from (GAP, Paragraph(result._caution))


def sympy_equation(
    left: str, latex_left: str, right: "Expr", names: Mapping[str, str], reason: str = ""
) -> Equation:
    """The block for an equation whose symbols have the LaTeX `names`."""
    from temporal_algebra.closed_form.printers import to_latex, to_text

    return Equation(
        left, to_text(right), lambda: f"{latex_left} = {to_latex(right, names)}", reason
    )


def provisos(conditions: "Iterable[Expr]", names: Mapping[str, str]) -> Iterator[Equation]:
    """A line for each condition under which a formula holds."""
    from temporal_algebra.closed_form.printers import to_latex, to_text

    def proviso(words: str, condition: "Expr") -> Equation:
        text = f"{words} {to_text(condition)}"
        return Equation(None, text, lambda: rf"\text{{{words} }} {to_latex(condition, names)}")

    for place, condition in enumerate(conditions):
        yield proviso("and" if place else "provided that", condition)
