"""The sum of an element that no formula describes, read off an automaton of its failures.

The tree is stepped through every order of failure with the rules in `semantics`, so spares,
constraints and nondeterministic choices mean here what they mean in every engine. A failure that
cannot happen where it stands in a sequence, like a cold spare's before its use, changes nothing.
The event is then *spent*: it does not fail by itself any more.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product
from typing import NamedTuple

from temporal_algebra.budget import Meter
from temporal_algebra.forms.algorithm_1 import expand_and_reduce, prime_implicant
from temporal_algebra.forms.cubes import START, Cube, Residual, after, mentioned
from temporal_algebra.model.graph import strong_components
from temporal_algebra.semantics.stepper import Outcome, State, Stepper
from temporal_algebra.semantics.wiring import shown_name

FAILED = -1
_SAFE = -2
EXPLORING = "exploring orders of failure"
_ACTIVITY = "reading terms off the orders of failure"
_STATES_PER_NODE = 20
"""A node here is as heavy as this many states of the numerical solver."""

Branches = frozenset[tuple[str, bool]]
_Node = tuple[frozenset[State], frozenset[str]]
"""The states that nondeterministic choices allow, and the spent events that are still open."""


class Explored(NamedTuple):
    """When some elements have all failed, at the earliest."""

    cubes: list[Cube]
    is_raced: bool
    """Whether the date depends on a nondeterministic choice."""


def explored_sum(
    stepper: Stepper, outputs: frozenset[str], numbers: Mapping[str, int], meter: Meter
) -> Explored:
    """When all `outputs` have failed, as an irredundant sum of prime implicants.

    Each way to decide the PDEPs' probabilistic branches has an automaton of its own. `numbers`
    gives the number of each event and branch in a cube.
    """
    branches = [d.name for d in stepper.wiring.dependencies.values() if d.probability != 1]
    meter.count_states(2 ** len(branches), EXPLORING)
    builder = _AutomatonBuilder(stepper, outputs, numbers, meter)
    cubes: list[Cube] = []
    for sides in product((True, False), repeat=len(branches)):
        decided = frozenset(zip(branches, sides, strict=True))
        taken = {numbers[shown_name(name)] for name, is_taken in decided if is_taken}
        not_taken = {
            (START, numbers[shown_name(name)]) for name, is_taken in decided if not is_taken
        }
        found = builder.automaton(decided).cubes()
        cubes += [Cube(cube.failed | taken, cube.before | not_taken) for cube in found]
    return Explored(expand_and_reduce(cubes, meter), builder.is_raced)


class _AutomatonBuilder:
    def __init__(
        self, stepper: Stepper, outputs: frozenset[str], numbers: Mapping[str, int], meter: Meter
    ) -> None:
        self._stepper, self._outputs, self._numbers, self._meter = stepper, outputs, numbers, meter
        self._timed = list(filter(stepper.wiring.wears_out, stepper.wiring.tree.events))
        self._start = stepper.start()
        self._steps = cache(self._steps_from)
        self.is_raced = False

    def automaton(self, branches: Branches) -> "Automaton":
        stepper = self._stepper
        numbers: dict[_Node, int] = {}
        nodes: list[_Node] = []

        def reach(states: frozenset[State], spent: frozenset[str]) -> int:
            failed = {all(stepper.has_failed(s, name) for name in self._outputs) for s in states}
            self.is_raced |= len(failed) > 1
            if True in failed:
                return FAILED
            is_open = stepper.is_open
            node = states, frozenset(n for n in spent if any(is_open(s, n) for s in states))
            if node not in numbers:
                numbers[node] = len(nodes)
                nodes.append(node)
            return numbers[node]

        root = reach(frozenset(o.state for o in self._start if o.branches <= branches), frozenset())
        edges = []
        for states, spent in nodes:
            self._meter.count_states(len(nodes) * _STATES_PER_NODE, EXPLORING)
            steps = {state: self._steps(state) for state in states}
            offered = sorted({name for step in steps.values() for name in step} - spent)
            is_stuck = not any(step.get(name) for step in steps.values() for name in offered)
            following = {}
            for name in () if is_stuck else offered:
                ways = [step.get(name, [Outcome(state)]) for state, step in steps.items()]
                self.is_raced |= any(ways) and not all(ways)
                after = frozenset(o.state for way in ways for o in way if o.branches <= branches)
                following[self._numbers[name]] = reach(after or states, spent | {name})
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


class Automaton:
    """An acyclic automaton that reads failures, and ends in `FAILED` if they fail the outputs.

    `edges[node]` leads from an event to the next node; an event that is not listed changes nothing.
    Nodes with the same future are merged.
    """

    def __init__(self, root: int, edges: list[dict[int, int]], meter: Meter) -> None:
        self._meter = meter
        self._edges: dict[int, dict[int, int]] = {FAILED: {}, _SAFE: {}}
        same = {FAILED: FAILED}
        by_future: dict[frozenset[tuple[int, int]], int] = {frozenset(): _SAFE}
        for (node,) in strong_components([root], lambda n: () if n < 0 else edges[n].values()):
            if node != FAILED:
                following = {event: same[child] for event, child in edges[node].items()}
                same[node] = self._merged(following, by_future)
        self._root = same[root]
        events = {event for following in self._edges.values() for event in following}
        self._bits = {event: 1 << place for place, event in enumerate(events)}
        self._edge_bits = {
            node: [(self._bits[event], child) for event, child in following.items()]
            for node, following in self._edges.items()
        }
        self._changing = {
            node: sum(bit for bit, _ in pairs) for node, pairs in self._edge_bits.items()
        }

    def _merged(self, edges: dict[int, int], known: dict[frozenset[tuple[int, int]], int]) -> int:
        """The one node with this future. An edge is left out where its event changes nothing."""
        if all(child == _SAFE for child in edges.values()):
            return _SAFE
        for event, child in edges.items():
            others = {e: node for e, node in edges.items() if e != event}
            if child >= 0 and self._edges[child] == others:
                return child
        node = known.setdefault(frozenset(edges.items()), len(known))
        self._edges[node] = edges
        return node

    def cubes(self) -> list[Cube]:
        """Prime implicants that cover all failing sequences: each expands one that had no term."""
        found: list[Cube] = []
        checked: dict[int, list[Residual]] = {}
        while (missing := self._uncovered(found, checked)) is not None:
            found.append(prime_implicant(self._cube_of(missing), self._includes))
            self._meter.count_terms(len(found), _ACTIVITY)
        return found

    def _uncovered(self, cubes: list[Cube], checked: dict[int, list[Residual]]) -> list[int] | None:
        """A failing sequence in which none of the cubes occurs, if there is one.

        `checked` remembers for each node the residuals that are known to cover all its failing
        paths.
        """

        def steps(node: int, residual: Residual) -> Iterator[int]:
            return iter([*self._edges[node], *(mentioned(residual) - self._edges[node].keys())])

        if self._root == FAILED:
            return None if cubes else []
        start = frozenset(cubes)
        path, order = [(self._root, start, steps(self._root, start))], list[int]()
        while path:
            node, residual, events = path[-1]
            for event in events:
                self._meter.tick(_ACTIVITY)
                child = self._edges[node].get(event, node)
                if child == _SAFE or (rest := after(residual, event)) is None:
                    continue
                if child == FAILED:
                    return [*order, event]
                if not any(known <= rest for known in checked.get(child, ())):
                    order.append(event)
                    path.append((child, rest, steps(child, rest)))
                    break
            else:
                checked.setdefault(node, []).append(residual)
                path.pop()
                del order[-1:]
        return None

    def _cube_of(self, sequence: list[int]) -> Cube:
        """The cube of exactly this order."""
        node, later = self._root, set(sequence)
        for event in sequence:
            later.update(self._edges[node])
            node = self._edges[node].get(event, node)
        pairs = []
        for event in sequence:
            later.remove(event)
            pairs += [(event, other) for other in later]
        return Cube(frozenset(sequence), frozenset(pairs))

    def _includes(self, cube: Cube) -> bool:
        """Whether every order in the cube has failed by the time the cube is complete."""
        bit = self._bits
        waits: dict[int, int] = {}
        for first, second in cube.before:
            waits[bit[second]] = waits.get(bit[second], 0) | bit[first]
        stack = [(self._root, sum(bit[event] for event in cube.failed))]
        seen = set(stack)
        self._meter.tick(_ACTIVITY)
        while stack:
            node, pending = stack.pop()
            if node == FAILED:
                continue
            if node == _SAFE or not pending:
                return False
            edges = self._edge_bits[node]
            blocked = sum([event for event, earlier in waits.items() if earlier & pending])
            # An event that changes nothing is worst when it comes at once.
            if idle := pending & ~blocked & ~self._changing[node]:
                following = [(node, pending ^ idle)]
            else:
                following = [(child, pending & ~e) for e, child in edges if not e & blocked]
            for place in following:
                if place not in seen:
                    seen.add(place)
                    stack.append(place)
        return True
