"""Every cut sequence of a tree with an open race, by stepping through all sides of it.

A form has only the top's earliest date, and a sequence may also end in the top on a slower side.
"""

from collections.abc import Iterator
from functools import cache
from itertools import combinations

from temporal_algebra.qualitative.structure import Structure
from temporal_algebra.qualitative.walking import EXPLORING
from temporal_algebra.semantics.stepper import Outcome, State, Stepper
from temporal_algebra.semantics.wiring import HIDDEN


class RacedOrders:
    def __init__(self, structure: Structure) -> None:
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
            states = {outcome.state for outcome in outcomes if wrong.isdisjoint(outcome.coins)}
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
