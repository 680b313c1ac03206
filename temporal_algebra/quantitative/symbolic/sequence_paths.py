"""The states that a tree passes through while the events of one cut sequence fail."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property
from math import prod
from typing import NamedTuple

from temporal_algebra.budget import Meter
from temporal_algebra.errors import Unsupported
from temporal_algebra.model.lifetimes import Erlang, Exponential, Probability, Unavailability
from temporal_algebra.model.quantities import evaluate
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.semantics.stepper import Outcome, State, Stepper
from temporal_algebra.semantics.wiring import HIDDEN, Wiring

Branches = list[tuple[State, float]]
"""Where a step leads, each with its probability."""


class Speeds(NamedTuple):
    """How the events that do not age freely do so in some state."""

    rates: dict[str, float]
    forbidden: frozenset[str]


class Paths:
    """`tied` events age at a speed that depends on the state; `free` ones always at their own."""

    def __init__(self, tree: FaultTree, rule: DependencyRule, meter: Meter) -> None:
        self.tree = tree
        self._wiring = wiring = Wiring(tree)
        ageing = [name for name in tree.events if wiring.wears_out(name)]
        self.tied = {name: self._memoryless(name) for name in ageing if self._is_tied(name)}
        self.free = {name: tree.events[name].lifetime for name in ageing if name not in self.tied}
        for name, lifetime in self.free.items():
            if isinstance(lifetime, Unavailability):
                cause = f'"{name}" has no date of failure, so a sequence has no probability'
                raise Unsupported(cause, tree.events[name].where, "use cutsets")
        self._at_start = {
            name: float(evaluate(event.lifetime.value, {}))
            for name, event in tree.events.items()
            if isinstance(event.lifetime, Probability)
        }
        has_coins = any(d.trigger and d.probability != 1 for d in wiring.dependencies.values())
        self._stepper = Stepper(tree, rule, meter=meter) if self.tied or has_coins else None
        self.speeds = cache(self._speeds)
        self._after = cache(self._outcomes)

    def follow(self, sequence: Sequence[str]) -> tuple[list[str], list[dict[State, Branches]]]:
        """The events that take time to fail, and the steps that end in the top event.

        The first step is that of time zero, from the empty state. Races go the sequence's way.
        """
        timed = [name for name in sequence if name not in self._at_start]
        at_start = frozenset(sequence[: len(sequence) - len(timed)])
        if not at_start <= self._at_start.keys() or not all(map(self._wiring.wears_out, timed)):
            return timed, []
        chance = prod(p if name in at_start else 1 - p for name, p in self._at_start.items())
        if self._stepper is None:
            return timed, [{b"": [(b"", chance)]}, *[{b"": [(b"", 1.0)]}] * len(timed)]
        has_failed, top = self._stepper.has_failed, self.tree.top
        # A probability event that a constraint holds back throws its coin at some later step.
        wrong = {(HIDDEN + name, name not in at_start) for name in self._at_start}

        def fitting(outcomes: list[Outcome]) -> list[Outcome]:
            return [outcome for outcome in outcomes if wrong.isdisjoint(outcome.coins)]

        layers = [{b"": fitting(self._start)}]
        for name in timed:
            states = dict.fromkeys(o.state for found in layers[-1].values() for o in found)
            working = (state for state in states if not has_failed(state, top))
            layers.append({state: fitting(self._after(state, name)) for state in working})
        good = {o.state for found in layers[-1].values() for o in found if has_failed(o.state, top)}
        steps = []
        for layer in reversed(layers):
            step = {state: list(self._branches(found, good)) for state, found in layer.items()}
            steps.append({state: branches for state, branches in step.items() if branches})
            good = set(steps[-1])
        steps[-1] = {b"": [(state, p * chance) for state, p in steps[-1].get(b"", ())]}
        return timed, steps[::-1]

    def _branches(self, found: list[Outcome], good: set[State]) -> Iterator[tuple[State, float]]:
        """Outcomes that exclude each other by their coins; the others are a race's other sides."""
        taken: list[Outcome] = []
        for outcome in found:
            opposite = {(name, not acted) for name, acted in outcome.coins}
            if outcome.state in good and all(opposite & other.coins for other in taken):
                taken.append(outcome)
                yield outcome.state, prod(self._side(*coin) for coin in outcome.coins)

    def _side(self, coin: str, acted: bool) -> float:
        if coin.startswith(HIDDEN):
            return 1.0
        heads = evaluate(self._wiring.dependencies[coin].probability, {}, Fraction)
        return float(heads if acted else 1 - heads)

    @cached_property
    def _start(self) -> list[Outcome]:
        assert self._stepper
        return self._stepper.start()

    def _outcomes(self, state: State, name: str) -> list[Outcome]:
        assert self._stepper
        if name in self.free and not self._stepper.is_open(state, name):
            return [Outcome(state)]
        return self._stepper.after(state, name)

    def _speeds(self, state: State) -> Speeds:
        if self._stepper is None:
            return Speeds({}, frozenset())
        rates, forbidden = {}, set()
        for name, lifetime in self.tied.items():
            if self._stepper.is_open(state, name):
                event = self.tree.events[name]
                speed = evaluate(event.dormancy, {}) if self._stepper.is_dormant(state, name) else 1
                rates[name] = speed * evaluate(lifetime.rate, {})
                if self._can_be_forbidden(name) and not self._after(state, name):
                    forbidden.add(name)
        return Speeds(rates, frozenset(forbidden))

    def _can_be_forbidden(self, name: str) -> bool:
        return name in self._wiring.restricted or self.tree.events[name].transient

    def _is_tied(self, name: str) -> bool:
        return self._can_be_forbidden(name) or self._wiring.can_be_dormant(name)

    def _memoryless(self, name: str) -> Exponential | Erlang:
        event = self.tree.events[name]
        if not isinstance(event.lifetime, Exponential | Erlang):
            raise Unsupported(
                f'a sequence probability needs an exponential or Erlang lifetime for "{name}"'
                ", which can be dormant or held back",
                event.where,
                "leave out the time",
            )
        return event.lifetime
