"""Joins neighbouring steps of a long derivation, as far as the checker can still follow."""

from collections.abc import Sequence
from dataclasses import replace

from temporal_algebra.budget import Meter
from temporal_algebra.proof.locating import sweeps_meet
from temporal_algebra.rewriting.catalogue import citation, named
from temporal_algebra.rewriting.derivation import Derivation, Step
from temporal_algebra.rewriting.replay import Theorem

_READABLE_STEPS = 8
_MOST_CITED = 6
_LARGEST_LINE = 400


def shortened(derivation: Derivation, theorems: Sequence[Theorem], meter: Meter) -> Derivation:
    steps = [Step(derivation.start, ()), *derivation.steps]
    refused = set()
    while len(steps) - 1 > _READABLE_STEPS:
        options = [
            (len(step.cited), -steps[place].expression.size, place, step)
            for place in range(1, len(steps) - 1)
            if (step := _merged(*steps[place - 1 : place + 2]))
            and (steps[place - 1].expression, step) not in refused
        ]
        if not options:
            break
        *_, place, step = min(options, key=lambda option: option[:3])
        before, cited = steps[place - 1].expression, named(step.cited, theorems)
        if sweeps_meet(before, step.expression, cited, derivation.basic, meter):
            steps[place : place + 2] = [step]
        else:
            refused.add((before, step))
    return replace(derivation, steps=tuple(steps[1:]))


def _merged(before: Step, first: Step, second: Step) -> Step | None:
    cited = citation(first.cited + second.cited)
    largest = max(before.expression.size, second.expression.size)
    if len(cited) > _MOST_CITED or largest > _LARGEST_LINE:
        return None
    return Step(second.expression, cited)
