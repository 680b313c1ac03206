"""What the studies share: the measure to compute, its times, and a tree at one time."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.errors import InputError, Location, Unsupported, warn
from temporal_algebra.model.glm import with_glm_repaired
from temporal_algebra.model.lifetimes import Exponential, Probability, Unavailability
from temporal_algebra.model.points import Points
from temporal_algebra.model.quantities import Parameter, exact
from temporal_algebra.model.tree import BasicEvent, FaultTree
from temporal_algebra.numeric.measures import AnySolver, Model, changes_with_time
from temporal_algebra.numeric.solver import Solver

Measure = Literal["unreliability", "mttf", "unavailability", "frequency"]
NO_FREQUENCY = "an inspection can fail the top"


def times_for(model: Model, times: tuple[float, ...]) -> tuple[float, ...]:
    """The times asked for; any one will do if there are none and nothing depends on time."""
    if not times and changes_with_time(model):
        raise InputError("the unreliability needs a mission time", hint="give one with -t")
    return times or (1.0,)


def with_unknowns(model: Model, names: Iterable[str], measures: Collection[Measure] = ()) -> Model:
    """The model with a parameter for each named value, and all other defaults applied.

    For any of the `measures` but the unreliability, a GLM becomes a repairable event.
    """
    if isinstance(model, FaultTree) and {*measures} - {"unreliability"}:
        model = with_glm_repaired(model)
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
        raise Unsupported(f"a steady {measure} needs a repairable tree or a chain")
    down, _, frequency = solver.long_run(values)
    if measure == "frequency" and np.isnan(frequency).any():
        raise Unsupported(f"there is no frequency: {NO_FREQUENCY}")
    return (frequency if measure == "frequency" else down)[:, None]


def snapshot(tree: FaultTree, time: float | None) -> tuple[FaultTree, float]:
    """The tree as cut sets and importance see it, and the time at which to evaluate it.

    Its defaults are applied, and each repairable event becomes its unavailability at that time.
    """
    if time is None:
        if changes_with_time(tree):
            cause = "the probabilities of this tree's events depend on time"
            raise InputError(cause, Location(tree.source), "give a mission time with -t")
        # All rates are 0. As probabilities they need no time, not even for a derivative.
        idle = {n: e for n, e in tree.events.items() if not isinstance(e.lifetime, Probability)}
        never = {name: replace(event, lifetime=Probability(0)) for name, event in idle.items()}
        tree, time = replace(tree, events={**tree.events, **never}), 1.0
    tree = tree.with_defaults()
    Points().table(tuple(map(Parameter, tree.parameters)))  # Names the first that has no value.
    if not tree.is_repairable:
        return tree, time
    if not tree.is_static or tree.crews or tree.inspections:
        cause = "with repair, this needs a static tree without shared crews or inspections"
        raise Unsupported(cause, Location(tree.source), "use sweep to see what a rate does")
    warn("the tree is repairable, so the figures are of its being down at that time")
    events = {name: _unavailable(event, time) for name, event in tree.events.items()}
    return replace(tree, events=events), time


def _unavailable(event: BasicEvent, time: float) -> BasicEvent:
    if event.repair == 0:
        return event
    if not isinstance(event.lifetime, Exponential):
        cause = f'"{event.name}" is repaired, and so needs an exponential lifetime here'
        raise Unsupported(cause, event.where)
    failure, repair = Points().table((event.lifetime.rate, event.repair))[:, 0]
    down = -math.expm1(-(failure + repair) * time) * failure / (failure + repair)
    return replace(event, lifetime=Unavailability(exact(down)), repair=exact(0))
