"""Random histories of a repairable tree or a chain, up to the first failure of the top."""

import math

import numpy as np

from temporal_algebra.arrays import Flags, Floats, Positions
from temporal_algebra.budget import Meter
from temporal_algebra.errors import Unsupported
from temporal_algebra.markov.chain import given_chain
from temporal_algebra.markov.generator import flow_at
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.points import Points
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.quantities import Quantity
from temporal_algebra.model.schedules import Schedule, visits_of
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.semantics.repair_state import States
from temporal_algebra.semantics.repair_step import Dynamics, refuse_the_undefined
from temporal_algebra.semantics.wiring import Wiring
from temporal_algebra.studies.simulation.runs import hazard_of

_ACTIVITY = "simulating"


def first_failure_dates(
    model: FaultTree | ChainModel,
    horizon: float,
    count: int,
    rng: np.random.Generator,
    rule: DependencyRule,
    meter: Meter,
) -> Floats:
    """One date for each of `count` runs; infinite if it is later than `horizon`, or never comes."""
    if isinstance(model, ChainModel):
        return _in_chain(model, horizon, count, rng, meter)
    return _Runs(model, rule, horizon, rng).dates(count, meter)


def _in_chain(
    model: ChainModel, horizon: float, count: int, rng: np.random.Generator, meter: Meter
) -> Floats:
    chain = given_chain(model)
    ((_, flow),) = flow_at(chain, Points()).by_pattern()
    leaving = flow.rate_into()[0]
    # The edges of state i divide the stretch from i to i + 1 between them.
    running = np.cumsum(flow.rates[0] / leaving[flow.source])
    first = np.searchsorted(flow.source, np.arange(chain.size + 1))
    bounds = flow.source + running - np.append(0, running)[first[flow.source]]
    can_fail = chain.can_fail
    dates = np.full(count, math.inf)
    runs, state, now = np.arange(count), np.zeros(count, np.int32), np.zeros(count)
    while len(runs):
        meter.tick(_ACTIVITY)
        has_failed = chain.failed[state] & (now <= horizon)
        dates[runs[has_failed]] = now[has_failed]
        going = can_fail[state] & ~has_failed & (now <= horizon)
        runs, state, now = runs[going], state[going], now[going]
        now += rng.standard_exponential(len(runs)) / leaving[state]
        edge = np.searchsorted(bounds, state + rng.random(len(runs)), side="right")
        state = flow.target[np.clip(edge, first[state], first[state + 1] - 1)]
    return dates


