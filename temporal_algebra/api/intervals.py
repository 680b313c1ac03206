"""What `chain` adds for test intervals: the longest that meets a target, and the saw-tooth."""

import math
import warnings
from fractions import Fraction
from itertools import islice, takewhile

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.errors import InputError, Location, ModelWarning, Unsupported, suggestion
from temporal_algebra.model.quantities import parameters_of
from temporal_algebra.model.schedules import Schedule, visits_of
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.numeric.measures import Model, solver_for
from temporal_algebra.numeric.solver import Solver
from temporal_algebra.studies.measures import Measure, measured, with_unknowns
from temporal_algebra.typesetting.text import listed

_PER_DECADE = 900
"""How many numbers have three significant digits."""
_DECADES = 12
_STEPS, _MOST_TEETH = 400, 1000


def longest_interval(
    model: Model,
    name: str | None,
    targets: tuple[float | None, float | None],
    rule: DependencyRule,
    meter: Meter,
) -> tuple[str, Fraction]:
    """The name of an interval, and its largest value in three digits that meets the targets.

    These bound the mean unavailability and frequency, which are taken to grow with the interval.
    """
    name = _interval_name(model, name)
    measures: tuple[Measure, ...] = ("unavailability", "frequency")
    limits = {m: limit for m, limit in zip(measures, targets, strict=True) if limit is not None}
    if not all(limit > 0 for limit in limits.values()):
        raise InputError("a target must be a positive number")
    solver = solver_for(with_unknowns(model, [name]), rule, meter)

    def value(index: int) -> Fraction:
        decade, digits = divmod(index, _PER_DECADE)
        return (100 + digits) * Fraction(10) ** (decade - 2)

    def meets(index: int) -> bool:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModelWarning)
            point = {name: np.array([float(value(index))])}
            return all(measured(solver, m, (), point).item() <= limits[m] for m in limits)

    assert isinstance(model, FaultTree)
    periods = [each.period for each in model.with_defaults().inspections]
    known = max((period for period in periods if isinstance(period, Fraction)), default=1)
    near = math.floor(math.log10(known)) * _PER_DECADE
    is_met, hint = meets(near), "other parts of the tree decide it"
    for _ in range(_DECADES):
        far = near + (_PER_DECADE if is_met else -_PER_DECADE)
        try:
            if meets(far) != is_met:
                low, high = sorted((near, far))
                while (middle := (low + high) // 2) > low:
                    low, high = (middle, high) if meets(middle) else (low, middle)
                return name, value(low)
        except Unsupported as error:
            hint = f"beyond that, {error.cause}"
            break
        near = far
    reach = f"{'met' if is_met else 'missed'} even at {float(value(near)):g}"
    cause = f'no longest interval for "{name}": the target is {reach}'
    raise Unsupported(cause, Location(model.source), hint)


def _interval_name(model: Model, name: str | None) -> str:
    if not (isinstance(model, FaultTree) and model.inspections):
        raise Unsupported("a longest interval needs an inspection", Location(model.source))
    names = [inspection.name for inspection in model.inspections]
    if name is None and len(names) > 1:
        cause = f"the inspections are {listed(names)}"
        raise InputError(cause, Location(model.source), "name one, or a parameter, with --interval")
    periods = (each.period for each in model.inspections if each.period is not None)
    names += [parameter for period in periods for parameter in parameters_of(period)]
    if name is not None and name not in names:
        cause = f'"{name}" is neither an inspection nor a parameter of a fixed interval'
        raise InputError(cause, Location(model.source), suggestion(name, names))
    return name or names[0]


def unavailability_curve(
    model: Model, end: float, rule: DependencyRule, meter: Meter
) -> tuple[list[float], list[float]]:
    """Times up to `end`, with both sides of each inspection, and the unavailability at each."""
    model = model.with_defaults()
    inspections = model.inspections if isinstance(model, FaultTree) else ()
    visits = visits_of([Schedule.of(each) for each in inspections if each.period is not None])
    teeth = list(islice(takewhile(end.__gt__, (float(t) for t, _ in visits)), _MOST_TEETH + 1))
    if len(teeth) > _MOST_TEETH:
        raise Unsupported(f"a plot shows {_MOST_TEETH:,} inspections", hint="give an earlier time")
    times = np.unique([*np.linspace(0, end, _STEPS), *teeth, *(t + 1e-7 * end for t in teeth)])
    solver = solver_for(model, rule, meter, as_chain=not inspections)
    assert not isinstance(solver, Solver)
    return times.tolist(), solver.instants(times.tolist()).failed[0].tolist()
