"""The range of a measure when rates are known only roughly."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal, get_args

import numpy as np

from temporal_algebra.api.arguments import (
    ModelLike,
    Values,
    as_model,
    as_times,
    as_values,
    check_rule,
)
from temporal_algebra.arrays import Floats
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import InputError, Location, Unsupported, check_choice, warn
from temporal_algebra.model.quantities import FuzzyNumber
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.numeric.measures import Model
from temporal_algebra.semantics.dependencies import warn_of_rule
from temporal_algebra.studies.fuzzy import Extension, centroid, fuzzy_importance, membership
from temporal_algebra.studies.measures import Measure, times_for, with_unknowns
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import GAP, Block, Table
from temporal_algebra.typesetting.text import TITLES, at_time, figure, listed

Method = Literal["corners", "optimisation"]

LEVELS = tuple(tenths / 10 for tenths in range(11))
_TRENDS = {
    "rises": "It rises with {}.",
    "falls": "It falls with {}.",
    "no effect": "It does not depend on {}.",
    "unknown": "It may rise or fall with {}: the extremes come from a global search.",
}


@dataclass(frozen=True, kw_only=True)
class Cut:
    """The least and the greatest value of the measure at one level, and where they are reached."""

    time: float | None
    alpha: float
    low: float
    high: float
    method: Method
    low_at: Mapping[str, float]
    high_at: Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class FuzzyImportance:
    """Distances between fuzzy results, one for each time."""

    fim: tuple[float, ...] | None
    """Between the event having failed from the start and never failing; None for a chain."""
    fuim: tuple[float, ...]
    """Between the result and the event never failing."""
    spread: tuple[float, ...]
    """Between the result and the event's values being known to lie at their modes."""


@dataclass(frozen=True, kw_only=True, repr=False)
class FuzzyResult(notebook.Shown):
    """What `fuzzy` found.

    >>> result = fuzzy("examples/papers/fuzzy_pand.dft", 1, {"b": "tri(0.2, 1.5, 8)"})
    >>> result.method, round(result.membership(0.2), 2)
    ('optimisation', 0.69)
    """

    model: str | None
    measure: Measure
    times: tuple[float | None, ...]
    """``(None,)`` if the measure needs no time."""
    cuts: tuple[Cut, ...]
    """By time, and then by rising level."""
    method: Method
    trends: Mapping[str, str]
    """How the measure follows each fuzzy value: rises, falls, no effect, or unknown."""
    centroid: tuple[float, ...] | None
    """The defuzzified value at each time, if the levels include 0 and 1."""
    importance: Mapping[str, FuzzyImportance] | None = None

    def membership(self, value: float, time: float | None = None) -> float:
        """The degree to which a value is possible, by straight lines between the cuts."""
        if time is None and len(self.times) == 1:
            time = self.times[0]
        if time not in self.times:
            raise InputError("the membership needs one of the times that were computed")
        cuts = [(c.alpha, c.low, c.high) for c in self.cuts if c.time == time]
        return membership(value, cuts)

    def to_dict(self) -> dict[str, Any]:
        return {k: v for k, v in asdict(self).items() if v is not None or k == "model"}

    def _blocks(self) -> Iterator[Block]:
        return fuzzy_blocks(self)


