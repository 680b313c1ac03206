"""Follows a tree through given failures, to find when each of its elements fails.

Timing diagrams show these dates, and a report's page uses them to highlight a cut sequence.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

from temporal_algebra.budget import Meter
from temporal_algebra.errors import InputError, Location, suggestion, warn
from temporal_algebra.model.lifetimes import Exponential, Probability
from temporal_algebra.model.spare_modules import gates_read
from temporal_algebra.model.tree import KINDS_WITHOUT_OUTPUT, DependencyRule, FaultTree, Kind
from temporal_algebra.semantics.stepper import Stepper

if TYPE_CHECKING:
    from temporal_algebra.algebra.dates import Dates
    from temporal_algebra.algebra.nodes import TemporalEvent


class Replay:
    """Applies the step rules to given sequences of failures.

    Only the order counts, so lifetimes are ignored: an event may fail whenever no constraint
    forbids it and it is not a cold spare in waiting.
    """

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
        """Each way in which the sequence can go, as the step from which each element stays failed.

        There are several if it meets a nondeterministic choice or a probabilistic branch, and none
        if it cannot happen. Step 0 is the start.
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


def expression_signals(expression: "TemporalEvent", dates: "Dates") -> list[tuple[str, float]]:
    """The rows of an expression's timing diagram: each subexpression with its date."""
    from temporal_algebra.algebra.dates import timing
    from temporal_algebra.algebra.nodes import events_of, to_unicode

    names = [event.name for event in events_of(expression)]
    rows = timing([expression], _completed(dates, names))
    if not rows:
        raise InputError("a timing diagram needs an expression with an event in it")
    return [(to_unicode(row.expression), row.date) for row in rows]


def tree_signals(
    tree: FaultTree, dates: "Dates", dependencies: DependencyRule, meter: Meter
) -> list[tuple[str, float]]:
    """The rows of a tree's timing diagram: each element with its date, infinite for never.

    If the `dates` of the basic events leave a choice open, the top fails as early as it can.
    """
    if any(gate.kind in (Kind.NOT, Kind.XOR) for gate in tree.gates.values()):
        raise InputError("a tree with not or xor gates has no dates to draw", Location(tree.source))
    given = _completed(dates, list(tree.events))
    sequence = sorted((name for name in given if given[name] < math.inf), key=given.__getitem__)
    for first, second in pairwise(sequence):
        if given[first] == given[second]:
            cause = f'"{first}" and "{second}" have one date, but basic events fail one at a time'
            raise InputError(cause, hint="give them different dates")
    histories = Replay(tree, dependencies, meter).histories(sequence)
    if not histories:
        cause = "the events cannot fail in this order"
        raise InputError(cause, hint="a seq or mutex forbids it, or a cold spare is still unused")
    if any(history != histories[0] for history in histories):
        warn("these dates leave a choice open; the diagram shows the earliest failure of the top")
    steps = min(histories, key=lambda history: history.get(tree.top, math.inf))
    step_dates = [0.0, *(given[name] for name in sequence)]
    read = gates_read(tree.top, tree.gates)
    gates = [n for n, g in tree.gates.items() if n in read and g.kind not in KINDS_WITHOUT_OUTPUT]
    return [(n, step_dates[steps[n]] if n in steps else math.inf) for n in (*tree.events, *gates)]


def _completed(dates: "Dates", names: list[str]) -> dict[str, float]:
    """A date for each name; one that is not given never comes."""
    completed = dict.fromkeys(names, math.inf)
    for name, date in dates.items():
        if name not in completed:
            raise InputError(f'"{name}" is not a basic event', hint=suggestion(name, names))
        if date is not None and not date >= 0:
            raise InputError(f'the date of "{name}" must be zero or more, not {date}')
        completed[name] = math.inf if date is None else date
    return completed
