"""The operators of a quantity, each for fractions, floats, numpy arrays, mpmath and sympy."""

import math
import operator
import sys
from collections.abc import Callable, Mapping
from typing import Any

from temporal_algebra.model.periodic_test import periodic_test

_Function = Callable[..., Any]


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


ARITHMETIC: Mapping[str, _Function] = {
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
    "periodic-test": lambda *operands: periodic_test(ARITHMETIC, *operands),
}
