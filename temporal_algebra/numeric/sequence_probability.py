"""The probability of each cut sequence, as nested integrals for many sequences at once.

`Paths` finds the states that a tree passes through while the events of a sequence fail, and
`_Integrals` integrates over the times that it spends in them.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property
from math import prod
from typing import NamedTuple

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import Leaf
from temporal_algebra.errors import Unsupported
from temporal_algebra.model.lifetimes import Erlang, Exponential, Probability, Unavailability
from temporal_algebra.model.points import Points
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.quantities import evaluate
from temporal_algebra.model.tree import COHERENT_KINDS, DependencyRule, FaultTree, Kind
from temporal_algebra.numeric.flows import sum_into
from temporal_algebra.numeric.grid import Grid, refined
from temporal_algebra.numeric.mesh import grid_for_leaves, law_on_grid
from temporal_algebra.semantics.stepper import Outcome, State, Stepper
from temporal_algebra.semantics.wiring import HIDDEN, Wiring

Branches = list[tuple[State, float]]
"""Where a step leads, each with its probability."""


_ACTIVITY = "finding the probabilities of sequences"
_SEQUENCES_AT_ONCE = 500

_Stages = tuple[int, ...]
"""How many stages each tied Erlang event has passed."""
_Place = tuple[int, int]
"""A level, and an index in it. It stands for a `_Prefix` with a state and stages."""
_Transition = tuple[int, int, int, float]
"""A place, one in the next level, the row of a density, and a factor."""


def sequence_probabilities(
    tree: FaultTree,
    sequences: Sequence[Sequence[str]],
    time: float,
    rule: DependencyRule,
    meter: Meter,
) -> list[float]:
    """The chance that a cut sequence's events fail in its order by a time, and no other meanwhile.

    No two sequences can both happen, so those of all cut sequences add up to the unreliability.
    """
    paths = Paths(tree, rule, meter)
    leaves = [Leaf(name, law) for name, law in {**paths.free, **paths.tied}.items()]
    longest = max(map(len, sequences), default=0) if leaves else 0
    grid = grid_for_leaves(leaves, time, longest, meter) if time else None
    found: list[float] = []
    for start in range(0, len(sequences), _SEQUENCES_AT_ONCE):
        meter.tick(_ACTIVITY, start)
        integrals = _Integrals(paths, sequences[start : start + _SEQUENCES_AT_ONCE], meter)
        later = 0 if grid is None else refined(grid, integrals.on)
        found.extend(np.clip(integrals.at_start + later, 0, 1).tolist())
    return found


class Speeds(NamedTuple):
    """The rate of each tied event in some state, and those whose failure is forbidden there."""

    rates: dict[str, float]
    forbidden: frozenset[str]


class Paths:
    """Follows cut sequences through the states of a tree.

    `tied` events age at a speed that depends on the state; `free` ones always at their own.
    """

    def __init__(self, tree: FaultTree, rule: DependencyRule, meter: Meter) -> None:
        self.tree = tree
        self._wiring = wiring = prepared(tree).get(Wiring)
        ageing = [name for name in tree.events if wiring.wears_out(name)]
        self.tied = {name: self._memoryless(name) for name in ageing if self._is_tied(name)}
        self.free = {name: tree.events[name].lifetime for name in ageing if name not in self.tied}
        for name, lifetime in self.free.items():
            if isinstance(lifetime, Unavailability):
                cause = f'"{name}" has no date of failure, so a sequence has no probability'
                raise Unsupported(cause, tree.events[name].where, "use cutsets")
        self._at_start = {
            name: float(evaluate(event.lifetime.value, {}))
            for name, event in tree.events.items()
            if isinstance(event.lifetime, Probability)
        }
        has_branches = any(d.trigger and d.probability != 1 for d in wiring.dependencies.values())
        self._stepper = Stepper(tree, rule, meter=meter) if self.tied or has_branches else None
        self.speeds = cache(self._speeds)
        self._after, self._static_scope = cache(self._outcomes), cache(self._static_scope_of)
        self._forbidden: dict[tuple[str, bytes], bool] = {}

    def follow(self, sequence: Sequence[str]) -> tuple[list[str], list[dict[State, Branches]]]:
        """The events that take time to fail, and the steps that end in the top event.

        The first step is that of time zero, from the empty state. Choices suit the sequence.
        """
        timed = [name for name in sequence if name not in self._at_start]
        at_start = frozenset(sequence[: len(sequence) - len(timed)])
        if not at_start <= self._at_start.keys() or not all(map(self._wiring.wears_out, timed)):
            return timed, []
        chance = prod(p if name in at_start else 1 - p for name, p in self._at_start.items())
        if self._stepper is None:
            return timed, [{b"": [(b"", chance)]}, *[{b"": [(b"", 1.0)]}] * len(timed)]
        has_failed, top = self._stepper.has_failed, self.tree.top
        # A probability event that a constraint holds back is decided at some later step.
        wrong = {(HIDDEN + name, name not in at_start) for name in self._at_start}

        def fitting(outcomes: list[Outcome]) -> list[Outcome]:
            return [outcome for outcome in outcomes if wrong.isdisjoint(outcome.branches)]

        layers = [{b"": fitting(self._start)}]
        for name in timed:
            states = dict.fromkeys(o.state for found in layers[-1].values() for o in found)
            working = (state for state in states if not has_failed(state, top))
            layers.append({state: fitting(self._after(state, name)) for state in working})
        good = {o.state for found in layers[-1].values() for o in found if has_failed(o.state, top)}
        steps = []
        for layer in reversed(layers):
            step = {state: list(self._branches(found, good)) for state, found in layer.items()}
            steps.append({state: branches for state, branches in step.items() if branches})
            good = set(steps[-1])
        steps[-1] = {b"": [(state, p * chance) for state, p in steps[-1].get(b"", ())]}
        return timed, steps[::-1]

    def _branches(self, found: list[Outcome], good: set[State]) -> Iterator[tuple[State, float]]:
        """The good outcomes of disjoint branches; the rest are other answers to one choice."""
        taken: list[Outcome] = []
        for outcome in found:
            opposite = {(name, not is_taken) for name, is_taken in outcome.branches}
            if outcome.state in good and all(opposite & other.branches for other in taken):
                taken.append(outcome)
                yield outcome.state, prod(self._side(*branch) for branch in outcome.branches)

    def _side(self, branch: str, is_taken: bool) -> float:
        if branch.startswith(HIDDEN):
            return 1.0
        chance = evaluate(self._wiring.dependencies[branch].probability, {}, Fraction)
        return float(chance if is_taken else 1 - chance)

    @cached_property
    def _start(self) -> list[Outcome]:
        assert self._stepper
        return self._stepper.start()

    def _outcomes(self, state: State, name: str) -> list[Outcome]:
        assert self._stepper
        if name in self.free and not self._stepper.is_open(state, name):
            return [Outcome(state)]
        return self._stepper.after(state, name)

    def _speeds(self, state: State) -> Speeds:
        if self._stepper is None:
            return Speeds({}, frozenset())
        rates, forbidden = {}, set()
        for name, lifetime in self.tied.items():
            if self._stepper.is_open(state, name):
                event = self.tree.events[name]
                speed = evaluate(event.dormancy, {}) if self._stepper.is_dormant(state, name) else 1
                rates[name] = speed * evaluate(lifetime.rate, {})
                if self._can_be_forbidden(name) and self._is_forbidden(state, name):
                    forbidden.add(name)
        return Speeds(rates, frozenset(forbidden))

    def _is_forbidden(self, state: State, name: str) -> bool:
        """A step of a large tree is slow, so states that agree near the event share the answer."""
        assert self._stepper
        near = self._static_scope(name)
        key = (
            name,
            state if near is None else bytes(self._stepper.has_failed(state, n) for n in near),
        )
        if key not in self._forbidden:
            self._forbidden[key] = not self._after(state, name)
        return self._forbidden[key]

    def _static_scope_of(self, name: str) -> list[str] | None:
        """The events that can hold this one back, if it matters only which of them have failed."""
        scope, tree = self._wiring.influences([name]), self.tree
        events = sorted(scope & tree.events.keys())
        kinds = {tree.gates[each].kind for each in scope & tree.gates.keys()}
        is_static = kinds <= {*COHERENT_KINDS, Kind.SEQ, Kind.MUTEX} and not any(
            tree.events[each].transient or each in self._at_start for each in events
        )
        return events if is_static else None

    def _can_be_forbidden(self, name: str) -> bool:
        return name in self._wiring.restricted or self.tree.events[name].transient

    def _is_tied(self, name: str) -> bool:
        return self._can_be_forbidden(name) or self._wiring.can_be_dormant(name)

    def _memoryless(self, name: str) -> Exponential | Erlang:
        event = self.tree.events[name]
        if not isinstance(event.lifetime, Exponential | Erlang):
            raise Unsupported(
                f'a sequence probability needs an exponential or Erlang lifetime for "{name}"'
                ", which can be dormant or held back",
                event.where,
                "leave out the time",
            )
        return event.lifetime


@dataclass
class _Level:
    """The places of all sequences that are reached after the same number of transitions."""

    decay: list[float] = field(default_factory=list)
    start: list[float] = field(default_factory=list)
    transitions: list[_Transition] = field(default_factory=list)
    ends: list[_Transition] = field(default_factory=list)
    """The last transitions of sequences, each with its sequence's number as the target."""


