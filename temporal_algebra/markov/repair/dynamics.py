"""One step of a repairable tree, for many states at once. Chain and simulation both use it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.errors import Unsupported
from temporal_algebra.markov.chain import Chain, Flags
from temporal_algebra.markov.exploring import States
from temporal_algebra.markov.repair.gates import Gates
from temporal_algebra.markov.repair.moves import Upkeep
from temporal_algebra.markov.repair.variables import HEADS, TAILS, UNTHROWN, Variables
from temporal_algebra.model.quantities import Quantity
from temporal_algebra.model.wiring import Dependency, Wiring

Toss = Callable[[Quantity, Flags], tuple[NDArray[np.intp], Flags]]
"""Throws a coin in the flagged states. It gives the states that go on, some perhaps twice, and
for each of those whether the coin shows heads."""


class Dynamics:
    """The caller makes one of the `moves` in each state, and then calls `complete`."""

    def __init__(self, wiring: Wiring, parts: Mapping[str, Chain]) -> None:
        self.variables = Variables(wiring, parts)
        self._upkeep = Upkeep(self.variables)
        self._gates = Gates(self.variables)
        self.moves = self._upkeep.moves()
        coins = [wiring.dependencies[name] for name in self.variables.coin]
        self._coins = sorted(coins, key=lambda c: -self._upkeep.priority.get(c.dependents[0], 0))

    def has_failed(self, states: States) -> Flags:
        return np.asarray(states[self.variables.down[self.variables.wiring.tree.top]] > 0)

    def start(self, states: States, toss: Toss) -> States:
        """Settle blank states, in which only the parts have been set, at time zero."""
        states[list(self.variables.holds.values())] = 1
        no_failure = np.zeros(states.shape[1], bool)
        return self.complete(np.zeros_like(states), states, no_failure, toss)[0]

    def complete(
        self, before: States, moved: States, is_failure: Flags, toss: Toss
    ) -> tuple[States, Flags]:
        """The states after the step, and where it is allowed. Only a failure can be forbidden."""
        coin_row = self.variables.coin
        while True:
            after = moved.copy() if self._coins else moved
            self._gates.settle(before, after)
            waiting = ((coin, self._is_due(coin, after)) for coin in self._coins)
            if (found := next((pair for pair in waiting if pair[1].any()), None)) is None:
                break
            coin, is_due = found
            kept, heads = toss(coin.probability, is_due)
            before, moved, is_failure = before[:, kept], moved[:, kept], is_failure[kept]
            self._throw(coin, moved, is_due[kept], heads)
        for coin in self._coins:
            after[coin_row[coin.name]] *= self._is_triggered(coin, after)
        allowed = np.ones(after.shape[1], bool)
        for name, broken in self._gates.broken_constraints(before, after).items():
            if (broken & ~is_failure).any():
                cause = f'"{name}" can be broken by a repair or at the start, not only by a failure'
                raise Unsupported(cause, self.variables.wiring.tree.gates[name].where)
            allowed &= ~broken
        return after, allowed

    def _is_triggered(self, coin: Dependency, states: States) -> Any:
        return coin.trigger is None or states[self.variables.down[coin.trigger]] > 0

    def _is_due(self, coin: Dependency, states: States) -> Flags:
        is_unthrown = states[self.variables.coin[coin.name]] == UNTHROWN
        return np.asarray(is_unthrown & self._is_triggered(coin, states))

    def _throw(self, coin: Dependency, states: States, where: Flags, heads: Flags) -> None:
        side = states[self.variables.coin[coin.name]]
        side[where] = TAILS
        if coin.trigger is None:
            # An event that starts failed needs repair like any other; its coin is then forgotten.
            self._upkeep.wear(coin.dependents[0], states, where & heads)
        else:
            side[where & heads] = HEADS
