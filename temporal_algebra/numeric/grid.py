"""Piecewise polynomials in time: panels that each carry the same Radau nodes.

Radau nodes leave out a panel's left end, so a density's pole at zero is never touched, and they
damp fast rates, so panels can grow with time however far apart the rates are. The collocation is
the Radau IIA method of Hairer and Wanner, "Solving Ordinary Differential Equations II".
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from temporal_algebra.arrays import Flags, Floats, distinct
from temporal_algebra.errors import BudgetExceeded

NODES = 16
_MILD_DECAY = 4.0
# Errors fall by orders of magnitude with each halving, so the finer result is far within 1e-9.
AGREEMENT = 2e-10
SMALLEST_TRUSTED = 1e-290
USUAL_HINT = "try --digits 12, or simulate"
_MOST_PANELS = 1 << 14


def _radau_rule() -> tuple[Floats, Floats, Floats]:
    """The nodes on (0, 1], the orthonormal Legendre basis there, and its integrals from 0."""
    # The nodes are the zeros of P(n) − P(n − 1): eigenvalues of a Jacobi matrix (Golub, "Some
    # modified matrix eigenvalue problems"), polished by a step of Newton's method.
    degrees = np.arange(NODES)
    jacobi = np.diag(degrees[1:] / np.sqrt(4 * degrees[1:] ** 2 - 1), -1)
    jacobi[-1, -1] = NODES / (2 * NODES - 1)
    roots = np.asarray(np.linalg.eigvalsh(jacobi), np.float64)
    *_, before, last = _legendre(roots)
    roots -= (last - before) * (1 + roots) / (NODES * (last + before))
    roots[-1] = 1
    values, norms = _legendre(roots), np.sqrt(2 * degrees + 1)
    integrals = np.vstack([roots + 1, values[2:] - values[:-2]]).T / (2 * norms)
    return (roots + 1) / 2, values[:-1].T * norms, integrals


def _legendre(x: Floats) -> Floats:
    """The polynomials up to degree `NODES`, by Bonnet's recurrence; numpy's are slow to load."""
    rows = [np.ones_like(x), x]
    for n in range(1, NODES):
        rows.append(((2 * n + 1) * x * rows[n] - n * rows[n - 1]) / (n + 1))
    return np.array(rows)


_POSITIONS, _BASIS, _BASIS_INTEGRALS = _radau_rule()
_TO_BASIS = np.linalg.inv(_BASIS)
_INTEGRATION = _BASIS_INTEGRALS @ _TO_BASIS
# In the Legendre basis, integration is tridiagonal.
_BANDS = [np.diag(_TO_BASIS @ _BASIS_INTEGRALS, offset) for offset in (-1, 0, 1)]
_GAPS = _POSITIONS[:, None] - _POSITIONS + np.eye(NODES)
_BARYCENTRIC = 1 / _GAPS.prod(axis=1)
_DIFFERENTIATION = _BARYCENTRIC / _BARYCENTRIC[:, None] / _GAPS - np.eye(NODES)
_DIFFERENTIATION -= np.diag(_DIFFERENTIATION.sum(axis=1))


class Grid:
    """Panels between `edges`. A function is an array whose last two axes are [panel, node]."""

    def __init__(self, edges: Floats) -> None:
        self.edges = edges
        self.widths = np.diff(edges)

    @property
    def panels(self) -> int:
        return len(self.widths)

    @cached_property
    def times(self) -> Floats:
        """The time of each node, as [panel, node]."""
        times: Floats = self.edges[:-1, None] + self.widths[:, None] * _POSITIONS
        times[:, -1] = self.edges[1:]
        return times

    def split(self, count: int, where: Flags | None = None) -> "Grid":
        """A grid in which all panels, or the marked ones, are cut into `count` equal ones."""
        chosen = slice(None) if where is None else where
        shares = np.arange(1, count) / count
        cuts = self.edges[:-1][chosen, None] + self.widths[chosen, None] * shares
        return Grid(distinct(self.edges, cuts))

    def panel_integrals(self, values: Floats) -> Floats:
        """The integral over each panel."""
        integrals: Floats = values @ _INTEGRATION[-1] * self.widths
        return integrals

    def cumulative(self, values: Floats) -> Floats:
        """The integral from the first edge to each node."""
        within: Floats = values @ _INTEGRATION.T * self.widths[:, None]
        within[..., 1:, :] += np.cumsum(within[..., :-1, -1:], axis=-2)
        return within

    def roughness(self, values: Floats) -> Floats:
        """About how far each panel's polynomial is from the function, times the panel's width."""
        errors: Floats = np.abs(values @ _TO_BASIS[-2:].T).sum(axis=-1) * self.widths
        return errors

    def derivative(self, values: Floats) -> Floats:
        """The derivative of each panel's polynomial, at the nodes."""
        slopes: Floats = values @ _DIFFERENTIATION.T / self.widths[:, None]
        return slopes

    def interpolate(self, values: Floats, times: Floats) -> Floats:
        """The values at any times on the grid; the two last axes give way to those of `times`."""
        panel = np.clip(np.searchsorted(self.edges, times) - 1, 0, self.panels - 1)
        position = (times - self.edges[panel]) / np.maximum(self.widths[panel], 1e-320)
        gaps = np.minimum(position, 1)[..., None] - _POSITIONS
        weights = _BARYCENTRIC / np.where(gaps == 0, 1e-290, gaps)
        weights /= weights.sum(axis=-1, keepdims=True)
        weights[np.abs(weights) < 1e-200] = 0
        interpolated: Floats = np.einsum("...n,...n->...", values[..., panel, :], weights)
        return interpolated

    def decay(self, rates: Floats, inflow: Floats, start: Floats) -> Floats:
        """Solve y' = inflow − rate·y from y = start; `rates` and `start` lack the grid's axes."""
        if not self.widths.any():
            return np.broadcast_to(start[..., None, None], inflow.shape)
        if not rates.any():
            return self.cumulative(inflow) + start[..., None, None]
        steepness = rates[..., None] * self.widths
        if self.panels == 1 and steepness.max() > _MILD_DECAY:
            gained = inflow @ _INTEGRATION.T * self.widths
            return _collocate(steepness, gained + start[..., None, None])
        free, is_mild = _free_decay(steepness)
        if is_mild:
            driven = (inflow / free) @ _INTEGRATION.T * (free * self.widths[:, None])
        else:
            driven = _collocate(steepness, inflow @ _INTEGRATION.T * self.widths[:, None])
        driven += free * _panel_starts(start, free[..., -1], driven[..., -1])[..., None]
        solution: Floats = driven
        return solution

    def decay_transposed(self, rates: Floats, adjoint: Floats) -> tuple[Floats, Floats]:
        """The adjoints of `decay`'s inflow and start, given the adjoint of its result."""
        steepness = rates[..., None] * self.widths
        free, is_mild = _free_decay(steepness)
        own = np.einsum("...n,...n->...", adjoint, free)
        later = _panel_starts(np.zeros(()), free[..., ::-1, -1], own[..., ::-1])[..., ::-1]
        adjoint = adjoint.copy()
        adjoint[..., -1] += later
        if is_mild:
            inflow = (adjoint * free) @ _INTEGRATION / free
        else:
            inflow = _collocate(steepness, adjoint, transposed=True) @ _INTEGRATION
        return inflow * self.widths[:, None], own[..., 0] + later[..., 0] * free[..., 0, -1]


