"""Picks the numeric engine for a model."""

from typing import TYPE_CHECKING, TypeAlias

from temporal_algebra.budget import Meter
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.quantitative.solver import Solver, has_dates
from temporal_algebra.semantics.wiring import depends_on_time

if TYPE_CHECKING:
    from temporal_algebra.markov.solver import ChainSolver

Model = FaultTree | ChainModel
AnySolver: TypeAlias = "Solver | ChainSolver"


def needs_chain(model: Model) -> bool:
    return isinstance(model, ChainModel) or model.is_repairable


def changes_with_time(model: Model) -> bool:
    return (
        isinstance(model, ChainModel)
        or model.is_repairable
        or any(depends_on_time(event.lifetime) for event in model.events.values())
    )


def has_mean_time(model: Model) -> bool:
    return changes_with_time(model) and (isinstance(model, ChainModel) or has_dates(model))


def solver_for(
    model: Model, rule: DependencyRule, meter: Meter, *, as_chain: bool = False
) -> AnySolver:
    """Integrals where events have dates, a Markov chain where they are repaired."""
    model = model.with_defaults()
    if isinstance(model, FaultTree) and not (as_chain or model.is_repairable):
        return Solver(model, rule, meter)
    from temporal_algebra.markov.solver import ChainSolver

    return ChainSolver(model, rule, meter)
