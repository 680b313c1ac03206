"""Shortcuts for the static top of a tree, whose gates need no stepping from failure to failure."""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import xor

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.modules import Subtrees, homes_within
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import law_at
from temporal_algebra.model.points import Points
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.tree import COHERENT_KINDS, DependencyRule, FaultTree, Gate, Kind
from temporal_algebra.semantics.bit_slices import in_at_least, slice_of
from temporal_algebra.semantics.gate_rules import needed_inputs
from temporal_algebra.semantics.wiring import Wiring
from temporal_algebra.studies.simulation.runs import System, failure_dates

_Part = tuple[list[str], set[str]]
"""What the static top reads of it, and all of its elements."""

# A whole tree stops at the top's failure, while a part runs on: a large part eats the gain.
_LARGEST_SHARE = 0.75


class StaticTop:
    """Runs the independent parts below the static top apart, and combines their dates.

    Each failure costs a pass over all that is run together, so this keeps the cost linear.
    """

    def __init__(self, tree: FaultTree, rule: DependencyRule, horizon: float, meter: Meter) -> None:
        self._top, self._meter = tree.top, meter
        wiring = prepared(tree).get(Wiring)
        reached = reachable([tree.top], lambda n: wiring.inputs(n) if _is_plain(wiring, n) else ())
        self._gates = [g for n, g in tree.gates.items() if n in reached and _is_plain(wiring, n)]
        read = dict.fromkeys(n for g in self._gates for n in g.inputs if not _is_plain(wiring, n))
        if parts := _parts(wiring, list(read), meter):
            self._systems = [
                System(subtree, rule, horizon, outputs) for subtree, outputs in _cut(wiring, parts)
            ]
        else:
            self._gates, self._systems = [], [System(wiring, rule, horizon, [tree.top])]

    def failure_dates(self, count: int, rng: np.random.Generator) -> tuple[Floats, bool]:
        """The top's date in each run, as `runs.failure_dates` gives it for a whole tree."""
        dates: dict[str, Floats] = {}
        met_a_choice = False
        for system in self._systems:
            found, met_here = failure_dates(system, count, rng, self._meter)
            dates.update(zip(system.outputs, found, strict=True))
            met_a_choice |= met_here
        for gate in self._gates:
            dates[gate.name] = _date_of(gate, [dates[name] for name in gate.inputs])
        return dates[self._top], met_a_choice


def _is_plain(wiring: Wiring, name: str) -> bool:
    """Whether it is a gate whose date follows from those of its inputs, and from nothing else."""
    gate = wiring.tree.gates.get(name)
    return (
        gate is not None
        and gate.kind in COHERENT_KINDS
        and 0 < needed_inputs(gate) <= len(gate.inputs)
        and tuple(wiring.direct_influences(name)) == gate.inputs
    )


def _parts(wiring: Wiring, outputs: Sequence[str], meter: Meter) -> list[_Part]:
    """The parts under the outputs, which share no element; none if running apart does not pay."""
    events = wiring.tree.events
    if any(event.transient for event in events.values()):
        return []
    parts: dict[str, _Part] = {}
    part_of: dict[str, str] = {}
    for output in outputs:
        meter.tick("finding independent parts")
        elements = {output} if output in part_of else wiring.influences([output])
        read = [output]
        for key in sorted({part_of[name] for name in elements if name in part_of}):
            others_read, others = parts.pop(key)
            read += others_read
            elements |= others
        if sum(name in events for name in elements) > _LARGEST_SHARE * len(events):
            return []
        parts[output] = read, elements
        part_of.update(dict.fromkeys(elements, output))
    return list(parts.values())


def _cut(wiring: Wiring, parts: list[_Part]) -> Iterator[tuple[Wiring, list[str]]]:
    subtrees = Subtrees(wiring.tree)
    for outputs, elements in parts:
        subtree = subtrees.cut(outputs[0], elements)
        yield Wiring(subtree, homes_within(subtree, wiring.home)), outputs


def _date_of(gate: Gate, inputs: list[Floats]) -> Floats:
    rank = needed_inputs(gate) - 1
    if rank in (0, len(inputs) - 1):
        return np.asarray((np.max if rank else np.min)(inputs, axis=0))
    return np.asarray(np.partition(inputs, rank, axis=0)[rank].copy())


class Snapshots:
    """Samples a static tree at given times. Its top needs no date, so it may recover."""

    def __init__(self, tree: FaultTree, times: Sequence[float]) -> None:
        self._tree, self._times = tree, np.array(times)
        self._chances = {
            name: law_at(event.lifetime, self._times, Points()).failed[0]
            for name, event in tree.events.items()
        }

    def count_failed(self, count: int, rng: np.random.Generator) -> list[int]:
        """In how many runs the top holds at each time."""
        states: list[dict[str, int]] = [{} for _ in self._times]
        for name, chances in self._chances.items():
            luck = rng.random(count)
            for failed, chance in zip(states, chances, strict=True):
                failed[name] = slice_of(luck < chance)
        return [self._top(failed, (1 << count) - 1).bit_count() for failed in states]

    def _top(self, failed: dict[str, int], everyone: int) -> int:
        for gate in self._tree.gates.values():
            inputs = [failed[name] for name in gate.inputs]
            if gate.kind in (Kind.NOT, Kind.XOR):
                failed[gate.name] = reduce(xor, inputs, everyone if gate.kind is Kind.NOT else 0)
            else:
                failed[gate.name] = in_at_least(needed_inputs(gate), inputs, everyone)
        return failed[self._tree.top]
