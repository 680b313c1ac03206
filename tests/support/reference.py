"""One plain chain for a whole tree, straight from the manual's rules. It shares no engine code."""

import math
from functools import cache, cached_property
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from temporal_algebra import Erlang, Probability


class State(NamedTuple):
    failed: frozenset = frozenset()
    safe: frozenset = frozenset()
    held: frozenset = frozenset()
    taken: frozenset = frozenset()
    awake: frozenset = frozenset()
    branches: frozenset = frozenset()
    stages: frozenset = frozenset()


class Chance(tuple):
    """Pairs of a probability and what follows."""


class Choice(tuple):
    """What may follow."""


def closure(start, successors):
    seen, todo = set(start), list(start)
    while todo:
        new = set(successors(todo.pop())) - seen
        seen |= new
        todo += new
    return seen


def shared_hot_events(tree, heads):
    """The events with dorm=1 below several inputs of spare gates; they join no modules."""

    def inputs(name):
        gate = tree.gates.get(name)
        return gate.inputs if gate and gate.kind != "spare" else ()

    below = [closure([head], inputs) for head in heads]
    hot = (name for name, event in tree.events.items() if event.dormancy == 1)
    return {name for name in hot if sum(name in each for each in below) > 1}


class Reference:
    """Under the simultaneous rule it covers trees with no dependent below a SEQ or MUTEX."""

    def __init__(self, tree, rule):
        self.tree, self.rule = tree, rule
        gates = tree.gates.values()
        self.logic = [g for g in gates if g.kind not in ("fdep", "mutex", "seq")]
        self.spares = [g for g in gates if g.kind == "spare"]
        self.dependencies = {
            g.name: (g.inputs[0], g.inputs[1:], float(g.probability))
            for g in gates
            if g.kind == "fdep"
        }
        for name, event in tree.events.items():
            if isinstance(event.lifetime, Probability):
                self.dependencies[name] = (None, (name,), float(event.lifetime.value))
        always_awake = self.module(tree.top)
        heads = {name for gate in self.spares for name in gate.inputs} - always_awake
        hot = shared_hot_events(tree, heads)
        self.head = {n: head for head in heads for n in self.module(head, hot) - always_awake}
        self.after_dependencies = cache(self.after_dependencies)
        primaries = frozenset((gate.name, gate.inputs[0]) for gate in self.spares)
        blank = self.woken(State(held=primaries, taken=frozenset(name for _, name in primaries)))
        self.start = self.fail(blank, frozenset(), False)
        self.edges = {}
        closure(timed_states(self.start), self.explore)

    def module(self, head, hot=frozenset()):
        def neighbours(name):
            for gate in () if name in hot else self.logic:
                if gate.kind != "spare" and gate.name == name:
                    yield from gate.inputs
                if gate.kind != "spare" and name in gate.inputs and not self.is_spare(name):
                    yield gate.name

        return closure([head], neighbours)

    def is_spare(self, name):
        return any(gate.name == name for gate in self.spares)

    def is_awake(self, state, name):
        return name not in self.head or self.head[name] in state.awake

    def woken(self, state):
        for _ in self.spares:
            running = {
                name
                for gate, name in state.held
                if self.is_awake(state, gate) and gate not in state.failed
            }
            state = state._replace(awake=state.awake | running)
        return state

    @cached_property
    def orders(self):
        """Each order in which the gates can be visited."""
        orders = {}
        for spares in permutations(self.spares):
            order, waiting = [], list(spares)
            while len(order) < len(self.logic):
                left = {gate.name for gate in self.logic if gate not in order}
                ready = [g for g in self.logic if g not in order and left.isdisjoint(g.inputs)]
                plain = [gate for gate in ready if gate.kind != "spare"]
                order += plain or [next(gate for gate in waiting if gate in ready)]
            orders[tuple(gate.name for gate in order)] = order
        return list(orders.values())

    def steps(self, state, failing):
        return {self.step(state, failing, order) for order in self.orders}

    def step(self, state, failing, order):
        before, failed = state.failed, set(state.failed | failing)
        safe, held, taken = set(state.safe), dict(state.held), set(state.taken)
        for gate in order:
            if gate.name in failed or gate.name in safe:
                continue
            down = [name in failed for name in gate.inputs]
            if gate.kind == "spare":
                if held[gate.name] in failed:
                    free = [name for name in gate.inputs if name not in failed | taken]
                    held[gate.name] = free[0] if free else None
                    taken.update(free[:1])
                fires = held[gate.name] is None
            elif gate.kind in ("pand", "por"):
                if gate.kind == "por":
                    wrong = any(down[1:]) and not (gate.inclusive and down[0])
                else:
                    seen = failed if gate.inclusive else before
                    wrong = any(b in failed and a not in seen for a, b in pairwise(gate.inputs))
                safe.update([gate.name] * wrong)
                fires = not wrong and (all(down) if gate.kind == "pand" else down[0])
            else:
                fires = sum(down) >= {"and": len(down), "or": 1}.get(gate.kind, gate.threshold)
            failed.update([gate.name] * fires)
        sets = map(frozenset, (failed, safe, held.items(), taken))
        return self.woken(State(*sets, state.awake, state.branches, state.stages))

    def allows(self, before, after):
        for gate in self.tree.gates.values():
            if gate.kind == "mutex" and len(after.failed.intersection(gate.inputs)) > 1:
                return False
            for left, right in pairwise(gate.inputs if gate.kind == "seq" else ()):
                seen = before if right in self.tree.events else after
                if right in after.failed and left not in seen.failed:
                    return False
        return True

    def pending(self, state):
        """Each triggered dependency with its dependents, and its chance if the coin is unthrown."""
        for name, (trigger, dependents, chance) in self.dependencies.items():
            left = [d for d in dependents if d not in state.failed]
            if left and (trigger is None or trigger in state.failed):
                if chance == 1 or (name, True) in state.branches:
                    yield name, left, None
                elif (name, False) not in state.branches:
                    yield name, left, chance

    def fail(self, state, failing, transient):
        """What follows a failure, or None if it is forbidden."""
        results = self.steps(state, failing)
        if self.rule == "simultaneous" and (pending := list(self.pending(next(iter(results))))):
            return self.together(state, failing, transient, pending)
        if not all(self.allows(state, after) for after in results):
            return None
        if transient and not all(self.tree.top in after.failed for after in results):
            return None
        return Choice(map(self.after_dependencies, results))

    def together(self, state, failing, transient, pending):
        """Take the step again with more in it, causes before their effects."""

        def effects(name):
            yield from (gate.name for gate in self.logic if name in gate.inputs)
            for trigger, dependents, _ in self.dependencies.values():
                yield from dependents * (trigger == name)

        def reach(dependency):
            trigger, dependents, _ = self.dependencies[dependency[0]]
            return trigger is None, len(closure([trigger, *dependents], effects))

        name, left, chance = max(pending, key=reach)
        if chance is None:
            return self.fail(state, failing.union(left), transient)
        return self.branch(state, name, chance, lambda s, _: self.fail(s, failing, transient) or s)

    def branch(self, state, name, chance, follow):
        return Chance(
            (weight, follow(state._replace(branches=state.branches | {(name, acts)}), acts))
            for acts, weight in ((True, chance), (False, 1 - chance))
        )

    def after_dependencies(self, state):
        options = []
        for name, left, chance in self.pending(state):
            if chance is None:
                options += [self.fail(state, frozenset([d]), False) for d in left]
            elif len(self.dependencies[name][1]) > 1:
                options.append(
                    self.branch(state, name, chance, lambda s, _: self.after_dependencies(s))
                )
            elif self.fail(state, one := frozenset(left), False):

                def follow(thrown, acts, one=one):
                    return (
                        self.fail(thrown, one, False) if acts else self.after_dependencies(thrown)
                    )

                options.append(self.branch(state, name, chance, follow))
        options = [option for option in options if option]
        return Choice(options) if options else state

    def explore(self, state):
        edges = self.edges[state] = []
        for name, event in self.tree.events.items():
            law = event.lifetime
            if isinstance(law, Probability) or {name, self.tree.top} & state.failed:
                continue
            rate = float(law.rate * (1 if self.is_awake(state, name) else event.dormancy))
            passed = sum(owner == name for owner, _ in state.stages)
            if isinstance(law, Erlang) and passed < law.phases - 1:
                following = state._replace(stages=state.stages | {(name, passed)})
            else:
                following = rate and self.fail(state, frozenset([name]), event.transient)
            if rate and following:
                edges.append((rate, following))
                yield from timed_states(following)

    def unreliability(self, time, pick=max):
        index = {state: position for position, state in enumerate(self.edges)}
        edges = [
            [(rate, numbered(following, index)) for rate, following in leaving]
            for leaving in self.edges.values()
        ]

        def slopes(_, values):
            known = values.tolist().__getitem__
            return [
                sum(rate * (value(node, known, pick) - known(state)) for rate, node in leaving)
                for state, leaving in enumerate(edges)
            ]

        at_zero = np.array([self.tree.top in state.failed for state in index], float)
        solved = solve_ivp(slopes, (0, time), at_zero, "DOP853", rtol=1e-11, atol=1e-15)
        return value(numbered(self.start, index), solved.y[:, -1].__getitem__, pick)

    def mttf(self, pick=min):
        @cache
        def mean(state):
            if self.tree.top in state.failed:
                return 0
            edges = self.edges[state]
            later = sum(rate * value(node, mean, pick) for rate, node in edges)
            return (1 + later) / sum(rate for rate, _ in edges) if edges else math.inf

        return value(self.start, mean, pick)


def value(node, of_state, pick):
    if isinstance(node, Chance):
        return sum(weight * value(following, of_state, pick) for weight, following in node)
    if isinstance(node, Choice):
        return pick(value(following, of_state, pick) for following in node)
    return of_state(node)


def numbered(node, index):
    if isinstance(node, Chance):
        return Chance((weight, numbered(following, index)) for weight, following in node)
    if isinstance(node, Choice):
        options = dict.fromkeys(numbered(following, index) for following in node)
        return Choice(options) if len(options) > 1 else next(iter(options))
    return index[node]


def timed_states(node):
    if isinstance(node, State):
        return [node]
    followers = [following for _, following in node] if isinstance(node, Chance) else node
    return [state for following in followers for state in timed_states(following)]
