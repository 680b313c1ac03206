"""Names for the types of numpy arrays that the packages hand to each other."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int32]
"""Numbers of states or nodes, in 32 bits because millions are stored."""
Positions = NDArray[np.intp]
"""Indices in numpy's own width, as `nonzero` and `argsort` return them."""

Weights = Sequence[Floats]
"""For each source, the probability of each outcome (rows) at each point (columns)."""
