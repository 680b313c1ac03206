"""The chain of a static gate over independent inputs, built one input at a time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.markov.chain import ONE, Chain, Indices, RateTable, listed_chain, times
from temporal_algebra.markov.exploring import count_chain
from temporal_algebra.markov.merging import equivalent_states, merged


def threshold_chain(inputs: Sequence[Chain], needed: int, stop: bool, meter: Meter) -> Chain:
    """Failed while `needed` inputs are. With `stop`, it ends at the first failure.

    Merging after each input keeps n like inputs from ever making 2^n states.
    """
    whole = listed_chain([needed <= 0], [(0, ONE)], [], str)
    failed_inputs = np.zeros(1, np.int32)
    trail: list[Indices] = []
    for done, chain in enumerate(inputs, 1):
        pair = _side_by_side(whole, chain, meter)
        counts = (failed_inputs[:, None] + chain.failed).ravel()
        # Counts so low that the inputs to come cannot make up for them are all alike.
        counts = np.clip(counts, needed - (len(inputs) - done) - 1, needed)
        pair = replace(pair, failed=counts >= needed)
        if stop:
            pair = replace(pair, edges=pair.edges[:, ~pair.failed[pair.edges[0]]])
        group, members = equivalent_states(pair, counts, meter)
        whole, failed_inputs = pair.regrouped(group, members), counts[members]
        # The closures of one step would otherwise keep those of all earlier ones alive.
        whole = replace(whole, describe=str)
        trail.append(members)

    def describe(state: int) -> str:
        labels = []
        for chain, members in zip(inputs[::-1], trail[::-1], strict=True):
            state, own = divmod(int(members[state]), chain.size)
            labels.append(chain.describe(own))
        return ", ".join(filter(None, labels[::-1]))

    whole = replace(whole, describe=describe)
    return merged(whole.until_failure(), meter) if stop else whole


def _side_by_side(left: Chain, right: Chain, meter: Meter) -> Chain:
    """State i of the left with state j of the right is ``i * right.size + j``."""
    size = left.size * right.size
    count_chain(size, left.edges.shape[1] * right.size + right.edges.shape[1] * left.size, meter)
    table = RateTable(left.rates)
    of_left = np.repeat(left.edges[:, :, None], right.size, axis=2)
    of_left[:2] = of_left[:2] * right.size + np.arange(right.size, dtype=np.int32)
    of_right = np.repeat(right.edges[:, :, None], left.size, axis=2)
    of_right[:2] += np.arange(0, size, right.size, dtype=np.int32)
    of_right[2] = np.array(list(map(table.number, right.rates)), np.int32)[of_right[2]]
    start = [(i * right.size + j, times(p, q)) for i, p in left.start for j, q in right.start]
    edges = np.hstack([of_left.reshape(4, -1), of_right.reshape(4, -1)])
    return Chain(np.zeros(size, bool), tuple(start), edges, tuple(table.rates), str)
