"""Importance sampling: runs are biased towards the top event, and weighted to make up for it.

In each state every timer's hazard is multiplied by a factor, and every probabilistic branch is
biased. A run's weight is its likelihood ratio, so the mean weight is unbiased for any factors. The
variance would be zero if each were the ratio by which that failure raises the chance of the top
event, and the `ImportanceFunction` estimates that ratio. See Heidelberger, "Fast simulation of rare
events in queueing and reliability models".
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.bdd.circuit import FALSE, Circuit, Node
from temporal_algebra.bdd.compiler import compile_diagram
from temporal_algebra.budget import Meter
from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.tree import Gate, Kind
from temporal_algebra.semantics.bit_slices import Batch, flags_of, in_any, slice_of, without
from temporal_algebra.semantics.gate_rules import needed_inputs
from temporal_algebra.studies.simulation.runs import SHORTEST_LIFE, Role, Runs, System

# So many failures are expected, and branches taken, where the importance function sees no gain.
_FAILURES_AT_RANDOM = 0.3
# With the ideal rate held constant, a third of the runs would miss their last failure.
_EXTRA_BIAS = 0.5
_MOST_BIASED = 0.95
_SURE_TO_FAIL = 50.0
_NEGLIGIBLE = 1e-290


class ImportanceSampler:
    """One block of runs, aimed at a failure by `time`."""

    def __init__(
        self,
        system: System,
        importance: "ImportanceFunction",
        time: float,
        count: int,
        rng: np.random.Generator,
        meter: Meter,
    ) -> None:
        self._system, self._importance, self._time, self._rng = system, importance, time, rng
        self.runs = Runs(system, count, rng, meter)
        self._age = np.zeros((len(system.timers), count))
        self._hazard = np.zeros_like(self._age)
        self._log_weight = np.zeros(count)

    def weights(self) -> Floats:
        """For each run its weight if the top fails in time, and otherwise zero."""
        runs = self.runs
        weights = np.zeros(len(runs))
        runs.start(self._decide)
        while True:
            failed = runs.failed_outputs()[0]
            weights[runs.numbers[failed]] = np.exp(self._log_weight[failed])
            if not self._system.timers:
                return weights
            self._wait()
            going = np.flatnonzero((runs.now <= self._time) & ~failed)
            if not len(going):
                return weights
            runs.keep(going)
            self._age, self._hazard = self._age[:, going], self._hazard[:, going]
            self._log_weight = self._log_weight[going]
            runs.step(self._decide)

    def _wait(self) -> None:
        speeds = np.array(self.runs.speeds(), float)
        factors = self._factors(speeds)
        fatal = self._hazard + self._rng.standard_exponential(speeds.shape) / factors
        last_age = _by_row((timer.hazard.age_at for timer in self._system.timers), fatal)
        waits = np.maximum(last_age - self._age, SHORTEST_LIFE) / speeds
        self._age += speeds * self.runs.wait(waits)
        hazard = self._hazard_at(self._age)
        survival = np.where(factors > 1, (factors - 1) * (hazard - self._hazard), 0)
        first = np.take_along_axis(factors, waits.argmin(axis=0)[None], axis=0)[0]
        self._log_weight += survival.sum(axis=0) - np.log(first)
        self._hazard = hazard

    def _factors(self, speeds: Floats) -> Floats:
        chances = self._chances()
        gains = self._importance.gains(self.runs.batch, chances)[0]
        ahead = self._hazard_ahead(speeds)
        # The timers that run now take over the bias of those that must wait for them.
        needed, offered = (gains * chances).sum(axis=0), (gains * ahead).sum(axis=0)
        needed += _EXTRA_BIAS * np.minimum(needed, 1)
        guided = 1 + gains * np.where(offered > 1e-12, needed / offered, 1)
        can_end = ahead > _NEGLIGIBLE
        at_random = _FAILURES_AT_RANDOM / can_end.sum(axis=0) / ahead
        return np.where(can_end, np.maximum(guided, at_random), 1)

    def _decide(self, name: str, lanes: int) -> int:
        branches, count = self._system.branches, len(self.runs)
        chance = branches[name]
        _, gains = self._importance.gains(self.runs.batch, self._chances())
        gain = gains[list(branches).index(name)]
        biased = np.clip(chance * (1 + gain), _FAILURES_AT_RANDOM / len(branches), _MOST_BIASED)
        biased = np.maximum(biased, chance)
        acts = self._rng.random(count) < biased
        ratio = np.where(acts, chance / biased, (1 - chance) / (1 - biased))
        self._log_weight += np.where(flags_of([lanes], count)[0], np.log(ratio), 0)
        return lanes & slice_of(acts)

    def _chances(self) -> Floats:
        fastest = np.array([max(1, timer.dormant_speed) for timer in self._system.timers])
        return -np.expm1(-self._hazard_ahead(fastest[:, None]))

    def _hazard_ahead(self, speeds: Floats) -> Floats:
        ahead = self._hazard_at(self._age + speeds * (self._time - self.runs.now)) - self._hazard
        return np.fmin(np.fmax(ahead, 0), _SURE_TO_FAIL)

    def _hazard_at(self, ages: Floats) -> Floats:
        return _by_row((timer.hazard.by_age for timer in self._system.timers), ages)


class ImportanceFunction:
    """Estimates how much nearer each failure brings the top, from a Boolean abstraction.

    The abstraction forgets orders and dormancy. It keeps repeated events, dependencies, the spares
    that are gone and the gates that can no longer fail. Its variables are the timers, then the
    branches, then facts that a batch knows for sure. A poor estimate costs runs, but adds no bias.
    """

    def __init__(self, system: System, meter: Meter) -> None:
        self._system, self._wiring = system, system.wiring
        self._circuit = circuit = Circuit()
        self._own: dict[str, list[Node]] = defaultdict(list)
        for name in [*(timer.event for timer in system.timers), *system.branches]:
            self._own[name].append(circuit.literal(circuit.variable()))
        self._facts: dict[tuple[object, ...], Node] = {}
        self._readers: list[Callable[[Batch], int]] = []
        self._after: dict[str, list[str]] = defaultdict(list)
        self._excluded_by: dict[str, tuple[str, ...]] = defaultdict(tuple)
        for gate in self._wiring.constraints:
            for left, right in pairwise(gate.inputs if gate.kind is Kind.SEQ else ()):
                self._after[right].append(left)
            for name in gate.inputs if gate.kind is Kind.MUTEX else ():
                self._excluded_by[name] += tuple(other for other in gate.inputs if other != name)
        self._nodes: dict[str, Node] = defaultdict(lambda: FALSE)
        top = self._wiring.tree.top
        for scc in strong_components([top], self._reads):
            meter.tick("building the importance function")
            # As many rounds as a cycle has members reach its least fixed point.
            for name in scc * len(scc):
                self._nodes[name] = self._node(name)
        self._diagram = compile_diagram(circuit, self._nodes[top], meter)

    def gains(self, batch: Batch, timer_chances: Floats) -> tuple[Floats, Floats]:
        """The relative growth of the top's chance if a timer ends, and if a branch is taken.

        `timer_chances` is [timer, lane]: that each would end in the time left, were it to run.
        """
        system, count = self._system, timer_chances.shape[1]
        ended = [
            batch.failed[timer.event]
            | (without(batch.everyone, batch.stage_ahead[timer.event, 0]) if is_early else 0)
            for timer in system.timers
            for is_early in [timer.role is Role.EARLY_STAGES]
        ]
        acted = flags_of([batch.failed[name] for name in system.branches], count)
        undecided = flags_of([batch.open[name] for name in system.branches], count)
        chances = [
            *np.maximum(timer_chances, flags_of(ended, count)),
            *(acted + undecided * np.array(list(system.branches.values()))[:, None]),
            *flags_of([read(batch) for read in self._readers], count).astype(float),
        ]
        weights = [np.array([1 - chance, chance]) for chance in chances]
        top = self._diagram.probability(weights)[1]
        shifts = np.maximum([shift[1] for shift in self._diagram.shifts(weights)], 0)
        gains = np.divide(shifts, top, out=np.zeros_like(shifts), where=top > _NEGLIGIBLE)
        return gains[: len(ended)], gains[len(ended) : len(ended) + len(acted)]

    def _reads(self, name: str) -> Iterator[str]:
        yield from self._wiring.causes(name)
        yield from self._after[name]
        gate = self._wiring.tree.gates.get(name)
        for spare in gate.inputs if gate and gate.kind is Kind.SPARE else ():
            for rival, position in self._rivals(name, spare):
                yield from rival.inputs[:position]

    def _node(self, name: str) -> Node:
        circuit, nodes, wiring = self._circuit, self._nodes, self._wiring
        inputs = [nodes[child] for child in wiring.inputs(name)]
        if name in wiring.dependencies:
            return circuit.all_of([*inputs, *self._own[name]])
        gate = wiring.tree.gates.get(name)
        if gate is None:
            by_itself = circuit.all_of(self._own[name] or [FALSE])
        elif gate.kind is Kind.SPARE:
            by_itself = circuit.all_of([self._lost(gate, i) for i in range(len(inputs))])
        else:
            by_itself = circuit.at_least(
                needed_inputs(gate), inputs[:1] if gate.kind is Kind.POR else inputs
            )
        if gate and gate.kind in (Kind.PAND, Kind.POR):
            by_itself = circuit.all_of([by_itself, circuit.negation(self._fact(_is_safe, name))])
        forced = [nodes[dependency] for dependency in wiring.forced_by.get(name, ())]
        needs = [circuit.any_of([by_itself, *forced]), *(nodes[n] for n in self._after[name])]
        if others := self._excluded_by[name]:
            needs.append(circuit.negation(self._fact(_any_has_failed, others)))
        return circuit.all_of(needs)

    def _lost(self, gate: Gate, position: int) -> Node:
        """A spare gate cannot use an input: it is failed or gone, or a rival will reach it."""
        circuit, spare = self._circuit, gate.inputs[position]
        taken = [
            circuit.all_of(
                [self._fact(_is_free, spare), *(self._spent(rival, i) for i in range(place))]
            )
            for rival, place in self._rivals(gate.name, spare)
        ]
        return circuit.any_of([self._spent(gate, position), *taken])

    def _spent(self, gate: Gate, position: int) -> Node:
        gone = self._fact(_is_gone, gate, position)
        return self._circuit.any_of([self._nodes[gate.inputs[position]], gone])

    def _rivals(self, name: str, spare: str) -> list[tuple[Gate, int]]:
        gates = [self._wiring.tree.gates[n] for n in self._wiring.claimants[spare] if n != name]
        return [(gate, gate.inputs.index(spare)) for gate in gates]

    def _fact(self, read: Callable[..., int], *subject: object) -> Node:
        if (key := (read, *subject)) not in self._facts:
            self._facts[key] = self._circuit.literal(self._circuit.variable())
            self._readers.append(partial(read, *subject))
        return self._facts[key]


def _is_safe(gate: str, batch: Batch) -> int:
    return batch.safe[gate]


def _any_has_failed(names: tuple[str, ...], batch: Batch) -> int:
    return in_any(batch.failed[name] for name in names)


def _is_free(spare: str, batch: Batch) -> int:
    return batch.free[spare]


def _is_gone(gate: Gate, position: int, batch: Batch) -> int:
    usable = batch.uses[gate.name, position] | batch.free[gate.inputs[position]]
    return without(batch.everyone, usable)


def _by_row(functions: Iterable[Callable[[Floats], Floats]], rows: Floats) -> Floats:
    result = np.empty_like(rows)
    for row, function in enumerate(functions):
        result[row] = function(rows[row])
    return result
