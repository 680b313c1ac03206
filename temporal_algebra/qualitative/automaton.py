"""Reads a sum of primes off an acyclic graph whose edges are failures."""

from collections.abc import Iterator

from temporal_algebra.budget import Meter
from temporal_algebra.model.graph import strong_components
from temporal_algebra.qualitative.cubes import Cube, failure_of
from temporal_algebra.qualitative.reducing import prime
from temporal_algebra.qualitative.residuals import Residual, after, mentioned

FAILED = -1
_SAFE = -2
_ACTIVITY = "reading terms off the orders of failure"


class Automaton:
    """`edges[node]` leads from an event to the next node; an event not listed changes nothing."""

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
        self._moves = {
            node: [(self._bits[event], child) for event, child in following.items()]
            for node, following in self._edges.items()
        }
        self._changing = {node: sum(bit for bit, _ in moves) for node, moves in self._moves.items()}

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
        """Find an order that fails and has no term yet, widen it to a prime, and repeat."""
        found: list[Cube] = []
        checked: dict[int, list[Residual]] = {}
        while (missing := self._uncovered(found, checked)) is not None:
            found.append(prime(self._cube_of(missing), self._includes))
            self._meter.count_terms(len(found), _ACTIVITY)
        return found

    def _uncovered(self, cubes: list[Cube], checked: dict[int, list[Residual]]) -> list[int] | None:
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
        return Cube(failure_of(*sequence).failed, frozenset(pairs))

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
            edges = self._moves[node]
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
