"""Quantities as arrays of floats, with one entry for each point: a value of every parameter."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from temporal_algebra.arrays import Floats
from temporal_algebra.errors import InputError
from temporal_algebra.model.operators import ARITHMETIC, periodic_test
from temporal_algebra.model.quantities import (
    Operation,
    Quantity,
    evaluate,
    exact,
    parameters_of,
    substitute,
)

Values = Mapping[str, ArrayLike] | None
"""For each unbound parameter, its value at each point."""

_STEPS = ("floor", "<", "if", "periodic-test")
_NEAR = 1e-12


class Points:
    """One value of each parameter per point; a single value serves all points."""

    def __init__(self, values: Values = None) -> None:
        self.values = {
            name: np.atleast_1d(np.asarray(value, float)) for name, value in (values or {}).items()
        }
        self.count = max(map(len, self.values.values()), default=1)

    def of(self, quantity: Quantity) -> Floats:
        """A quantity at each point, or once if it is the same at all."""
        if isinstance(quantity, Fraction):
            return np.array([quantity.numerator / quantity.denominator])
        with np.errstate(all="ignore"):
            result = np.atleast_1d(np.asarray(evaluate_floats(quantity, self.values), float))
        if not np.isfinite(result).all():
            raise InputError("the parameters give a rate or probability that is not finite")
        return result

    def column(self, quantity: Quantity, t: Floats, least: float = -np.inf) -> Floats:
        """`of` a lifetime's field, shaped to broadcast along the first axis of the times `t`."""
        return at_least(least, self.of(quantity).reshape(-1, *[1] * (t.ndim - 1)))

    def table(self, quantities: Sequence[Quantity]) -> Floats:
        """Rates and probabilities as [quantity, point]."""
        table = np.empty((len(quantities), self.count))
        for row, quantity in enumerate(quantities):
            table[row] = self.of(quantity)
        if (table < 0).any():
            raise InputError("the parameters give a negative rate or probability")
        return table

    def chunks(self, size: int) -> Iterator["Points"]:
        """The points in order, at most `size` at a time."""
        for start in range(0, self.count, size):
            chunk = slice(start, start + size)
            yield Points({n: v[chunk] if len(v) > 1 else v for n, v in self.values.items()})


def at_least(least: float, values: Floats) -> Floats:
    """The values of a lifetime's field, which are refused if one is too small."""
    if (values < least).any():
        raise InputError(f"the parameters give a lifetime the impossible value {values.min():g}")
    return values


def evaluate_floats(quantity: Quantity, values: Mapping[str, Any]) -> Any:
    """A quantity on arrays of floats, where no rounding decides a floor or a comparison.

    Points at which a step is all but reached are computed again, from the values' decimals.
    So floor(t/0.1) is 3 at t = 0.3.
    """
    if not _has_steps(quantity):
        return evaluate(quantity, values)
    doubts: list[Any] = [False]

    def watched(symbol: str, *operands: Any) -> Any:
        first, other = operands if operands[1:] else (operands[0], np.round(operands[0]))
        doubts[0] = doubts[0] | ((first != other) & (abs(first - other) < _NEAR * abs(other)))
        return ARITHMETIC[symbol](*operands)

    # Equality is asked as whether a difference is zero.
    operators: dict[str, Callable[..., Any]] = {
        **ARITHMETIC,
        **{symbol: partial(watched, symbol) for symbol in ("floor", "<", "-")},
    }
    operators["periodic-test"] = partial(periodic_test, operators)
    found = evaluate(quantity, values, float, operators)
    if not np.any(doubts[0]):
        return found
    found = np.array(found, float)
    given = {name: np.broadcast_to(values[name], found.shape) for name in parameters_of(quantity)}
    for index in map(tuple, np.argwhere(np.broadcast_to(doubts[0], found.shape))):
        # A branch that is not taken may have no value, which only floats pass over.
        with suppress(InputError):
            point = {name: exact(float(each[index])) for name, each in given.items()}
            found[index] = evaluate(substitute(quantity, point), {})
    return found


def _has_steps(quantity: Quantity) -> bool:
    return isinstance(quantity, Operation) and (
        quantity.operator in _STEPS or any(map(_has_steps, quantity.operands))
    )
