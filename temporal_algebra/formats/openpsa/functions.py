"""Open-PSA's functions, in terms of the operators of a quantity."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from temporal_algebra.model.quantities import Quantity, combine, fold, log10, pi

_ZERO, _ONE, _HALF = Fraction(0), Fraction(1), Fraction(1, 2)

_SAME_NAME = "abs exp log floor sin cos tan sinh cosh tanh asin acos atan"


class Function(NamedTuple):
    least: int
    most: int | None
    apply: Callable[..., Quantity]


def _folded(symbol: str) -> Function:
    return Function(1, None, lambda *operands: fold(symbol, operands))


def _first_against_rest(symbol: str, joined_by: str) -> Function:
    return Function(2, None, lambda first, *rest: combine(symbol, first, fold(joined_by, rest)))


def _negative(value: Quantity) -> Quantity:
    return combine("-", _ZERO, value)


def _truth(value: Quantity) -> Quantity:
    return combine("if", value, _ONE, _ZERO)


def _denied(value: Quantity) -> Quantity:
    return combine("if", value, _ZERO, _ONE)


def _ceiling(value: Quantity) -> Quantity:
    return _negative(combine("floor", _negative(value)))


def _truncated(value: Quantity) -> Quantity:
    return combine("if", combine("<", value, _ZERO), _ceiling(value), combine("floor", value))


def _remainder(dividend: Quantity, divisor: Quantity) -> Quantity:
    """Of the whole parts, as in SCRAM."""
    dividend, divisor = _truncated(dividend), _truncated(divisor)
    return combine(
        "-", dividend, combine("*", divisor, _truncated(combine("/", dividend, divisor)))
    )


def mean(*values: Quantity) -> Quantity:
    return combine("/", fold("+", values), Fraction(len(values)))


def _failed_after(hazard: Quantity) -> Quantity:
    return _negative(combine("expm1", _negative(hazard)))


def _exponential(rate: Quantity, time: Quantity) -> Quantity:
    return _failed_after(combine("*", rate, time))


def _weibull(scale: Quantity, shape: Quantity, shift: Quantity, time: Quantity) -> Quantity:
    age = combine("max", combine("-", time, shift), _ZERO)
    return _failed_after(combine("^", combine("/", age, scale), shape))


def _repaired(on_demand: Quantity, rate: Quantity, repair: Quantity, time: Quantity) -> Quantity:
    speed = combine("+", rate, repair)
    steady = combine("/", rate, combine("if", speed, speed, _ONE))
    remembered = combine("*", on_demand, combine("exp", _negative(combine("*", speed, time))))
    return combine("+", remembered, combine("*", steady, _exponential(speed, time)))


def _tested(*operands: Quantity) -> Quantity:
    return _renewed(*operands) if len(operands) == 4 else combine("periodic-test", *operands)


def _renewed(rate: Quantity, period: Quantity, first: Quantity, time: Quantity) -> Quantity:
    """At the very time of a test, the value is the one just before it."""
    since_first = combine("-", time, first)
    periods = combine("-", _ceiling(combine("/", since_first, period)), _ONE)
    since_last = combine("max", combine("-", since_first, combine("*", periods, period)), _ZERO)
    return _exponential(rate, combine("if", combine("<", first, time), since_last, time))


def _lognormal_mean(first: Quantity, second: Quantity, level: Quantity | None = None) -> Quantity:
    if level is not None:
        return first
    return combine("exp", combine("+", first, fold("*", [_HALF, second, second])))


FUNCTIONS = {
    **{name: Function(1, 1, partial(combine, name)) for name in _SAME_NAME.split()},
    "pi": Function(0, 0, pi),
    "neg": Function(1, 1, _negative),
    "add": _folded("+"),
    "mul": _folded("*"),
    "min": _folded("min"),
    "max": _folded("max"),
    "sub": _first_against_rest("-", "+"),
    "div": _first_against_rest("/", "*"),
    "mean": Function(1, None, mean),
    "pow": Function(2, 2, partial(combine, "^")),
    "sqrt": Function(1, 1, lambda x: combine("^", x, _HALF)),
    "log10": Function(1, 1, log10),
    "ceil": Function(1, 1, _ceiling),
    "mod": Function(2, 2, _remainder),
    "not": Function(1, 1, _denied),
    "and": Function(1, None, lambda *tests: fold("*", [_truth(test) for test in tests])),
    "or": Function(1, None, lambda *tests: fold("max", [_truth(test) for test in tests])),
    "eq": Function(2, 2, lambda a, b: _denied(combine("-", a, b))),
    "df": Function(2, 2, lambda a, b: _truth(combine("-", a, b))),
    "lt": Function(2, 2, lambda a, b: combine("<", a, b)),
    "gt": Function(2, 2, lambda a, b: combine("<", b, a)),
    "leq": Function(2, 2, lambda a, b: _denied(combine("<", b, a))),
    "geq": Function(2, 2, lambda a, b: _denied(combine("<", a, b))),
    "ite": Function(3, 3, partial(combine, "if")),
    "exponential": Function(2, 2, _exponential),
    "weibull": Function(4, 4, _weibull),
    "glm": Function(4, 4, _repaired),
    "periodic-test": Function(4, 11, _tested),
    # A deviate counts as its mean.
    "uniform-deviate": Function(2, 2, mean),
    "normal-deviate": Function(2, 2, lambda centre, _: centre),
    "lognormal-deviate": Function(2, 3, _lognormal_mean),
    "gamma-deviate": Function(2, 2, partial(combine, "*")),
    "beta-deviate": Function(2, 2, lambda a, b: combine("/", a, combine("+", a, b))),
}
