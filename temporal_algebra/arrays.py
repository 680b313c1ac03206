"""The arrays that modules are evaluated over."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]

Weights = Sequence[Floats]
"""For each source, the probability of each outcome (rows) at each point (columns)."""
