"""The derivatives of the unreliability as formulas."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from sympy import Expr, Ne, Symbol

from temporal_algebra.algebra.names import latex_name
from temporal_algebra.api.arguments import ModelLike, as_times, as_tree, by_name
from temporal_algebra.api.formula import formula, provisos, sympy_equation
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.closed_form.equations import Equations
from temporal_algebra.closed_form.printers import to_latex, to_source, to_text
from temporal_algebra.closed_form.symbols import index_key
from temporal_algebra.errors import InputError, suggestion
from temporal_algebra.model.quantities import QuantityLike
from temporal_algebra.model.tree import DependencyRule
from temporal_algebra.studies.importance.derivatives import (
    differentiated,
    with_named_sums,
    without_functions,
)
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import GAP, Block, Facts


@dataclass(frozen=True, repr=False)
class Derivatives:
    """The derivative of the unreliability F with respect to each of its rates and other parameters.

    >>> from temporal_algebra import parse
    >>> derivatives(parse("A * B")).expressions["lambda_A"]
    t*(1 - exp(-lambda_B*t))*exp(-lambda_A*t)
    """

    unreliability: Expr
    expressions: Mapping[str, Expr]
    definitions: tuple[tuple[Expr, Expr], ...]
    """Named sub-results, each after those it uses."""
    symbols: Mapping[str, str]
    """What each name stands for."""
    conditions: tuple[Ne, ...]
    """What must hold besides positive rates."""
    _latex: Mapping[str, str] = field(default_factory=dict, compare=False)

    def evaluate(self, parameter: str, time: float, values: Mapping[Any, float]) -> float:
        """The value of one derivative in closed form.

        >>> from temporal_algebra import parse
        >>> derivatives(parse("A + B")).evaluate("lambda_A", 2, {"lambda_A": 0, "lambda_B": 0})
        2.0
        """
        if parameter not in self.expressions:
            cause = f'the formula has no parameter "{parameter}"'
            raise InputError(cause, hint=suggestion(parameter, self.expressions))
        own = Equations(self.expressions[parameter], self.definitions)
        return own.value({**by_name(values), "t": as_times(time)[0]}, self.conditions)

    def equations(self) -> Iterator[tuple[str, str]]:
        """The two sides of each equation as text for people, the derivatives first."""
        yield from ((f"dF/d{name}", to_text(body)) for name, body in self.expressions.items())
        yield "F(t)", to_text(self.unreliability)
        yield from ((to_text(name), to_text(body)) for name, body in reversed(self.definitions))

    def to_dict(self) -> dict[str, Any]:
        """Texts that `sympy.sympify` reads."""
        return {
            "derivatives": {name: to_source(body) for name, body in self.expressions.items()},
            "formula": to_source(self.unreliability),
            "definitions": [list(map(to_source, pair)) for pair in self.definitions],
            "symbols": dict(self.symbols),
            "conditions": list(map(to_source, self.conditions)),
        }

    def __repr__(self) -> str:
        lines = [f"{left} = {right}" for left, right in self.equations()]
        return "\n".join([*lines, *(f"if {to_text(each)}" for each in self.conditions)])

    def _repr_html_(self) -> str:
        return notebook.to_html(derivative_blocks(self), whole=True)


def derivatives(
    model: ModelLike,
    *,
    values: Mapping[Any, QuantityLike] | None = None,
    dependencies: DependencyRule = "simultaneous",
    budget: Budget | None = None,
) -> Derivatives:
    """The symbolic formula's derivatives, with respect to each parameter that is not in `values`.

    >>> from temporal_algebra import parse
    >>> print(derivatives(parse("A")))
    dF/dlambda_A = t*exp(-lambda_A*t)
    F(t) = 1 - exp(-lambda_A*t)
    """
    meter = Meter(budget)
    tree = as_tree(model, "importance")
    found = formula(tree, symbolic=True, values=values, dependencies=dependencies, budget=budget)
    meanings = found.symbols
    uses: Counter[str] = Counter()

    def new_name(wish: str, meaning: str) -> Symbol:
        uses[wish] += 1
        name = wish if "_" in wish else f"{wish}_{uses[wish]}"
        while name in meanings:
            name += "_"
        meanings[name] = meaning
        return Symbol(name)

    plain = without_functions(Equations(found.expression, found.definitions), new_name, meter)
    plain = with_named_sums(plain, new_name, meter)
    slopes, added = differentiated(plain, new_name, meter)
    whole = Equations(plain.expression, (*plain.definitions, *added))
    return Derivatives(
        whole.expression,
        {name: slopes[name] for name in sorted(slopes, key=index_key)},
        whole.definitions,
        {
            name: meanings[name]
            for name in sorted({"t", *whole.names, *map(str, dict(added))}, key=index_key)
        },
        found.conditions,
        dict(found._derived.names.latex),
    )


def derivative_blocks(result: Derivatives) -> Iterator[Block]:
    """The derivatives, the formula and its definitions, their conditions and the legend."""
    names = {name: latex_name(name) for name in result.symbols} | dict(result._latex)
    for name, body in result.expressions.items():
        left = rf"\partial F / \partial {names.get(name, latex_name(name))}"
        yield sympy_equation(f"dF/d{name}", left, body, names)
    yield sympy_equation("F(t)", "F(t)", result.unreliability, names)
    for defined, body in reversed(result.definitions):
        yield sympy_equation(to_text(defined), to_latex(defined, names), body, names)
    yield from provisos(result.conditions, names)
    yield from (GAP, Facts("symbols", list(result.symbols.items())))
