"""A Markov chain as mathematics: its generator, its equations and its measures as formulas."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from typing import Any

import sympy
from sympy import Expr

from temporal_algebra.algebra.names import latex_name
from temporal_algebra.budget import Meter
from temporal_algebra.closed_form.printers import latex_rows, to_latex, to_source
from temporal_algebra.closed_form.symbols import Names, parameter_symbols
from temporal_algebra.errors import BudgetExceeded, Unsupported
from temporal_algebra.markov.chain import Chain
from temporal_algebra.markov.exact_solver import TIME, ExactSolver, conditions_of
from temporal_algebra.markov.layout import Layout
from temporal_algebra.markov.view import READABLE_STATES
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.sympy_quantities import as_sympy
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.rewriting.derivation import aligned, document
from temporal_algebra.typesetting.text import LATEX_SYMBOLS

_SECONDS_FOR_A_FORMULA = 6
_STATES_TO_LOOK_AT = 5000
_STATES_IN_A_ROW = 15
_SIGNS_IN_A_FRACTION = 200


class Symbols:
    """A symbol for each parameter, under a name that sympy reads back."""

    def __init__(self, model: FaultTree | ChainModel) -> None:
        self.names = Names()
        self.of_parameter = parameter_symbols(model, self.names)

    @property
    def meanings(self) -> dict[str, str]:
        return {s.name: self.names.meanings[s.name] for s in self.of_parameter.values()}


def formulas_of(
    layout: Callable[[Meter], Layout], symbols: Symbols, meter: Meter, can_recover: bool
) -> tuple[dict[str, Expr], tuple[Expr, ...], dict[str, str]]:
    """The formulas by measure, what they presuppose, and why the others are left out.

    Each formula has a few seconds, or a share of a time limit that the user has set.
    """
    seconds = _SECONDS_FOR_A_FORMULA if meter.has_usual_timeout else meter.seconds_left / 4
    most = min(meter.budget.max_states, _STATES_TO_LOOK_AT)
    chains = layout(meter.share(max_states=most))

    def solver() -> ExactSolver:
        return ExactSolver(chains, symbols.of_parameter, meter.share(seconds))

    long_run = cache(lambda: solver().long_run())
    searches: dict[str, Callable[[], Expr]] = {
        "mttf": lambda: solver().mttf(),
        "unavailability": lambda: long_run()[0],
        "frequency": lambda: long_run()[1],
        "unreliability": lambda: solver().unreliability(),
    }
    if can_recover:
        searches["point_unavailability"] = lambda: solver().point_unavailability()
    found: dict[str, Expr] = {}
    skipped = {}
    for measure, search in searches.items():
        try:
            if measure != "frequency" or "unavailability" in found:
                found[measure] = search()
        except (BudgetExceeded, Unsupported) as error:
            skipped[f"formula for {measure}"] = error.cause
    if "frequency" not in found:
        skipped["formula for frequency"] = skipped["formula for unavailability"]
    in_time = [found[name] for name in ("unreliability", "point_unavailability") if name in found]
    conditions = dict.fromkeys(each for formula in in_time for each in conditions_of(formula))
    return found, tuple(conditions), skipped


class Equations:
    """A chain's generator and forward equations, in sympy, in LaTeX and as plain data."""

    def __init__(self, chain: Chain, model: FaultTree | ChainModel) -> None:
        self._chain, self._symbols = chain, Symbols(model)
        self._failed = (chain.failed.nonzero()[0] + 1).tolist()
        expression = cache(lambda quantity: as_sympy(quantity, self._symbols.of_parameter))
        self.start: dict[int, Expr] = {state: expression(p) for state, p in chain.start}
        self.rates: dict[tuple[int, int], Expr] = {
            (source, target): expression(rate) for source, target, rate in chain.transitions()
        }

    @cached_property
    def generator(self) -> sympy.ImmutableSparseMatrix:
        diagonal = {(state, state): -rate for state, rate in enumerate(self._leaving)}
        return sympy.ImmutableSparseMatrix(*[self._chain.size] * 2, self.rates | diagonal)

    @cached_property
    def kolmogorov(self) -> tuple[sympy.Eq, ...]:
        mass = [sympy.Function(f"P_{state + 1}")(TIME) for state in range(self._chain.size)]
        terms = [[-(rate * own)] for rate, own in zip(self._leaving, mass, strict=True)]
        for (source, target), rate in self.rates.items():
            terms[target].append(rate * mass[source])
        return tuple(
            sympy.Eq(sympy.Derivative(own, TIME), sympy.Add(*change), evaluate=False)
            for own, change in zip(mass, terms, strict=True)
        )

    def as_data(self, labels: Sequence[str]) -> dict[str, Any]:
        @cache
        def value(rate: Expr) -> float | str:
            return float(rate) if rate.is_number else to_source(rate)

        return {
            "states": {str(number): label for number, label in enumerate(labels, 1)},
            "start": {str(state + 1): value(chance) for state, chance in self.start.items()},
            "failed": self._failed,
            "transitions": [[a + 1, b + 1, value(rate)] for (a, b), rate in self.rates.items()],
            "symbols": self._symbols.meanings,
        }

    @property
    def latex_names(self) -> dict[str, str]:
        """The LaTeX of each state's probability and of each symbol."""
        names = {f"P_{n}": f"P_{{{n}}}" for n in range(1, self._chain.size + 1)}
        return names | dict(self._symbols.names.latex)

    def _latex_generator(self) -> str:
        rows = (" & ".join(map(self._latex, row)) for row in self.generator.tolist())
        body = " \\\\\n".join(rows)
        columns = "c" * self._chain.size
        return f"Q = \\left(\\begin{{array}}{{{columns}}}\n{body}\n\\end{{array}}\\right)"

    def latex(
        self,
        labels: Sequence[str],
        formulas: Mapping[str, Expr],
        conditions: Sequence[Expr],
        standalone: bool,
    ) -> str:
        states = [rf"{n} &\colon {_latex_label(label)}" for n, label in enumerate(labels, 1)]
        blocks = [_aligned([*states, *self._latex_sets()])]
        if self._chain.size <= READABLE_STATES:
            blocks.append(f"\\[\n{self._latex_generator()}\n\\]")
        names = self.latex_names
        sides = [(f"P_{{{n}}}'(t)", each.rhs) for n, each in enumerate(self.kolmogorov, 1)]
        blocks.append(_aligned([row for side in sides for row in latex_rows(*side, names)]))
        results = [
            r for k, f in formulas.items() for r in _formula_rows(LATEX_SYMBOLS[k], f, names)
        ]
        results += [rf"&\text{{if }} {self._latex(each)}" for each in conditions]
        text = "\n".join([*blocks, _aligned(results)] if results else blocks)
        return (document(text, "landscape, margin=2cm") if standalone else text) + "\n"

    @cached_property
    def _leaving(self) -> list[Expr]:
        rates = defaultdict(list)
        for (source, _), rate in self.rates.items():
            rates[source].append(rate)
        return [sympy.Add(*rates[state]) for state in range(self._chain.size)]

    def _latex(self, expression: Expr) -> str:
        return to_latex(expression, self._symbols.names.latex)

    def _latex_sets(self) -> Iterator[str]:
        for state, chance in self.start.items():
            yield f"P_{{{state + 1}}}(0) &= {self._latex(chance)}"
        starts = range(0, len(self._failed), _STATES_IN_A_ROW)
        rows = (", ".join(map(str, self._failed[i : i + _STATES_IN_A_ROW])) for i in starts)
        yield r"\text{top states} &= \{" + ", \\\\\n&\\qquad ".join(rows) + r"\}"


def _formula_rows(left: str, formula: Expr, names: Mapping[str, str]) -> list[str]:
    """A long fraction cannot be broken, so its two sides get rows of their own."""
    above, below = sympy.fraction(formula)
    if below == 1 or max(len(str(above)), len(str(below))) <= _SIGNS_IN_A_FRACTION:
        return latex_rows(left, formula, names)
    sides = (*latex_rows("N", above, names), *latex_rows("D", below, names))
    return [rf"{left} &= N / D, \text{{ where}}", *sides]


def _latex_label(label: str) -> str:
    return r" \to ".join(map(latex_name, label.split(" → ")))


def _aligned(rows: Sequence[str]) -> str:
    """In pieces, since TeX holds a whole display in its memory."""
    return "\n".join(aligned(rows[i : i + 200]) for i in range(0, len(rows), 200))
