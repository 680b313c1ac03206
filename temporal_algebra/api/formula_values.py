"""A formula beside the true unreliability: its error as an approximation, or in floats."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from temporal_algebra.typesetting.blocks import GAP, Block, Paragraph, Table
from temporal_algebra.typesetting.text import number_text

if TYPE_CHECKING:
    from temporal_algebra.closed_form.equations import Equations
    from temporal_algebra.closed_form.formula import Derived

_LARGEST_ERROR_IN_FLOATS = 1e-8


@dataclass(frozen=True)
class FormulaValues:
    """At each time, the true value and what the formula gives in floats; NaN for integrals."""

    times: Sequence[float]
    unreliability: Sequence[float]
    given: Sequence[float]
    is_approximation: bool

    @property
    def errors(self) -> list[float]:
        """Relative to the true value."""
        pairs = zip(self.given, self.unreliability, strict=True)
        return [given / true - 1 if true else given and given * math.inf for given, true in pairs]

    def to_dict(self) -> dict[str, Any]:
        found = {"times": list(self.times), "unreliability": list(self.unreliability)}
        if self.is_approximation:
            return found | {"approximation": list(self.given), "relative_error": self.errors}
        return found

    def blocks(self) -> Iterator[Block]:
        rows = list(zip(self.times, self.unreliability, self.given, self.errors, strict=True))
        if self.is_approximation:
            header = "time", "unreliability", "approximation", "error"
            yield Table("approximation", header, [(*r[:3], _error_text(r[3])) for r in rows])
            return
        yield Table("values", ("time", "unreliability"), [row[:2] for row in rows], digits=10)
        if lost := [row for row in rows if abs(row[3]) > _LARGEST_ERROR_IN_FLOATS]:
            time, _, given, error = max(lost, key=lambda row: abs(row[3]))
            digits = int(-math.log10(min(abs(error), 1)))
            yield GAP
            yield Paragraph(
                f"At t = {time:g} the terms cancel: in floats, the formula as printed gives "
                f"{number_text(given, 10)} and keeps {digits or 'none'} of its digits. "
                "-o FILE writes a function or a workbook that keeps them."
            )


def _error_text(error: float) -> str:
    return (
        f"{100 * error:+.3g} %"
        if abs(error) < 9
        else f"{number_text(1 + error, 3)} times the value"
    )


def in_decimals(equations: "Equations") -> "Equations":
    """The equations with ten digits for each fraction whose size is hard to see."""
    from sympy import Rational

    from temporal_algebra.closed_form.rounding import rounded

    numbers = {
        n for body in equations.bodies for n in body.atoms(Rational) if min(abs(n.p), n.q) > 999
    }
    short = {n: Rational(rounded(Fraction(n.p, n.q))) for n in numbers}
    definitions = tuple((name, body.xreplace(short)) for name, body in equations.definitions)
    return type(equations)(equations.expression.xreplace(short), definitions)


def in_floats(found: "Derived", time: float) -> float:
    """The formula at the model's own values, with each operation rounded as a float's is."""
    import sympy

    known = {s: sympy.Float(v) if v.is_Number else v.evalf() for s, v in found.defaults.items()}
    known[sympy.Symbol("t")] = sympy.Float(time)
    for name, body in (*found.for_people.definitions, (None, found.for_people.expression)):
        if body.has(sympy.Integral):
            return math.nan
        value = sympy.S(body.xreplace(known))
        known[name] = value if value.is_Number else value.evalf()
    return float(known[None]) if known[None].is_Number else math.nan