def fuzzy(
    model: ModelLike,
    times: float | Iterable[float] | None,
    values: Values,
    *,
    alphas: Iterable[float] = LEVELS,
    measure: Measure = "unreliability",
    importance: bool = False,
    dependencies: DependencyRule = "simultaneous",
    budget: Budget | None = None,
) -> FuzzyResult:
    """The α-cuts of a measure: its least and greatest value as `values` range over their own cuts.

    A value is a number, one from `read_rates`, or text: tri(a,b,c), trap(a,b,c,d), interval(a,b).

    >>> result = fuzzy("examples/papers/fuzzy_pand.dft", 1, {"b": "tri(0.2, 1.5, 8)"}, alphas=[0])
    >>> (cut,) = result.cuts
    >>> round(cut.low, 6), round(cut.high, 6), round(cut.high_at["b"], 3)
    (0.064802, 0.231322, 1.924)
    """
    check_rule(dependencies)
    check_choice(measure, get_args(Measure), "a measure")
    levels, asked = _as_levels(alphas), tuple(dict.fromkeys(as_times(times)))
    opened, numbers = _opened(as_model(model), values, measure)
    where, meter = Location(opened.source), Meter(budget)
    if asked and measure != "unreliability":
        raise InputError(f'the measure "{measure}" takes no mission time', hint="leave out -t")
    if importance and (
        measure != "unreliability" or (isinstance(opened, FaultTree) and opened.is_repairable)
    ):
        cause = "fuzzy importance needs the unreliability of a chain or of a tree without repair"
        raise Unsupported(cause, where)
    at = times_for(opened, asked) if measure == "unreliability" else ()

    def extension_of(variant: Model) -> Extension:
        return Extension(variant, numbers, measure, at, levels, dependencies, meter)

    def ends_of(variant: Model) -> Floats:
        other = extension_of(variant)
        return np.array([other.side(sense).values for sense in (-1, 1)])

    extension = extension_of(opened)
    shown_times = asked or (None,)
    cuts = list(_cuts(extension, list(numbers), shown_times, levels))
    ends = np.array([(c.low, c.high) for c in cuts]).reshape(len(shown_times), -1, 2).T
    warn_of_rule(opened, dependencies)
    if races := extension.solver.races:
        warn(f"the cuts span both bounds of any race that is open at {listed(races)}", where)
    return FuzzyResult(
        model=opened.source,
        measure=measure,
        times=shown_times,
        cuts=tuple(cuts),
        method="optimisation" if extension.searched.any() else "corners",
        trends=extension.trends,
        centroid=centroid(levels, *ends) if (levels[0], levels[-1]) == (0, 1) else None,
        importance={
            name: FuzzyImportance(
                fim=None if fim is None else tuple(fim.tolist()),
                fuim=tuple(fuim.tolist()),
                spread=tuple(spread.tolist()),
            )
            for name, (fim, fuim, spread) in fuzzy_importance(opened, numbers, ends, ends_of)
        }
        if importance
        else None,
    )


def _as_levels(alphas: Iterable[float]) -> list[float]:
    levels = sorted(set(map(float, alphas)))
    if not levels or not all(0 <= alpha <= 1 for alpha in levels):
        raise InputError("give one level α or more, each from 0 to 1")
    return levels


def _opened(model: Model, values: Values, measure: Measure) -> tuple[Model, dict[str, FuzzyNumber]]:
    """The model with only its fuzzy values left as parameters, and those values."""
    read = as_values(values)
    numbers = {name: v for name, v in read.items() if isinstance(v, FuzzyNumber)}
    if not numbers:
        raise InputError("no value is fuzzy", hint='give one with --set "NAME=tri(low,mode,high)"')
    crisp = {name: v for name, v in read.items() if not isinstance(v, FuzzyNumber)}
    opened = with_unknowns(model.with_values(crisp), numbers, [measure])
    # Trying the ends here gives an impossible value its name and line.
    opened.with_values({name: number.low for name, number in numbers.items()})
    opened.with_values({name: number.high for name, number in numbers.items()})
    return opened, numbers


def _cuts(
    extension: Extension, names: list[str], times: Sequence[float | None], levels: list[float]
) -> Iterator[Cut]:
    lower, upper = extension.side(-1), extension.side(1)
    for column, time in enumerate(times):
        for row, alpha in enumerate(levels):
            low, high = sorted(float(side.values[row, column]) for side in (lower, upper))
            yield Cut(
                time=time,
                alpha=alpha,
                low=low,
                high=high,
                method="optimisation" if extension.searched[row].any() else "corners",
                low_at=dict(zip(names, lower.points[row, column].tolist(), strict=True)),
                high_at=dict(zip(names, upper.points[row, column].tolist(), strict=True)),
            )


def fuzzy_blocks(result: FuzzyResult) -> Iterator[Block]:
    """The cuts and any importance at each time, and how the measure follows each fuzzy value."""
    for column, time in enumerate(result.times):
        caption = TITLES[result.measure] + at_time(time)
        if result.centroid is not None:
            caption += f", defuzzified {figure(result.centroid[column], 7)}"
        cuts = [(c.alpha, c.low, c.high, c.method) for c in result.cuts if c.time == time]
        yield from (caption, Table("cuts", ["α", "low", "high", "found by"], cuts, digits=7), GAP)
        if result.importance:
            ranked = sorted(result.importance.items(), key=lambda item: -item[1].fuim[column])
            rows = [[name, *(x and x[column] for x in vars(m).values())] for name, m in ranked]
            yield f"Fuzzy importance{at_time(time)}"
            yield Table("fuzzy-importance", ["name", "FIM", "FUIM", "spread"], rows, digits=4)
            yield GAP
    for trend, sentence in _TRENDS.items():
        if names := [name for name, found in result.trends.items() if found == trend]:
            yield sentence.format(listed(names))
