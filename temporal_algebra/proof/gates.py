"""The named gates of a proof: what they stand for, and which of them can never fail together."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace

from temporal_algebra.algebra.nodes import (
    NEVER,
    Event,
    TemporalEvent,
    events_of,
    subexpressions,
    substitute,
)
from temporal_algebra.rewriting.derivation import Derivation
from temporal_algebra.rewriting.replay import Bindings, Theorem


class Gates:
    """The gates of a derivation. `expanded` gives each one over events alone."""

    def __init__(self, derivation: Derivation) -> None:
        self._basic = derivation.basic
        self._defined = {Event(name): value for name, value in derivation.gates}
        self.expanded: dict[TemporalEvent, TemporalEvent] = {}
        for gate, value in self._defined.items():
            self.expanded[gate] = substitute(value, self.expanded)

    def expand(self, *expressions: TemporalEvent) -> list[TemporalEvent]:
        return [substitute(expression, self.expanded) for expression in expressions]

    def unfoldings(self, before: TemporalEvent, after: TemporalEvent) -> Iterator[Bindings]:
        """The ways to read a step: as typed, with ever more gates unfolded, and with all.

        The outermost gate that only one line names is unfolded first.
        """
        values: dict[TemporalEvent, TemporalEvent] = {}
        while True:
            yield values
            first, last = (set(events_of(substitute(line, values))) for line in (before, after))
            unshared = [gate for gate in self._defined if gate in first ^ last]
            if not unshared:
                break
            gate: TemporalEvent = unshared[-1]
            outermost = {gate: substitute(self._defined[unshared[-1]], values)}
            values = {g: substitute(value, outermost) for g, value in values.items()} | outermost
        if values != self.expanded:
            yield self.expanded

    def basic_among(self, *expressions: TemporalEvent) -> Collection[str]:
        """The names here that are basic events, or gates whose basic events no other one has.

        A gate has the date of one of its events or never occurs, so such gates cannot coincide.
        """
        names = events_of(*expressions)
        leaves = {
            name: {node for node in subexpressions(*self.expand(name)) if not node.args} - {NEVER}
            for name in names
        }
        uses = Counter(leaf for below in leaves.values() for leaf in below)
        own = {Event(name) for name in self._basic if uses[Event(name)] == 1}
        return {name.name for name in names if name.name in self._basic or leaves[name] <= own}


def unfolded(theorem: Theorem, values: Bindings) -> Theorem:
    """An assumption with these values for its gates. Any other theorem has only variables."""
    if not theorem.is_assumption:
        return theorem
    left, right = substitute(theorem.left, values), substitute(theorem.right, values)
    return replace(theorem, left=left, right=right)
