"""Evaluates a quantity on arrays of floats, where no rounding may decide a floor or a test."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from temporal_algebra.errors import InputError
from temporal_algebra.model.periodic_test import periodic_test
from temporal_algebra.model.quantities import (
    ARITHMETIC,
    Operation,
    Quantity,
    evaluate,
    exact,
    parameters_of,
    substitute,
)

_STEPS = ("floor", "<", "if", "periodic-test")
_NEAR = 1e-12


def evaluate_floats(quantity: Quantity, values: Mapping[str, Any]) -> Any:
    """Points at which a step is all but reached are computed again, from the values' decimals.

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
