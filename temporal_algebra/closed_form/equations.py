"""A formula as the equations that a user reads, and how let-bindings are written out as such."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import sympy
from sympy import Expr, Function, Symbol
from sympy.core.function import AppliedUndef

from temporal_algebra.closed_form.bindings import (
    ACTIVITY,
    EARLIER,
    TIME,
    Binding,
    LetBindings,
    slope,
    up_to_now,
    use_of,
    uses_in,
    with_one_exponential,
)
from temporal_algebra.closed_form.coefficients import size
from temporal_algebra.closed_form.symbols import index_key
from temporal_algebra.errors import InputError, Unsupported
from temporal_algebra.model.quantities import exact
from temporal_algebra.model.sympy_quantities import as_sympy
from temporal_algebra.precision import global_precision

_DIGITS_TRIED = (40, 80, 200, 500, 1200, 3000, 8000)
_BELOW_ALL_FLOATS = sympy.Float("1e-400")
_LONGEST_IN_PLACE = 30
_LONGEST_GATE_IN_PLACE = 9
_LONGEST_UNDER_AN_INTEGRAL = 250
_DEEPEST_IN_PLACE = 12
_SYMBOLS_IN_A_TERM = 3


@dataclass(frozen=True)
class Equations:
    """An expression, and the definitions of the names in it."""

    expression: Expr
    definitions: tuple[tuple[Expr, Expr], ...]
    """Each after those it uses."""

    @property
    def bodies(self) -> list[Expr]:
        return [self.expression, *(body for _, body in self.definitions)]

    @property
    def names(self) -> set[str]:
        return _names_in(self.bodies)

    @property
    def size(self) -> int:
        """About how much room the equations take on a page, in symbols."""
        return sum(map(size, self.bodies))

    def replaced(self, values: Mapping[Expr, Expr]) -> "Equations":
        """The equations with these parts of their right sides replaced."""
        definitions = tuple((name, body.xreplace(values)) for name, body in self.definitions)
        return Equations(self.expression.xreplace(values), definitions)

    def in_reading_order(self) -> Iterator[tuple[Expr, Expr]]:
        """First what the expression uses, then what those use, and so on; numbers come last."""
        waiting = {name.name: place for place, (name, _) in enumerate(self.definitions)}
        bodies, order = [self.expression], []
        while bodies:
            used = sorted(_names_in(bodies) & waiting.keys(), key=index_key)
            order += (layer := [self.definitions[waiting.pop(name)] for name in used])
            bodies = [body for _, body in layer]
        return iter(sorted(order, key=lambda pair: pair[1].is_Number))

    def expanded(self) -> Expr:
        """One expression, with every definition put in its place."""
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
        """The value of a closed form, given values that meet the conditions.

        Terms may cancel, so the precision is raised until two results in a row agree.
        """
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

    def to_digits(self, numbers: Mapping[Expr, Expr], digits: int) -> Expr:
        """The value of a closed form, with each operation rounded to so many digits."""
        known = {symbol: number.evalf(digits) for symbol, number in numbers.items()}
        for name, body in (*self.definitions, (None, self.expression)):
            known[name] = sympy.S(body.xreplace(known)).evalf(digits)
        return known[None]

    def _settled(self, numbers: Mapping[Symbol, Expr]) -> float:
        before = sympy.oo
        for digits in _DIGITS_TRIED:
            value = self.to_digits(numbers, digits)
            if not (value.is_finite and value.is_real):
                raise InputError("the formula has no value here", hint="are all rates positive?")
            is_nothing = digits > 500 and abs(value) < _BELOW_ALL_FLOATS
            if is_nothing or abs(value - before) < abs(value) * 1e-17:
                break
            before = value
        return float(value) + 0.0


def _names_in(expressions: Iterable[Expr]) -> set[str]:
    return {atom.name for each in expressions for atom in each.atoms(Symbol, AppliedUndef)}


class EquationWriter:
    """Names the bindings that are long or used often, and writes the others in place.

    With `as_functions`, every name is a function of time; otherwise only where it has to be.
    Functions read well under an integral, but are harder for a program to substitute.
    """

    def __init__(self, bindings: LetBindings, as_functions: bool) -> None:
        self._bindings, self._entries, self._as_functions = bindings, bindings.entries, as_functions
        self._heads: dict[int, Callable[[Expr], Expr]] = {}
        self._densities: dict[str, Binding] = {}

    def equations(self, result: Expr) -> Equations:
        for top in (result, 1 - result):
            if top.func == use_of and (body := self._entries[top.args[0]].body) is not None:
                result = result.xreplace({top: body})
        definitions = []
        for number, as_function in self._worth_a_name(result):
            self._bindings.meter.tick(ACTIVITY)
            binding = self._entries[number]
            body = None if binding.body is None else self._written(binding.body, TIME, 0)
            self._heads[number] = _head(
                self._bindings.name_of(binding), as_function or body is None
            )
            if binding.density:
                self._densities[self._bindings.name_of(binding)] = binding.density
            if body is not None:
                definitions.append((self._heads[number](TIME), body))
        written, constants = self._written(result, TIME, 0), self._bindings.constants
        bodies = [written, *(body for _, body in definitions)] if constants else []
        used = {symbol for body in bodies for symbol in body.free_symbols}
        return Equations(written, (*(pair for pair in constants if pair[0] in used), *definitions))

    def _worth_a_name(self, result: Expr) -> list[tuple[int, bool]]:
        """The numbers of the bindings to name, and whether each is named as a function."""
        uses = Counter(int(use.args[0]) for use in uses_in(result))
        shifted = self._read_at_other_times(result, list(uses_in(result)))
        for number in reversed(range(len(self._entries))):
            if uses[number] and (binding := self._entries[number]).body is not None:
                uses.update(int(use.args[0]) for use in binding.reads)
                shifted |= self._read_at_other_times(binding.body, binding.reads, number in shifted)
        named, lengths, depths = [], dict[int, int](), dict[int, int]()
        # The time limit cannot stop sympy's printer, so the length is bounded here.
        bodies = (self._entries[number].body for number in +uses)
        symbols = sum(size(body) for body in (result, *bodies) if body is not None)
        self._bindings.meter.count_terms(symbols // _SYMBOLS_IN_A_TERM, ACTIVITY)
        for number in sorted(+uses):
            binding = self._entries[number]
            if binding.body is not None:
                read = (lengths.get(int(use.args[0]), 1) for use in binding.reads)
                length = size(binding.body) + sum(each - 2 for each in read)
                depth = 1 + max(
                    (depths.get(int(use.args[0]), 0) for use in binding.reads), default=0
                )
                room = self._room(binding, uses[number], number in shifted)
                if length <= room and depth <= _DEEPEST_IN_PLACE:
                    lengths[number], depths[number] = length, depth
                    continue
            named.append((number, self._as_functions or number in shifted))
        return named

    @staticmethod
    def _read_at_other_times(body: Expr, reads: list[Expr], is_shifted: bool = False) -> set[int]:
        is_shifted = is_shifted or body.func == slope
        return {int(use.args[0]) for use in reads if is_shifted or use.args[1] != TIME}

    def _room(self, binding: Binding, uses: int, is_shifted: bool) -> int:
        """How long a binding may be and still be written in place."""
        assert binding.body is not None
        if binding.label.is_always_named and (self._as_functions or not is_shifted):
            return 0
        if is_shifted and not self._as_functions:
            return _LONGEST_UNDER_AN_INTEGRAL
        is_named = bool(binding.label.subjects)
        if is_shifted:
            stands_alone = is_named and not binding.is_nested
        else:
            stands_alone = binding.label.condition is not None or (is_named and binding.is_nested)
        if stands_alone or binding.body.func == slope:
            return 0
        if uses > 1:
            return 3
        return _LONGEST_GATE_IN_PLACE if is_named and not binding.is_nested else _LONGEST_IN_PLACE

    def _written(self, node: Expr, time: Expr, depth: int) -> Expr:
        """A body, or a node of one, at some time and inside `depth` integrals."""
        if node == TIME:
            return time
        if node == EARLIER:
            return self._bindings.variable(depth - 1)
        if node.func == use_of:
            self._bindings.meter.tick(ACTIVITY)
            number, at = int(node.args[0]), self._written(node.args[1], time, depth)
            if number in self._heads:
                return self._heads[number](at)
            return self._written(self._entries[number].body, at, depth)
        if node.func == up_to_now:
            integrand = self._written(node.args[0], time, depth + 1)
            return sympy.Integral(integrand, (self._bindings.variable(depth), 0, time))
        if node.func == slope:
            return self._slope(node.args[0], time, depth)
        parts = tuple(self._written(part, time, depth) for part in node.args)
        written = node if parts == node.args else node.func(*parts)
        if not written.is_Mul:
            return written
        # A derivative leaves sums whose terms all have a minus.
        negative = [
            f
            for f in written.args
            if f.is_Add and all(t.could_extract_minus_sign() for t in f.args)
        ]
        if negative:
            factors = (-f if f in negative else f for f in written.args)
            written = sympy.Mul((-1) ** len(negative), *factors)
        return with_one_exponential(written)

    def _slope(self, node: Expr, time: Expr, depth: int) -> Expr:
        """A node's derivative at some time, in which a generic F gives way to its f."""
        now = time if time.is_Symbol else sympy.Dummy("t")
        found = (
            self._written(node, now, depth).diff(now).replace(sympy.Derivative, self._as_density)
        )
        plain = [each for each in found.atoms(sympy.Subs) if not each.has(sympy.Derivative)]
        found = found.xreplace({each: each.doit(deep=False) for each in plain})
        at_zero = [each for each in found.atoms(AppliedUndef) if each.args == (0,)]
        found = found.xreplace({f: sympy.S.Zero for f in at_zero if f.name in self._densities})
        return found if now == time else found.subs(now, time)

    def _as_density(self, function: Expr, *variables: Expr) -> Expr:
        if density := self._densities.get(getattr(function, "name", "")):
            return Function(self._bindings.name_of(density))(*function.args)
        return sympy.Derivative(function, *variables)


def _head(name: str, as_function: bool) -> Callable[[Expr], Expr]:
    head: Callable[[Expr], Expr] = Function(name) if as_function else lambda _: Symbol(name)
    return head
