"""Follows a tree through given failures, to see when each of its elements fails."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from temporal_algebra.budget import Meter
from temporal_algebra.model.lifetimes import Exponential, Probability
from temporal_algebra.model.tree import KINDS_WITHOUT_OUTPUT, DependencyRule, FaultTree
from temporal_algebra.semantics.stepper import Stepper


class Replay:
    """Only the order counts, so every event may fail at any time, unless a constraint objects."""

    def __init__(
        self,
        tree: FaultTree,
        dependencies: DependencyRule,
        meter: Meter,
        failed_at_zero: Collection[str] = (),
    ) -> None:
        events = {}
        for name, event in tree.events.items():
            is_certain = name in failed_at_zero or event.lifetime == Probability(1)
            events[name] = replace(event, lifetime=Probability(1) if is_certain else Exponential(1))
        self._stepper = Stepper(replace(tree, events=events), dependencies, meter=meter)
        gates = (n for n, gate in tree.gates.items() if gate.kind not in KINDS_WITHOUT_OUTPUT)
        self._names, self._meter = [*tree.events, *gates], meter

    def histories(self, sequence: Sequence[str]) -> list[dict[str, int]]:
        """For each way that races and coins can go, the step from which each element is failed.

        Step 0 is the start. There is no history if the sequence cannot happen.
        """
        stepper = self._stepper
        paths = [[outcome.state] for outcome in stepper.start()]
        for event in sequence:
            following: dict[tuple[bytes, ...], None] = {}
            for path in paths:
                self._meter.count_states(len(following), "following a sequence")
                if stepper.has_failed(path[-1], event):
                    following[(*path, path[-1])] = None
                elif event in stepper.candidates(path[-1]):
                    following.update(
                        {(*path, o.state): None for o in stepper.after(path[-1], event)}
                    )
            paths = list(map(list, following))
        return [self._steps(path) for path in paths]

    def _steps(self, path: Sequence[bytes]) -> dict[str, int]:
        steps = {}
        for name in self._names:
            for step in reversed(range(len(path))):
                if not self._stepper.has_failed(path[step], name):
                    break
                steps[name] = step
        return steps
