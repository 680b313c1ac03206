"""Steps a tree through every order of failure, and reads the cubes of some elements off the graph.

So spares, constraints and races mean here what they mean in every engine. A failure that cannot
happen where it stands in an order, like a cold spare's before its use, is *struck*: it changes
nothing, and that event does not fail by itself any more.
"""

from collections.abc import Mapping
from functools import cache
from itertools import product
from typing import NamedTuple

from temporal_algebra.budget import Meter
from temporal_algebra.qualitative.automaton import FAILED, Automaton
from temporal_algebra.qualitative.cubes import START, Cube
from temporal_algebra.qualitative.reducing import tidy
from temporal_algebra.semantics.stepper import Outcome, State, Stepper
from temporal_algebra.semantics.wiring import shown_name

EXPLORING = "exploring orders of failure"
Coins = frozenset[tuple[str, bool]]
_Node = tuple[frozenset[State], frozenset[str]]
"""The states to which the sides of open races have led, and the struck events still open."""
_STATES_PER_NODE = 20
"""A node here is as heavy as this many states of the numerical solver."""


class Explored(NamedTuple):
    """When some elements have all failed, at the earliest."""

    cubes: list[Cube]
    is_raced: bool
    """Whether the date depends on how a race is decided."""


def walk(
    stepper: Stepper, outputs: frozenset[str], numbers: Mapping[str, int], meter: Meter
) -> Explored:
    coins = [d.name for d in stepper.wiring.dependencies.values() if d.probability != 1]
    meter.count_states(2 ** len(coins), EXPLORING)
    walker = _Walker(stepper, outputs, numbers, meter)
    cubes: list[Cube] = []
    for sides in product((True, False), repeat=len(coins)):
        thrown = frozenset(zip(coins, sides, strict=True))
        acting = {numbers[shown_name(name)] for name, acts in thrown if acts}
        idle = {(START, numbers[shown_name(name)]) for name, acts in thrown if not acts}
        found = walker.automaton(thrown).cubes()
        cubes += [Cube(cube.failed | acting, cube.before | idle) for cube in found]
    return Explored(tidy(cubes, meter), walker.is_raced)


class _Walker:
    def __init__(
        self, stepper: Stepper, outputs: frozenset[str], numbers: Mapping[str, int], meter: Meter
    ) -> None:
        self._stepper, self._outputs, self._numbers, self._meter = stepper, outputs, numbers, meter
        self._timed = list(filter(stepper.wiring.wears_out, stepper.wiring.tree.events))
        self._start = stepper.start()
        self._steps = cache(self._steps_from)
        self.is_raced = False

    def automaton(self, coins: Coins) -> Automaton:
        stepper = self._stepper
        numbers: dict[_Node, int] = {}
        nodes: list[_Node] = []

        def reach(states: frozenset[State], struck: frozenset[str]) -> int:
            failed = {all(stepper.has_failed(s, name) for name in self._outputs) for s in states}
            self.is_raced |= len(failed) > 1
            if True in failed:
                return FAILED
            is_open = stepper.is_open
            node = states, frozenset(n for n in struck if any(is_open(s, n) for s in states))
            if node not in numbers:
                numbers[node] = len(nodes)
                nodes.append(node)
            return numbers[node]

        root = reach(frozenset(o.state for o in self._start if o.coins <= coins), frozenset())
        edges = []
        for states, struck in nodes:
            self._meter.count_states(len(nodes) * _STATES_PER_NODE, EXPLORING)
            steps = {state: self._steps(state) for state in states}
            offered = sorted({name for step in steps.values() for name in step} - struck)
            is_stuck = not any(step.get(name) for step in steps.values() for name in offered)
            following = {}
            for name in () if is_stuck else offered:
                ways = [step.get(name, [Outcome(state)]) for state, step in steps.items()]
                self.is_raced |= any(ways) and not all(ways)
                after = frozenset(o.state for way in ways for o in way if o.coins <= coins)
                following[self._numbers[name]] = reach(after or states, struck | {name})
            edges.append(following)
        return Automaton(root, edges, self._meter)

    def _steps_from(self, state: State) -> dict[str, list[Outcome]]:
        """Where each failure that still matters leads; nowhere if it cannot happen now."""
        stepper = self._stepper
        self._meter.tick(EXPLORING)
        ageing = set(stepper.candidates(state))
        return {
            name: stepper.after(state, name) if name in ageing else []
            for name in self._timed
            if stepper.is_open(state, name)
        }
