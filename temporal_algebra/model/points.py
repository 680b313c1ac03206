"""The parameter values at which a model is evaluated."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from temporal_algebra.errors import InputError
from temporal_algebra.model.quantities import Quantity
from temporal_algebra.model.steps import evaluate_floats

Values = Mapping[str, ArrayLike] | None
"""For each unbound parameter, its value at each point."""


class Points:
    """One value of each parameter per point; a single value serves all points."""

    def __init__(self, values: Values = None) -> None:
        self.values = {
            name: np.atleast_1d(np.asarray(value, float)) for name, value in (values or {}).items()
        }
        self.count = max(map(len, self.values.values()), default=1)

    def of(self, quantity: Quantity) -> NDArray[np.float64]:
        """A quantity at each point, or once if it is the same at all."""
        if isinstance(quantity, Fraction):
            return np.array([quantity.numerator / quantity.denominator])
        with np.errstate(all="ignore"):
            result = np.atleast_1d(np.asarray(evaluate_floats(quantity, self.values), float))
        if not np.isfinite(result).all():
            raise InputError("the parameters give a rate or probability that is not finite")
        return result

    def table(self, quantities: Sequence[Quantity]) -> NDArray[np.float64]:
        """Rates and probabilities as [quantity, point]."""
        table = np.empty((len(quantities), self.count))
        for row, quantity in enumerate(quantities):
            table[row] = self.of(quantity)
        if (table < 0).any():
            raise InputError("the parameters give a negative rate or probability")
        return table

    def chunks(self, size: int) -> Iterator["Points"]:
        for start in range(0, self.count, size):
            chunk = slice(start, start + size)
            yield Points({n: v[chunk] if len(v) > 1 else v for n, v in self.values.items()})
