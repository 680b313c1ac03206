"""All cut sequences, also those in which something harmless fails on the way.

They are the paths of a graph whose nodes say what is left of the top after each failure. Where a
nondeterministic choice is open, the tree is stepped through instead: a form has only the top's
earliest date, and a sequence may also end in the top on a slower side of the choice.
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
_WORK_FOR_A_LOOK_BEYOND = 70_000
_Cases = frozenset[tuple[Residual, Residual]]
"""The residuals of the top and of the don't-care set, for each way to decide the PDEPs."""


class _Node(NamedTuple):
    cases: _Cases
    next_early: int
    """The first event of date zero that is still undecided; START once time runs."""
    unused: int
    """How many timed events have yet to fail."""


def all_sequences(logic: FailureLogic, longest: int) -> Iterator[tuple[int, ...]]:
    """The cut sequences, lazily and shortest first; beyond `longest` only where they come cheap."""
    # The shortest are all minimal, and those come without a list of every term of their length.
    minimal = minimal_sequences(logic, longest)
    if (head := next(minimal, None)) is None:
        return
    yield from takewhile(lambda found: len(found) == len(head), chain([head], minimal))
    for length in range(len(head) + 1, len(logic.tree.events) + 1):
        if length == longest + 1:
            logic.go_on_with(logic.meter.allowance(_WORK_FOR_A_LOOK_BEYOND))
        try:
            yield from _of_length(logic, length)
        except BudgetExceeded:
            if length <= longest:
                raise
            logic.is_truncated = True
            return


def _of_length(logic: FailureLogic, length: int) -> Iterator[tuple[int, ...]]:
    graph = _ResidualGraph(logic, length)
    is_raced = logic.explorer.has_met_race
    return _NondeterministicSequences(logic).sequences(length) if is_raced else graph.sequences()


def count_all(logic: FailureLogic, longest: int) -> dict[int, int]:
    """How many cut sequences there are of each length up to `longest`."""
    graph = _ResidualGraph(logic, longest)
    if not logic.explorer.has_met_race:
        return graph.counts()
    raced = _NondeterministicSequences(logic)
    return dict(Counter(len(each) for size in range(longest + 1) for each in raced.sequences(size)))


class _ResidualGraph:
    """The graph whose paths are the cut sequences of up to `longest` failures."""

    def __init__(self, logic: FailureLogic, longest: int) -> None:
        self._longest = longest
        self._meter = meter = logic.meter
        alphabet = logic.alphabet
        self._timed = [alphabet.numbers[name] for name in logic.timed]
        self._early = [alphabet.numbers[name] for name in alphabet.uncertain]
        composer = logic.composer(meter, longest if longest < len(logic.tree.events) else None)
        excluded = impossible(composer, logic.explorer.blockable)
        excluded = absorbed(excluded + dont_care_set(composer, logic.stopped), meter)
        cases = frozenset([(frozenset(composer.sum_of(logic.tree.top)), frozenset(excluded))])
        for branch in sorted(alphabet.branches):
            meter.count_states(len(cases), _ACTIVITY)
            cases = _with(cases, branch) | _without(cases, branch)
        self._root = _Node(cases, min(self._early, default=START), len(self._timed))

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
                named = mentioned(cube for case in running for part in case for cube in part)
                for event in named:
                    self._meter.count_states(len(following) * len(named), COUNTING)
                    following[_step(node, running, event)] += ways
                if running and (others := node.unused - len(named)):
                    following[_Node(running, START, node.unused - 1)] += ways * others
            level = following
        return counts

    def sequences(self) -> Iterator[tuple[int, ...]]:
        """The cut sequences of just `longest` failures, in alphabetical order."""
        dead_ends: set[tuple[_Node, int]] = set()
        order: list[int] = []
        path, found = [(self._root, self._steps(self._root, set()), 0)], 0
        while path:
            node, steps, found_before = path[-1]
            left = self._longest - len(path)
            for event, whole in steps:
                self._meter.count_states(len(dead_ends), _ACTIVITY)
                if not left:
                    if self._is_end(whole):
                        found += 1
                        yield (*order, event)
                elif (child := _within(whole, left)).cases and (child, left) not in dead_ends:
                    order.append(event)
                    path.append((child, self._steps(child, set(order)), found))
                    break
            else:
                if found == found_before:
                    dead_ends.add((node, left + 1))
                path.pop()
                del order[-1:]

    def _steps(self, node: _Node, used: set[int]) -> Iterator[tuple[int, _Node]]:
        yield from self._early_steps(node)
        if running := self._running(node):
            named = mentioned(cube for case in running for part in case for cube in part)
            unchanged = _Node(running, START, node.unused - 1)
            for event in self._timed:
                if event not in used:
                    yield event, _step(node, running, event) if event in named else unchanged

    def _early_steps(self, node: _Node) -> Iterator[tuple[int, _Node]]:
        cases = node.cases
        for event in self._early if node.next_early < START else ():
            if event >= node.next_early and cases:
                self._meter.tick(_ACTIVITY)
                yield event, _Node(_with(cases, event), event + 1, node.unused)
                cases = _without(cases, event)

    def _decided(self, node: _Node) -> _Cases:
        """The cases if nothing more occurs at date zero."""
        self._meter.tick(_ACTIVITY)
        cases = node.cases
        if node.next_early < START:
            named = mentioned(cube for case in cases for part in case for cube in part)
            cases = _without(cases, *(event for event in named if event < START))
        return cases

    def _running(self, node: _Node) -> _Cases:
        return frozenset(case for case in self._decided(node) if ALWAYS not in case[0])

    def _is_end(self, node: _Node) -> bool:
        return any(ALWAYS in top for top, _ in self._decided(node))