@dataclass
class _Prefix:
    """The first steps of some sequences, whose integrals they share."""

    places: dict[tuple[State, _Stages], _Place] = field(default_factory=dict)
    longer: dict[Hashable, "_Prefix"] = field(default_factory=dict)


class _Integrals:
    """Events with a constant rate decay the places; the other free ones enter as densities."""

    def __init__(self, paths: Paths, sequences: Sequence[Sequence[str]], meter: Meter) -> None:
        self._paths, self._meter = paths, meter
        self._rates = {
            name: float(evaluate(law.rate, {}))
            for name, law in paths.free.items()
            if isinstance(law, Exponential)
        }
        self._row = {name: row for row, name in enumerate(sorted(paths.free.keys() - self._rates))}
        self._staged = {n: law.phases for n, law in paths.tied.items() if isinstance(law, Erlang)}
        self._levels: defaultdict[int, _Level] = defaultdict(_Level)
        self._empty, self._leaving = _Prefix(), cache(self._tied_transitions)
        self._surviving = np.ones((len(sequences), len(self._row)), bool)
        self.at_start = np.zeros(len(sequences))
        for number, sequence in enumerate(sequences):
            timed, steps = paths.follow(sequence)
            if steps and timed:
                self._add(number, timed, steps)
            elif steps:
                self.at_start[number] = sum(chance for _, chance in steps[0][b""])

    def on(self, grid: Grid, _refinement: int) -> tuple[Grid, Floats]:
        curves = [law_on_grid(self._paths.free[name], grid, Points()) for name in self._row]
        densities = np.array([*(curve.density[0] for curve in curves), np.ones_like(grid.times)])

        def flow(transitions: list[_Transition], weights: Floats, size: int) -> Floats:
            if not transitions:
                return np.zeros((size, *grid.times.shape))
            source, target, row, factor = map(np.array, zip(*transitions, strict=True))
            return sum_into(size, target, weights[source] * densities[row] * factor[:, None, None])

        ending = np.zeros((len(self.at_start), *grid.times.shape))
        weights, transitions = ending, list[_Transition]()
        for _, level in sorted(self._levels.items()):
            self._meter.tick(_ACTIVITY)
            inflow = flow(transitions, weights, len(level.decay))
            weights = grid.decay(np.array(level.decay), inflow, np.array(level.start))
            ending += flow(level.ends, weights, len(ending))
            transitions = level.transitions
        for curve, surviving in zip(curves, self._surviving.T, strict=True):
            ending[surviving] *= curve.working[0]
        return grid, grid.panel_integrals(ending).sum(axis=-1)

    def _add(self, number: int, timed: list[str], steps: list[dict[State, Branches]]) -> None:
        self._surviving[number, [self._row[name] for name in timed if name in self._row]] = False
        prefix = self._empty
        for done, step in enumerate(steps[:-1]):
            name = timed[done - 1] if done else ""
            key = name, *((state, *branches) for state, branches in step.items())
            if key not in prefix.longer:
                prefix.longer[key] = self._extended(prefix, timed[:done], step)
            prefix = prefix.longer[key]
        for (rank, index), _, _, weight in self._failures(prefix, timed[-1], steps[-1]):
            self._levels[rank].ends.append((index, number, *weight))

    def _extended(self, shorter: _Prefix, names: list[str], step: dict[State, Branches]) -> _Prefix:
        """The places after the last of `names` has failed, with the transitions into them."""
        self._meter.tick(_ACTIVITY)
        prefix, pending = _Prefix(), list[tuple[State, _Stages]]()

        def index_of(state: State, stages: _Stages, rank: int) -> int:
            if (state, stages) not in prefix.places:
                level = self._levels[rank]
                prefix.places[state, stages] = rank, len(level.decay)
                level.decay.append(0.0)
                level.start.append(0.0)
                pending.append((state, stages))
            return prefix.places[state, stages][1]

        if names:
            for (rank, index), state, stages, weight in self._failures(shorter, names[-1], step):
                target = index_of(state, stages, rank + 1)
                self._levels[rank].transitions.append((index, target, *weight))
        else:
            for state, chance in step[b""]:
                index = index_of(state, (0,) * len(self._staged), 0)
                self._levels[0].start[index] += chance
        # Subtracting the failed ones from the total would lose the digits of small rates.
        free_rate = sum((self._rates | dict.fromkeys(names, 0.0)).values())
        for state, stages in pending:
            self._meter.check_clock(_ACTIVITY)
            rank, index = prefix.places[state, stages]
            level, leaving = self._levels[rank], self._leaving(state, stages).values()
            level.decay[index] = free_rate + sum(rate for rate, _ in leaving)
            for rate, later in leaving:
                if later:
                    level.transitions.append((index, index_of(state, later, rank + 1), -1, rate))
        return prefix

    def _failures(
        self, prefix: _Prefix, name: str, step: dict[State, Branches]
    ) -> Iterator[tuple[_Place, State, _Stages, tuple[int, float]]]:
        """Each place in which the event can fail next, where that leads, and the row and factor."""
        for (state, stages), place in prefix.places.items():
            rate, later = self._leaving(state, stages).get(name, (0.0, ()))
            if name in self._paths.free:
                rate = self._rates.get(name, 1.0)
            for reached, chance in () if later else step[state]:
                yield place, reached, stages, (self._row.get(name, -1), rate * chance)

    def _tied_transitions(self, state: State, stages: _Stages) -> dict[str, tuple[float, _Stages]]:
        """The rate of each tied event, and the stages after it fires, unless it then fails."""
        rates, forbidden = self._paths.speeds(state)
        passed, found = dict(zip(self._staged, stages, strict=True)), {}
        for name, rate in rates.items():
            if name in passed and passed[name] + 1 < self._staged[name]:
                found[name] = rate, tuple({**passed, name: passed[name] + 1}.values())
            elif name not in forbidden:
                found[name] = rate, ()
        return found
