"""Finds all states that can be reached, many at a time."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.budget import Meter
from temporal_algebra.markov.chain import Indices, coalesced

States = NDArray[np.signedinteger[Any]]
"""One row for each variable, one column for each state."""

_NUMBERS_AT_ONCE = 1 << 22
_EDGES_PER_ALLOWED_STATE = 10


class Steps(NamedTuple):
    """Transitions out of some states: from which of them, at what rate, how often, and whither."""

    origin: Indices
    rate: Indices
    multiplier: Indices
    states: States


def count_chain(states: int, edges: int, meter: Meter) -> None:
    """Edges take most of the memory, so they count against the limit on states too."""
    meter.count_states(max(states, edges // _EDGES_PER_ALLOWED_STATE), "building the chain")


def explore(
    first: States, ranges: Sequence[int], steps_from: Callable[[States], Steps], meter: Meter
) -> tuple[States, Indices, Indices]:
    """All states, breadth first; the numbers of the `first` ones; and the edges of a `Chain`.

    Variable i is below ``ranges[i]``, or has the range 1 if it follows from the others.
    """
    numbering = _Numbering(ranges)
    numbers, new = numbering.add(first)
    found, waiting, edges = [new], deque([new]), []
    at_once = max(64, _NUMBERS_AT_ONCE // len(ranges) ** 2)
    done = edge_count = 0
    while waiting:
        count_chain(numbering.count, edge_count, meter)
        states = waiting.popleft()
        while waiting and states.shape[1] < at_once:
            states = np.hstack([states, waiting.popleft()])
        if states.shape[1] > at_once:
            waiting.appendleft(states[:, at_once:])
            states = states[:, :at_once]
        steps = steps_from(states)
        order = np.argsort(steps.origin, kind="stable")
        origin, rate, multiplier = (each[order] for each in steps[:3])
        target, new = numbering.add(steps.states[:, order])
        edges.append(coalesced(np.array([done + origin, target, rate, multiplier], np.int32)))
        done, edge_count = done + states.shape[1], edge_count + len(origin)
        if new.size:
            found.append(new)
            waiting.append(new)
    return np.hstack(found), numbers, np.hstack(edges)


class _Numbering:
    """Numbers states in the order in which they first appear."""

    def __init__(self, ranges: Sequence[int]) -> None:
        self._words: list[list[tuple[int, int]]] = [[]]
        scale = 1
        for variable, size in enumerate(ranges):
            if size > 1:
                if scale * size >= 1 << 63:
                    self._words.append([])
                    scale = 1
                self._words[-1].append((variable, scale))
                scale *= size
        self._keys = self._keys_of(np.zeros((len(ranges), 0), np.int16))
        self._numbers = np.zeros(0, np.int32)

    @property
    def count(self) -> int:
        return len(self._keys)

    def add(self, states: States) -> tuple[Indices, States]:
        """The number of each state, and those of them that are new."""
        keys, firsts, which = np.unique(
            self._keys_of(states), return_index=True, return_inverse=True
        )
        places = np.searchsorted(self._keys, keys)
        is_known = places < self.count
        is_known[is_known] = self._keys[places[is_known]] == keys[is_known]
        new = np.flatnonzero(~is_known)
        by_appearance = new[np.argsort(firsts[new])]
        numbers = np.empty(len(keys), np.int32)
        numbers[is_known] = self._numbers[places[is_known]]
        numbers[by_appearance] = self.count + np.arange(len(new))
        self._keys = np.insert(self._keys, places[new], keys[new])
        self._numbers = np.insert(self._numbers, places[new], numbers[new])
        return numbers[which], states[:, firsts[by_appearance]]

    def _keys_of(self, states: States) -> NDArray[Any]:
        words = np.zeros((states.shape[1], len(self._words)), np.int64)
        for position, word in enumerate(self._words):
            for variable, scale in word:
                words[:, position] += states[variable] * np.int64(scale)
        return (words if len(self._words) == 1 else words.view(f"V{8 * len(self._words)}"))[:, 0]