def _step(node: _Node, running: _Cases, event: int) -> _Node:
    return _Node(_with(running, event), START, node.unused - 1)


def _with(cases: _Cases, event: int) -> _Cases:
    return _possible(
        (remainders(top, event), remainders(excluded, event)) for top, excluded in cases
    )


def _without(cases: _Cases, *events: int) -> _Cases:
    return _possible((unless(top, *events), unless(excluded, *events)) for top, excluded in cases)


def _within(node: _Node, left: int) -> _Node:
    """The node without the cubes that need more failures than are left."""

    def short(cubes: Residual) -> Residual:
        return frozenset(cube for cube in cubes if len(cube.failed) <= left)

    return node._replace(
        cases=_possible((short(top), short(excluded)) for top, excluded in node.cases)
    )


def _possible(cases: Iterator[tuple[Residual, Residual]]) -> _Cases:
    """The cases in which the top can still occur, and the sequence so far can happen."""
    return frozenset(
        (frozenset([ALWAYS]) if ALWAYS in top else top, excluded)
        for top, excluded in cases
        if top and ALWAYS not in excluded
    )


class _NondeterministicSequences:
    """The sequences that end in the top event on some side of the nondeterministic choices."""

    def __init__(self, logic: FailureLogic) -> None:
        self._logic, self._meter = logic, logic.meter
        self._stepper = Stepper(logic.tree, logic.explorer.rule, meter=self._meter)
        self._start = self._stepper.start()
        self._after = cache(self._outcomes)

    def sequences(self, length: int) -> Iterator[tuple[int, ...]]:
        uncertain, numbers = self._logic.alphabet.uncertain, self._logic.alphabet.numbers
        for size in range(min(length, len(uncertain)) + 1):
            for early in combinations(uncertain, size):
                for order in self._starting_with(early, length):
                    yield tuple(numbers[name] for name in order)

    def _starting_with(self, early: tuple[str, ...], length: int) -> Iterator[tuple[str, ...]]:
        logic, has_failed = self._logic, self._stepper.has_failed
        top = logic.tree.top
        wrong = {(HIDDEN + name, name not in early) for name in logic.alphabet.uncertain}
        stack = [(early, self._start)]
        while stack:
            self._meter.count_states(self._after.cache_info().currsize, EXPLORING)
            order, outcomes = stack.pop()
            states = {outcome.state for outcome in outcomes if wrong.isdisjoint(outcome.branches)}
            working = [state for state in states if not has_failed(state, top)]
            if len(order) == length:
                if len(working) < len(states):
                    yield order
                continue
            for name in reversed(logic.timed if working else []):
                if name not in order:
                    following = [each for state in working for each in self._after(state, name)]
                    stack.append(((*order, name), following))

    def _outcomes(self, state: State, name: str) -> list[Outcome]:
        if not self._stepper.is_open(state, name):
            return [] if name in self._logic.stopped else [Outcome(state)]
        return self._stepper.after(state, name) if name in self._stepper.candidates(state) else []
