"""Compositional aggregation: lump a chain, and join independent chains under a static gate.

Lumping merges states that have the same future whatever values the rates take (ordinary
lumpability; Kemeny and Snell, "Finite Markov Chains"). Composing and lumping in turn follows
Boudali, Crouzen and Stoelinga, "A Rigorous, Compositional, and Extensible Framework for Dynamic
Fault Tree Analysis". `joint_size` bounds the size of the result before it is built.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.arrays import Indices
from temporal_algebra.budget import Meter
from temporal_algebra.markov.chain import ONE, Chain, RateTable, count_chain, listed_chain
from temporal_algebra.model.quantities import Quantity
from temporal_algebra.semantics.repair_step import times

_ROUNDS_BEFORE_A_SHORTCUT = 20
_BEYOND_REACH = 10**18


def merged(chain: Chain, meter: Meter) -> Chain:
    """The lumped chain. Each state keeps the label of its first member."""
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


def threshold_chain(inputs: Sequence[Chain], needed: int, stop: bool, meter: Meter) -> Chain:
    """The chain of a gate that is failed while `needed` of its independent inputs are.

    With `stop`, it ends at the first failure. Lumping after each input keeps n like inputs from
    ever making 2^n states.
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


def renewed_chain(unrepaired: Chain, clock: Chain, rate: Quantity, meter: Meter) -> Chain:
    """The lumped chain of a part that starts afresh, at `rate`, from the `clock`'s last state."""
    pair = _side_by_side(unrepaired, clock, meter)
    ((first, _),), table = pair.start, RateTable(pair.rates)
    due = np.arange(clock.size - 1, pair.size, clock.size)
    renewals = np.array(np.broadcast_arrays(due, first, table.number(rate), 1), np.int32)

    def describe(state: int) -> str:
        own, stage = divmod(state, clock.size)
        return ", ".join(filter(None, [unrepaired.describe(own), clock.describe(stage)]))

    edges, failed = np.hstack([pair.edges, renewals]), np.repeat(unrepaired.failed, clock.size)
    return merged(Chain(failed, pair.start, edges, tuple(table.rates), describe), meter)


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


class Size(NamedTuple):
    """Upper bounds on the numbers of a chain's states."""

    states: int
    working: int
    failed: int
    shape: int
    """Equal for like chains, whose copies merge."""


def size_of(chain: Chain) -> Size:
    failed = int(chain.failed.sum())
    return Size(chain.size, chain.size - failed, failed, hash(chain.fingerprint))


def joint_size(parts: Sequence[Size], needed: int | None, stop: bool) -> Size:
    """The size of the chain of static gates over the parts; `needed` is given for a single gate."""
    kinds = Counter(parts)
    shape = hash((needed, frozenset(kinds.items())))
    if needed is None:
        states = min(math.prod(part.states for part in parts), _BEYOND_REACH)
        return Size(states, states, states, shape)
    states = math.prod(_multisets(part.states, count) for part, count in kinds.items())
    # Not `k_of_n`: like parts enter together as multisets, since lumping merges their orders.
    by_failures = [1]
    for part, count in kinds.items():
        ways = [
            _multisets(part.failed, k) * _multisets(part.working, count - k)
            for k in range(min(count + 1, needed))
        ]
        joined = [0] * min(needed, len(by_failures) + count)
        for before, earlier in enumerate(by_failures):
            for k, own in enumerate(ways[: needed - before]):
                joined[before + k] += earlier * own
        by_failures = [min(number, _BEYOND_REACH) for number in joined]
    working = min(sum(by_failures), _BEYOND_REACH)
    states = working + 1 if stop else min(states, _BEYOND_REACH)
    return Size(states, working, 1 if stop else states, shape)


def _multisets(kinds: int, count: int) -> int:
    return min(math.comb(kinds + count - 1, count), _BEYOND_REACH) if count else 1
