"""Formulas as text that sympy reads, as text for people, and as LaTeX. None rounds a number."""

import re
import textwrap
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any

import sympy
from sympy import Add, Expr
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from temporal_algebra.algebra.names import latex_name
from temporal_algebra.closed_form.bindings import TIME
from temporal_algebra.closed_form.coefficients import size
from temporal_algebra.closed_form.symbols import index_key
from temporal_algebra.typesetting.line_breaks import latex_lines

_LONGEST_DECIMAL = 10
_LETTERS_IN_A_ROW = 64


def to_source(expression: Expr) -> str:
    return str(_Source({"order": "none"}).doprint(expression))


def to_text(expression: Expr) -> str:
    return str(_Text({"order": "none"}).doprint(expression))


def to_latex(expression: Expr, names: Mapping[str, str]) -> str:
    return str(_Latex(names).doprint(expression))


def latex_rows(left: str, right: Expr, names: Mapping[str, str]) -> list[str]:
    """An equation as the rows of an `align`, broken between terms and between factors."""
    first, *others = latex_lines(to_latex(right, names))
    return [f"{left} &= {first}", *(rf"&\quad {line}" for line in others)]


def prose_rows(left: str, text: str) -> list[str]:
    r"""Words as the rows of an `align`, after the name that they explain, if there is one.

    >>> print(*prose_rows("R_1", "P_1 works"))
    R_1 &: \text{P}\mathit{\_}\text{1 works}
    """

    def piece(run: re.Match[str]) -> str:
        return rf"\text{{{run[1]}}}" if run[1] else latex_name(run[0])

    lines = textwrap.wrap(text, _LETTERS_IN_A_ROW, break_long_words=False)
    return [
        (f"{left} &: " if left and not row else r"&\quad ")
        + re.sub(r"([A-Za-z0-9 ,.;:=()'-]+)|.", piece, line)
        for row, line in enumerate(lines)
    ]


