"""The rates at which to solve a dynamic part, to learn what one event does to it."""

from typing import NamedTuple

import numpy as np

from temporal_algebra.model.lifetimes import Erlang, Exponential, Lifetime, Probability
from temporal_algebra.model.points import Points
from temporal_algebra.model.quantities import Quantity
from temporal_algebra.model.tree import BasicEvent
from temporal_algebra.numeric.grid import Floats
from temporal_algebra.numeric.laws import law_at

_RELATIVE_STEPS = 1 + 2e-3 * np.arange(-2, 3)
_RARE = 0.005
_EXPOSURES_FOR_RARE = _RARE * np.arange(1, 7)


class Probe(NamedTuple):
    """Settings of an event's rate, and weights for the results that they give.

    The first setting is 0: the event never fails by itself. A law without a rate is whole at 1.
    """

    chance: float
    """The probability that the event's own life is short enough to end within the mission."""
    settings: Floats
    contrast: Floats
    """Gives the result when that life is so short, less the result when it is not."""
    slope: Floats | None
    """Gives the derivative with respect to the rate."""
    leftover: float = 0.0
    """One more than the contrast's first weight, without the rounding of that sum."""

    @property
    def failed(self) -> Floats:
        """Gives the result when that life is so short."""
        return np.array([self.leftover, *self.contrast[1:]])


def rate_of(lifetime: Lifetime) -> Quantity | None:
    """The rate or probability that `--set` gives by the event's name."""
    if isinstance(lifetime, Exponential | Erlang):
        return lifetime.rate
    return lifetime.value if isinstance(lifetime, Probability) else None


def chance_of(lifetime: Lifetime, time: float) -> float:
    return float(law_at(lifetime, np.array([time]), Points()).failed.item())


def chance_slope(lifetime: Lifetime, time: float) -> float | None:
    """The derivative of `chance_of` with respect to the rate."""
    if not isinstance(lifetime, Exponential | Erlang):
        return 1.0 if isinstance(lifetime, Probability) else None
    phases = lifetime.phases if isinstance(lifetime, Erlang) else 1
    exposure = Points().of(lifetime.rate) * time
    standard = Exponential(1) if phases == 1 else Erlang(1, phases)
    return time * float(law_at(standard, exposure, Points()).density.item())


def probe_of(event: BasicEvent, time: float, can_be_dormant: bool) -> Probe:
    lifetime = event.lifetime
    oldest = time * (max(1.0, Points().of(event.dormancy).item()) if can_be_dormant else 1.0)
    law = law_at(lifetime, np.array([oldest]), Points())
    chance = float(law.failed.item())
    leftover = -float(law.working.item()) / (chance or np.nan)
    step = np.array([-1.0, 1.0])
    if isinstance(lifetime, Probability):
        return Probe(chance, np.array([0.0, 1.0]), step, step)
    if not isinstance(lifetime, Exponential | Erlang):
        return Probe(chance, np.array([0.0, 1.0]), step / (chance or np.nan), None, leftover)
    rate = Points().of(lifetime.rate).item()
    if rate and not (isinstance(lifetime, Exponential) and rate * oldest < _RARE):
        rates = rate * _RELATIVE_STEPS
        contrast = np.r_[-1.0, _RELATIVE_STEPS == 1] / (chance or np.nan)
        slope = np.r_[0.0, _interpolation(rates, rate)[1]]
        return Probe(chance, np.r_[0.0, rates], contrast, slope, leftover)
    # A rare event's effect drowns in rounding, but its effect per unit of rate is smooth in the
    # rate, and can be carried over from where it stands out.
    rates = _EXPOSURES_FOR_RARE / oldest
    level, incline = _interpolation(rates, rate) / rates
    rate_per_chance = rate / chance if chance else np.nan
    if not rate and isinstance(lifetime, Exponential):
        rate_per_chance = 1 / oldest
    contrast, slope = _from_first(level * rate_per_chance), _from_first(level + rate * incline)
    return Probe(chance, np.r_[0.0, rates], contrast, slope, 1 + contrast[0])


def _interpolation(nodes: Floats, place: float) -> Floats:
    """The weights that give a polynomial's value and slope at `place`, from its values."""
    gap = nodes[1] - nodes[0]
    weights = np.linalg.inv(np.vander((nodes - place) / gap, increasing=True))
    return np.array([weights[0], weights[1] / gap])


def _from_first(weights: Floats) -> Floats:
    """Weights for differences from the first result, as weights for the results themselves."""
    return np.array([-weights.sum(), *weights])
