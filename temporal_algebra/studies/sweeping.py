"""Lays out the points of a sweep, and evaluates them on a structure that is solved once."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import InputError
from temporal_algebra.model.tree import DependencyRule
from temporal_algebra.numeric.grid import Floats
from temporal_algebra.numeric.measures import AnySolver, Model, solver_for
from temporal_algebra.studies.measures import Measure, measured
from temporal_algebra.studies.variations import MOST_POINTS, Distribution

Columns = dict[str, Floats]

# Points that are solved together share a time grid, so this must not depend on the workers.
_POINTS_IN_A_TASK = 256
_BEST_CASE = {"unreliability": "unreliability_low", "mttf": "mttf_high"}


def lay_out(variations: Mapping[str, Floats | Distribution], samples: int, seed: int) -> Columns:
    """Each point of the grid in turn, the last axis fastest, with the same samples at each."""
    axes = {name: v for name, v in variations.items() if not isinstance(v, Distribution)}
    cells = math.prod(map(len, axes.values()))
    if cells * samples > MOST_POINTS:
        raise InputError(f"a sweep may have {MOST_POINTS:,} points, not {cells * samples:,}")
    columns, stride = {}, cells * samples
    for name, variation in variations.items():
        if isinstance(variation, Distribution):
            columns[name] = np.tile(_draw(name, variation, samples, seed), cells)
        else:
            stride //= len(variation)
            columns[name] = np.resize(np.repeat(variation, stride), cells * samples)
    return columns


def _draw(name: str, distribution: Distribution, samples: int, seed: int) -> Floats:
    """A Latin hypercube. Each name has its own stream, so other variations do not disturb it."""
    key = tuple(name.encode("utf-8", "backslashreplace"))
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
    shares = (rng.permutation(samples) + rng.random(samples)) / samples
    drawn = np.asarray(distribution.ppf(np.clip(shares, 1e-16, 1 - 1e-16)), float)
    if drawn.shape != shares.shape or not np.isfinite(drawn).all():
        raise InputError(f'the distribution of "{name}" gives no finite number')
    return drawn


def in_tasks(columns: Columns) -> Iterator[Columns]:
    for start in range(0, len(next(iter(columns.values()))), _POINTS_IN_A_TASK):
        yield {name: values[start : start + _POINTS_IN_A_TASK] for name, values in columns.items()}


@dataclass
class Evaluation:
    """Called with some points, it gives each measure as [point, time], and the open races."""

    model: Model
    measures: tuple[Measure, ...]
    times: tuple[float, ...]
    rule: DependencyRule
    budget: Budget

    def __call__(self, points: Columns) -> tuple[Columns, tuple[str, ...]]:
        solver, found = self._solver, {}
        count = len(next(iter(points.values())))
        for measure in self.measures:
            found[str(measure)] = measured(solver, measure, self.times, points)
            if solver.races and measure in _BEST_CASE:
                found[_BEST_CASE[measure]] = measured(solver, measure, self.times, points, False)
        full = {key: np.broadcast_to(v, (count, v.shape[1])) for key, v in found.items()}
        return full, solver.races

    @cached_property
    def _solver(self) -> AnySolver:
        return solver_for(self.model, self.rule, Meter(self.budget))
