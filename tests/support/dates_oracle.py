"""What a tree does in every order of failure, by brute force. It shares no code with the engines.

`top_date` evaluates the algebra on dates. `Runs` follows the step rules of the reference chain,
and so also covers spares, constraints, coins and races.
"""

from itertools import combinations, pairwise, permutations, product
from math import inf

from temporal_algebra import Probability
from tests.support.reference import Chance, Reference, State


def orders(names):
    """Every order of every subset."""
    return [order for size in range(len(names) + 1) for order in permutations(names, size)]


def dates_of(order, at_zero=()):
    return dict.fromkeys(at_zero, 0) | {name: date for date, name in enumerate(order, 1)}


def top_date(tree, dates):
    """For static and priority gates, and FDEPs without a cycle through a priority gate."""
    forced = {}
    while True:
        known = {name: min(dates.get(name, inf), forced.get(name, inf)) for name in tree.events}
        for name, gate in tree.gates.items():
            if gate.kind != "fdep":
                own = _gate_date(gate, [known[child] for child in gate.inputs])
                known[name] = min(own, forced.get(name, inf))
        before = dict(forced)
        for gate in tree.gates.values():
            for name in gate.inputs[1:] if gate.kind == "fdep" else ():
                forced[name] = min(forced.get(name, inf), known[gate.inputs[0]])
        if forced == before:
            return known[tree.top]


def _gate_date(gate, dates):
    def in_order(first, second):
        return first <= second if gate.inclusive else first < second

    if gate.kind == "pand":
        return dates[-1] if all(in_order(*pair) for pair in pairwise(dates)) else inf
    if gate.kind == "por":
        return dates[0] if all(in_order(dates[0], other) for other in dates[1:]) else inf
    needed = {"and": len(dates), "or": 1}.get(gate.kind, gate.threshold)
    return [0, *sorted(dates), inf][needed]


def term_date(failed, before, dates):
    if any(not dates.get(first, inf) < dates.get(second, inf) for first, second in before):
        return inf
    return max((dates.get(name, inf) for name in (*failed, *(x for x, _ in before))), default=0)


def form_date(terms, dates):
    return min((term_date(term.failed, term.before, dates) for term in terms), default=inf)


def minimal_among(sequences):
    return {
        sequence
        for sequence in sequences
        if not any(
            part in sequences
            for size in range(len(sequence))
            for part in combinations(sequence, size)
        )
    }


def primes_by_orders(names, date):
    """Each prime, as the set of orders in which it has occurred, with its fewest factors."""
    everything = orders(names)
    failing = {order for order in everything if date(dates_of(order)) < inf}
    pairs = list(combinations(names, 2))
    included = {}
    for choice in product((0, 1, -1), repeat=len(pairs)):
        before = [pair[::way] for pair, way in zip(pairs, choice, strict=True) if way]
        kept = [order for order in everything if term_date((), before, dates_of(order)) < inf]
        others = sorted(set(names) - {first for first, _ in before})
        for size in range(len(others) + 1):
            for failed in combinations(others, size):
                held = frozenset(order for order in kept if set(order).issuperset(failed))
                if held and held <= failing:
                    included[held] = min(included.get(held, inf), size + len(before))
    return {held: n for held, n in included.items() if not any(held < h for h in included)}


class Runs:
    """All the orders that can happen, up to the top event, for each way the coins can fall."""

    def __init__(self, tree, rule):
        self._tree, self._reference = tree, Reference(tree, rule)
        laws = {name: event.lifetime for name, event in tree.events.items()}
        self._timed = [
            n for n, law in laws.items() if not isinstance(law, Probability) and law.rate
        ]
        chances = self._reference.dependencies
        branches = sorted(name for name, (_, _, chance) in chances.items() if chance != 1)
        self.has_race = False
        self.runs = []
        """The coins that acted, an order, and whether the top can have occurred at its end."""
        for size in range(len(branches) + 1):
            for acting in combinations(branches, size):
                self._walk(acting, (), self._states(self._reference.start, acting))

    def cut_sequences(self):
        return {
            (*(name for name in acting if name in self._tree.events), *order)
            for acting, order, can_fail in self.runs
            if can_fail
        }

    def _walk(self, acting, order, states):
        working = {state for state in states if self._tree.top not in state.failed}
        self.runs.append((acting, order, working != states))
        self.has_race |= len(states) > 1
        for name in self._timed:
            if name not in order:
                after = {s for state in working for s in self._step(state, name, acting)}
                if after:
                    self._walk(acting, (*order, name), after)

    def _step(self, state, name, acting):
        reference, event = self._reference, self._tree.events[name]
        if name in state.failed:
            return [state] if self._ages_freely(name) else []
        if not reference.is_awake(state, name) and event.dormancy == 0:
            return []
        following = reference.fail(state, frozenset([name]), event.transient)
        return self._states(following, acting) if following else []

    def _ages_freely(self, name):
        """Then a dependent is a + t, and may still fail by itself after its trigger."""
        gates, event = self._tree.gates, self._tree.events[name]
        held = [
            n
            for g in gates.values()
            if g.kind in ("seq", "mutex")
            for n in g.inputs[g.kind == "seq" :]
        ]
        for gate in held:
            held += gates[gate].inputs if gate in gates else ()
        is_always_awake = self._reference.is_awake(self._first_state(), name)
        return name not in held and not event.transient and (event.dormancy == 1 or is_always_awake)

    def _first_state(self):
        primaries = frozenset((gate.name, gate.inputs[0]) for gate in self._reference.spares)
        return self._reference.woken(State(held=primaries))

    def _states(self, node, acting):
        if isinstance(node, State):
            return (
                {node} if all((name in acting) == acts for name, acts in node.branches) else set()
            )
        followers = [following for _, following in node] if isinstance(node, Chance) else node
        return {state for following in followers for state in self._states(following, acting)}
