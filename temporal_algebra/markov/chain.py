"""A continuous-time Markov chain whose rates are still quantities, and ways to make one.

`listed_chain` takes a list of transitions, `given_chain` a user's model, and `explore` a rule that
gives the successors of many states at once.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.arrays import Flags, Indices
from temporal_algebra.budget import Meter
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.quantities import Quantity, fold
from temporal_algebra.semantics.repair_state import States
from temporal_algebra.semantics.repair_step import times

Start = tuple[tuple[int, Quantity], ...]
"""States at time zero, with their probabilities."""

ONE = Fraction(1)
_NUMBERS_AT_ONCE = 1 << 22
_EDGES_PER_ALLOWED_STATE = 10


@dataclass(frozen=True, eq=False)
class Chain:
    """States numbered from 0, the transitions between them, and where the top has failed.

    Each column of `edges` is a source, a target, an index into `rates` and a whole multiplier of
    that rate. Columns are sorted by source and target.
    """

    failed: Flags
    start: Start
    edges: Indices
    rates: tuple[Quantity, ...]
    describe: Callable[[int], str]
    """A state's label; empty where nothing has happened."""
    events_down: Callable[[], dict[str, Flags]] = dict
    """For each event, the states in which it has failed; empty once states are merged."""

    @property
    def size(self) -> int:
        return len(self.failed)

    @property
    def transition_count(self) -> int:
        """How many pairs of states have an edge; edges are sorted."""
        return int(np.diff(self.edges[:2], prepend=-1).any(axis=0).sum())

    @property
    def quantities(self) -> list[Quantity]:
        """The rates, and then the initial probabilities."""
        return [*self.rates, *(chance for _, chance in self.start)]

    @property
    def can_fail(self) -> Flags:
        """The states from which edges lead to a failed one."""
        return reached(
            np.flatnonzero(self.failed).tolist(), self.edges[1], self.edges[0], self.size
        )

    @cached_property
    def fingerprint(self) -> Hashable:
        """Equal for chains that were built alike from equal rates."""
        return self.failed.tobytes(), self.start, self.edges.tobytes(), self.rates

    def labels(self) -> list[str]:
        return [self.describe(state) or "ok" for state in range(self.size)]

    def transitions(self) -> list[tuple[int, int, Quantity]]:
        """One rate for each pair of states, in the order of the generator's entries."""
        terms = defaultdict(list)
        for source, target, rate, count in self.edges.T.tolist():
            terms[source, target].append(times(Fraction(count), self.rates[rate]))
        return [(*pair, fold("+", terms[pair])) for pair in sorted(terms)]

    def regrouped(self, group: Indices, members: Indices) -> "Chain":
        """The chain with one state for each group of states.

        State i belongs to ``group[i]``. Group g has the edges and label of ``members[g]``.
        """
        is_member = np.zeros(self.size, bool)
        is_member[members] = True
        edges = self.edges[:, is_member[self.edges[0]]]
        edges[:2] = group[edges[:2]]
        describe = self.describe
        return Chain(
            self.failed[members],
            gathered((int(group[state]), chance) for state, chance in self.start),
            coalesced(edges),
            self.rates,
            lambda state: describe(int(members[state])),
        )

    def until_failure(self) -> "Chain":
        """The chain stopped at the first failure, with one failed state, which comes last."""
        edges = self.edges[:, ~self.failed[self.edges[0]]]
        seen = reached([state for state, _ in self.start], edges[0], edges[1], self.size)
        working = np.flatnonzero(seen & ~self.failed)
        members = np.append(working, np.flatnonzero(seen & self.failed)[:1]).astype(np.int32)
        group = np.full(self.size, len(working), np.int32)
        group[working] = np.arange(len(working))
        return replace(self, edges=edges).regrouped(group, members)

    def with_failure_unnamed(self) -> "Chain":
        """The chain with its failed state labelled "failed", since that stands for many."""
        return replace(self, describe=lambda s: "failed" if self.failed[s] else self.describe(s))


class RateTable:
    """Gives each distinct quantity a number, which is its index in `rates`."""

    def __init__(self, rates: Iterable[Quantity] = ()) -> None:
        self._numbers = {rate: number for number, rate in enumerate(rates)}
        self.rates = list(self._numbers)

    def number(self, rate: Quantity) -> int:
        number = self._numbers.setdefault(rate, len(self.rates))
        if number == len(self.rates):
            self.rates.append(rate)
        return number


def gathered(chances: Iterable[tuple[int, Quantity]]) -> Start:
    """The initial distribution, with the probabilities of each state added up."""
    by_state = defaultdict(list)
    for state, chance in chances:
        by_state[state].append(chance)
    if len(by_state) == 1:
        return ((next(iter(by_state)), ONE),)
    return tuple((state, fold("+", by_state[state])) for state in sorted(by_state))


def coalesced(edges: Indices) -> Indices:
    """The edges sorted and without loops; parallel ones of one rate add their multipliers."""
    edges = edges[:, edges[0] != edges[1]]
    if not edges.size:
        return edges
    edges = edges[:, np.lexsort((edges[2], edges[0].astype(np.int64) << 32 | edges[1]))]
    firsts = np.flatnonzero(np.append(True, (edges[:3, 1:] != edges[:3, :-1]).any(axis=0)))
    result = edges[:, firsts]
    result[3] = np.add.reduceat(edges[3], firsts)
    return np.ascontiguousarray(result)


def reached(roots: Sequence[int] | Indices, source: Indices, target: Indices, size: int) -> Flags:
    """The roots, and all states to which edges lead from them."""
    from scipy.sparse import csgraph, csr_array

    rows = np.append(source, np.full(len(roots), size, np.int32))
    columns = np.append(target, np.asarray(roots, np.int32))
    graph = csr_array((np.ones(len(rows)), (rows, columns)), shape=(size + 1, size + 1))
    seen = np.zeros(size + 1, bool)
    seen[csgraph.breadth_first_order(graph, size, return_predecessors=False)] = True
    return seen[:size]


def listed_chain(
    failed: Sequence[bool],
    start: Iterable[tuple[int, Quantity]],
    transitions: Iterable[tuple[int, int, Quantity]],
    describe: Callable[[int], str],
) -> Chain:
    """The chain with these (source, target, rate) transitions, less those of rate 0."""
    table = RateTable()
    rows = [(a, b, table.number(rate), 1) for a, b, rate in transitions if rate != 0]
    edges = coalesced(np.array(rows, np.int32).reshape(-1, 4).T)
    return Chain(np.array(failed, bool), gathered(start), edges, tuple(table.rates), describe)


def given_chain(model: ChainModel) -> Chain:
    """The part of a model that its initial state can reach."""
    targets = defaultdict(list)
    for source, target, _ in model.transitions:
        targets[source].append(target)
    seen, failed = reachable([model.initial], targets.__getitem__), set(model.failed)
    mentioned = [model.initial, *(name for row in model.transitions for name in row[:2])]
    names = [name for name in dict.fromkeys(mentioned) if name in seen]
    number = {name: index for index, name in enumerate(names)}
    moves = [(number[a], number[b], rate) for a, b, rate in model.transitions if a in seen]
    return listed_chain([name in failed for name in names], [(0, ONE)], moves, names.__getitem__)


class Steps(NamedTuple):
    """Transitions out of a batch of states: the source's column, rate, multiplier and target."""

    origin: Indices
    rate: Indices
    multiplier: Indices
    states: States


def count_chain(states: int, edges: int, meter: Meter) -> None:
    """Check a chain's size against the limit on states. Edges count too: they take most memory."""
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
