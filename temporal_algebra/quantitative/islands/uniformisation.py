"""An island with constant rates only, solved at given times without a grid."""

import math

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.quantitative.grid import Floats
from temporal_algebra.quantitative.islands.flows import Flows, sum_into

_MOST_EXPECTED_JUMPS = 200
_TRUNCATION = 1e-14


def uniformised(flows: Flows, weights: Floats, times: Floats, meter: Meter) -> Floats | None:
    """The outcomes as [outcome, point, time], or None if that would take too many jumps.

    All terms are positive, so small probabilities keep their digits.
    """
    island = flows.island
    leaving = flows.leaving_rates(weights)
    pace = np.maximum(leaving.max(axis=0), 1e-300)
    expected = pace[:, None] * times
    if (most := expected.max()) > _MOST_EXPECTED_JUMPS:
        return None
    edges = flows.rated_edges
    source, target = island.source[edges], island.target[edges]
    moving, staying = (weights / pace)[island.label[edges]], 1 - leaving / pace
    mass, poisson = flows.at_zero(weights), np.exp(-expected)
    outcomes = np.zeros((island.outcomes, *expected.shape))
    # An outcome that is d jumps away has its weight d jumps later than the Poisson law's own.
    for jumps in range(1, len(island.level_starts) + int(most + 9 * math.sqrt(most)) + 16):
        meter.tick("solving an island", jumps)
        outcomes += sum_into(island.outcomes, island.outcome, mass)[..., None] * poisson
        poisson *= expected / jumps
        if jumps > most + 1 and (poisson * jumps <= _TRUNCATION * outcomes.min(axis=0)).all():
            break
        arriving = sum_into(flows.size, target, mass[source] * moving)
        mass = mass * staying + flows.past_coins(arriving, weights)
    return outcomes
