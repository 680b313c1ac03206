"""Unreliability, mean time to failure and their kin."""

import math
import time
import traceback
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from numbers import Integral
from typing import Any, Literal, get_args

from temporal_algebra.api.arguments import (
    ModelLike,
    Values,
    as_model,
    as_numbers,
    as_times,
    check_rule,
)
from temporal_algebra.budget import Budget, Meter, out_of_memory
from temporal_algebra.errors import (
    BudgetExceeded,
    InputError,
    Location,
    Unsupported,
    check_choice,
    warn,
)
from temporal_algebra.model.quantities import digits_wanted, exact, fraction
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.numeric.measures import (
    AnySolver,
    Model,
    changes_with_time,
    has_mean_time,
    hazard_rates,
    solver_for,
    time_to_reach,
    warn_if_rule_matters,
    warn_if_underflow,
)
from temporal_algebra.numeric.solver import Solver
from temporal_algebra.semantics.dependencies import warn_of_race
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import Block, Cell, Facts, Table
from temporal_algebra.typesetting.text import LONG_RUN, OVER_TIME, at_time, figure, listed

Method = Literal["auto", "inclusion-exclusion", "chain"]
Number = float | Decimal
"""A `Decimal` where `digits` is given."""

MOST_DIGITS = 1000
_USUAL_SECONDS_FOR_BOUNDS = 30


