"""How the probability of the top event depends on each basic event.

The top is linear in the outcomes of each independent part below it. So one pass over its diagram
serves every event, and an event in a dynamic part needs only that part solved again.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import Leaf
from temporal_algebra.errors import warn
from temporal_algebra.model.lifetimes import Probability, Unavailability
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.tree import DependencyRule, FaultTree, Kind
from temporal_algebra.semantics.wiring import Wiring, shown_name
from temporal_algebra.studies.importance.barlow_proschan import barlow_proschan
from temporal_algebra.studies.importance.sensitivity import (
    Probe,
    chance_of,
    chance_slope,
    plan_and_representatives,
    probe_of,
    varied_outcomes,
)

_ROUNDING = 1e-15
_LARGEST_ERROR = 1e-6
_STEP = np.array([-1.0, 1.0])


@dataclass(frozen=True)
class EventImportance:
    """The measures of one basic event; one that has no value for it is ``None``.

    >>> from temporal_algebra import importance
    >>> measures = importance("examples/papers/te3.dft", 1).importance["A"]
    >>> round(measures.criticality, 9), measures.rrw
    (1.0, inf)
    """

    probability: float
    """That the event's own life ends within the mission."""
    birnbaum: float | None
    fussell_vesely: float | None
    """The chance that its own life has ended, given that the top has occurred, cause or not."""
    criticality: float | None
    raw: float | None
    rrw: float | None
    barlow_proschan: float | None
    derivative: float | None
    """Of the top's probability, with respect to the event's rate or fixed probability."""
    cut_set_fussell_vesely: float | None = None
    """The share of the top event that comes through the minimal cut sets with this event."""
    cut_sets: int | None = None
    """How many minimal cut sets hold the event."""


class _Effect(NamedTuple):
    """What an event does to the outcomes of the top's input that it lies in."""

    chance: float
    spared: Floats
    """Their probabilities if the event never fails by itself."""
    failed: Floats
    """Those if its life ends within the mission."""
    contrast: Floats
    """The difference of the two, with digits of its own."""
    slope: Floats | None
    noise: Floats
    """How far rounding may have moved `contrast`."""


