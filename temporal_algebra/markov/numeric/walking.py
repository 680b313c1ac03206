"""Follows a distribution jump by jump, and notices when only its total still changes."""

from typing import Any

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.markov.numeric.flow import Numbers

_NEGLIGIBLE = 1e-280
_SAME_SHAPE = 1e-11
_SAME_LIMIT = 1e-9
_FIRST_LOOK = 16


class Walk:
    """The chain seen at the ticks of a clock whose `pace` is above every rate of leaving.

    Each state may have its own pace. `rates` is sparse, and `leak` leads out of its states.
    """

    def __init__(
        self, rates: Any, leak: Numbers, pace: Numbers | float, mass: Numbers, meter: Meter
    ) -> None:
        from scipy.sparse import diags_array

        scale = np.broadcast_to(1 / pace, leak.shape)
        staying = 1 - (rates.sum(axis=1) + leak) * scale
        self._jump = (diags_array(scale) @ rates + diags_array(staying)).T.tocsr()
        self._leak, self._meter = leak * scale, meter
        self.mass = self._earlier = mass
        self.jumps, self._next_look = 0, _FIRST_LOOK
        self._next_trial = 0
        self.is_settled = False
        """Whether every further jump just scales the mass, by 1 − `decay`."""

    @property
    def decay(self) -> float:
        total = self.mass.sum()
        return float(self.mass @ self._leak / total) if total else 0.0

    def step(self) -> None:
        self.mass = self._jump @ self.mass
        self.jumps += 1
        self._meter.tick("following the chain", self.jumps)
        if self.jumps == self._next_look:
            self._next_look += max(_FIRST_LOOK, self.jumps // 8)
            self.mass[self.mass < _NEGLIGIBLE**1.05] = 0
            if self.jumps >= self._next_trial and _alike(self.mass, self._earlier, _SAME_SHAPE):
                self.is_settled, self._next_trial = self._is_the_limit(), 4 * self.jumps
            self._earlier = self.mass

    def _is_the_limit(self) -> bool:
        """Two regions that hardly communicate look settled too, but not from inside one of them."""
        if not self.mass.any():
            return True
        trial = np.zeros_like(self.mass)
        trial[self.mass.argmax()] = 1
        for jumps in range(1, 3 * self.jumps):
            self._meter.tick("following the chain", self.jumps + jumps)
            trial = self._jump @ trial
            if jumps % _FIRST_LOOK == 0 and _alike(self.mass, trial, _SAME_LIMIT):
                return True
        return False


def _alike(mass: Numbers, other: Numbers, tolerance: float) -> bool:
    """Whether one is a multiple of the other in every state, however improbable."""
    counted = mass > _NEGLIGIBLE
    ratio = other[counted] / mass[counted]
    return not len(ratio) or bool(0 < ratio.max() <= ratio.min() * (1 + tolerance))
