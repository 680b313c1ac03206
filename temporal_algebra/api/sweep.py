"""A measure over a grid of values, or over random samples of them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, get_args

import numpy as np

from temporal_algebra.api.arguments import (
    ModelLike,
    as_count,
    as_model,
    as_times,
    by_name,
    check_not_negative,
    check_rule,
)
from temporal_algebra.arrays import Floats
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import InputError, Location, check_choice, warn
from temporal_algebra.formats.csv_syntax import csv_text
from temporal_algebra.model.quantities import check_over_time
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.numeric.measures import Model
from temporal_algebra.semantics.dependencies import warn_of_rule
from temporal_algebra.studies.measures import Measure, times_for, with_unknowns
from temporal_algebra.studies.sweep import (
    Columns,
    Distribution,
    Evaluation,
    VariationLike,
    as_variation,
    in_tasks,
    lay_out,
)
from temporal_algebra.studies.workers import run_tasks
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import Block, Cell, Table
from temporal_algebra.typesetting.text import counted, figure, listed

_SAMPLES = 1000
_MOST_ROWS_SHOWN = 40
_COLUMNS_TRIED_BY_NAME = 8


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The spread of one result over the samples, at one point of the grid."""

    at: Mapping[str, float]
    result: str
    mean: float
    percentiles: Mapping[float, float]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sweep(notebook.Shown):
    """What `sweep` found: a table with a row for each point, held as numpy columns.

    >>> print(sweep("examples/papers/fuzzy_pand.dft", 1, {"b": [1, 2]}).to_csv(), end="")
    b,unreliability(t=1)
    1.0,0.19978820044...
    2.0,0.23118942900...
    """

    model: str | None
    times: tuple[float, ...]
    values: Mapping[str, Floats]
    results: Mapping[str, Floats]
    """Named like ``unreliability(t=1)``, ``mttf``, ``unavailability`` and ``frequency``."""
    summaries: tuple[Summary, ...]
    """Empty unless some value is drawn from a distribution."""
    seed: int | None

    def to_csv(self) -> str:
        columns = [column.tolist() for column in (*self.values.values(), *self.results.values())]
        return csv_text([*self.values, *self.results], zip(*columns, strict=True))

    def to_dict(self) -> dict[str, Any]:
        summaries = [
            vars(each) | {"percentiles": {f"{p:g}": v for p, v in each.percentiles.items()}}
            for each in self.summaries
        ]
        return {
            "model": self.model,
            "times": self.times,
            "values": {name: column.tolist() for name, column in self.values.items()},
            "results": {name: column.tolist() for name, column in self.results.items()},
        } | ({"summaries": summaries, "seed": self.seed} if summaries else {})

    def _blocks(self) -> Iterator[Block]:
        return sweep_blocks(self)


def sweep(
    model: ModelLike,
    times: float | Iterable[float] | None,
    values: Mapping[Any, VariationLike],
    *,
    measures: Iterable[Measure] = ("unreliability",),
    samples: int | None = None,
    seed: int = 0,
    percentiles: Iterable[float] = (5, 50, 95),
    jobs: int = 1,
    scheduler: str | None = None,
    dependencies: DependencyRule = "simultaneous",
    budget: Budget | None = None,
) -> Sweep:
    """Evaluate measures at every combination of `values`, solving the structure only once.

    A list of numbers, "lin(first,last,count)" or "log(first,last,count)" is an axis of the grid.
    Text such as "lognormal(median,error_factor)", or a scipy distribution, is sampled `samples`
    times, 1,000 by default. The result does not depend on `jobs` or on the Dask `scheduler`.

    >>> result = sweep("examples/papers/fuzzy_pand.dft", 1, {"b": "uniform(1, 3)"})
    >>> round(result.summaries[0].percentiles[95], 3)
    0.231
    """
    check_rule(dependencies)
    check_not_negative(seed=seed)
    wanted, levels = _as_measures(measures), _as_percentiles(percentiles)
    variations = {name: as_variation(name, given) for name, given in by_name(values).items()}
    axes = [name for name, v in variations.items() if not isinstance(v, Distribution)]
    is_sampled = len(axes) < len(variations)
    samples = _as_samples(samples, is_sampled)
    if not variations:
        raise InputError("nothing is varied", hint='give values with --vary "NAME=lin(1,2,11)"')
    opened = with_unknowns(as_model(model), variations, wanted)
    asked = tuple(dict.fromkeys(as_times(times)))
    if asked and "unreliability" not in wanted:
        wanted = ("unreliability", *wanted)
    points, meter = lay_out(variations, samples, seed), Meter(budget)
    _try_extremes(opened, points)
    at = times_for(opened, asked) if "unreliability" in wanted else ()
    evaluation = Evaluation(opened, wanted, at, dependencies, meter.budget)
    parts = list(
        run_tasks(
            evaluation,
            in_tasks(points),
            jobs=jobs,
            scheduler=scheduler,
            alike=True,
            meter=meter,
            activity="evaluating blocks of points",
        )
    )
    results = _named([found for found, _ in parts], asked)
    warn_of_rule(opened, dependencies)
    if races := parts[0][1]:
        cause = f"a race may be open at {listed(races)}; both bounds are given"
        warn(cause, Location(opened.source))
    grid = {name: points[name][::samples] for name in axes}
    return Sweep(
        model=opened.source,
        times=asked,
        values=points,
        results=results,
        summaries=_summaries(grid, results, samples, levels) if is_sampled else (),
        seed=seed if is_sampled else None,
    )


