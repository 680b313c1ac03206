"""A sweep: a measure at many values of the parameters, on a structure that is solved once.

`as_variation` reads how one value varies, `lay_out` makes the points of all variations, and an
`Evaluation` computes the measures there.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeAlias, runtime_checkable

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import InputError, choice_hint
from temporal_algebra.formats.arithmetic import CALL, FUNCTIONS, excerpt, parse_number
from temporal_algebra.model.quantities import FuzzyNumber
from temporal_algebra.model.tree import DependencyRule
from temporal_algebra.numeric.measures import AnySolver, Model, solver_for
from temporal_algebra.studies.measures import Measure, measured

MOST_POINTS = 5_000_000
_NORMAL_95 = 1.6448536269514722
# Points that are solved together share a time grid, so this must not depend on the workers.
_POINTS_IN_A_TASK = 256
_BEST_CASE = {"unreliability": "unreliability_low", "mttf": "mttf_high"}
Columns = dict[str, Floats]


@runtime_checkable
class Distribution(Protocol):
    """Anything with a quantile function, as scipy's frozen distributions have."""

    def ppf(self, shares: Floats, /) -> Any: ...


VariationLike: TypeAlias = str | float | Iterable[float] | FuzzyNumber | Distribution


class _Quantiles(NamedTuple):
    ppf: Callable[[Floats], Floats]


class _Shape(NamedTuple):
    """A range or distribution as a user writes it: its arguments, their condition, its maker."""

    arguments: str
    condition: str
    holds: Callable[..., bool]
    make: Callable[..., Floats | _Quantiles]


def _special(name: str) -> Any:
    import scipy.special

    return getattr(scipy.special, name)


def _trapezoid(low: float, core_low: float, core_high: float, high: float) -> _Quantiles:
    def ppf(shares: Floats) -> Floats:
        rise, fall = core_low - low, high - core_high
        area = rise / 2 + core_high - core_low + fall / 2
        before, after = shares * area, (1 - shares) * area
        slopes = [low + np.sqrt(2 * before * rise), high - np.sqrt(2 * after * fall)]
        return np.select([before < rise / 2, after < fall / 2], slopes, low + rise / 2 + before)

    return _Quantiles(ppf)


def _normal(mean: float, deviation: float) -> _Quantiles:
    return _Quantiles(lambda shares: mean + deviation * _special("ndtri")(shares))


def _log_normal(median: float, factor: float) -> _Quantiles:
    return _Quantiles(lambda shares: median * factor ** _normal(0, 1 / _NORMAL_95).ppf(shares))


def _is_count(count: float) -> bool:
    return 2 <= count <= MOST_POINTS and count.is_integer()


_COUNT = f"a whole count from 2 to {MOST_POINTS:,}"
_SHAPES = {
    "lin": _Shape(
        "first,last,count",
        _COUNT,
        lambda a, b, n: _is_count(n),
        lambda a, b, n: _rounded(np.linspace(a, b, int(n))),
    ),
    "log": _Shape(
        "first,last,count",
        f"positive ends and {_COUNT}",
        lambda a, b, n: min(a, b) > 0 and _is_count(n),
        lambda a, b, n: _rounded(np.geomspace(a, b, int(n))),
    ),
    "uniform": _Shape(
        "low,high", "low ≤ high", lambda a, b: a <= b, lambda a, b: _trapezoid(a, a, b, b)
    ),
    "loguniform": _Shape(
        "low,high",
        "0 < low ≤ high",
        lambda a, b: 0 < a <= b,
        lambda a, b: _Quantiles(lambda shares: a * (b / a) ** shares),
    ),
    "tri": _Shape(
        "low,mode,high",
        "low ≤ mode ≤ high",
        lambda a, m, b: a <= m <= b,
        lambda a, m, b: _trapezoid(a, m, m, b),
    ),
    "normal": _Shape("mean,deviation", "a positive deviation", lambda m, s: s > 0, _normal),
    "lognormal": _Shape(
        "median,error_factor",
        "a positive median and an error factor above 1",
        lambda m, f: m > 0 and f > 1,
        _log_normal,
    ),
    "gamma": _Shape(
        "shape,scale",
        "positive arguments",
        lambda k, s: min(k, s) > 0,
        lambda k, s: _Quantiles(lambda shares: s * _special("gammaincinv")(k, shares)),
    ),
    "beta": _Shape(
        "a,b",
        "positive arguments",
        lambda a, b: min(a, b) > 0,
        lambda a, b: _Quantiles(lambda shares: _special("betaincinv")(a, b, shares)),
    ),
}


def as_variation(name: str, given: VariationLike) -> Floats | Distribution:
    """The values of one axis of a grid, or a distribution."""
    if isinstance(given, Distribution):
        return given
    if isinstance(given, FuzzyNumber):
        return _trapezoid(*map(float, (given.low, given.core_low, given.core_high, given.high)))
    try:
        return _parse(given.strip()) if isinstance(given, str) else _listed(given)
    except InputError as error:
        raise InputError(f"the values of {excerpt(name)}: {error.cause}", hint=error.hint) from None


def _listed(given: float | Iterable[float]) -> Floats:
    try:
        values = np.array([*given] if isinstance(given, Iterable) else [given], float)
    except (TypeError, ValueError):
        raise InputError("expected numbers or a distribution") from None
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
        raise InputError("expected one finite number or more")
    return values


def _parse(text: str) -> Floats | Distribution:
    call = CALL.fullmatch(text)
    kind = call[1].lower() if call else ""
    if not call or (kind in FUNCTIONS and kind not in _SHAPES):
        return np.array(_numbers(text))
    if not (shape := _SHAPES.get(kind)):
        hint = choice_hint(kind, _SHAPES)
        raise InputError(f"{excerpt(call[1])} is neither a range nor a distribution", hint=hint)
    arguments = _numbers(call[2])
    if len(arguments) != len(shape.arguments.split(",")):
        hint = f"write {kind}({shape.arguments})"
        raise InputError(f"{excerpt(text)} has the wrong number of arguments", hint=hint)
    if not shape.holds(*arguments):
        raise InputError(f"{kind}({shape.arguments}) needs {shape.condition}")
    return shape.make(*arguments)


def _numbers(text: str) -> list[float]:
    return [float(parse_number(part.strip())) for part in text.split(",")]


def _rounded(values: Floats) -> Floats:
    """So that a table shows 0.3, not 0.30000000000000004."""
    return np.array([float(f"{value:.15g}") for value in values.tolist()])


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
    """A Latin hypercube sample. Each name has its own random stream, whatever else varies.

    McKay, Beckman and Conover, "A Comparison of Three Methods for Selecting Values of Input
    Variables in the Analysis of Output from a Computer Code".
    """
    key = tuple(name.encode("utf-8", "backslashreplace"))
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
    shares = (rng.permutation(samples) + rng.random(samples)) / samples
    drawn = np.asarray(distribution.ppf(np.clip(shares, 1e-16, 1 - 1e-16)), float)
    if drawn.shape != shares.shape or not np.isfinite(drawn).all():
        raise InputError(f'the distribution of "{name}" gives no finite number')
    return drawn


def in_tasks(columns: Columns) -> Iterator[Columns]:
    """The points in portions of a fixed size, one for each task."""
    for start in range(0, len(next(iter(columns.values()))), _POINTS_IN_A_TASK):
        yield {name: values[start : start + _POINTS_IN_A_TASK] for name, values in columns.items()}


@dataclass
class Evaluation:
    """Called with some points, it gives each measure as [point, time], and the solver's `races`."""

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
