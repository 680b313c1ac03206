"""The rank vectors of "d-OR gate problem in dynamic fault trees", and both rules of that paper.

An event below a PAND has its rank among the failed ones of these, any other has 1 if it has
failed, and a working event has 0.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.errors import Location, Unsupported
from temporal_algebra.markov.chain import ONE, Chain, RateTable, Steps, explore
from temporal_algebra.model.lifetimes import Exponential
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.quantities import Quantity
from temporal_algebra.model.tree import FaultTree, Gate, Kind
from temporal_algebra.semantics.repair_state import States
from temporal_algebra.semantics.wiring import Wiring
from temporal_algebra.typesetting.text import listed

_HINT = "the default rule has no such limit"


class WrongTransition(NamedTuple):
    """A repair after which the ordinary rule has lost the true order of a PAND's inputs."""

    source: str
    repaired: str
    target: str
    top: bool
    """Whether the top event truly holds afterwards."""
    top_by_rule: bool


class Ranks:
    """A tree's rank vectors, under the ordinary rule or the `extended` one.

    The extended rule (Algorithms 4.4 and 4.5) lets an OR keep its rank for as long as it holds.
    """

    def __init__(self, tree: FaultTree, extended: bool) -> None:
        self._tree, wiring = tree, prepared(tree).get(Wiring)
        used = wiring.below([tree.top])
        _check_elements(tree, used)
        self._gates = [gate for gate in tree.gates.values() if gate.name in used]
        self._pands = [gate for gate in self._gates if gate.kind is Kind.PAND]
        ordered = wiring.below(name for gate in self._pands for name in gate.inputs)
        events = [name for name in tree.events if name in used]
        self._events = sorted(events, key=lambda name: name not in ordered)
        self._ranked = len(ordered.intersection(events))
        ors = [g for g in self._gates if g.kind is Kind.OR and g.name in ordered]
        self._or = ors[0] if extended and ors else None
        if self._or:
            _check_assumptions(wiring, ors, [g for g in self._pands if g.name not in ordered])

    def chain(self, meter: Meter) -> tuple[Chain, States]:
        """The chain of the rank vectors that can be reached, and those vectors."""
        table = RateTable()
        ranges = [self._ranked + 1] * self._ranked + [2] * (len(self._events) - self._ranked)

        def steps_from(states: States) -> Steps:
            origins, rates, targets = [np.zeros(0, np.intp)], [np.zeros(0, int)], [states[:, :0]]
            for row, is_repair, rate in self._transitions():
                origin = np.flatnonzero((states[row] > 0) == is_repair)
                origins.append(origin)
                rates.append(np.full(len(origin), table.number(rate)))
                targets.append(self.after(states.take(origin, axis=1), row))
            source, number = (np.hstack(each).astype(np.int32) for each in (origins, rates))
            return Steps(source, number, np.ones_like(source), np.hstack(targets))

        states, _, edges = explore(np.zeros((len(ranges), 1), np.int32), ranges, steps_from, meter)
        failed = self._values(states)[self._tree.top] > 0
        rates = tuple(table.rates)
        return Chain(failed, ((0, ONE),), edges, rates, lambda s: self._label(states[:, s])), states

    def after(self, states: States, row: int) -> States:
        """The states after the event in `row` has failed, or has been repaired if it was failed."""
        following = states.copy()
        following[row] = (states[row] == 0) * (self._ranked + 1 if row < self._ranked else 1)
        if row < self._ranked:
            following[: self._ranked] = _renumbered(self._overridden(states, following))
        return following

    def wrong_transitions(self, states: States, most: int) -> tuple[int, list[WrongTransition]]:
        """How many transitions are wrong, and `most` of them, those that misjudge the top first."""
        count, found, top = 0, [], self._tree.top
        for row in (row for row, is_repair, _ in self._transitions() if is_repair):
            before = states[:, states[row] > 0]
            after = self.after(before, row)
            by_rule, truly = self._values(after), self._values(after, self._values(before))
            is_wrong = np.zeros(before.shape[1], bool)
            for gate in self._pands:
                is_wrong |= _in_order(gate, by_rule) != _in_order(gate, truly)
            count += int(is_wrong.sum())
            holds, seems_to = truly[top] > 0, by_rule[top] > 0
            chosen = np.flatnonzero(is_wrong)
            for i in chosen[np.argsort((holds == seems_to)[chosen], kind="stable")][:most]:
                source, target = self._label(before[:, i]), self._label(after[:, i])
                verdicts = bool(holds[i]), bool(seems_to[i])
                found.append(WrongTransition(source, self._events[row], target, *verdicts))
        return count, sorted(found, key=lambda each: each.top == each.top_by_rule)[:most]

    def _transitions(self) -> Iterator[tuple[int, bool, Quantity]]:
        for row, name in enumerate(self._events):
            event = self._tree.events[name]
            assert isinstance(event.lifetime, Exponential)
            for is_repair, rate in ((False, event.lifetime.rate), (True, event.repair)):
                if rate != 0:
                    yield row, is_repair, rate

    def _label(self, state: States) -> str:
        sides = (state[: self._ranked].tolist(), state[self._ranked :].tolist())
        return f"({';'.join(','.join(map(str, side)) for side in sides if side)})"

    def _values(
        self, states: States, earlier: dict[str, States] | None = None
    ) -> dict[str, States]:
        """Equations 5 to 11. Given the values before a repair, what still holds keeps its own."""
        values = dict(zip(self._events, states, strict=True))
        if earlier:
            values = {name: earlier[name] * (value > 0) for name, value in values.items()}
        for gate in self._gates:
            inputs = np.array([values[name] for name in gate.inputs])
            value = inputs.max(axis=0)
            if gate.kind is Kind.OR:
                value = np.where(inputs > 0, inputs, value).min(axis=0)
            elif gate.kind is Kind.AND:
                value *= inputs.all(axis=0)
            else:
                value *= _in_order(gate, values) == len(inputs)
            values[gate.name] = earlier[gate.name] * (value > 0) if earlier else value
        return values

    def _overridden(self, before: States, between: States) -> States:
        """Steps 1 and 2 of Algorithm 4.4, with the ranks spread out to leave room between them."""
        room = self._ranked + 1
        spread = between[: self._ranked] * room
        if self._or is None:
            return spread
        place, values = self._values(before)[self._or.name], self._values(between)
        slips = (place > 0) & (place < values[self._or.name])
        for heir in self._or.inputs:
            takes_over = slips & (values[heir] == values[self._or.name])
            for offset, name in enumerate(self._leaves(heir), 1):
                spread[self._events.index(name), takes_over] = place[takes_over] * room + offset
        return spread

    def _leaves(self, name: str) -> Iterator[str]:
        """Algorithm 4.5 gives the events below a gate values that rise from left to right."""
        waiting = [name]
        while waiting:
            if gate := self._tree.gates.get(name := waiting.pop()):
                waiting += gate.inputs[::-1]
            else:
                yield name


