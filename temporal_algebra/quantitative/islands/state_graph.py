"""The graph of an island's states, before rates are put on its edges."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.quantitative.plan import CHOICE, TIMED, Indices


class Cause(Enum):
    """Why an edge is taken."""

    IN_USE = "an active event fails, or passes a stage"
    DORMANT = "a dormant event fails, or passes a stage"
    HEADS = "a dependency acts"
    TAILS = "a dependency does not act"
    CLOCK = "an independent part fails"


@dataclass(frozen=True)
class StateGraph:
    """Laid out as `Island` describes; a label indexes `causes`, in which the clocks come last."""

    causes: list[tuple[Cause, str]]
    kind: NDArray[np.int8]
    running: NDArray[np.bool_]
    outcome: Indices
    failed_outputs: NDArray[np.bool_]
    """One row per outcome, one column per output."""
    source: Indices
    target: Indices
    label: Indices
    level_starts: Indices


def without_idle_branches(graph: StateGraph) -> StateGraph:
    """Skip each coin and choice whose branches all end in the same state."""
    if not graph.kind.any():
        return graph
    states = np.arange(len(graph.kind))
    first_edge = np.searchsorted(graph.source, np.append(states, len(states)))
    stand_in = states.copy()
    for start, end in zip(graph.level_starts[-2::-1], graph.level_starts[:0:-1], strict=True):
        level = states[start:end]
        level = level[first_edge[level + 1] > first_edge[level]]
        if graph.kind[level].any():
            targets = stand_in[graph.target[first_edge[start] : first_edge[end]]]
            offsets = first_edge[level] - first_edge[start]
            lowest = np.minimum.reduceat(targets, offsets)
            idle = (lowest == np.maximum.reduceat(targets, offsets)) & (graph.kind[level] != TIMED)
            stand_in[level[idle]] = lowest[idle]
    kept = stand_in == states
    kept_before = np.concatenate([[0], np.cumsum(kept)])
    edges = kept[graph.source]
    return replace(
        graph,
        kind=graph.kind[kept],
        running=graph.running[kept],
        outcome=graph.outcome[kept],
        source=kept_before[graph.source[edges]],
        target=kept_before[stand_in[graph.target[edges]]],
        label=graph.label[edges],
        level_starts=np.unique(kept_before[graph.level_starts]),
    )


def has_open_choice(graph: StateGraph) -> bool:
    return bool((graph.kind == CHOICE).any())
