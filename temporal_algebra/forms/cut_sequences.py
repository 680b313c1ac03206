"""Every cut sequence, through the graph of what is left of the top after each failure.

Every cut sequence of a tree with an open race, by stepping through all sides of it.

A form has only the top's earliest date, and a sequence may also end in the top on a slower side.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import chain, combinations, takewhile
from typing import NamedTuple

from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.forms.automaton import EXPLORING
from temporal_algebra.forms.cubes import (
    ALWAYS,
    START,
    Residual,
    absorbed,
    mentioned,
    remainders,
    unless,
)
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.forms.minimal_form import dont_care_set, impossible
from temporal_algebra.forms.minimal_sequences import COUNTING, minimal_sequences
from temporal_algebra.semantics.stepper import Outcome, State, Stepper
from temporal_algebra.semantics.wiring import HIDDEN

_ACTIVITY = "listing sequences"
_SECONDS_FOR_A_LOOK_BEYOND = 2.0
_Worlds = frozenset[tuple[Residual, Residual]]
"""What is left of the top and of the impossible orders, for each way the coins may have fallen."""


class _Node(NamedTuple):
    worlds: _Worlds
    next_early: int
    """The first event of date zero that is still undecided; START once time runs."""
    unused: int
    """How many timed events have yet to fail."""


def all_sequences(structure: FailureLogic, longest: int) -> Iterator[tuple[int, ...]]:
    """Lazily, shortest first; those beyond `longest` only where they come cheap."""
    # The shortest are all minimal, and those come without a list of every term of their length.
    minimal = minimal_sequences(structure, longest)
    if (head := next(minimal, None)) is None:
        return
    yield from takewhile(lambda found: len(found) == len(head), chain([head], minimal))
    for length in range(len(head) + 1, len(structure.tree.events) + 1):
        if length == longest + 1:
            structure.go_on_with(structure.meter.share(_SECONDS_FOR_A_LOOK_BEYOND))
        try:
            yield from _of_length(structure, length)
        except BudgetExceeded:
            if length <= longest:
                raise
            structure.is_truncated = True
            return


def _of_length(structure: FailureLogic, length: int) -> Iterator[tuple[int, ...]]:
    graph = _Graph(structure, length)
    is_raced = structure.explorer.has_met_race
    return RacedOrders(structure).sequences(length) if is_raced else graph.sequences()


def count_all(structure: FailureLogic, longest: int) -> dict[int, int]:
    """How many there are of each length up to `longest`."""
    graph = _Graph(structure, longest)
    if not structure.explorer.has_met_race:
        return graph.counts()
    raced = RacedOrders(structure)
    return dict(Counter(len(each) for size in range(longest + 1) for each in raced.sequences(size)))


class _Graph:
    """Right for sequences of up to `longest` failures."""

    def __init__(self, structure: FailureLogic, longest: int) -> None:
        self._longest = longest
        self._meter = meter = structure.meter
        alphabet = structure.alphabet
        self._timed = [alphabet.numbers[name] for name in structure.timed]
        self._early = [alphabet.numbers[name] for name in alphabet.uncertain]
        composer = structure.composer(
            meter, longest if longest < len(structure.tree.events) else None
        )
        barred = impossible(composer, structure.explorer.blockable)
        barred = absorbed(barred + dont_care_set(composer, structure.stopped), meter)
        worlds = frozenset([(frozenset(composer.sum_of(structure.tree.top)), frozenset(barred))])
        for branch in sorted(alphabet.branches):
            meter.count_states(len(worlds), _ACTIVITY)
            worlds = _with(worlds, branch) | _without(worlds, branch)
        self._root = _Node(worlds, min(self._early, default=START), len(self._timed))

    def counts(self) -> dict[int, int]:
        counts, level = {}, Counter([self._root])
        for length in range(self._longest + 1):
            if ending := sum(ways for node, ways in level.items() if self._is_end(node)):
                counts[length] = ending
            following: Counter[_Node] = Counter()
            for node, ways in level.items():
                self._meter.count_states(len(following), COUNTING)
                for _, child in self._early_steps(node):
                    following[child] += ways
                running = self._running(node)
                named = mentioned(cube for world in running for part in world for cube in part)
                for event in named:
                    self._meter.count_states(len(following) * len(named), COUNTING)
                    following[_step(node, running, event)] += ways
                if running and (others := node.unused - len(named)):
                    following[_Node(running, START, node.unused - 1)] += ways * others
            level = following
        return counts

    def sequences(self) -> Iterator[tuple[int, ...]]:
        """Those of the greatest length, in alphabetical order."""
        barren: set[tuple[_Node, int]] = set()
        order: list[int] = []
        path, found = [(self._root, self._steps(self._root, set()), 0)], 0
        while path:
            node, steps, found_before = path[-1]
            left = self._longest - len(path)
            for event, whole in steps:
                self._meter.count_states(len(barren), _ACTIVITY)
                if not left:
                    if self._is_end(whole):
                        found += 1
                        yield (*order, event)
                elif (child := _within(whole, left)).worlds and (child, left) not in barren:
                    order.append(event)
                    path.append((child, self._steps(child, set(order)), found))
                    break
            else:
                if found == found_before:
                    barren.add((node, left + 1))
                path.pop()
                del order[-1:]

    def _steps(self, node: _Node, used: set[int]) -> Iterator[tuple[int, _Node]]:
        yield from self._early_steps(node)
        if running := self._running(node):
            named = mentioned(cube for world in running for part in world for cube in part)
            unchanged = _Node(running, START, node.unused - 1)
            for event in self._timed:
                if event not in used:
                    yield event, _step(node, running, event) if event in named else unchanged

    def _early_steps(self, node: _Node) -> Iterator[tuple[int, _Node]]:
        worlds = node.worlds
        for event in self._early if node.next_early < START else ():
            if event >= node.next_early and worlds:
                self._meter.tick(_ACTIVITY)
                yield event, _Node(_with(worlds, event), event + 1, node.unused)
                worlds = _without(worlds, event)

    def _decided(self, node: _Node) -> _Worlds:
        """The worlds if nothing more occurs at date zero."""
        self._meter.tick(_ACTIVITY)
        worlds = node.worlds
        if node.next_early < START:
            named = mentioned(cube for world in worlds for part in world for cube in part)
            worlds = _without(worlds, *(event for event in named if event < START))
        return worlds

    def _running(self, node: _Node) -> _Worlds:
        return frozenset(world for world in self._decided(node) if ALWAYS not in world[0])

    def _is_end(self, node: _Node) -> bool:
        return any(ALWAYS in top for top, _ in self._decided(node))


def _step(node: _Node, running: _Worlds, event: int) -> _Node:
    return _Node(_with(running, event), START, node.unused - 1)


def _with(worlds: _Worlds, event: int) -> _Worlds:
    return _alive((remainders(top, event), remainders(barred, event)) for top, barred in worlds)


def _without(worlds: _Worlds, *events: int) -> _Worlds:
    return _alive((unless(top, *events), unless(barred, *events)) for top, barred in worlds)


def _within(node: _Node, left: int) -> _Node:
    """The node without the cubes that need more failures than are left."""

    def short(cubes: Residual) -> Residual:
        return frozenset(cube for cube in cubes if len(cube.failed) <= left)

    return node._replace(worlds=_alive((short(top), short(barred)) for top, barred in node.worlds))


def _alive(worlds: Iterator[tuple[Residual, Residual]]) -> _Worlds:
    return frozenset(
        (frozenset([ALWAYS]) if ALWAYS in top else top, barred)
        for top, barred in worlds
        if top and ALWAYS not in barred
    )


class RacedOrders:
    def __init__(self, structure: FailureLogic) -> None:
        self._structure, self._meter = structure, structure.meter
        self._stepper = Stepper(structure.tree, structure.explorer.rule, meter=self._meter)
        self._start = self._stepper.start()
        self._after = cache(self._outcomes)

    def sequences(self, length: int) -> Iterator[tuple[int, ...]]:
        uncertain, numbers = self._structure.alphabet.uncertain, self._structure.alphabet.numbers
        for size in range(min(length, len(uncertain)) + 1):
            for early in combinations(uncertain, size):
                for order in self._orders(early, length):
                    yield tuple(numbers[name] for name in order)

    def _orders(self, early: tuple[str, ...], length: int) -> Iterator[tuple[str, ...]]:
        structure, has_failed = self._structure, self._stepper.has_failed
        top = structure.tree.top
        wrong = {(HIDDEN + name, name not in early) for name in structure.alphabet.uncertain}
        stack = [(early, self._start)]
        while stack:
            self._meter.count_states(self._after.cache_info().currsize, EXPLORING)
            order, outcomes = stack.pop()
            states = {outcome.state for outcome in outcomes if wrong.isdisjoint(outcome.branches)}
            working = [state for state in states if not has_failed(state, top)]
            if len(order) == length:
                yield from [order] * (len(working) < len(states))
                continue
            for name in reversed(structure.timed if working else []):
                if name not in order:
                    following = [each for state in working for each in self._after(state, name)]
                    stack.append(((*order, name), following))

    def _outcomes(self, state: State, name: str) -> list[Outcome]:
        if not self._stepper.is_open(state, name):
            return [] if name in self._structure.stopped else [Outcome(state)]
        return self._stepper.after(state, name) if name in self._stepper.candidates(state) else []
