"""Suresh's fuzzy importance measures, as Ruijters and Stoelinga's survey defines them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.lifetimes import Exponential, Lifetime, Probability, map_quantities
from temporal_algebra.model.quantities import FuzzyNumber, Quantity, substitute
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.numeric.grid import Floats
from temporal_algebra.numeric.measures import Model

Distances = tuple[Floats | None, Floats, Floats]
"""FIM, FUIM and the part in the result's spread, each by time. A chain has no FIM."""


def fuzzy_importance(
    model: Model,
    numbers: Mapping[str, FuzzyNumber],
    whole: Floats,
    ends_of: Callable[[Model], Floats],
) -> Iterator[tuple[str, Distances]]:
    """For each event, or each fuzzy rate of a chain. Cuts are given as [end, level, time]."""
    modes = {name: number.mode for name, number in numbers.items()}
    if isinstance(model, ChainModel):
        for name, mode in modes.items():
            never, crisp = (ends_of(model.with_values({name: value})) for value in (0, mode))
            yield name, (None, _distance(whole, never), _distance(whole, crisp))
        return

    def at_mode(quantity: Quantity) -> Quantity:
        return substitute(quantity, modes)

    for name, event in model.events.items():
        never = ends_of(_with_lifetime(model, name, Exponential(0)))
        failed = ends_of(_with_lifetime(model, name, Probability(1)))
        sharp = map_quantities(event.lifetime, at_mode)
        crisp = whole if sharp == event.lifetime else ends_of(_with_lifetime(model, name, sharp))
        yield name, (_distance(failed, never), _distance(whole, never), _distance(whole, crisp))


def _with_lifetime(tree: FaultTree, name: str, lifetime: Lifetime) -> FaultTree:
    return replace(
        tree, events={**tree.events, name: replace(tree.events[name], lifetime=lifetime)}
    )


def _distance(first: Floats, second: Floats) -> Floats:
    """The Euclidean distance between two cuts as points (low, high), summed over the levels."""
    return np.asarray(np.hypot(*(first - second)).sum(axis=0))
