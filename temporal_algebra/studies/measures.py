"""What the studies that vary a model's values have in common."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

from temporal_algebra.errors import InputError, Unsupported
from temporal_algebra.model.quantities import Parameter
from temporal_algebra.numeric.grid import Floats
from temporal_algebra.numeric.measures import AnySolver, Model, changes_with_time
from temporal_algebra.numeric.solver import Solver

Measure = Literal["unreliability", "mttf", "unavailability"]


def times_for(model: Model, times: tuple[float, ...]) -> tuple[float, ...]:
    """The times asked for; any one will do if there are none and nothing depends on time."""
    if not times and changes_with_time(model):
        raise InputError("the unreliability needs a mission time", hint="give one with -t")
    return times or (1.0,)


def with_unknowns(model: Model, names: Iterable[str]) -> Model:
    """The model with a parameter for each named value, and all other defaults applied."""
    return model.with_values({name: Parameter(name) for name in names}).with_defaults()


def measured(
    solver: AnySolver,
    measure: Measure,
    times: Sequence[float],
    values: Mapping[str, Floats],
    worst: bool = True,
) -> Floats:
    """A measure as [point, time], with one column if it needs no time."""
    if measure == "unreliability":
        return solver.unreliability(times, values, worst=worst)
    if measure == "mttf":
        return solver.mttf(values, worst=worst)[:, None]
    if isinstance(solver, Solver):
        raise Unsupported("a steady unavailability needs a repairable tree or a chain")
    return solver.unavailability(values)[:, None]
