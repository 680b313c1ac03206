"""What the studies that vary a model's values have in common."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Literal, get_args

from temporal_algebra.errors import InputError, Location, Unsupported, suggestion, warn
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.listing import listed
from temporal_algebra.model.quantities import Parameter
from temporal_algebra.model.timing import rule_can_matter
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.model.wiring import Wiring, depends_on_time
from temporal_algebra.quantitative.grid import Floats
from temporal_algebra.quantitative.solver import Solver
from temporal_algebra.quantitative.solving import AnySolver

Model = FaultTree | ChainModel
Measure = Literal["unreliability", "mttf", "unavailability"]


def check_measure(measure: str) -> None:
    if measure not in (known := get_args(Measure)):
        hint = suggestion(measure, known) or f"choose from {listed(known)}"
        raise InputError(f'"{measure}" is not a measure', hint=hint)


def check_seed(seed: int) -> None:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"a seed must be a whole number from 0 up, not {seed}")


def needs_chain(model: Model) -> bool:
    return isinstance(model, ChainModel) or model.is_repairable


def times_for(model: Model, times: tuple[float, ...]) -> tuple[float, ...]:
    """The times asked for; any one will do if there are none and nothing depends on time."""
    if not times and (
        isinstance(model, ChainModel)
        or model.is_repairable
        or any(depends_on_time(event.lifetime) for event in model.events.values())
    ):
        raise InputError("the unreliability needs a mission time", hint="give one with -t")
    return times or (1.0,)


def with_unknowns(model: Model, names: Iterable[str]) -> Model:
    """The model with a parameter for each named value, and all other defaults applied."""
    opened = model.with_values({name: Parameter(name) for name in names})
    return opened.with_defaults() if isinstance(opened, FaultTree) else opened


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


def warn_if_rule_can_matter(model: Model) -> None:
    if isinstance(model, FaultTree) and rule_can_matter(Wiring(model)):
        cause = "the answer may depend on --dependencies; try both rules"
        warn(cause, Location(model.source))
