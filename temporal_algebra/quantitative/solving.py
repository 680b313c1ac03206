"""Picks the numeric engine for a model."""

from typing import TYPE_CHECKING, TypeAlias

from temporal_algebra.budget import Meter
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.elements import DependencyRule
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.quantitative.solver import Solver

if TYPE_CHECKING:
    from temporal_algebra.markov.solver import ChainSolver

AnySolver: TypeAlias = "Solver | ChainSolver"


def solver_for(
    model: FaultTree | ChainModel, rule: DependencyRule, meter: Meter, *, as_chain: bool = False
) -> AnySolver:
    """Integrals where events have dates, a Markov chain where they are repaired."""
    if isinstance(model, FaultTree):
        model = model.with_defaults()
        if not (as_chain or model.is_repairable):
            return Solver(model, rule, meter)
    from temporal_algebra.markov.solver import ChainSolver

    return ChainSolver(model, rule, meter)
