"""The measures that depend on no time: the limit distribution and the mean time to failure.

Both come from the mean time spent in each state of a set before it is left. That is found by the
elimination of Grassmann, Taksar and Heyman ("Regenerative Analysis and Steady State Distributions
for Markov Chains"), dense or sparse, and for the largest SCCs by iteration.

The diagonal is never stored: it is the sum of a state's other rates and of its *leak*, the rate at
which it leaves the set. So nothing is subtracted, and stiffness costs no digits.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from temporal_algebra.arrays import Flags, Indices
from temporal_algebra.budget import Meter
from temporal_algebra.errors import Unsupported
from temporal_algebra.markov.chain import reached
from temporal_algebra.markov.generator import Flow, Numbers
from temporal_algebra.markov.transient import JumpChain

_BLOCK = 96
_BLOCK_OF_DECIMALS = 4
_ALWAYS_DENSE = 2500
_DENSE_AS_A_LAST_RESORT = 12_000
_JUMPS_BEFORE_THE_LAST_RESORT = 5000
_MOST_NEW_EDGES = 64
_SLICE = 256
_LAZINESS = 1.2


def mean_time_to_failure(flow: Flow, failed: Flags, meter: Meter) -> Numbers:
    """The mean time to a failed state at each point; infinite if that may never be reached."""
    means = np.full(flow.points, math.inf, flow.rates.dtype)
    for points, part in flow.by_pattern():
        onward = ~failed[part.source]
        source, target = part.source[onward], part.target[onward]
        working = reached(_where(part.start[0] > 0), source, target, part.size) & ~failed
        if reached(_where(failed), target, source, part.size)[working].all():
            means[points] = _time_within(part, working, part.start, meter).sum(axis=1)
    return means


def limit_distribution(flow: Flow, meter: Meter) -> Numbers:
    """The distribution in the long run, as [point, state], over any number of closed classes."""
    limit = np.zeros_like(flow.start)
    for points, part in flow.by_pattern():
        scc, is_closed = closed_classes(part.source, part.target, part.size)
        seen = reached(_where(part.start[0] > 0), part.source, part.target, part.size)
        closed = seen & is_closed
        classes, sizes = np.unique(scc[closed], return_counts=True)
        mass = part.start * closed.astype(part.start.dtype)
        if len(classes) > 1:
            mass += _arrivals(part, _time_within(part, seen & ~closed, part.start, meter))
            mass[:, ~closed] = 0
        else:
            mass[:] = 0
            mass[:, closed.argmax()] = part.start.sum(axis=1)
        for number in classes[sizes > 1]:
            members = scc == number
            share = mass[:, members].sum(axis=1, keepdims=True)
            mass[:, members] = share * _balance(part, members, meter)[:, members]
        limit[points] = mass
    return limit


def closed_classes(source: Indices, target: Indices, size: int) -> tuple[Indices, Flags]:
    """Each state's SCC, and whether that is never left."""
    from scipy.sparse import csgraph, csr_array

    graph = csr_array((np.ones(len(source)), (source, target)), shape=(size, size))
    count, scc = csgraph.connected_components(graph, connection="strong")
    is_closed = np.ones(count, bool)
    is_closed[scc[source[scc[source] != scc[target]]]] = False
    return scc, is_closed[scc]


def _balance(flow: Flow, members: Flags, meter: Meter) -> Numbers:
    """The share of time in each state between two visits to the first."""
    first = int(members.argmax())
    time = np.zeros_like(flow.start)
    time[:, first] = 1
    others = members & (np.arange(flow.size) != first)
    time += _time_within(flow, others, _arrivals(flow, time), meter)
    return np.asarray(time / time.sum(axis=1, keepdims=True))


def _arrivals(flow: Flow, time: Numbers) -> Numbers:
    return flow.sum_by(flow.target, time[:, flow.source] * flow.rates)


def _time_within(flow: Flow, states: Flags, inflow: Numbers, meter: Meter) -> Numbers:
    time = np.zeros_like(flow.start)
    with np.errstate(all="ignore"):
        time[:, states] = sojourn(*flow.within(states, inflow), meter)
        if time.dtype == float and not np.isfinite(time.sum(axis=1)).all():
            raise Unsupported("a mean time in the chain is beyond 1e308, the range of floats")
    return time


def _where(flags: Flags) -> Indices:
    return np.flatnonzero(flags).astype(np.int32)


def sojourn(flow: Flow, leak: Numbers, meter: Meter) -> Numbers:
    """The mean time spent in each state, as [point, state]. Every state must lead to a leak."""
    if flow.size <= _ALWAYS_DENSE or leak.dtype != float:
        return _eliminated(flow.dense(), leak, flow.start, meter)
    points = range(flow.points)
    return np.array([_sparse(flow.at([p]).sparse(), leak[p], flow.start[p], meter) for p in points])


def _sparse(rates: Any, leak: Numbers, inflow: Numbers, meter: Meter) -> Numbers:
    """`sojourn` at one point: eliminate states with few edges while many have, then the rest."""
    from scipy.sparse import diags_array

    taken = []
    while len(leak) > _ALWAYS_DENSE and (gone := _cheap_states(rates)).mean() > 0.02:
        meter.tick("eliminating states")
        stay = 1 / (rates.sum(axis=1) + leak)[gone]
        entering, leaving = rates[~gone][:, gone] @ diags_array(stay), rates[gone][:, ~gone]
        own = inflow[gone] * stay
        taken.append((gone, entering, own))
        leak, inflow = leak[~gone] + entering @ leak[gone], inflow[~gone] + own @ leaving
        rates = (rates[~gone][:, ~gone] + entering @ leaving).tocsr()
        rates = rates - diags_array(rates.diagonal())
        rates.eliminate_zeros()
    time = _by_sccs(rates, leak, inflow, meter)
    for gone, entering, own in reversed(taken):
        kept, time = time, np.empty(len(gone))
        time[~gone], time[gone] = kept, own + kept @ entering
    return time