class ImportanceStudy:
    """The importance of every event, from one plan. `paired` events can be asked about jointly."""

    def __init__(
        self,
        tree: FaultTree,
        paired: Collection[str],
        time: float,
        rule: DependencyRule,
        meter: Meter,
    ) -> None:
        plan, self._representatives = plan_and_representatives(tree, paired, time, rule, meter)
        self._tree, self._time, self._plan = tree, time, plan
        self._names = dict.fromkeys(self._representatives.values())
        self.races = tuple(dict.fromkeys(map(shown_name, plan.plan.races)))
        self._weights = [plan.outcomes(number, {}) for number in plan.inputs]
        self._input_of = {
            name: position
            for position, number in enumerate(plan.inputs)
            for name in plan.events_under(number)
            if name in self._names
        }
        self.unreliability = min(1.0, plan.diagram.probability(self._weights)[1].item())

    def measures(self) -> dict[str, EventImportance]:
        """The measures of each basic event, by its name."""
        diagram, top = self._plan.diagram, self.unreliability
        shifts, conditionals = diagram.shifts(self._weights), diagram.conditionals(self._weights)
        shares = self._barlow_proschan()
        found = {}
        for name in self._names:
            if (position := self._input_of.get(name)) is None:
                effect, shift, given = self._own_effect(name), np.zeros(2), np.full(2, top)
            else:
                effect, shift = self._effects[name], shifts[position][:, 0]
                given = conditionals[position]
            birnbaum = float(effect.contrast @ shift)
            slope = math.nan if effect.slope is None else float(effect.slope @ shift)
            if_failed = float(np.clip(effect.failed, 0, 1) @ given)
            if effect.noise @ np.abs(shift) > _LARGEST_ERROR * max(abs(birnbaum), top):
                warn(f'"{name}" fails too rarely for its effect to stand out from rounding')
                birnbaum = if_failed = slope = math.nan
            chance = effect.chance
            found[name] = EventImportance(
                probability=chance,
                birnbaum=_known(birnbaum),
                fussell_vesely=_share(chance and chance * if_failed, top),
                criticality=_share(chance and chance * birnbaum, top),
                raw=_ratio(if_failed, top),
                rrw=_ratio(top, float(effect.spared @ given)),
                barlow_proschan=None if shares is None else _share(shares.get(name, 0.0), 1),
                derivative=_known(slope),
            )
        return {name: found[varied] for name, varied in self._representatives.items()}

    def joint(self, first: str, second: str) -> float | None:
        """By how much the second's failure raises the first's Birnbaum importance."""
        if first not in self._input_of or second not in self._input_of:
            return 0.0
        one, other = self._input_of[first], self._input_of[second]
        diagram, weights = self._plan.diagram, self._weights.copy()
        if one != other:
            effect = self._effects[second]
            weights[other] = np.array([effect.spared, effect.failed]).T
            return _known(
                float(self._effects[first].contrast @ diagram.shifts(weights)[one] @ _STEP)
            )
        rows, columns = self._probe(first), self._probe(second)
        across, down = np.meshgrid(columns.settings, rows.settings)
        settings = {first: down.ravel(), second: across.ravel()}
        outcomes = self._plan.outcomes(self._plan.inputs[one], settings)
        shift = diagram.shifts(weights)[one][:, 0]
        contrast = np.outer(rows.contrast, columns.contrast).ravel()
        joint = float(shift @ (outcomes - outcomes[:, :1]) @ contrast)
        noise = _ROUNDING * np.abs(shift) @ outcomes @ np.abs(contrast)
        if noise > _LARGEST_ERROR * max(abs(joint), self.unreliability):
            size = f"below {noise + abs(joint):.1g}"
            warn(f'the joint importance of "{first}" and "{second}", {size}, is lost in rounding')
            return None
        return _known(joint)

    @cached_property
    def _effects(self) -> dict[str, _Effect]:
        effects: dict[str, _Effect] = {}
        for number in self._plan.inputs:
            names = [name for name in self._plan.events_under(number) if name in self._names]
            if isinstance(self._plan.plan.parts[number], Leaf):
                effects |= {name: self._own_effect(name) for name in names}
                continue
            probes = {name: self._probe(name) for name in names}
            settings = {name: probe.settings for name, probe in probes.items()}
            for name, outcomes in varied_outcomes(self._plan, number, settings).items():
                effects[name] = _effect_from(probes[name], outcomes)
        return effects

    def _own_effect(self, name: str) -> _Effect:
        lifetime = self._tree.events[name].lifetime
        slope = chance_slope(lifetime, self._time)
        return _Effect(
            chance_of(lifetime, self._time),
            np.array([1.0, 0.0]),
            np.array([0.0, 1.0]),
            _STEP,
            None if slope is None else slope * _STEP,
            np.zeros(2),
        )

    def _probe(self, name: str) -> Probe:
        return probe_of(self._tree.events[name], self._time, self._wiring.can_be_dormant(name))

    @cached_property
    def _wiring(self) -> Wiring:
        return prepared(self._tree).get(Wiring)

    def _barlow_proschan(self) -> dict[str, float] | None:
        """It needs failures that have dates, stay, and follow from one another in one way only."""
        laws = [event.lifetime for event in self._tree.events.values()]
        if (
            self.races
            or not (self.unreliability and self._time)
            or all(isinstance(law, Probability) for law in laws)
            or any(isinstance(law, Unavailability) for law in laws)
            or any(gate.kind in (Kind.NOT, Kind.XOR) for gate in self._tree.gates.values())
        ):
            return None
        return barlow_proschan(self._plan, self.unreliability)


def _effect_from(probe: Probe, outcomes: Floats) -> _Effect:
    change = outcomes - outcomes[:, -1:]
    return _Effect(
        probe.chance,
        outcomes[:, 0],
        outcomes @ probe.failed,
        change @ probe.contrast,
        None if probe.slope is None else change @ probe.slope,
        _ROUNDING * outcomes @ np.abs(probe.contrast),
    )


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value + 0.0


def _ratio(above: float, below: float) -> float | None:
    if below:
        return _known(above / below)
    return math.copysign(math.inf, above) if abs(above) > 0 else None


def _share(part: float, whole: float) -> float | None:
    """A ratio that only rounding can take above 1."""
    ratio = _ratio(part, whole)
    return None if ratio is None else min(ratio, 1.0)
