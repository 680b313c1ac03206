"""Merges states that have the same future (ordinary lumping), whatever values the rates take."""

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.budget import Meter
from temporal_algebra.markov.chain import Chain, Indices

_ROUNDS_BEFORE_A_SHORTCUT = 20


def merged(chain: Chain, meter: Meter) -> Chain:
    """Each merged state keeps the label of its first member."""
    return chain.regrouped(*equivalent_states(chain, chain.failed.astype(np.int32), meter))


def equivalent_states(chain: Chain, colour: Indices, meter: Meter) -> tuple[Indices, Indices]:
    """The group of each state and the first member of each group; no group mixes colours.

    A state's rates into each group are summed into a random 64-bit signature. Every round draws
    new numbers, so the last one, which splits nothing, also checks all earlier ones.
    """
    source, target, rate, count = chain.edges
    random = np.random.default_rng(0)

    def draw(size: int) -> NDArray[np.uint64]:
        return random.integers(0, 1 << 64, size, np.uint64)

    multiplier = count.astype(np.uint64)
    _, firsts, group = np.unique(colour, return_index=True, return_inverse=True)
    for round_ in range(chain.size):
        meter.tick("merging states", len(firsts))
        groups = len(firsts)
        mark = draw(groups)[group]
        flow = (mark[target] - mark[source]) * draw(len(chain.rates))[rate] * multiplier
        signature = draw(groups)[group]
        np.add.at(signature, source, flow)
        if round_ == _ROUNDS_BEFORE_A_SHORTCUT:
            signature += _steps_to_a_change(chain) * draw(1)
        _, firsts, group = np.unique(signature, return_index=True, return_inverse=True)
        if len(firsts) in (groups, chain.size):
            break
    order = np.argsort(firsts)
    return np.argsort(order).astype(np.int32)[group], firsts[order].astype(np.int32)


def _steps_to_a_change(chain: Chain) -> NDArray[np.uint64]:
    """Equivalent states are equally far from the top's next change. A round finds one step."""
    from scipy.sparse import csgraph, csr_array

    source, target = chain.edges[:2]
    backwards = csr_array((np.ones(len(source)), (target, source)), shape=(chain.size,) * 2)
    last = source[chain.failed[source] != chain.failed[target]]
    steps = csgraph.dijkstra(backwards, indices=np.unique(last), unweighted=True, min_only=True)
    return np.asarray(np.minimum(steps, chain.size), np.uint64)