@dataclass(frozen=True, kw_only=True, repr=False)
class Quantities(notebook.Shown):
    """What `quantify` found; a measure that was not asked for is None.

    Where `races` names gates, the values are the pessimistic ones, and the other bounds are given.

    >>> quantify("examples/papers/te2.dft", 1).to_dict()["times"]
    (1.0,)
    """

    model: str | None
    times: tuple[float, ...]
    unreliability: tuple[Number, ...]
    """One for each time; one alone if no time is given and nothing depends on it."""
    unreliability_low: tuple[Number, ...] | None = None
    reliability: tuple[float, ...] | None = None
    density: tuple[float, ...] | None = None
    hazard: tuple[float, ...] | None = None
    mttf: Number | None = None
    mttf_high: Number | None = None
    levels: tuple[float, ...] | None = None
    time_to_level: tuple[float, ...] | None = None
    races: tuple[str, ...] | None = None
    method: str
    seconds: float = 0.0

    def to_dict(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {key: value for key, value in values.items() if value is not None or key == "model"}

    def _blocks(self) -> Iterator[Block]:
        return quantities_blocks(self)


def quantify(
    model: ModelLike,
    times: float | Iterable[float] | None = None,
    *,
    mttf: bool = False,
    curves: bool = False,
    levels: float | Iterable[float] = (),
    digits: int | None = None,
    method: Method = "auto",
    values: Values | None = None,
    dependencies: DependencyRule = "simultaneous",
    budget: Budget | None = None,
) -> Quantities:
    """The probability that the top event has occurred by each time, to a relative 1e-9.

    `curves` adds reliability, density and hazard rate, and `levels` the time at which each of
    those unreliabilities is reached. With nothing else to give, the mean time to failure is given.
    If the budget ends first, the `BudgetExceeded` has certain `bounds` for each time.

    >>> round(quantify("examples/papers/te5.dft", 5).unreliability[0], 12)
    0.538300560249
    >>> quantify("examples/papers/te2.dft", 1, digits=20).unreliability
    (Decimal('0.0089910550500667...'),)
    """
    started = time.perf_counter()
    check_rule(dependencies)
    _check_options(method, digits)
    times = tuple(times) if isinstance(times, Iterator) else times
    asked, levels = as_times(times), as_numbers(levels, "a level")
    resolved = as_model(model, values).with_defaults()
    at = asked or (() if changes_with_time(resolved) else (1.0,))
    if not at and (curves or not (mttf or levels or has_mean_time(resolved))):
        cause = "the curves need" if curves else "the unreliability of this tree needs"
        raise Unsupported(f"{cause} a mission time", hint="give one with -t")
    if digits is not None and (curves or levels):
        warn("--digits holds for the unreliability and the mean time to failure, not the rest")
    with _bounds_at_the_end(resolved, at, dependencies, Meter(budget)) as meter:
        job = _Job(resolved, dependencies, method, digits, meter)
        with digits_wanted(digits):
            result = job.probabilities(_exact_times(times, at), mttf or not (at or levels))
        if curves:
            _, working, density = (row[0] for row in job.solver.curves(at))
            hazard = hazard_rates(working, density, Location(resolved.source))
            result = replace(
                result, reliability=_tuple(working), density=_tuple(density), hazard=_tuple(hazard)
            )
        if levels:
            reached = tuple(time_to_reach(level, job.solver) for level in levels)
            result = replace(result, levels=levels, time_to_level=reached)
    return replace(result, times=asked, seconds=time.perf_counter() - started)


@contextmanager
def _bounds_at_the_end(
    model: Model, times: tuple[float, ...], rule: DependencyRule, meter: Meter
) -> Iterator[Meter]:
    """Yields the meter for the exact work. If that runs out, its error gets bounds."""
    tree = model if times and isinstance(model, FaultTree) and not model.is_repairable else None
    try:
        yield meter.holding_back(_seconds_for_bounds(tree, meter.seconds_left)) if tree else meter
    except (BudgetExceeded, MemoryError) as raised:
        # The frames of the failed search hold all its states.
        traceback.clear_frames(raised.__traceback__)
        error = raised if isinstance(raised, BudgetExceeded) else out_of_memory("solving the model")
        error.bounds = ((0.0, 1.0),) * len(times) or None
        if tree:
            from temporal_algebra.numeric.bounds import unreliability_bounds

            meter = meter.by_default(_USUAL_SECONDS_FOR_BOUNDS)
            error.bounds = unreliability_bounds(tree, times, rule, meter)
        raise error from None


def _seconds_for_bounds(tree: FaultTree, left: float) -> float:
    """From a sixth to a third of the time: about what their first rounds take, if that fits."""
    needed = 0.5 + 0.003 * (len(tree.events) + len(tree.gates))
    return max(left / 6, min(needed, left / 3))


def _check_options(method: str, digits: int | None) -> None:
    check_choice(method, get_args(Method), "a method")
    if digits is not None and not (isinstance(digits, Integral) and 1 <= digits <= MOST_DIGITS):
        raise InputError(f"digits must be from 1 to {MOST_DIGITS:,}, not {digits}")


def _exact_times(given: Any, rounded: tuple[float, ...]) -> tuple[Fraction, ...]:
    """A float counts as the decimal that it is written as, and a third as a third."""
    is_one = getattr(given, "ndim", None) == 0 or not isinstance(given, Iterable)
    several = [given] if is_one else given
    with suppress(InputError):
        return tuple(fraction(exact(time)) for time in tuple(several) or rounded)
    return tuple(fraction(exact(time)) for time in rounded)


def _tuple(values: Any) -> tuple[float, ...]:
    return tuple(values.ravel().tolist())


class _Job:
    """One model, solved by one method."""

    def __init__(
        self, model: Model, rule: DependencyRule, method: Method, digits: int | None, meter: Meter
    ) -> None:
        self._model, self._digits, self._meter = model, digits, meter
        self._rule: DependencyRule = rule
        self._by_terms = method == "inclusion-exclusion"
        self._where = Location(model.source)
        self.solver: AnySolver = solver_for(model, rule, meter, as_chain=method == "chain")
        if self._by_terms and not isinstance(self.solver, Solver):
            raise Unsupported("inclusion-exclusion needs a fault tree without repair", self._where)

    def probabilities(self, exact_times: tuple[Fraction, ...], with_mean: bool) -> Quantities:
        times = tuple(map(float, exact_times))
        races = self.solver.races
        bounds = (True, False) if races else (True,)
        values = [self._unreliability(exact_times, worst) for worst in bounds]
        means = [self._mean(worst) for worst in bounds if with_mean]
        found = [float(v) for v in (*values[0], *values[-1], *means[:1], *means[-1:])]
        warn_if_rule_matters(self._model, self._rule, times, found, self._meter)
        if self._digits is None:
            warn_if_underflow(self.solver, times, found[: len(times)], self._where)
        result = Quantities(
            model=self._model.source,
            times=times,
            unreliability=values[0],
            mttf=means[0] if means else None,
            method="inclusion-exclusion" if self._by_terms else self.solver.method,
        )
        pairs = [*zip(values[0], values[-1], strict=True), *zip(means[:1], means[-1:], strict=True)]
        if all(math.isclose(a, b, rel_tol=1e-10) for a, b in pairs):
            return result
        warn_of_race(
            self._model, races, "both bounds are given, and all else is for the worst case"
        )
        high = means[-1] if means else None
        return replace(result, races=races, unreliability_low=values[-1], mttf_high=high)

    def _unreliability(self, times: tuple[Fraction, ...], worst: bool) -> tuple[Number, ...]:
        if not times:
            return ()
        if self._by_terms:
            from temporal_algebra.numeric.inclusion_exclusion import inclusion_exclusion

            found = inclusion_exclusion(
                self._tree, times, self._digits, self._rule, self._meter, worst
            )
        elif self._digits is not None:
            found = self._precise_unreliability(times, self._digits, worst)
        else:
            return _tuple(self.solver.unreliability(list(map(float, times)), worst=worst))
        return tuple(map(self._rounded, found))

    def _mean(self, worst: bool) -> Number:
        if self._digits is None:
            return float(self.solver.mttf(worst=worst)[0])
        return self._rounded(self._precise_mttf(self._digits, worst))

    def _precise_unreliability(
        self, times: tuple[Fraction, ...], digits: int, worst: bool
    ) -> list[Any]:
        if isinstance(self.solver, Solver):
            from temporal_algebra.numeric.digits.solver import precise_unreliability

            return precise_unreliability(self._tree, times, digits, self._rule, self._meter, worst)
        from temporal_algebra.markov import digits as precise

        return precise.precise_unreliability(self._model, times, digits, self._rule, self._meter)

    def _precise_mttf(self, digits: int, worst: bool) -> Any:
        if isinstance(self.solver, Solver):
            from temporal_algebra.numeric.digits.solver import precise_mttf

            return precise_mttf(self._tree, digits, self._rule, self._meter, worst)
        from temporal_algebra.markov import digits as precise

        return precise.precise_mttf(self._model, digits, self._rule, self._meter)

    @property
    def _tree(self) -> FaultTree:
        assert isinstance(self._model, FaultTree)
        return self._model

    def _rounded(self, value: Any) -> Number:
        import mpmath

        if self._digits is None or mpmath.isinf(value):
            return float(value)
        return Decimal(mpmath.nstr(value, self._digits, strip_zeros=False))


def bounds_rows(
    times: Sequence[float], bounds: Sequence[tuple[float, float]] | None
) -> Iterator[tuple[str, Cell]]:
    """Each pair that says anything, rounded outwards."""
    down, up = (Context(5, way).create_decimal for way in (ROUND_FLOOR, ROUND_CEILING))
    whens: Sequence[float | None] = times or (None,)
    for when, (low, high) in zip(whens, bounds or (), strict=False):
        if (low, high) != (0, 1):
            ends = f"{figure(float(down(low)))} and {figure(float(up(high)))}"
            yield f"Unreliability{at_time(when)}", f"certainly between {ends}"


def quantities_blocks(result: Quantities) -> Iterator[Block]:
    """The measures at each time, and then those that need none."""
    if result.unreliability:
        shown = {
            t.lower(): row for key, t in OVER_TIME.items() if (row := getattr(result, key, ()))
        }
        rows = list(zip(result.times or ["any"], *shown.values(), strict=True))
        yield Table("unreliability", ["time", *shown], rows, digits=10)
    facts: list[tuple[str, Cell]] = []
    if result.mttf is not None:
        facts.append((LONG_RUN["mttf"], result.mttf))
        if result.mttf_high not in (None, result.mttf):
            facts.append((f"{LONG_RUN['mttf']}, at best", result.mttf_high))
    for level, when in zip(result.levels or (), result.time_to_level or (), strict=True):
        label = f"Time to unreliability {figure(level)}"
        facts.append((label, "never reached" if when == math.inf else when))
    if facts:
        yield Facts("measures", facts, digits=10)
    if result.mttf == math.inf:
        yield "The mean is infinite, since the top event may never occur."
    if result.races:
        yield f"A race is open at {listed(result.races)}: the worst case comes first."
