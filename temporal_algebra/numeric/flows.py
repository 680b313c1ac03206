"""A dynamic component's edges as arrays, arranged for moving probability along them.

With constant rates alone, `uniformised` moves it to given times, and no grid is needed.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from temporal_algebra.arrays import Flags, Floats, Positions, distinct
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import CHANCE, TIMED, Component

_LARGE_SUM = 1 << 20
_CELLS_IN_CACHE = 1 << 16
_MANY_EDGES = 1 << 18
_STATES_IN_CACHE = 1 << 13
_MOST_EXPECTED_JUMPS = 200
_DENSE_PRODUCTS = 1 << 19
_TRUNCATION = 1e-14


def sum_into(size: int, index: Positions, values: Floats) -> Floats:
    """Add up the rows of `values` that have the same index."""
    width = values.size // max(1, len(index))
    shape = (size, *values.shape[1:])
    if values.size < _LARGE_SUM or width == 1:
        cells = index if width == 1 else (index[:, None] * width + np.arange(width)).ravel()
        sums = np.bincount(cells, values.ravel(), math.prod(shape))
        return sums.reshape(shape).astype(float, copy=False)
    from scipy.sparse import csc_array

    adder = csc_array((np.ones(len(index)), index, np.arange(len(index) + 1)), (size, len(index)))
    total: Floats = adder @ values.reshape(len(index), width)
    return total.reshape(shape)


def sum_products(size: int, index: Positions, *factors: tuple[Floats, Positions]) -> Floats:
    """`sum_into` of products of chosen rows, by blocks. `index` is sorted, or `size` small."""
    shape = factors[0][0].shape[1:]
    total = np.zeros((size, *shape))
    step = max(1, _CELLS_IN_CACHE // math.prod(shape))
    for start in range(0, len(index), step):
        block = slice(start, start + step)
        product, *others = (table.take(rows[block], axis=0) for table, rows in factors)
        for other in others:
            product *= other
        low, high = index[block].min(), index[block].max() + 1
        total[low:high] += (
            product[0] if step == 1 else sum_into(high - low, index[block] - low, product)
        )
    return total


class Level(NamedTuple):
    """Some states that share no edge, with the edges into them or out of them."""

    states: slice
    edges: Positions | slice

    @property
    def size(self) -> int:
        return int(self.states.stop - self.states.start)


class Flows:
    """Views of a component's state graph. Components of one shape share them."""

    def __init__(self, component: Component) -> None:
        self.component = component
        self.size = len(component.kind)
        self.is_timed = component.kind == TIMED
        self.has_branches = bool((component.kind == CHANCE).any())

    @cached_property
    def branch_edges(self) -> Positions:
        """The edges out of probabilistic branches."""
        return np.flatnonzero(self.component.kind[self.component.source] == CHANCE)

    @cached_property
    def crossing_edges(self) -> Positions:
        """The edges that change the outcome."""
        component = self.component
        return np.flatnonzero(
            component.outcome[component.source] != component.outcome[component.target]
        )

    @cached_property
    def blocks(self) -> list[tuple[slice, Any]]:
        """Runs of states within a level, each with the labels of its incoming edges.

        They are a sparse matrix with a column for each source. A target has one row for the edges
        with a weight, and then one for each clock.
        """
        component = self.component
        rows, starts = len(component.clocks) + 1, component.level_starts
        row_of = np.r_[np.zeros(len(component.weights), np.intp), 1:rows]
        places = component.target * rows + row_of[component.label]
        matrix = self.sparse(component.label.astype(np.int32), places, rows).tocsr()
        cuts = distinct(starts, np.arange(0, self.size, _STATES_IN_CACHE)).tolist()
        return [(slice(a, b), matrix[a * rows : b * rows]) for a, b in pairwise(cuts)]

    def sparse(self, entries: Any, rows: Positions, height: int = 1) -> Any:
        """The edges' entries, each in its source's column; a state has `height` rows."""
        from scipy.sparse import csc_array

        firsts = np.searchsorted(self.component.source, np.arange(self.size + 1))
        places = (each.astype(np.int32) for each in (rows, firsts))
        return csc_array((entries, *places), (height * self.size, self.size))

    @cached_property
    def forwards(self) -> list[Level]:
        """From the start on, each level with its incoming edges."""
        starts = self.component.level_starts
        order = np.argsort(self.component.target)
        bounds = pairwise(np.searchsorted(self.component.target[order], starts).tolist())
        return [
            Level(slice(*states), order[slice(*edges)])
            for states, edges in zip(pairwise(starts.tolist()), bounds, strict=True)
        ]

    def backwards(self) -> Iterator[Level]:
        """From the end on, each level with its outgoing edges."""
        starts = self.component.level_starts
        bounds = np.searchsorted(self.component.source, starts)
        for k in reversed(range(len(starts) - 1)):
            yield Level(slice(starts[k], starts[k + 1]), slice(bounds[k], bounds[k + 1]))

    @cached_property
    def clock_sets(self) -> tuple[Flags, Positions]:
        """The distinct sets of running clocks, and the set of each state."""
        return distinct_rows(self.component.running)

    @cached_property
    def edge_types(self) -> tuple[Positions, Flags, Positions]:
        """Each type's label, the other clocks that it stops, and the type of each edge.

        Edges of one type carry the same factor, which is therefore computed once.
        """
        component = self.component
        sets, set_of = self.clock_sets
        labels = len(component.weights) + len(component.clocks)
        keys = (
            set_of[component.source] * len(sets) + set_of[component.target]
        ) * labels + component.label
        sample, type_of = samples(keys)
        label = component.label[sample]
        stopped = (
            component.running[component.source[sample]]
            & ~component.running[component.target[sample]]
        )
        by_clock = np.flatnonzero(label >= len(component.weights))
        stopped[by_clock, label[by_clock] - len(component.weights)] = False
        return label, stopped, type_of

    def is_large(self, weights: Floats) -> bool:
        """Whether sparse matrices, which hold one point's weights, repay their import."""
        return weights.shape[1] == 1 and len(self.component.source) >= _MANY_EDGES

    def leaving_rates(self, weights: Floats) -> Floats:
        """Each state's total constant rate as [state, point], for weights as [label, point]."""
        component = self.component
        rates = np.vstack([weights, np.zeros((len(component.clocks) + 1, weights.shape[1]))])
        total = sum_into(self.size, component.source, rates.take(component.label, axis=0))
        total[~self.is_timed] = 0
        return total

    def past_branches(self, mass: Floats, weights: Floats) -> Floats:
        """Move the mass that lies on probabilistic branches on to timed states."""
        component, edges = self.component, self.branch_edges
        while self.has_branches and mass[~self.is_timed].any():
            moving = mass[component.source[edges]] * weights[component.label[edges]]
            mass = mass * self.is_timed[:, None] + sum_into(
                self.size, component.target[edges], moving
            )
        return mass

    def at_zero(self, weights: Floats) -> Floats:
        """The probability of each state at time zero, as [state, point]."""
        mass = np.zeros((self.size, weights.shape[1]))
        mass[0] = 1
        return self.past_branches(mass, weights)

    def jump_matrix(self, moving: Floats, staying: Floats, weights: Floats) -> Floats:
        """One jump as [point, from, to], given the chances of each edge and of no move."""
        component, size = self.component, self.size
        cells = component.target.astype(np.intp) * size + component.source
        arriving = sum_into(size * size, cells, moving).reshape(size, -1)
        jump = self.past_branches(arriving, np.tile(weights, size)).reshape(size, size, -1)
        jump[np.arange(size), np.arange(size)] += staying
        return np.ascontiguousarray(jump.T)


