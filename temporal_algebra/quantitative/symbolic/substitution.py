"""An expression with its definitions, and what putting them or numbers in place gives."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import sympy
from sympy import Expr, Symbol
from sympy.core.function import AppliedUndef

from temporal_algebra.errors import InputError, Unsupported
from temporal_algebra.model.precision import global_precision
from temporal_algebra.model.quantities import exact
from temporal_algebra.model.sympy_quantities import as_sympy
from temporal_algebra.quantitative.symbolic.sheet import TIME

_DIGITS_TRIED = (40, 80, 200, 500, 1200, 3000, 8000)
_BELOW_ALL_FLOATS = sympy.Float("1e-400")


@dataclass(frozen=True)
class Equations:
    expression: Expr
    definitions: tuple[tuple[Expr, Expr], ...]
    """Each after those it uses."""

    @property
    def bodies(self) -> list[Expr]:
        return [self.expression, *(body for _, body in self.definitions)]

    @property
    def names(self) -> set[str]:
        return _names_in(self.bodies)

    def in_reading_order(self) -> Iterator[tuple[Expr, Expr]]:
        """First what the expression uses, then what those use, and so on."""
        waiting = {name.name: place for place, (name, _) in enumerate(self.definitions)}
        bodies = [self.expression]
        while bodies:
            places = sorted(waiting.pop(name) for name in _names_in(bodies) if name in waiting)
            yield from (self.definitions[place] for place in places)
            bodies = [self.definitions[place][1] for place in places]

    def expanded(self) -> Expr:
        bodies: dict[str, Expr] = {}

        def written(node: Expr) -> Expr:
            if isinstance(node, Symbol):
                return bodies.get(node.name, node)
            if isinstance(node, AppliedUndef) and node.name in bodies:
                body = bodies[node.name]
                bound = {v for integral in body.atoms(sympy.Integral) for v in integral.variables}
                return body.xreplace({TIME: node.args[0], **{v: sympy.Dummy("u") for v in bound}})
            if isinstance(node, sympy.Derivative):
                return written(node.expr).diff(*node.variables)
            return node.func(*map(written, node.args)) if node.args else node

        for name, body in self.definitions:
            bodies[name.name] = written(body)
        return written(self.expression)

    def value(self, values: Mapping[str, float], conditions: Iterable[sympy.Ne]) -> float:
        """Raises the precision until two in a row agree on more than a cancelled zero."""
        if any(body.has(sympy.Integral, AppliedUndef) for body in self.bodies):
            raise Unsupported("only a closed form can be evaluated", hint="use quantify")
        if missing := self.names - {name.name for name, _ in self.definitions} - values.keys():
            raise InputError(f"no value is given for {', '.join(sorted(missing))}")
        numbers = {Symbol(name): as_sympy(exact(value), {}) for name, value in values.items()}
        for condition in conditions:
            if (condition.lhs - condition.rhs).xreplace(numbers) == 0:
                cause = f"this formula needs {condition.lhs} ≠ {condition.rhs}"
                raise InputError(cause, hint="give these values to formula itself")
        # sympy sets mpmath's global precision for some functions.
        with global_precision(53):
            return self._settled(numbers)

    def _settled(self, numbers: Mapping[Symbol, Expr]) -> float:
        before = sympy.oo
        for digits in _DIGITS_TRIED:
            known = {symbol: number.evalf(digits) for symbol, number in numbers.items()}
            for name, body in self.definitions:
                known[name] = sympy.S(body.xreplace(known)).evalf(digits)
            value = sympy.S(self.expression.xreplace(known)).evalf(digits)
            if not (value.is_finite and value.is_real):
                raise InputError("the formula has no value here", hint="are all rates positive?")
            is_nothing = digits > 500 and abs(value) < _BELOW_ALL_FLOATS
            if is_nothing or abs(value - before) < abs(value) * 1e-17:
                break
            before = value
        return float(value) + 0.0


def _names_in(expressions: Iterable[Expr]) -> set[str]:
    return {atom.name for each in expressions for atom in each.atoms(Symbol, AppliedUndef)}
