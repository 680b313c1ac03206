"""Curves that are computed once on a grid that fits them, and then read at very many times."""

from collections.abc import Callable
from itertools import count

import numpy as np
from numpy.polynomial.legendre import legvander

from temporal_algebra.arrays import Floats, Positions
from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.numeric.grid import NODES, SMALLEST_TRUSTED, Grid

POSITIONS = Grid(np.array([0.0, 1.0])).times[0]
TO_SERIES = np.linalg.inv(legvander(2 * POSITIONS - 1, NODES - 1)).T
"""From the values at a panel's nodes to the coefficients of Legendre's polynomials."""
FADED = 1e-30
"""Below this share of its peak, a falling curve keeps no relative accuracy."""
_TOLERANCE = 5e-11
_STRICT_ROUNDS = 5
_MOST_PANELS = 5000


class Piecewise:
    """Non-negative curves, from their `values` at the nodes of a grid as [curve, panel, node]."""

    def __init__(self, grid: Grid, values: Floats) -> None:
        self.grid, self.values, self.series = grid, values, values @ TO_SERIES

    def at(self, times: Floats) -> Floats:
        """The curves as [time, curve]; beyond the grid they keep their last values."""
        panel = panels_of(self.grid.edges, times)
        basis = basis_at(self.grid.edges, panel, times)
        return np.asarray(np.einsum("ctn,tn->tc", self.series[:, panel], basis).clip(min=0))


def panels_of(edges: Floats, times: Floats) -> Positions:
    """The panel in which each time lies, or the nearest."""
    return np.clip(np.searchsorted(edges, times) - 1, 0, len(edges) - 2)


def basis_at(edges: Floats, panel: Positions, times: Floats) -> Floats:
    """Legendre's polynomials of the given panels at the times, on a new last axis."""
    share = (times - edges[panel]) / (edges[panel + 1] - edges[panel])
    return legvander(2 * share.clip(0, 1) - 1, NODES - 1)


def last_terms(values: Floats) -> Floats:
    """The size of the last terms of each panel's series, which estimates its error."""
    return np.asarray(np.abs(values @ TO_SERIES[:, -2:]).max(axis=-1))


def fitted(grid: Grid, compute: Callable[[Grid], Floats], meter: Meter) -> Piecewise:
    """The curves of `compute`, on panels that are halved until polynomials fit them.

    The first panel stays as it is, since a pole or a high power of time fits at no width.
    """
    for halvings in count():
        meter.tick("fitting the time grid", grid.panels)
        values = compute(grid)
        size = values.max(axis=-1)
        if halvings < _STRICT_ROUNDS:
            allowed = _TOLERANCE * size + FADED * np.maximum.accumulate(size, axis=-1)
        else:
            allowed = _TOLERANCE * size.max(axis=-1, keepdims=True)
        rough = (last_terms(values) > allowed + SMALLEST_TRUSTED).any(axis=0)
        rough &= (grid.edges[:-1] > 0) & (grid.widths > 1e-10 * grid.edges[1:])
        if not rough.any():
            return Piecewise(grid, values)
        if (grid := grid.split(2, rough)).panels > _MOST_PANELS:
            break
    cause = f"a curve between inspections did not settle on {_MOST_PANELS:,} panels"
    raise BudgetExceeded(cause, hint="use simulate")
