"""The probabilities of terms and sequences and their ranking, against a plain chain."""

import math
import random
from itertools import pairwise

import numpy as np
import pytest
from scipy.sparse import lil_array
from scipy.sparse.linalg import expm_multiply

from temporal_algebra import Erlang, Probability, Unsupported, quantify, sequences
from temporal_algebra.budget import Meter
from temporal_algebra.semantics.wiring import Wiring
from temporal_algebra.studies.ranking import Ranker
from tests.support.random_trees import EVERYTHING, random_tree
from tests.support.reference import Chance, Choice, Reference


class Open(Exception):
    """The tree leaves a choice open."""


class Histories(Reference):
    """The chance of each order of own failures by a time. The tree runs on past its top event."""

    def explore(self, state):
        return ()

    def outcomes(self, node):
        if isinstance(node, Chance):
            return [(p * q, s) for p, following in node if p for q, s in self.outcomes(following)]
        if isinstance(node, Choice):
            first, *others = map(self.outcomes, node)
            if any(other != first for other in others):
                raise Open
            return first
        return [(1.0, node)]

    def moves(self, state, order):
        for name, event in self.tree.events.items():
            law = event.lifetime
            if isinstance(law, Probability) or name in order:
                continue
            rate = float(law.rate * (1 if self.is_awake(state, name) else event.dormancy))
            passed = sum(owner == name for owner, _ in state.stages)
            if isinstance(law, Erlang) and passed < law.phases - 1:
                yield rate, state._replace(stages=state.stages | {(name, passed)}), order
            elif rate and (node := self.fail(state, frozenset([name]), False)):
                yield from ((rate * p, s, (*order, name)) for p, s in self.outcomes(node))

    def at(self, time):
        start = self.outcomes(self.start)
        places = list(dict.fromkeys((state, ()) for _, state in start))
        index, flows = {place: i for i, place in enumerate(places)}, []
        for source, place in enumerate(places):
            for rate, *target in self.moves(*place):
                if (target := tuple(target)) not in index:
                    index[target] = len(places)
                    places.append(target)
                flows.append((index[target], source, rate))
        matrix, initial = lil_array((len(places),) * 2), np.zeros(len(places))
        for target, source, rate in flows:
            matrix[target, source] += rate
            matrix[source, source] -= rate
        for chance, state in start:
            initial[index[state, ()]] += chance
        return list(zip(places, expm_multiply(matrix.tocsr() * time, initial), strict=True))


def brute_force(tree, histories, failed, before):
    """A branch that has not been decided yet counts with its chance."""
    early = {
        n: e.lifetime.value for n, e in tree.events.items() if isinstance(e.lifetime, Probability)
    }
    early |= {n: gate.probability for n, gate in tree.gates.items() if gate.probability != 1}
    needed = {*failed, *(first for first, _ in before)}
    sides = {n: True for n in needed if n in early} | {b: False for _, b in before if b in early}
    total = 0.0
    for (state, order), chance in histories:
        date = {name: place for place, name in enumerate(order)}
        if needed <= {*date, *early} and all(
            b in early or date[a] < date.get(b, 99) for a, b in before
        ):
            for name, side in sides.items():
                unthrown = float(early[name] if side else 1 - early[name])
                chance *= (
                    dict(state.branches)[name] == side if name in dict(state.branches) else unthrown
                )
            total += chance
    return total


def cases(seeds):
    """Random trees of the whole language but transient events, with their histories at t = 1."""
    kinds = [kind for kind in EVERYTHING if kind != "transient"]
    for seed in seeds:
        rng = random.Random(seed)
        tree = random_tree(
            rng,
            rng.choice([3, 4, 4, 5]),
            rng.choice([kinds, ["and", "or", "spare", "pand", "fdep"]]),
        )
        wiring = Wiring(tree)
        if wiring.below(g.name for g in wiring.constraints).isdisjoint(wiring.forced_by):
            try:
                quantify(tree, 1)
                yield seed, tree, Histories(tree, "simultaneous").at(1)
            except (Open, Unsupported):
                continue


def check_terms(tree, histories, work=math.inf):
    ranking = Ranker(tree, 1, "simultaneous", Meter(), work).leading(1000)
    values = [each.probability for each in ranking.terms]
    expected = [brute_force(tree, histories, e.term.failed, e.term.before) for e in ranking.terms]
    assert ranking.complete
    assert values == pytest.approx(expected, rel=1e-8, abs=1e-13)
    top = sum(chance for (state, _), chance in histories if tree.top in state.failed)
    assert max(values, default=0) <= top + 1e-9 <= sum(values) + 2e-9
    ranker = Ranker(tree, 1, "simultaneous", Meter(), work)
    assert [e.probability for e in ranker.leading(2).terms] == pytest.approx(values[:2], rel=1e-9)
    assert ranker.covered(ranking) == pytest.approx((top, top), rel=1e-8, abs=1e-13)
    return ranking


def check_sequences(tree, histories):
    found = sequences(tree, 1, ranked=True, limit=1000)
    assert sorted(found.sequences) == sorted(sequences(tree).sequences)
    expected = []
    for each in found.sequences:
        timed = [name for name in each if not isinstance(tree.events[name].lifetime, Probability)]
        expected.append(brute_force(tree, histories, each, list(pairwise(timed))))
    assert found.chances == pytest.approx(expected, rel=1e-8, abs=1e-13)
    best = sequences(tree, 1, ranked=True, limit=3).chances
    assert best == pytest.approx(sorted(expected, reverse=True)[:3], rel=1e-8, abs=1e-13)
