"""Refines a grid until two grids in a row agree."""

from collections.abc import Callable

import numpy as np

from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.quantitative.grid import Floats, Grid

# Errors fall by orders of magnitude with each halving, so the finer result is far within 1e-9.
AGREEMENT = 2e-10
SMALLEST_TRUSTED = 1e-290
_MOST_PANELS = 1 << 14


def refined(
    grid: Grid,
    compute: Callable[[Grid, int], tuple[Grid, Floats]],
    hint: str = "try --digits 12, or simulate",
) -> Floats:
    """`compute` gets a grid and the number of halvings, and returns the grid that it used."""
    grid, coarse = compute(grid, 0)
    halvings = 0
    while grid.panels <= _MOST_PANELS:
        halvings += 1
        grid, fine = compute(grid.split(2), halvings)
        if (np.abs(fine - coarse) <= AGREEMENT * np.abs(fine) + SMALLEST_TRUSTED).all():
            return fine
        coarse = fine
    raise BudgetExceeded(
        f"the integrals did not settle to a relative 1e-9 on {grid.panels:,} panels",
        hint=hint,
    )
