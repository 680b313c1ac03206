"""What a report is about, and the account of what could not be found out."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import NOWHERE, TemporalAlgebraError
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.lifetimes import Exponential, Lifetime
from temporal_algebra.model.points import Points
from temporal_algebra.model.quantities import FuzzyNumber, Quantity
from temporal_algebra.model.tree import DependencyRule
from temporal_algebra.numeric.laws import law_at
from temporal_algebra.numeric.measures import Model, changes_with_time
from temporal_algebra.semantics.wiring import depends_on_time

_SHARE_OF_TIME_LEFT = {
    "unreliability": 0.4,
    "mean time to failure": 0.25,
    "availability": 0.25,
    "cut sequences": 0.3,
    "cut sets": 0.3,
    "highlights on gates": 0.15,
    "minimal form": 0.1,
    "derivation": 0.08,
    "nested integrals": 0.08,
    "closed form": 0.12,
    "fuzzy range": 0.5,
    "curve": 0.5,
    "importance": 0.6,
    "Markov chain": 0.1,
}
"""In the order of the work. What is too hard for a small share would be too long to read."""
_POWERS_OF_TEN = np.array([float(f"1e{power}") for power in range(-12, 13)])
_TELLING_CHANCE = 0.05


@dataclass
class Subject:
    written: Model
    values: Mapping[str, FuzzyNumber | Quantity]
    model: Model
    """As `written`, with the defaults and the `values` set; a fuzzy one is at its mode."""
    times: Sequence[float]
    """Rising. There is none only if nothing depends on time, or a parameter has no value."""
    rule: DependencyRule
    meter: Meter
    methods: dict[str, str] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)

    @property
    def last_time(self) -> float | None:
        return self.times[-1] if self.times else None

    @property
    def is_fuzzy(self) -> bool:
        return any(isinstance(value, FuzzyNumber) for value in self.values.values())

    @contextmanager
    def attempt(self, part: str) -> Iterator[Budget]:
        """Gives the part its share of the time. If it fails, the reason is kept and we go on."""
        seconds = self.meter.seconds_left * _SHARE_OF_TIME_LEFT[part]
        try:
            yield self.meter.share(seconds).budget
        except TemporalAlgebraError as error:
            self.skipped[part] = str(TemporalAlgebraError(error.cause, NOWHERE, error.hint))


def telling_times(model: Model) -> list[float]:
    """The first power of ten by which the components have a fair chance of having failed."""
    lifetimes: list[Lifetime]
    if model.parameters or not changes_with_time(model):
        return []
    if isinstance(model, ChainModel):
        lifetimes = [Exponential(rate) for a, _, rate in model.transitions if a == model.initial]
    else:
        lifetimes = [e.lifetime for e in model.events.values() if depends_on_time(e.lifetime)]
    chances = sum(law_at(law, _POWERS_OF_TEN, Points()).failed[0] for law in lifetimes)
    enough = np.flatnonzero(np.asarray(chances) > _TELLING_CHANCE * len(lifetimes))
    return [float(_POWERS_OF_TEN[enough[0]]) if len(enough) else 1.0]
