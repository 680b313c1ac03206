"""The manual's rules of repair, one state at a time, with full orders. It shares no engine code."""

import math
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from temporal_algebra import Erlang, Probability
from tests.support.reference import shared_hot_events


class State(NamedTuple):
    """Each field is a sorted tuple of (name, value)."""

    stage: tuple = ()
    order: tuple = ()
    """For each priority gate, the positions of its failed inputs in ties, oldest first."""
    held: tuple = ()
    queue: tuple = ()
    clock: tuple = ()
    coin: tuple = ()


class Rules:
    def __init__(self, tree):
        self.tree = tree
        self.of_kind = lambda *kinds: [g for g in tree.gates.values() if g.kind in kinds]
        self.spares = sorted(self.of_kind("spare"), key=lambda gate: gate.name)
        self.inspected = {name for each in tree.inspections for name in each.events}
        self.crew = {name: crew for crew in tree.crews for name in crew.events}
        self.modules = self._modules()
        self.moves, self.down, self.start = map(cache, (self.moves, self.down, self.start))

    def _modules(self):
        read = {self.tree.top, *(name for gate in self.tree.gates.values() for name in gate.inputs)}
        joining = self.of_kind("and", "or", "vote", "pand", "por")
        joining += [gate for gate in self.of_kind("seq") if gate.name in read]
        spares = {gate.name for gate in self.spares}

        def around(name, hot=frozenset()):
            found = {name}
            for _ in self.tree.gates:
                for gate in joining:
                    if gate.name in found or found & {*gate.inputs} - spares - hot:
                        found |= {gate.name, *gate.inputs}
            return found

        active, modules = around(self.tree.top), {}
        heads = {name for gate in self.spares for name in gate.inputs} - active
        hot = shared_hot_events(self.tree, heads)
        for head in heads:
            own = {gate.name for gate in self.spares if head in gate.inputs}
            members = around(head, hot) - active - hot
            modules[head] = members - own if own <= members else members
        return modules

    def phases(self, name):
        lifetime = self.tree.events[name].lifetime
        return lifetime.phases if isinstance(lifetime, Erlang) else 1

    def is_active(self, name, held, asking=frozenset()):
        head = next((head for head, members in self.modules.items() if name in members), None)
        return head is None or any(
            head in (gate.inputs[0], held.get(gate.name))
            and self.is_active(gate.name, held, asking | {gate.name})
            for gate in self.spares
            if gate.name not in asking
        )

    def down(self, state):
        return self._evaluate(*map(dict, (state.stage, state.order, state.held, state.coin)))[0]

    def _evaluate(self, stage, old_order, held, coin):
        forced = set()
        for _ in range(len(self.tree.gates) + 2):
            down = forced | {n for n in self.tree.events if stage.get(n, 0) == self.phases(n)}
            order = {}
            for gate in self.tree.gates.values():
                failed = {i for i, name in enumerate(gate.inputs) if name in down}
                if gate.kind in ("pand", "por"):
                    groups = [frozenset(group & failed) for group in old_order.get(gate.name, ())]
                    groups.append(frozenset(failed.difference(*groups)))
                    order[gate.name] = tuple(filter(None, groups))
                if self._holds(gate, failed, order.get(gate.name), down, held):
                    down.add(gate.name)
            acting = [g for g in self.of_kind("fdep") if g.inputs[0] in down]
            now = {
                n for g in acting if g.probability == 1 or coin.get(g.name) for n in g.inputs[1:]
            }
            if now == forced:
                return down, order
            forced = now
        raise AssertionError("the dependencies do not settle")

    def _holds(self, gate, failed, order, down, held):
        if gate.kind == "spare":
            return self._wanted(gate, down, held) is None
        if gate.kind in ("pand", "por"):
            date = [math.inf] * len(gate.inputs)
            for when, group in enumerate(order):
                for position in group:
                    date[position] = when
            pairs = pairwise(date) if gate.kind == "pand" else ((date[0], d) for d in date[1:])
            last = date[-1 if gate.kind == "pand" else 0]
            return last < math.inf and all(a < b or (gate.inclusive and a == b) for a, b in pairs)
        needed = {"and": len(gate.inputs), "seq": len(gate.inputs), "or": 1, "vote": gate.threshold}
        return len(failed) >= needed.get(gate.kind, math.inf)

    @staticmethod
    def _wanted(gate, down, held):
        taken = {name for holder, name in held.items() if holder != gate.name}
        return next((name for name in gate.inputs if name not in down | taken), None)

    def _settled(self, state):
        """Pairs of a probability and a state, once gates and coins have followed the events."""
        stage, old_order, held, coin = map(dict, (state.stage, state.order, state.held, state.coin))
        while True:
            down, order = self._evaluate(stage, old_order, held, coin)
            for gate in self.spares:
                wanted = self._wanted(gate, down, held) if self.is_active(gate.name, held) else None
                if wanted != held[gate.name]:
                    held[gate.name] = wanted
                    break
            else:
                break
        live = [g for g in self.of_kind("fdep") if g.probability != 1 and g.inputs[0] in down]
        for gate in (gate for gate in live if gate.name not in coin):
            return [
                (float(chance) * later, result)
                for side, chance in ((True, gate.probability), (False, 1 - gate.probability))
                for later, result in self._settled(_with(state, coin={**coin, gate.name: side}))
            ]
        return [
            (1.0, _with(state, order=order, held=held, coin={g.name: coin[g.name] for g in live}))
        ]

    def start(self):
        cases = [(1.0, _with(State(), held={gate.name: gate.inputs[0] for gate in self.spares}))]
        for name in sorted(self.tree.events, key=self._urgency):
            if isinstance(lifetime := self.tree.events[name].lifetime, Probability):
                p = float(lifetime.value)
                cases = [
                    case
                    for w, s in cases
                    for case in ((w * p, self._worn(s, name)), (w - w * p, s))
                ]
        return [(w * later, s) for w, state in cases if w for later, s in self._settled(state)]

    def moves(self, state):
        """Pairs of a rate and the next state."""
        stage, held, queue, clock = map(dict, (state.stage, state.held, state.queue, state.clock))
        moves = []
        for name, event in self.tree.events.items():
            rate = getattr(event.lifetime, "rate", 0)
            if stage.get(name, 0) < self.phases(name):
                speed = 1 if self.is_active(name, held) else event.dormancy
                moves.append((rate * speed, self._worn(state, name)))
            if queue.get(self._workshop(name), ())[:1] == (name,):
                rest = {**queue, self._workshop(name): queue[self._workshop(name)][1:]}
                moves.append((event.repair, _with(state, stage={**stage, name: 0}, queue=rest)))
        for each in self.tree.inspections:
            tick = (clock.get(each.name, 0) + 1) % each.phases
            later = _with(state, clock={**clock, each.name: tick})
            moves.append((each.rate, later if tick else self._inspect(later, each)))
        return [
            (float(rate) * chance, result)
            for rate, moved in moves
            if rate
            for chance, result in self._settled(moved)
            if self._is_allowed(state, result)
        ]

    def _workshop(self, name):
        return self.crew[name].name if name in self.crew else name

    def _urgency(self, name):
        ranked = name in self.crew and self.crew[name].policy == "priority"
        return -self.tree.events[name].repair_priority * ranked

    def _queued(self, state, name):
        queue = dict(state.queue)
        line = queue.get(self._workshop(name), ())
        if name in line or not self.tree.events[name].repair:
            return state
        line = (*line, name)
        line = (line[0], *sorted(line[1:], key=self._urgency))
        return _with(state, queue={**queue, self._workshop(name): line})

    def _worn(self, state, name):
        stage = dict(state.stage)
        stage[name] = stage.get(name, 0) + 1
        state = _with(state, stage=stage)
        is_noticed = stage[name] == self.phases(name) and name not in self.inspected
        return self._queued(state, name) if is_noticed else state

    def _inspect(self, state, inspection):
        stage, events = dict(state.stage), self.tree.events
        limits = {n: (self.phases(n), events[n].inspection_threshold or math.inf) for n in events}
        if any(stage.get(name, 0) >= min(limits[name]) for name in inspection.events):
            for name in sorted(inspection.events, key=self._urgency):
                if not events[name].repair:
                    state = _with(state, stage={**dict(state.stage), name: 0})
                elif stage.get(name):
                    state = self._queued(state, name)
        return state

    def _is_allowed(self, before, after):
        constraints = self.of_kind("seq", "mutex")
        was, now = (self.down(state) if constraints else () for state in (before, after))
        for gate in constraints:
            if gate.kind == "mutex" and len(now.intersection(gate.inputs)) > 1:
                return False
            for i, name in enumerate(gate.inputs):
                if gate.kind == "seq" and i and name in now - was:
                    is_early = name in self.tree.events and gate.inputs[i - 1] not in was
                    if is_early or not now.issuperset(gate.inputs[:i]):
                        return False
        return True


