"""The operators of a quantity, each for fractions, floats, numpy arrays, mpmath and sympy.

All are elementary but Open-PSA's <periodic-test>, which is computed from the others.
"""

import math
import operator
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext
from functools import lru_cache, partial
from typing import Any

_Function = Callable[..., Any]
Operators = Mapping[str, _Function]
"""What each operator does in some arithmetic."""
_Row = Sequence[Any]
"""The chances of being working, failed unseen and under repair."""
_Matrix = Sequence[_Row]

_MOST_DOUBLINGS = 1100  # more than a float's exponent can ask for


def _by_library(plain: _Function, **others: str | _Function) -> _Function:
    """Use the library that the operands come from; it is imported already if they do.

    Each of `others` is the function's name in that library, or takes the library first.
    """

    def apply(*operands: Any) -> Any:
        for operand in operands:
            library = type(operand).__module__.partition(".")[0]
            if library in others:
                # A number of mpmath's has the precision of its own context.
                module, way = getattr(operand, "context", sys.modules[library]), others[library]
                return (
                    getattr(module, way)(*operands)
                    if isinstance(way, str)
                    else way(module, *operands)
                )
        return plain(*operands)

    return apply


def _elementary(name: str, in_numpy: str | None = None) -> _Function:
    return _by_library(getattr(math, name), numpy=in_numpy or name, mpmath=name, sympy=name)


def _power(base: Any, exponent: Any) -> Any:
    value = base**exponent
    if isinstance(value, complex):
        raise ValueError("not real")
    return value


ARITHMETIC: Operators = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": _power,
    "abs": abs,
    **{n: _elementary(n) for n in ("exp", "log", "floor", "sin", "cos", "tan")},
    **{n: _elementary(n) for n in ("sinh", "cosh", "tanh")},
    **{f"a{n}": _elementary(f"a{n}", f"arc{n}") for n in ("sin", "cos", "tan")},
    "expm1": _by_library(
        math.expm1, numpy="expm1", mpmath="expm1", sympy=lambda sympy, x: sympy.exp(x) - 1
    ),
    "min": _by_library(min, numpy="minimum", sympy="Min"),
    "max": _by_library(max, numpy="maximum", sympy="Max"),
    # 1 where the first operand is the smaller, else 0.
    "<": _by_library(
        lambda a, b: int(a < b),
        numpy=lambda numpy, a, b: numpy.less(a, b) * 1.0,
        sympy=lambda sympy, a, b: sympy.Heaviside(b - a, 0),
    ),
    # The second operand where the first is not 0, else the third.
    "if": _by_library(
        lambda test, a, b: a if test else b,
        numpy="where",
        sympy=lambda sympy, test, a, b: sympy.Piecewise((b, sympy.Eq(test, 0)), (a, True)),
    ),
    # It has no formula in sympy, where `sympy_quantities` gives it a name.
    "periodic-test": lambda *operands: periodic_test(ARITHMETIC, *operands),
}


def _steady_sum(left: Decimal, right: Decimal) -> Decimal:
    if 1000 * abs(total := left + right) < abs(left):
        raise ArithmeticError
    return total


@lru_cache(maxsize=64)
def _steady_exp(power: Decimal, less: int = 0) -> Decimal:
    if not 1e-100 < abs(power) < 1000:
        raise ArithmeticError
    with localcontext(prec=DECIMALS.prec - min(0, power.adjusted()) * less):
        return power.exp() - less


@lru_cache(maxsize=64)
def _steady_power(base: Decimal, exponent: Decimal) -> Decimal:
    if base <= 0 or abs(exponent) > 1000:
        raise ArithmeticError
    return _steady_exp(exponent * base.ln())


DECIMALS, DEPTH_OF_DECIMALS = Context(70), 8
IN_DECIMALS: Operators = {
    "+": _steady_sum,
    "-": lambda left, right: _steady_sum(left, -right),
    "*": operator.mul,
    "/": operator.truediv,
    "^": _steady_power,
    "exp": _steady_exp,
    "expm1": partial(_steady_exp, less=1),
}
"""Each loses little more than three digits, or else raises `ArithmeticError`."""