def samples(keys: Positions) -> tuple[Positions, Positions]:
    """One position of each distinct key, and the number of each key among those."""
    if keys.max(initial=0) < 4 * len(keys):
        numbers = np.cumsum(np.bincount(keys) > 0) - 1
        index = numbers[keys]
    else:
        index = np.unique(keys, return_inverse=True)[1]
    sample = np.empty(index.max(initial=-1) + 1, np.intp)
    sample[index] = np.arange(len(keys))
    return sample, index


def distinct_rows(flags: Flags) -> tuple[Flags, Positions]:
    """The distinct rows, and the number of each row among those."""
    if flags.shape[1] < 63:
        sample, index = samples(flags @ (1 << np.arange(flags.shape[1])))
        return flags[sample], index
    rows, index = np.unique(flags, axis=0, return_inverse=True)
    return rows, index.ravel()


def uniformised(flows: Flows, weights: Floats, times: Floats, meter: Meter) -> Floats | None:
    """The outcomes as [outcome, point, time], or None if that would take too many jumps.

    Uniformisation (Jensen, "Markoff chains as an aid in the study of Markoff processes"). All terms
    are positive, so small probabilities keep their digits.
    """
    component = flows.component
    leaving = flows.leaving_rates(weights)
    pace = np.maximum(leaving.max(axis=0), 1e-300)
    expected = pace[:, None] * times
    if (most := expected.max()) > _MOST_EXPECTED_JUMPS:
        return None
    moving, staying = (weights / pace).take(component.label, axis=0), 1 - leaving / pace
    moving[~flows.is_timed[component.source]] = 0
    mass, poisson = flows.at_zero(weights), np.exp(-expected)
    # An outcome that is d jumps away has its weight d jumps later than the Poisson law's own.
    count = len(component.level_starts) + int(most + 9 * math.sqrt(most)) + 16
    if len(pace) * flows.size * (flows.size**2 + count * len(times)) <= _DENSE_PRODUCTS:
        meter.tick("solving a component")
        after = _after_jumps(count, flows.jump_matrix(moving, staying, weights), mass)
        ratios = expected[..., None] / np.maximum(np.arange(count), 1)
        ratios[..., 0] = poisson
        by_state = (ratios.cumprod(axis=-1) @ after).transpose(2, 0, 1)
        return sum_into(component.outcomes, component.outcome, by_state)
    source, target = component.source, component.target
    jump = flows.sparse(moving[:, 0], target) if flows.is_large(weights) else None
    outcomes = np.zeros((component.outcomes, *expected.shape))
    for jumps in range(1, count):
        meter.tick("solving a component", jumps)
        outcomes += sum_into(component.outcomes, component.outcome, mass)[..., None] * poisson
        poisson *= expected / jumps
        if jumps > most + 1 and (poisson * jumps <= _TRUNCATION * outcomes.min(axis=0)).all():
            break
        arriving = (
            sum_into(flows.size, target, mass[source] * moving) if jump is None else jump @ mass
        )
        mass *= staying
        mass += flows.past_branches(arriving, weights)
    return outcomes


def _after_jumps(count: int, jump: Floats, start: Floats) -> Floats:
    """The mass as [point, jumps, state], by repeated squaring: few calls for a small component."""
    mass = start.T[:, None]
    while mass.shape[1] < count:
        mass, jump = np.concatenate([mass, mass @ jump], axis=1), jump @ jump
    return mass[:, :count]
