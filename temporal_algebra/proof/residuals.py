"""What remains of an expression once some events have occurred. Nodes are small integers here.

The present moment is the earliest date that is left, so an event that occurs now behaves as ⊤.
"""

from collections import defaultdict
from collections.abc import Callable

from temporal_algebra.algebra.nodes import (
    Always,
    And,
    Before,
    Event,
    InclusiveBefore,
    Never,
    Or,
    TemporalEvent,
    fold,
)

LOST, NOW = 0, 1
_HOLDS_NOW = 1


class Residuals:
    """A table of shared nodes. Each event has a bit, and each node the bits of its events."""

    def __init__(self) -> None:
        self.names: dict[int, str] = {}
        self._nodes: list[tuple[type, tuple[int, ...]]] = [(Never, ()), (Always, ())]
        self._bits = [0, _HOLDS_NOW]
        self._numbers: dict[object, int] = {}
        self._after: dict[int, dict[int, int]] = defaultdict(dict)

    def add(self, expression: TemporalEvent) -> int:
        return fold(expression, self._added)

    def events(self, left: int, right: int) -> list[int]:
        """The bits of the events that still matter to either."""
        bits = self._bits[left] | self._bits[right]
        return [bit for bit in self.names if bit & bits]

    def heeds_ties(self, node: int) -> bool:
        """Whether it may matter that a further event occurs at this very date."""
        return bool(self._bits[node] & _HOLDS_NOW)

    def occurring(self, node: int, event: int) -> int:
        """What remains if this event occurs now, while others still may."""
        return self._rebuilt(node, event, self._folded)

    def later(self, node: int) -> int:
        """What remains if nothing else occurs at this date."""
        return self._rebuilt(node, _HOLDS_NOW, self._settled)

    def _added(self, node: TemporalEvent, args: list[int]) -> int:
        if isinstance(node, Event):
            if node not in self._numbers:
                bit = 2 << len(self.names)
                self.names[bit] = node.name
                self._numbers[node] = len(self._nodes)
                self._nodes.append((Event, ()))
                self._bits.append(bit)
            return self._numbers[node]
        if not args:
            return LOST if isinstance(node, Never) else NOW
        return self._folded(type(node), args)

    def _rebuilt(self, root: int, bit: int, build: Callable[[type, list[int]], int]) -> int:
        bits, done = self._bits, self._after[bit]
        if not bits[root] & bit:
            return root
        stack = [root]
        while stack:
            node = stack[-1]
            if node not in done:
                kind, args = self._nodes[node]
                if waiting := [arg for arg in args if bits[arg] & bit and arg not in done]:
                    stack += waiting
                    continue
                done[node] = build(kind, [done.get(arg, arg) for arg in args]) if args else NOW
            stack.pop()
        return done[root]

    def _settled(self, kind: type, args: list[int]) -> int:
        if kind is And or kind is Or or NOW not in args or args[0] == args[1]:
            return self._folded(kind, args)
        return NOW if args[0] == NOW and kind in (Before, InclusiveBefore) else LOST

    def _folded(self, kind: type, args: list[int]) -> int:
        if kind is And or kind is Or:
            return self._lattice(kind, args)
        left, right = args
        if left == right:
            return LOST if kind is Before else left
        if left == LOST or (right == NOW and kind is Before):
            return LOST
        if right == LOST:
            return left if kind in (Before, InclusiveBefore) else LOST
        if left == NOW and kind is InclusiveBefore:
            return NOW
        return self._shared(kind, (left, right))

    def _lattice(self, kind: type, args: list[int]) -> int:
        neutral, absorbing = (NOW, LOST) if kind is And else (LOST, NOW)
        if absorbing in args:
            return absorbing
        parts: set[int] = set()
        for arg in args:
            inner_kind, inner = self._nodes[arg]
            if inner_kind is kind:
                parts.update(inner)
            elif arg != neutral:
                parts.add(arg)
        if len(parts) < 2:
            return parts.pop() if parts else neutral
        return self._shared(kind, tuple(sorted(parts)))

    def _shared(self, kind: type, args: tuple[int, ...]) -> int:
        key = kind, args
        number = self._numbers.get(key)
        if number is None:
            number = self._numbers[key] = len(self._nodes)
            self._nodes.append(key)
            bits = 0
            for arg in args:
                bits |= self._bits[arg]
            self._bits.append(bits)
        return number
