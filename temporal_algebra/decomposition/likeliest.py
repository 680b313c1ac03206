"""Chooses the states that a truncated exploration goes on from."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from temporal_algebra.arrays import Flags, Positions
from temporal_algebra.budget import TruncatingMeter
from temporal_algebra.model.lifetimes import Erlang, Exponential
from temporal_algebra.model.points import Points
from temporal_algebra.semantics.wiring import Wiring

Chooser = Callable[[Positions, Positions, Positions, Positions], Flags]


def likeliest(wiring: Wiring, causes: Sequence[tuple[str, str]], meter: TruncatingMeter) -> Chooser:
    """A function that is called for each level in turn, and marks its likeliest states.

    It gets the source and label of all edges so far, those that enter the level, and where they
    do. A state's likelihood is its chance to be met before an exponential time whose mean is the
    mission time. That only guides the choice: no bound rests on it.
    """
    clocks = {name for cause, name in causes if cause == "CLOCK"}
    by_label = [0.5 if name in clocks else _pace(wiring, c, name, meter.time) for c, name in causes]
    paces = np.array([*by_label, 1.0])
    is_timed = np.array([*(name in wiring.tree.events for _, name in causes), False])
    chances = np.empty(0)

    def chosen(source: Positions, label: Positions, edges: Positions, target: Positions) -> Flags:
        nonlocal chances
        own: Any = np.ones(1)
        if len(chances):
            leaving = 1 + np.bincount(source, (paces * is_timed)[label], len(chances))
            own = np.bincount(target, (chances / leaving)[source[edges]] * paces[label[edges]])
        chances = np.r_[chances, own]
        is_chosen = np.zeros(len(own), bool)
        is_chosen[np.argsort(-own)[: meter.width]] = True
        return is_chosen

    return chosen


def _pace(wiring: Wiring, cause: str, name: str, time: float) -> float:
    if name not in wiring.tree.events:
        chance = Points().table((wiring.dependencies[name].probability,)).item()
        return float(chance if cause == "TAKEN" else 1 - chance)
    event = wiring.tree.events[name]
    assert isinstance(event.lifetime, Exponential | Erlang)
    rate, dormancy = Points().table((event.lifetime.rate, event.dormancy)).ravel()
    return float(time * rate * (dormancy if cause == "DORMANT" else 1))
