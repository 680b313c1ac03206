"""The mean time spent in each of some states before they are left for good."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.markov.chain import Flags
from temporal_algebra.markov.numeric.elimination import eliminated
from temporal_algebra.markov.numeric.flow import Flow, Numbers
from temporal_algebra.markov.numeric.walking import Walk

_ALWAYS_DENSE = 2500
_DENSE_AS_A_LAST_RESORT = 12_000
_JUMPS_BEFORE_THE_LAST_RESORT = 5000
_MOST_NEW_EDGES = 64
_SLICE = 256
_LAZINESS = 1.2


def sojourn(flow: Flow, leak: Numbers, meter: Meter) -> Numbers:
    """[point, state], from the flow's start. Every state must lead to a leak."""
    if flow.size <= _ALWAYS_DENSE or leak.dtype != float:
        return eliminated(flow.dense(), leak, flow.start, meter)
    points = range(flow.points)
    return np.array([_sparse(flow.at([p]).sparse(), leak[p], flow.start[p], meter) for p in points])


def _sparse(rates: Any, leak: Numbers, inflow: Numbers, meter: Meter) -> Numbers:
    """Takes out states that are cheap to bypass for as long as there are any to speak of."""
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
    time = _by_components(rates, leak, inflow, meter)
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


def _by_components(rates: Any, leak: Numbers, inflow: Numbers, meter: Meter) -> Numbers:
    """What cannot be repaired cuts a chain into parts, which are solved one after another."""
    from scipy.sparse.csgraph import connected_components

    size = len(leak)
    if size <= _ALWAYS_DENSE:
        return _dense(rates, leak, inflow, meter)
    count, component = connected_components(rates, connection="strong")
    source, target = rates.nonzero()
    if count == 1 or (component[source] < component[target]).any():
        return _iterated(rates, leak, inflow, meter)
    order = np.argsort(-component, kind="stable")
    rates, leak, inflow = rates[order][:, order], leak[order], inflow[order]
    starts = np.append(np.flatnonzero(np.diff(component[order], prepend=-1)), size)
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
    return np.asarray(eliminated(rates.toarray()[None], leak[None], inflow[None], meter)[0])


def _iterated(rates: Any, leak: Numbers, inflow: Numbers, meter: Meter) -> Numbers:
    """Counts visits until the rest of them form a geometric series, or are too few to matter."""
    pace = _LAZINESS * (rates.sum(axis=1) + leak)
    total = inflow.sum() or 1.0
    walk, visits = Walk(rates, leak, pace, inflow / total, meter), np.zeros(len(leak))
    patience = _JUMPS_BEFORE_THE_LAST_RESORT if len(leak) <= _DENSE_AS_A_LAST_RESORT else math.inf
    while not walk.is_settled:
        if walk.jumps > patience:
            return _dense(rates, leak, inflow, meter)
        visits += walk.mass
        walk.step()
        if walk.jumps % 16 == 0 and (walk.mass <= 1e-17 * visits).all():
            return np.asarray(visits * total / pace)
    if walk.mass.any():
        visits += walk.mass / walk.decay
    return np.asarray(visits * total / pace)
