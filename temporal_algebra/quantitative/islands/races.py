"""Bounds for an island with open races, decided by someone who knows the past and the time left."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import CHOICE
from temporal_algebra.quantitative.grid import NODES, Floats, Grid
from temporal_algebra.quantitative.islands.curves import Outcomes
from temporal_algebra.quantitative.islands.flows import Flows, sum_into

_TOLERANCE = 1e-10
_CELLS_AT_ONCE = 1 << 22


@dataclass
class RaceBound:
    outcomes: Outcomes
    rough: NDArray[np.bool_]
    """The panels in which the best decision changes, and which must be split for that."""
    is_steady: bool
    """Whether the same decisions are best whatever the time left."""


def race_bound(flows: Flows, weights: Floats, grid: Grid, worst: bool, meter: Meter) -> RaceBound:
    """The highest (`worst`) or lowest chance of failure, as a function of the time left."""
    search = _Search(flows, weights, worst, meter)
    step = max(1, _CELLS_AT_ONCE // (flows.size * weights.shape[1] * NODES))
    stretches = [Grid(grid.edges[k : k + step + 1]) for k in range(0, grid.panels, step)]
    values, rough = zip(*map(search.advance, stretches), strict=True)
    probability = np.concatenate(values, axis=-2)
    with np.errstate(all="ignore"):
        slopes = grid.derivative(probability)
    density = np.where(probability[1] < probability[0], slopes[1], -slopes[0])
    outcomes = Outcomes(probability, np.array([-density, density]))
    return RaceBound(outcomes, np.concatenate(rough), search.is_steady())


class _Search:
    """Values have the axes [state, working or failed, point, panel, node]."""

    def __init__(self, flows: Flows, weights: Floats, worst: bool, meter: Meter) -> None:
        self._flows, self._meter = flows, meter
        island = flows.island
        self._weights = np.vstack([weights, np.ones_like(weights, shape=(1, weights.shape[1]))])
        self._leaving = np.repeat(flows.leaving_rates(weights)[:, None], 2, axis=1)
        # With this sign, whoever decides always takes the largest value.
        self._sign = np.array([-1.0, 1.0] if worst else [1.0, -1.0])[:, None, None, None]
        self._held = np.eye(2)[island.outcome][..., None] * np.ones(weights.shape[1])
        self._is_choice = island.kind[island.source] == CHOICE
        self._always_best = np.ones((len(island.source), weights.shape[1]), bool)
        self._last_regret = np.zeros(self._always_best.shape)

    def advance(self, grid: Grid) -> tuple[Floats, NDArray[np.bool_]]:
        flows, island = self._flows, self._flows.island
        values = np.empty((*self._held.shape, grid.panels, NODES))
        rough = np.zeros(grid.panels, bool)
        for level in flows.backwards():
            self._meter.tick("bounding a race")
            here, edges = level.states, np.arange(len(island.source))[level.edges]
            options = values[island.target[edges]]
            weighted = options * self._weights[island.label[edges]][:, None, :, None, None]
            total = sum_into(here.stop - here.start, island.source[edges] - here.start, weighted)
            solved = grid.decay(self._leaving[here], total, self._held[here])
            values[here] = np.where(flows.is_timed[here, None, None, None, None], solved, total)
            if (open_ := self._is_choice[edges]).any():
                rough |= self._decide(edges[open_], options[open_], values, grid)
        self._held = values[..., -1, -1].copy()
        return values[0].copy(), rough

    def is_steady(self) -> bool:
        source = self._flows.island.source[self._is_choice]
        winners = sum_into(self._flows.size, source, self._always_best[self._is_choice] * 1.0)
        return bool(winners[source].all())

    def _decide(
        self, edges: NDArray[np.intp], options: Floats, values: Floats, grid: Grid
    ) -> NDArray[np.bool_]:
        source = self._flows.island.source[edges]
        states, firsts = np.unique(source, return_index=True)
        values[states] = np.maximum.reduceat(options * self._sign, firsts) * self._sign
        best = values[source, 1]
        regret = np.abs(best - options[:, 1]) / np.maximum(np.abs(best[..., -1:]), 1e-290)
        at_ends = np.concatenate([self._last_regret[edges][..., None], regret[..., -1]], axis=-1)
        self._last_regret[edges] = at_ends[..., -1]
        by_panel = np.maximum(regret.max(axis=-1), at_ends[..., :-1])
        self._always_best[edges] &= by_panel.max(axis=-1) < _TOLERANCE
        # Within a panel, the kink costs at most the least regret of any one decision.
        least = np.minimum.reduceat(by_panel, firsts).max(axis=(0, 1))
        rough: NDArray[np.bool_] = (
            least * np.minimum(grid.widths * self._leaving.max(), 1) > _TOLERANCE
        )
        return rough