def _as_measures(measures: Iterable[Measure]) -> tuple[Measure, ...]:
    wanted: tuple[Any, ...] = (measures,) if isinstance(measures, str) else tuple(measures)
    for measure in wanted:
        check_choice(measure, get_args(Measure), "a measure")
    return tuple(dict.fromkeys(wanted)) or ("unreliability",)


def _as_percentiles(percentiles: Iterable[float]) -> list[float]:
    levels = sorted(set(map(float, percentiles)))
    if not all(0 <= level <= 100 for level in levels):
        raise InputError("a percentile must lie from 0 to 100")
    return levels


def _as_samples(samples: int | None, is_sampled: bool) -> int:
    if samples is None:
        return _SAMPLES if is_sampled else 1
    if not is_sampled:
        raise InputError("samples need a distribution", hint='try --vary "NAME=uniform(1,2)"')
    return as_count(samples, "samples")


def _try_extremes(model: Model, points: Columns) -> None:
    """The solver refuses an impossible value too, but cannot give its name and line."""
    columns = sorted(points.values(), key=np.min)
    rows = {
        int(f(c)) for c in islice(columns, _COLUMNS_TRIED_BY_NAME) for f in (np.argmin, np.argmax)
    }
    for row in sorted(rows):
        model.with_values({name: float(column[row]) for name, column in points.items()})
    if isinstance(model, FaultTree):
        check_over_time(model.requirements, points)


def _named(parts: list[Columns], times: tuple[float, ...]) -> Columns:
    results: Columns = {}
    for key in parts[0]:
        by_time = bool(times) and key.startswith("unreliability")
        names = [f"{key}(t={str(t).removesuffix('.0')})" for t in times] if by_time else [key]
        results.update(zip(names, np.concatenate([part[key] for part in parts]).T, strict=True))
    return results


def _summaries(
    grid: Columns, results: Columns, samples: int, levels: list[float]
) -> tuple[Summary, ...]:
    tables = {name: column.reshape(-1, samples) for name, column in results.items()}
    # Each percentile is one of the samples: interpolation would make nan of an infinite mean time.
    return tuple(
        Summary(
            at={axis: float(values[cell]) for axis, values in grid.items()},
            result=name,
            mean=float(table[cell].mean()),
            percentiles={
                p: float(np.percentile(table[cell], p, method="inverted_cdf")) for p in levels
            },
        )
        for cell in range(len(next(iter(tables.values()))))
        for name, table in tables.items()
    )


def sweep_blocks(result: Sweep) -> Iterator[Block]:
    """The spread of the samples or, on a plain grid, the points."""
    columns = [*result.values.values(), *result.results.values()]
    count = len(columns[0])
    rows: Sequence[Sequence[Cell]]
    if result.summaries:
        first, total = result.summaries[0], len(result.summaries)
        caption = f"{count * len(result.results) // total:,} samples, seed {result.seed}"
        header = [*first.at, "result", "mean", *(f"{p:g} %" for p in first.percentiles)]
        rows = [
            [*s.at.values(), s.result, *(figure(x, 5) for x in (s.mean, *s.percentiles.values()))]
            for s in result.summaries[:_MOST_ROWS_SHOWN]
        ]
    else:
        caption, total, header = counted(count, "point"), count, [*result.values, *result.results]
        rows = list(zip(*(column[:_MOST_ROWS_SHOWN].tolist() for column in columns), strict=True))
    yield caption if len(rows) == total else f"{caption}; the first {len(rows)} of {total:,} rows"
    yield Table("sweep", header, rows, digits=7)