def _cheap_states(rates: Any) -> Flags:
    """States with few edges, no two of them neighbours."""
    size = rates.shape[0]
    cheap: Flags = (
        np.diff(rates.indptr) * np.bincount(rates.indices, minlength=size) <= _MOST_NEW_EDGES
    )
    source, target = rates.nonzero()
    both = cheap[source] & cheap[target]
    source, target = source[both], target[both]
    lot = np.random.default_rng(0).permutation(size)
    cheap[np.where(lot[source] < lot[target], source, target)] = False
    return cheap


def _by_sccs(rates: Any, leak: Numbers, inflow: Numbers, meter: Meter) -> Numbers:
    """Solve the SCCs one after another; failures without repair cut a chain into many."""
    from scipy.sparse.csgraph import connected_components

    size = len(leak)
    if size <= _ALWAYS_DENSE:
        return _dense(rates, leak, inflow, meter)
    count, scc = connected_components(rates, connection="strong")
    source, target = rates.nonzero()
    if count == 1 or (scc[source] < scc[target]).any():
        return _iterated(rates, leak, inflow, meter)
    order = np.argsort(-scc, kind="stable")
    rates, leak, inflow = rates[order][:, order], leak[order], inflow[order]
    starts = np.append(np.flatnonzero(np.diff(scc[order], prepend=-1)), size)
    is_new_slice = np.diff(starts // _SLICE) > 0
    cuts = np.unique([0, *starts[:-1][is_new_slice], *starts[1:][is_new_slice], size])
    time = np.empty(size)
    for start, end in pairwise(cuts):
        onward = rates[start:end, end:]
        lost = leak[start:end] + onward.sum(axis=1)
        spent = _sparse(rates[start:end, start:end], lost, inflow[start:end], meter)
        time[order[start:end]] = spent
        inflow[end:] += spent @ onward
    return time


def _dense(rates: Any, leak: Numbers, inflow: Numbers, meter: Meter) -> Numbers:
    return np.asarray(_eliminated(rates.toarray()[None], leak[None], inflow[None], meter)[0])


def _iterated(rates: Any, leak: Numbers, inflow: Numbers, meter: Meter) -> Numbers:
    """Counts visits until the rest of them form a geometric series, or are too few to matter."""
    pace = _LAZINESS * (rates.sum(axis=1) + leak)
    total = inflow.sum() or 1.0
    chain, visits = JumpChain(rates, leak, pace, inflow / total, meter), np.zeros(len(leak))
    patience = _JUMPS_BEFORE_THE_LAST_RESORT if len(leak) <= _DENSE_AS_A_LAST_RESORT else math.inf
    while not chain.is_settled:
        if chain.jumps > patience:
            return _dense(rates, leak, inflow, meter)
        visits += chain.mass
        chain.step()
        if chain.jumps % 16 == 0 and (chain.mass <= 1e-17 * visits).all():
            return np.asarray(visits * total / pace)
    if chain.mass.any():
        visits += chain.mass / chain.decay
    return np.asarray(visits * total / pace)


def _eliminated(rates: Numbers, leak: Numbers, inflow: Numbers, meter: Meter) -> Numbers:
    """The mean time spent in each state before leaking away, as [point, state].

    `rates` is [point, source, target], and is overwritten.
    """
    size = rates.shape[1]
    step = _BLOCK if rates.dtype == float else _BLOCK_OF_DECIMALS
    leak, time = leak[:, :, None].copy(), inflow[:, None, :].copy()
    blocks = [slice(max(0, end - step), end) for end in range(size, 0, -step)]
    for block in blocks:
        meter.tick("eliminating states", size - block.stop)
        rest = slice(0, block.start)
        leaving = leak[:, block] + rates[:, block, rest].sum(axis=2, keepdims=True)
        stay = _stay_times(rates[:, block, block], leaving)
        time[:, :, block] = time[:, :, block] @ stay
        # States are numbered breadth first, so early ones seldom touch a late block.
        rows, columns = _occupied(rates[:, rest, block], 2), _occupied(rates[:, block, rest], 1)
        rates[:, rows, block] = rates[:, rows, block] @ stay
        time[:, :, columns] += time[:, :, block] @ rates[:, block, columns]
        leak[:, rows] += rates[:, rows, block] @ leak[:, block]
        rates[:, rows, columns] += rates[:, rows, block] @ rates[:, block, columns]
    for block in reversed(blocks):
        time[:, :, block] += time[:, :, : block.start] @ rates[:, : block.start, block]
    return time[:, 0]


def _occupied(strip: Numbers, across: int) -> slice:
    used = (strip != 0).any(axis=(0, across))
    return slice(int(used.argmax()) if used.any() else len(used), len(used))


def _stay_times(rates: Numbers, leak: Numbers) -> Numbers:
    """[point, i, j]: the mean time spent in j after a start in i. Gauss and Jordan's scheme."""
    size = rates.shape[1]
    identity = np.broadcast_to(np.eye(size, dtype=rates.dtype), rates.shape)
    table = np.concatenate([rates, leak, identity], axis=2)
    for state in range(size):
        # Only these columns can be filled in the pivot's row.
        active = slice(state + 1, size + state + 2)
        row = table[:, state, active]
        row /= row[:, : size - state].sum(axis=1, keepdims=True)
        table[:, state, state] = 0
        table[:, :, active] += table[:, :, state, None] * row[:, None, :]
    return table[:, :, size + 1 :]
