"""Names for the types of numpy arrays that the packages hand to each other, and `distinct`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int32]
"""Numbers of states or nodes, in 32 bits because millions are stored."""
Positions = NDArray[np.intp]
"""Indices in numpy's own width, as `nonzero` and `argsort` return them."""

Weights = Sequence[Floats]
"""For each source, the probability of each outcome (rows) at each point (columns)."""


def distinct(*parts: ArrayLike) -> NDArray[Any]:
    """The values of all parts, sorted, once each. `np.unique` would load all of `numpy.ma`."""
    values = np.sort(np.concatenate(parts, axis=None))
    return np.concatenate([values[:1], values[1:][values[1:] != values[:-1]]])
