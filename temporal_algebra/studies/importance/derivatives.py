"""The derivatives of a formula with respect to all of its parameters, in one backward pass.

This is reverse-mode differentiation over the formula's definitions: Griewank and Walther,
"Evaluating Derivatives: Principles and Techniques of Algorithmic Differentiation".
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache

from sympy import Add, Dummy, Expr, Mul, S, Symbol

from temporal_algebra.budget import Meter
from temporal_algebra.closed_form.bindings import TIME
from temporal_algebra.closed_form.coefficients import size
from temporal_algebra.closed_form.equations import Equations

_ACTIVITY = "differentiating the formula"
_LONGEST_IN_PLACE = 12
_MOST_RATES_IN_PLACE = 3

Namer = Callable[[str, str], Symbol]
"""Makes a new symbol from a wish for its name, and its meaning."""


def without_functions(equations: Equations, new_name: Namer, meter: Meter) -> Equations:
    """The equations with each defined function written in place.

    A function is read at many times, so the chain rule for one value does not apply to it.
    """
    functions = tuple(pair for pair in equations.definitions if not pair[0].is_Symbol)
    if not functions:
        return equations

    def plain(body: Expr) -> Expr:
        meter.tick(_ACTIVITY)
        written = Equations(body, functions).expanded()
        dummies = sorted(written.atoms(Dummy), key=lambda dummy: dummy.dummy_index)
        return written.xreplace(
            {dummy: new_name("v", "a variable of integration") for dummy in dummies}
        )

    values = tuple((name, plain(body)) for name, body in equations.definitions if name.is_Symbol)
    return Equations(plain(equations.expression), values)


def with_named_sums(equations: Equations, new_name: Namer, meter: Meter) -> Equations:
    """Name each long sum of rates, so that a term is differentiated once for all of them."""
    parameters = set().union(*(body.free_symbols for body in equations.bodies))
    parameters -= {TIME, *dict(equations.definitions)}
    names: dict[Expr, Symbol] = {}

    @cache
    def written(node: Expr) -> Expr:
        meter.tick(_ACTIVITY)
        is_long_sum = node.is_Add and len(node.args) > _MOST_RATES_IN_PLACE
        if is_long_sum and all(term.as_coeff_Mul()[1] in parameters for term in node.args):
            return names.setdefault(node, new_name("L", "a sum of rates"))
        parts = tuple(map(written, node.args))
        return node if parts == node.args else node.func(*parts)

    expression = written(equations.expression)
    definitions = [(name, written(body)) for name, body in equations.definitions]
    return Equations(expression, (*((name, body) for body, name in names.items()), *definitions))


def differentiated(
    equations: Equations, new_name: Namer, meter: Meter
) -> tuple[dict[str, Expr], list[tuple[Expr, Expr]]]:
    """Each parameter's derivative, and new definitions: the derivatives by the sub-results."""
    terms: defaultdict[Symbol, list[Expr]] = defaultdict(list)
    added = []

    def pass_down(body: Expr, factor: Expr) -> None:
        for symbol, slope in _slopes(body, meter):
            terms[symbol].append(factor * slope)

    pass_down(equations.expression, S.One)
    for name, body in reversed(equations.definitions):
        if name in terms:
            factor = Add(*terms.pop(name))
            if size(factor) > _LONGEST_IN_PLACE:
                meaning = f"the derivative of F with respect to {name}"
                added.append((new_name(f"D_{name}", meaning), factor))
                factor = added[-1][0]
            pass_down(body, factor)
    return {symbol.name: Add(*parts) for symbol, parts in terms.items()}, added


def _slopes(body: Expr, meter: Meter) -> Iterator[tuple[Symbol, Expr]]:
    parts: defaultdict[Symbol, list[Expr]] = defaultdict(list)
    for term in Add.make_args(body):
        factors = Mul.make_args(term)
        for place, factor in enumerate(factors):
            for symbol in factor.free_symbols - {TIME}:
                meter.tick(_ACTIVITY)
                parts[symbol].append(
                    Mul(*factors[:place], factor.diff(symbol), *factors[place + 1 :])
                )
    return ((symbol, Add(*slopes)) for symbol, slopes in parts.items())