def periodic_test(operators: Operators, *operands: Any) -> Any:
    """The unavailability of a part whose failures stay hidden until a periodic test finds them.

    The operands are Open-PSA's 5 or 11, as SCRAM reads them, in the arithmetic of `operators`.
    """
    *arguments, time = operands
    if len(arguments) == 4:
        rate, repair, period, first = arguments
        arguments = [rate, 0, repair, period, first, 0, 0, 1, 1, 0]
    return _TestedPart(operators, *arguments).unavailability(time)


@dataclass(frozen=True)
class _TestedPart:
    """Tests, and the stretches between them, move it among the three states of a `_Row`."""

    operators: Operators
    rate: Any
    rate_in_test: Any
    repair: Any
    period: Any
    first: Any
    broken_by_test: Any
    duration: Any
    serves_in_test: Any
    detection: Any
    bad_restart: Any

    def unavailability(self, time: Any) -> Any:
        least, most, choose = (self.operators[name] for name in ("min", "max", "if"))
        since_first = most(time - self.first, 0)
        periods = self.operators["floor"](since_first / self.period)
        phase = most(since_first - periods * self.period, 0)
        testing = least(phase, self.duration)
        start = self._in_service(self.first)[0]
        before = self._after_periods(start, periods)
        test = self._in_test(testing)
        up, hidden, in_repair = _moved(_moved(before, test), self._in_service(phase - testing))
        withdrawn = choose(self.serves_in_test, 0, before[0] * test[0][0])
        down = hidden + in_repair + choose(self.operators["<"](self.duration, phase), 0, withdrawn)
        tested = least(down / (up + hidden + in_repair), 1)
        return choose(self.operators["<"](self.first, time), tested, self._by(self.rate * time))

    def _after_periods(self, state: _Row, periods: Any) -> _Row:
        """By repeated squaring. Rows are rescaled, since their rounding errors would double."""
        rest = self._in_service(self.period - self.duration)
        step = [_moved(row, rest) for row in self._in_test(self.duration)]
        for _ in range(_MOST_DOUBLINGS):
            left = periods > 0
            if not (left.any() if hasattr(left, "any") else left):
                break
            half = (
                periods // 2 if isinstance(periods, int) else self.operators["floor"](periods / 2)
            )
            pairs = zip(_moved(state, step), state, strict=True)
            state = [self.operators["if"](periods - 2 * half, *pair) for pair in pairs]
            squared = [_moved(row, step) for row in step]
            step, periods = [[chance / sum(row) for chance in row] for row in squared], half
        return state

    def _in_service(self, span: Any) -> _Matrix:
        hazard = self.rate * span
        return [self.operators["exp"](-hazard), self._by(hazard), 0], [0, 1, 0], self._mended(span)

    def _in_test(self, span: Any) -> _Matrix:
        hazard, spared = self.rate_in_test * span, 1 - self.broken_by_test
        fails = self.broken_by_test + spared * self._by(hazard)
        found, missed = self.detection, 1 - self.detection
        working = [spared * self.operators["exp"](-hazard), fails * missed, fails * found]
        return working, [0, missed, found], self._mended(span)

    def _mended(self, span: Any) -> _Row:
        """What becomes of a part under repair, which may fail again once it is back."""
        exp, choose = self.operators["exp"], self.operators["if"]
        gap = abs(self.repair - self.rate) * span
        overlap = choose(gap, self._by(gap) / choose(gap, gap, 1), 1)
        slower = self.operators["min"](self.repair, self.rate)
        up = (1 - self.bad_restart) * self.repair * span * overlap * exp(-slower * span)
        failed = self.operators["max"](self._by(self.repair * span) - up, 0)
        return up, failed, exp(-self.repair * span)

    def _by(self, hazard: Any) -> Any:
        return -self.operators["expm1"](-hazard)


def _moved(state: _Row, step: _Matrix) -> _Row:
    return [sum(state[old] * step[old][new] for old in range(3)) for new in range(3)]
