"""The least automaton of static and priority gates over shared events, built from the bottom up.

Each gate is the product of its inputs' automata, minimised before it is used: the compositional
aggregation of Boudali, Crouzen and Stoelinga, "A rigorous, compositional, and extensible framework
for dynamic fault tree analysis". Unlike don't-care propagation, it also forgets an event that
cannot matter for a reason of logic, as b in a + a·b.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.arrays import Positions, distinct
from temporal_algebra.budget import Meter
from temporal_algebra.model.tree import Gate, Kind
from temporal_algebra.semantics.bit_slices import Rows, distinct_states

NEVER, FAILED, _OPEN = range(3)
MOST_EVENTS = 64
_STATES_AT_ONCE = 1 << 13
_ACTIVITY = "exploring states"

# A gate's status, by that of its left input (row) and its right (column).
_STATUS = {
    Kind.AND: [[NEVER, NEVER, NEVER], [NEVER, FAILED, _OPEN], [NEVER, _OPEN, _OPEN]],
    Kind.OR: [[NEVER, FAILED, _OPEN], [FAILED, FAILED, FAILED], [_OPEN, FAILED, _OPEN]],
    Kind.PAND: [[NEVER, NEVER, NEVER], [NEVER, FAILED, _OPEN], [NEVER, NEVER, _OPEN]],
    Kind.POR: [[NEVER, NEVER, NEVER], [FAILED, FAILED, FAILED], [_OPEN, NEVER, _OPEN]],
}
KINDS = {*_STATUS, Kind.VOTE}


class Automaton(NamedTuple):
    """States NEVER and FAILED, then the others by the number of events that matter in them."""

    after: NDArray[np.int32]
    """As [state, event], where a failure leads. An event that does not matter leads nowhere new."""
    matter: Rows
    """For each state, the events that matter, as bits."""
    start: int


def of_event(number: int, events: int) -> Automaton:
    """The automaton of one of so many events."""
    after = np.repeat(np.arange(3, dtype=np.int32)[:, None], events + events % 2, axis=1)
    after[_OPEN, number] = FAILED
    return Automaton(after, np.array([0, 0, 1 << number], np.uint64), _OPEN)


def of_gate(gate: Gate, inputs: Sequence[Automaton], meter: Meter) -> Automaton:
    """The automaton of a gate with at least one input."""

    def product(kind: Kind, left: Automaton, right: Automaton) -> Automaton:
        return _Product(kind, gate.inclusive, left, right, meter).minimised()

    if gate.kind in (Kind.AND, Kind.OR, Kind.VOTE):
        inputs = sorted(inputs, key=lambda automaton: len(automaton.after))
    if gate.kind is not Kind.VOTE:
        return reduce(partial(product, gate.kind), inputs)
    at_least: dict[int, Automaton] = {}
    for seen, new in enumerate(inputs, 1):
        for k in range(
            min(seen, gate.threshold), max(0, gate.threshold - len(inputs) + seen - 1), -1
        ):
            with_new = product(Kind.AND, at_least[k - 1], new) if k > 1 else new
            at_least[k] = product(Kind.OR, at_least[k], with_new) if k < seen else with_new
    return at_least[gate.threshold]


class _Product:
    """A gate over two automata. A pair of states has a key, and is closed once the gate is."""

    def __init__(
        self, kind: Kind, inclusive: bool, left: Automaton, right: Automaton, meter: Meter
    ) -> None:
        self._left, self._right, self._meter = left, right, meter
        self._status = np.array(_STATUS[kind], np.int8)
        self._loses_ties = not inclusive and kind in (Kind.PAND, Kind.POR)
        self._width = len(right.after)
        self._left_keys = left.after * np.intp(self._width)
        self._start = left.start * self._width + right.start

    def minimised(self) -> Automaton:
        """Merge equivalent pairs, from the last level back to the start."""
        closed, levels = self._reachable()
        keys = np.sort(np.concatenate([closed, *levels]))
        state_of = self._status_of(keys).astype(np.int32)
        after = np.empty((len(keys) + _OPEN, self._left.after.shape[1]), np.int32)
        after[:_OPEN], count, matter = [[NEVER], [FAILED]], _OPEN, [np.zeros(2, np.uint64)]
        for level in reversed(levels):
            self._meter.tick(_ACTIVITY, len(keys))
            rows = np.concatenate([self._rows(part, keys, state_of) for part in _parts(level)])
            # A pair may equal a successor, which is then the one that leads to all the others.
            state = rows.max(axis=1)
            is_new = ((rows != after[state]) & (rows >= 0)).any(axis=1) | (state == FAILED)
            rows, pairs = rows[is_new], level[is_new]
            # In the order of their keys, states with like edges lie together in memory.
            sample, index = _in_order(distinct_states(rows.view(np.uint64))[1])
            own = np.arange(count, count := count + len(sample), dtype=np.int32)
            after[count - len(own) : count] = np.where((new := rows[sample]) < 0, own[:, None], new)
            state[is_new] = own[index]
            state_of[np.searchsorted(keys, level)] = state
            matter.append(self._matter(pairs[sample]))
        start = int(state_of[np.searchsorted(keys, self._start)])
        return Automaton(after[:count], np.concatenate(matter), start)

    def _reachable(self) -> tuple[Positions, list[Positions]]:
        """The closed pairs, and the open ones in levels by the number of events that move them."""
        waiting = defaultdict[int, list[Positions]](list)
        levels: list[Positions] = []

        def queue(found: Positions) -> None:
            ranks = np.bitwise_count(self._matter(found)) * (self._status_of(found) == _OPEN)
            for rank in np.flatnonzero(np.bincount(ranks)).tolist():
                waiting[rank].append(found[ranks == rank])

        queue(np.array([self._start]))
        while rank := max(waiting):
            levels.append(distinct(*waiting.pop(rank)))
            for part in _parts(levels[-1]):
                self._meter.count_states(sum(map(len, levels)), _ACTIVITY)
                following = self._following(part)
                queue(distinct(following[following != part[:, None]]))
        return distinct(*waiting[0]), levels

    def _following(self, keys: Positions) -> Positions:
        """As [pair, event], the key after that failure."""
        left, right = np.divmod(keys, self._width)
        following: Positions = self._left_keys.take(left, axis=0)
        following += self._right.after.take(right, axis=0)
        if self._loses_ties:
            following[(following == self._width + FAILED) & (left != FAILED)[:, None]] = NEVER
        return following

    def _rows(
        self, part: Positions, keys: Positions, state_of: NDArray[np.int32]
    ) -> NDArray[np.int32]:
        """As [pair, event], the state after that failure, or -1 if the pair stays."""
        following = self._following(part).T
        moves = following != part
        rows = np.full(following.shape, -1, np.int32)
        rows[moves] = state_of[np.searchsorted(keys, following[moves])]
        return np.ascontiguousarray(rows.T)

    def _status_of(self, keys: Positions) -> NDArray[np.int8]:
        left, right = np.divmod(keys, self._width)
        return self._status[np.minimum(left, _OPEN), np.minimum(right, _OPEN)]

    def _matter(self, keys: Positions) -> Rows:
        left, right = np.divmod(keys, self._width)
        return self._left.matter[left] | self._right.matter[right]


def _parts(keys: Positions) -> list[Positions]:
    return [keys[n : n + _STATES_AT_ONCE] for n in range(0, len(keys), _STATES_AT_ONCE)]


def _in_order(classes: Positions) -> tuple[Positions, Positions]:
    """One position of each class, sorted, and the number of each class in that order."""
    sample = np.empty(len(classes), np.intp)
    sample[classes] = np.arange(len(classes))
    is_sample = sample[classes] == np.arange(len(classes))
    return np.flatnonzero(is_sample), (np.cumsum(is_sample) - 1)[sample[classes]]