class _Runs:
    """Transitions with a rate compete. An event with memory has a remaining life instead."""

    def __init__(
        self, tree: FaultTree, rule: DependencyRule, horizon: float, rng: np.random.Generator
    ) -> None:
        wiring = prepared(tree).get(Wiring)
        refuse_the_undefined(wiring, rule)
        self._dynamics, self._horizon, self._rng = Dynamics(wiring, {}), horizon, rng
        self._renewed = self._dynamics.variables.renewed
        for name in sorted(self._renewed.keys() & wiring.restricted):
            cause = (
                f'with repair, a seq or mutex cannot hold back "{name}": it needs a constant rate'
            )
            raise Unsupported(cause, tree.events[name].where)
        self._laws = [hazard_of(tree.events[name].lifetime, math.inf) for name in self._renewed]
        self._fixed = [each for each in tree.inspections if each.period is not None]
        self._calendar = visits_of([Schedule.of(each) for each in self._fixed])
        self._visits: list[tuple[float, int]] = []
        self._move_of: dict[tuple[int, ...], int] = {}
        transitions = self._dynamics.transitions
        self._moves = list(transitions)
        self._rates = np.array([_number(transition.rate) for transition in transitions])[:, None]
        self._is_failure = np.array([transition.wears is not None for transition in transitions])
        self._ageing = [
            [i for i, m in enumerate(transitions) if m.wears == n] for n in self._renewed
        ]

    def dates(self, count: int, meter: Meter) -> Floats:
        dynamics, dates = self._dynamics, np.full(count, math.inf)
        states = dynamics.start(dynamics.variables.blank(count), self._decide)
        states[list(self._renewed.values())] = 1
        runs, now, lives = np.arange(count), np.zeros(count), np.zeros((len(self._laws), count))
        visits = np.zeros(count, int)
        while True:
            meter.tick(_ACTIVITY)
            in_time = (now <= self._horizon) & (now < math.inf)
            has_failed = dynamics.has_failed(states) & in_time
            dates[runs[has_failed]] = now[has_failed]
            going = np.flatnonzero(in_time & ~has_failed)
            if not (len(going) and dynamics.transitions):
                return dates
            runs, states, lives = runs[going], states.take(going, axis=1), lives[:, going]
            now, visits = now[going], visits[going]
            due, steps = self._next_visits(visits)
            delay, chosen = self._next_transitions(states, lives, due - now)
            is_visit = delay >= due - now
            now, visits = np.where(is_visit, due, now + delay), visits + is_visit
            states = self._after(states, np.where(is_visit, steps, chosen))

    def _next_visits(self, done: Positions) -> tuple[Floats, Positions]:
        """The time and the move of the next inspections at fixed times, after `done` of them."""
        if not self._fixed:
            return np.full(len(done), math.inf), np.full(len(done), len(self._moves))
        while len(self._visits) <= done.max():
            time, due = next(self._calendar)
            if due not in self._move_of:
                self._move_of[due] = len(self._moves)
                self._moves.append(self._dynamics.visit([self._fixed[i] for i in due]))
            self._visits.append((float(time), self._move_of[due]))
        first = done.min()
        times, moves = np.array(self._visits[first : done.max() + 1])[done - first].T
        return times, moves.astype(np.intp)

    def _next_transitions(
        self, states: States, lives: Floats, longest: Floats
    ) -> tuple[Floats, Positions]:
        """The wait, up to `longest`, and the move of each run; `lives` run down meanwhile."""
        rng, count = self._rng, states.shape[1]
        rates = self._rates * [
            transition.is_possible(states) for transition in self._dynamics.transitions
        ]
        speeds = np.zeros_like(lives)
        for i, row in enumerate(self._renewed.values()):
            is_new = states[row] > 0
            lives[i, is_new], states[row] = self._laws[i].lives(rng, int(is_new.sum())), 0
            speeds[i], rates[self._ageing[i]] = rates[self._ageing[i]].sum(axis=0), 0
        running = np.cumsum(rates, axis=0)
        delay = np.minimum(rng.standard_exponential(count) / running[-1], longest)
        chosen = np.count_nonzero(running <= rng.random(count) * running[-1], axis=0)
        for transitions, left in zip(self._ageing, lives / speeds, strict=True):
            is_first = (left >= 0) & (left < delay)
            delay[is_first], chosen[is_first] = left[is_first], transitions[0]
        lives[:] = np.maximum(lives - speeds * delay, 0)
        return delay, chosen

    def _after(self, states: States, chosen: Positions) -> States:
        transitions, moved = self._moves, states.copy()
        for number in np.unique(chosen[chosen < len(transitions)]):
            runs = np.flatnonzero(chosen == number)
            block = moved.take(runs, axis=1)
            transitions[number].make(block)
            moved[:, runs] = block
        is_failure = np.append(self._is_failure, False).take(chosen, mode="clip")
        after, allowed = self._dynamics.complete(states, moved, is_failure, self._decide)
        return np.where(allowed, after, states)

    def _decide(self, chance: Quantity, where: Flags) -> tuple[Positions, Flags]:
        return np.arange(len(where)), self._rng.random(len(where)) < _number(chance)


def _number(quantity: Quantity) -> float:
    return float(Points().table([quantity]).item())