def _renumbered(values: States) -> States:
    ranks = np.zeros_like(values)
    for other in values:
        ranks += (other > 0) & (other <= values)
    return ranks


def _in_order(pand: Gate, values: dict[str, States]) -> States:
    """How many of the inputs, from the left, hold and came in order."""
    inputs = np.array([values[name] for name in pand.inputs])
    is_next = inputs > 0
    is_next[1:] &= inputs[:-1] <= inputs[1:] if pand.inclusive else inputs[:-1] < inputs[1:]
    return np.asarray(np.logical_and.accumulate(is_next).sum(axis=0))


def _check_elements(tree: FaultTree, used: set[str]) -> None:
    for gate in tree.gates.values():
        if gate.kind not in (Kind.AND, Kind.OR, Kind.PAND) or not gate.inputs:
            what = f"{gate.kind} gate" if gate.inputs else "constant"
            cause = f'rank vectors know and, or and pand gates, not the {what} "{gate.name}"'
            raise Unsupported(cause, gate.where, _HINT)
    for name, event in tree.events.items():
        if name in used and (event.transient or not isinstance(event.lifetime, Exponential)):
            cause = f'rank vectors need lasting failures at a constant rate, which "{name}" lacks'
            raise Unsupported(cause, event.where)
    for name, where in [(each.name, each.where) for each in tree.crews + tree.inspections]:
        raise Unsupported(
            f'rank vectors know no crew or inspection, such as "{name}"', where, _HINT
        )


def _check_assumptions(wiring: Wiring, ors: list[Gate], topmost: list[Gate]) -> None:
    tree = wiring.tree
    if len(ors) > 1:
        names = listed(gate.name for gate in ors)
        cause = f"the extended rule allows one OR below a PAND (Assumption 4.1), not {names}"
        raise Unsupported(cause, ors[1].where, _HINT)
    roots = [gate.name for gate in topmost]
    uses = Counter(child for name in wiring.below(roots) for child in wiring.inputs(name))
    around = wiring.below(root for root in roots if ors[0].name in wiring.below([root]))
    if repeated := sorted(name for name in around if uses[name] > 1):
        cause = (
            f"the extended rule allows no repeated events (Assumption 4.2), as {listed(repeated)}"
        )
        raise Unsupported(cause, Location(tree.source), _HINT)