def _with(state, **tables):
    """Entries at their start values are left out, so that equal states are equal tuples."""
    kept = {
        field: tuple(sorted(i for i in table.items() if i[1] or field in ("held", "coin")))
        for field, table in tables.items()
    }
    return state._replace(**kept)


class ReferenceChain:
    """Plain dense linear algebra on all the states."""

    def __init__(self, tree):
        rules = Rules(tree)
        start = rules.start()
        self.states = list(dict.fromkeys(state for _, state in start))
        number, edges = {state: i for i, state in enumerate(self.states)}, []
        for source, state in enumerate(self.states):
            for rate, target in rules.moves(state):
                if number.setdefault(target, len(number)) == len(self.states):
                    self.states.append(target)
                edges.append((source, number[target], rate))
        self.generator, self.start = np.zeros((len(number),) * 2), np.zeros(len(number))
        for source, target, rate in edges:
            self.generator[source, target] += rate
            self.generator[source, source] -= rate
        for chance, state in start:
            self.start[number[state]] += chance
        self.failed = np.array([tree.top in rules.down(state) for state in self.states])

    def unreliability(self, time):
        stopped = self.generator * ~self.failed[:, None]
        return self.start @ expm(stopped * time) @ self.failed

    def unavailability_and_frequency(self, time):
        mass = self.start @ expm(self.generator * time)
        return mass @ self.failed, (mass * ~self.failed) @ self.generator @ self.failed

    def mttf(self):
        """For a top that surely fails."""
        working = ~self.failed
        inner = self.generator[np.ix_(working, working)]
        return -np.linalg.lstsq(inner.T, self.start[working])[0].sum()


def simulated_history(rules, horizon, rng):
    """Whether the top ever fails, whether it is down at the end, and how often it goes down."""

    def pick(cases):
        return rng.choices([state for _, state in cases], [weight for weight, _ in cases])[0]

    state, now = pick(rules.start()), 0.0
    is_down = rules.tree.top in rules.down(state)
    failures = int(is_down)
    while moves := rules.moves(state):
        now += rng.expovariate(sum(rate for rate, _ in moves))
        if now > horizon:
            break
        state = pick(moves)
        was_down, is_down = is_down, rules.tree.top in rules.down(state)
        failures += is_down and not was_down
    return failures > 0, is_down, failures
