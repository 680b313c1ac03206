"""The measures that do not depend on a time."""

import math

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.errors import Unsupported
from temporal_algebra.markov.chain import Flags, Indices, reached
from temporal_algebra.markov.numeric.flow import Flow, Numbers
from temporal_algebra.markov.numeric.sojourn import sojourn


def mean_time_to_failure(flow: Flow, failed: Flags, meter: Meter) -> Numbers:
    """One for each point; infinite where no failed state may ever be reached."""
    means = np.full(flow.points, math.inf, flow.rates.dtype)
    for points, part in flow.by_pattern():
        onward = ~failed[part.source]
        source, target = part.source[onward], part.target[onward]
        working = reached(_where(part.start[0] > 0), source, target, part.size) & ~failed
        if reached(_where(failed), target, source, part.size)[working].all():
            means[points] = _time_within(part, working, part.start, meter).sum(axis=1)
    return means


def limit_distribution(flow: Flow, meter: Meter) -> Numbers:
    """[point, state], for a chain that may end up in any of several closed classes."""
    limit = np.zeros_like(flow.start)
    for points, part in flow.by_pattern():
        component, is_closed = closed_classes(part.source, part.target, part.size)
        seen = reached(_where(part.start[0] > 0), part.source, part.target, part.size)
        closed = seen & is_closed
        classes, sizes = np.unique(component[closed], return_counts=True)
        mass = part.start * closed.astype(part.start.dtype)
        if len(classes) > 1:
            mass += _arrivals(part, _time_within(part, seen & ~closed, part.start, meter))
            mass[:, ~closed] = 0
        else:
            mass[:] = 0
            mass[:, closed.argmax()] = part.start.sum(axis=1)
        for number in classes[sizes > 1]:
            members = component == number
            share = mass[:, members].sum(axis=1, keepdims=True)
            mass[:, members] = share * _balance(part, members, meter)[:, members]
        limit[points] = mass
    return limit


def closed_classes(source: Indices, target: Indices, size: int) -> tuple[Indices, Flags]:
    """Each state's strong component, and whether that is never left."""
    from scipy.sparse import csgraph, csr_array

    graph = csr_array((np.ones(len(source)), (source, target)), shape=(size, size))
    count, component = csgraph.connected_components(graph, connection="strong")
    is_closed = np.ones(count, bool)
    is_closed[component[source[component[source] != component[target]]]] = False
    return component, is_closed[component]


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