def _free_decay(steepness: Floats) -> tuple[Floats, bool]:
    """What is left of 1 along each panel, and whether that is mild enough to divide by."""
    if steepness.max() <= _MILD_DECAY:
        return np.exp(-steepness[..., None] * _POSITIONS), True
    return _collocate(steepness, np.ones((*steepness.shape, NODES))), False


def _collocate(steepness: Floats, right_side: Floats, transposed: bool = False) -> Floats:
    """Solve (1 + steepness·∫) y = right side on each panel, by Thomas's algorithm."""
    below, middle, above = _BANDS[::-1] if transposed else _BANDS
    into, out_of = (_BASIS.T, _TO_BASIS.T) if transposed else (_TO_BASIS, _BASIS)
    terms = np.tensordot(into, right_side, (1, -1))
    pivots = [1 + steepness * middle[0]]
    for k in range(1, NODES):
        factor = steepness * below[k - 1] / pivots[-1]
        pivots.append(1 + steepness * (middle[k] - factor * above[k - 1]))
        terms[k] -= factor * terms[k - 1]
    terms[-1] /= pivots[-1]
    for k in reversed(range(NODES - 1)):
        terms[k] -= steepness * above[k] * terms[k + 1]
        terms[k] /= pivots[k]
    return np.tensordot(terms, out_of, (0, 1))


def _panel_starts(start: Floats, kept: Floats, gained: Floats) -> Floats:
    """y[0] = start and y[k + 1] = kept[k]·y[k] + gained[k], in doubling strides."""
    starts = np.empty_like(gained)
    starts[..., 0], starts[..., 1:] = start, gained[..., :-1]
    carried = np.ones_like(gained)
    carried[..., 1:] = kept[..., :-1]
    stride = 1
    while stride < gained.shape[-1]:
        starts[..., stride:] += carried[..., stride:] * starts[..., :-stride]
        carried[..., stride:] = carried[..., stride:] * carried[..., :-stride]
        stride *= 2
    return starts


def refined(
    grid: Grid, compute: Callable[[Grid, int], tuple[Grid, Floats]], hint: str = USUAL_HINT
) -> Floats:
    """The result of `compute` on panels that are halved until two results in a row agree.

    `compute` gets a grid and the number of halvings, and returns the grid that it used as well.
    """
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