def _decimal(number: Expr) -> str | None:
    """A fraction as a decimal, if that is exact and short."""
    if number.q == 1 and abs(number.p) < 10**_LONGEST_DECIMAL:
        return None
    if number.q.bit_length() > 4000 or 10 ** number.q.bit_length() % number.q:
        return None
    places = number.q.bit_length()
    digits = str(abs(number.p) * 10**places // number.q)
    kept = digits.rstrip("0")
    if len(kept) > max(_LONGEST_DECIMAL, len(str(number.q))):
        return None
    value = Decimal(f"{'-' if number.p < 0 else ''}{kept}e{len(digits) - len(kept) - places}")
    return (
        f"{value:e}".replace("+", "")
        if not -4 <= value.adjusted() < _LONGEST_DECIMAL
        else f"{value:f}"
    )


def _ordered_terms(total: Expr) -> list[Expr]:
    """Constants first, then slow decays before fast ones; a minus does not lead if it need not."""
    terms = sorted(Add.make_args(total), key=_term_key)
    first = next((term for term in terms if not term.as_coeff_Mul()[0] < 0), terms[0])
    return [first, *(term for term in terms if term is not first)]


def _term_key(term: Expr) -> tuple[Any, ...]:
    factors = sympy.Mul.make_args(term)
    exponent = next((f.exp for f in factors if f.func == sympy.exp), sympy.S.Zero)
    number, rest = exponent.as_coeff_Mul()
    plain = sorted(_base_name(factor) for factor in factors if not factor.is_Number)
    degree = sum(_base_name(f)[1] for f in factors if f.as_base_exp()[0] == TIME)
    return (
        exponent != 0,
        size(rest),
        abs(float(number)),
        _base_name(rest),
        degree,
        len(plain),
        plain,
    )


def _ordered_factors(product: Expr) -> list[Expr]:
    def key(factor: Expr) -> tuple[Any, ...]:
        base = factor.base if factor.is_Pow else factor
        name = _base_name(factor)
        if factor.is_Number or name[0][:1].isdigit():
            return -1, False, name
        if base.is_Atom:
            return not base.is_Number, name[0] == "t", name
        if isinstance(base, sympy.Integral):
            return 5, False, name
        return 4 if base.func == sympy.exp else 2 + base.is_Add, name[0][:1] != "f", name

    return sorted(sympy.Mul.make_args(product), key=key)


@lru_cache(maxsize=1 << 14)
def _base_name(expression: Expr) -> tuple[str, float]:
    """A cheap stand-in for an order by the printed text."""
    if expression.is_Pow:
        power = expression.exp
        return _base_name(expression.base)[0], float(power) if power.is_Number else 0
    if expression.is_Number:
        return "", 0
    name = index_key(getattr(expression, "name", ""))
    return name or " ".join(sorted(filter(None, (_base_name(a)[0] for a in expression.args)))), 0


class _Ordered:
    """Sympy's own ordering takes longer than deriving the formula, and scatters the rates."""

    def _print_Add(self, expr: Expr, order: None = None) -> str:
        return super()._print_Add(Add._from_args(_ordered_terms(expr)))  # type: ignore[misc,no-any-return]

    def _print_Mul(self, expr: Expr) -> str:
        return super()._print_Mul(sympy.Mul._from_args(_ordered_factors(expr)))  # type: ignore[misc,no-any-return]


class _Source(_Ordered, StrPrinter):  # type: ignore[misc]
    pass


class _Decimals(_Ordered):
    """Writes 3/10 as 0.3, by letting a symbol of that name take its place in a product."""

    def _print_Rational(self, expr: Expr) -> str:
        text = _decimal(expr)
        return self._number(text) if text else super()._print_Rational(expr)  # type: ignore[misc]

    _print_Integer = _print_Rational

    def _print_Mul(self, expr: Expr) -> str:
        number, rest = expr.as_coeff_Mul()
        if number.is_Rational and (text := _decimal(abs(number))):
            sign = [sympy.S.NegativeOne] if number.p < 0 else []
            expr = sympy.Mul._from_args([*sign, sympy.Symbol(text), *sympy.Mul.make_args(rest)])
        return super()._print_Mul(expr)

    def _number(self, text: str) -> str:
        return text


class _Text(_Decimals, StrPrinter):  # type: ignore[misc]
    def _print_Integral(self, expr: Expr) -> str:
        text: str = self._print(expr.function)
        if expr.function.is_Add:
            text = f"({text})"
        for variable, _, end in expr.limits:
            text = f"∫[0, {self._print(end)}] {text} d{self._print(variable)}"
        return text

    def parenthesize(self, item: Expr, level: int, strict: bool = False) -> str:
        text: str = super().parenthesize(item, level, strict)
        is_open = isinstance(item, sympy.Integral | sympy.Derivative) and level >= PRECEDENCE["Pow"]
        return f"({text})" if is_open else text

    def _print_Derivative(self, expr: Expr) -> str:
        return f"d/d{self._print(expr.variables[0])} {self._print(expr.expr)}"

    def _print_Relational(self, expr: Expr) -> str:
        return f"{self._print(expr.lhs)} ≠ {self._print(expr.rhs)}"


class _Latex(_Decimals, LatexPrinter):  # type: ignore[misc]
    def __init__(self, names: Mapping[str, str]) -> None:
        super().__init__({"order": "none", "ln_notation": True})
        self._names = names

    def _print_Symbol(self, expr: Expr, style: str = "plain") -> str:
        return self._names.get(expr.name) or self._number(expr.name)

    def _print_Mul(self, expr: Expr) -> str:
        """A fraction stands before a decay, which is hard to read in a numerator."""
        number, rest = expr.as_coeff_Mul()
        if rest.func == sympy.exp and number.is_Rational and number.q > 1 and not _decimal(number):
            return f"{self._print(number)} {self._print(rest)}"
        return super()._print_Mul(expr)

    def _print_log(self, expr: Expr, exp: str | None = None) -> str:
        text: str = super()._print_log(expr)
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _print_AppliedUndef(self, expr: Expr, exp: str | None = None) -> str:
        text = f"{self._names[expr.name]}({self._print(expr.args[0])})"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _print_Integral(self, expr: Expr) -> str:
        text: str = self._print(expr.function)
        if expr.function.is_Add:
            text = rf"\left({text}\right)"
        for variable, _, end in expr.limits:
            text = rf"\int_0^{{{self._print(end)}}} {text} \, d{self._print(variable)}"
        return text

    def _number(self, text: str) -> str:
        digits, _, exponent = text.partition("e")
        factor = "" if digits == "1" else rf"{digits} \cdot "
        return f"{factor}10^{{{exponent}}}" if exponent else text
