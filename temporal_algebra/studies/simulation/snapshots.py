"""Samples a static tree at given times. Its top needs no date, so it may recover."""

from collections.abc import Sequence
from functools import reduce
from operator import xor

import numpy as np

from temporal_algebra.model.points import Points
from temporal_algebra.model.tree import FaultTree, Kind
from temporal_algebra.numeric.laws import law_at
from temporal_algebra.semantics.bit_slices import in_at_least, plane_of
from temporal_algebra.semantics.gate_rules import needed_inputs


class Snapshots:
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
                failed[name] = plane_of(luck < chance)
        return [self._top(failed, (1 << count) - 1).bit_count() for failed in states]

    def _top(self, failed: dict[str, int], everyone: int) -> int:
        for gate in self._tree.gates.values():
            inputs = [failed[name] for name in gate.inputs]
            if gate.kind in (Kind.NOT, Kind.XOR):
                failed[gate.name] = reduce(xor, inputs, everyone * (gate.kind is Kind.NOT))
            else:
                failed[gate.name] = in_at_least(needed_inputs(gate), inputs, everyone)
        return failed[self._tree.top]
