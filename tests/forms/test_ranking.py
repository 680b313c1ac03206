"""The probabilities of terms and sequences and their ranking, against a plain chain."""

import math
import random
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.sparse import lil_array
from scipy.sparse.linalg import expm_multiply

from temporal_algebra import Erlang, Probability, Unsupported, Weibull, form, quantify, sequences
from temporal_algebra.algebra.nodes import Event, substitute
from temporal_algebra.api.arguments import as_tree
from temporal_algebra.budget import Meter
from temporal_algebra.forms.factored_form import gate_by_gate
from temporal_algebra.semantics.wiring import Wiring
from temporal_algebra.studies.ranking import Ranker
from tests.support.dates_oracle import dates_of, top_date
from tests.support.random_trees import EVERYTHING, PRIORITY, random_tree
from tests.support.reference import Chance, Choice, Reference


class Open(Exception):
    """The tree leaves a choice open."""


class Histories(Reference):
    """The chance of each order of own failures by a time. The tree runs on past its top event."""

    def explore(self, state):
        return ()

    def at_home(self):
        """Whether each dormant element lies in one spare module only, as the reference assumes."""
        heads = {name for gate in self.spares for name in gate.inputs} & self.head.keys()
        return all(self.head[name] == name for name in heads)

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
                if (histories := Histories(tree, "simultaneous")).at_home():
                    yield seed, tree, histories.at(1)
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


def test_random_trees_agree_with_the_chain_of_all_histories():
    compared = 0
    for seed, tree, histories in cases(range(60)):
        ranking = check_terms(tree, histories)
        assert {each.term for each in ranking.terms} == set(form(tree).terms), seed
        if seed % 2:
            check_sequences(tree, histories)
        else:
            check_terms(tree, histories, work=0)
        compared += 1
    assert compared >= 40


class TransientHistories(Histories):
    """A transient failure is kept only if it completes the term; any other leaves no trace."""

    def __init__(self, tree, term):
        lasting = {name: replace(e, transient=False) for name, e in tree.events.items()}
        super().__init__(replace(tree, events=lasting), "simultaneous")
        self.transient = {name for name, event in tree.events.items() if event.transient}
        self.term = term

    def holds(self, order):
        date = {name: place for place, name in enumerate(order)}
        return date.keys() >= set(self.term.failed) and all(
            date.get(a, 99) < date.get(b, 99) for a, b in self.term.before
        )

    def moves(self, state, order):
        for rate, target, later in () if self.holds(order) else super().moves(state, order):
            if self.transient.isdisjoint(later) or self.holds(later):
                yield rate, target, later


def test_terms_with_transient_events_agree_with_the_chain_of_all_histories():
    compared = 0
    for seed in range(80):
        rng = random.Random(seed)
        model = random_tree(rng, 4, (*PRIORITY, "spare", "fdep"))
        events = {n: replace(e, transient=rng.random() < 0.35) for n, e in model.events.items()}
        model = replace(model, events=events)
        with suppress(Open, Unsupported):
            for each in Ranker(model, 1, "simultaneous", Meter(), math.inf).leading(100).terms:
                chain = TransientHistories(model, each.term)
                if chain.at_home() and not chain.transient.isdisjoint(each.events):
                    expected = sum(p for (_, order), p in chain.at(1) if chain.holds(order))
                    assert each.probability == pytest.approx(expected, rel=1e-8, abs=1e-13), seed
                    compared += 1
    assert compared >= 20


def test_the_terms_of_any_tree_add_up_to_its_top_event():
    compared = 0
    for seed in range(60):
        rng = random.Random(seed)
        model, rule = random_tree(rng, 4), rng.choice(["simultaneous", "sequential"])
        compared += check_union(model, rule)
    assert compared >= 40


def check_union(model, rule):
    """Transient events and both rules; whether the tree could be compared."""
    try:
        found = quantify(model, 1, dependencies=rule)
    except Unsupported:
        return False
    ranker = Ranker(model, 1, rule, Meter(), math.inf)
    ranking, (top,) = ranker.leading(1000), found.unreliability
    values = [each.probability for each in ranking.terms]
    assert top <= sum(values) + 1e-9
    if not found.races:
        assert max(values, default=0) <= top + 1e-9
        assert ranker.covered(ranking) == pytest.approx((top, top), rel=1e-8, abs=1e-13)
    return not found.races


CAS = """T or CPU Motor Pumps; F fdep Trigger P B; Trigger or CS SS; CS lambda=0.2; SS lambda=0.2;
CPU wsp P B; P lambda=0.5; B lambda=0.5 dorm=0.5; Motor or Switch Motors; Switch pand MS MA;
Motors csp MA MB; MS lambda=0.01; MB lambda=1 dorm=0; Pumps and One Two; One csp PA PS;
Two csp PB PS; PS lambda=1 dorm=0"""


def test_the_cardiac_assist_system_by_hand(tree):
    found = form(tree(CAS), 1)
    values = {str(each.term.expression): each.probability for each in found.ranked}
    assert next(iter(values)) == "MB * (MA < MB)"
    assert values["MB * (MA < MB)"] == pytest.approx(1 - 2 / math.e, abs=1e-12)
    assert values["CS"] == values["SS"] == pytest.approx(-math.expm1(-0.2), abs=1e-12)
    assert values["PB * PS * (PA < PS)"] == pytest.approx(0.1538689886, abs=1e-10)
    assert values["MA * (MS < MA)"] == pytest.approx(0.002634399988, abs=1e-12)
    assert found.to_dict()["ranked_share"] == [1, 1]
    points = Ranker(tree(CAS), 1, "simultaneous", Meter()).single_points(5).terms
    assert [(each.term.failed, each.alike) for each in points] == [(("CS",), 1)]


def test_a_billion_terms_are_ranked_and_grouped_without_a_list(tree):
    pairs = "; ".join(f"M{i} or A{i} B{i}; B{i} lambda=0.5" for i in range(30))
    ranker = Ranker(
        tree(f"T and {' '.join(f'M{i}' for i in range(30))}; {pairs}"), 1, "simultaneous", Meter()
    )
    a, b = -math.expm1(-1), -math.expm1(-0.5)
    rows = ranker.leading(3, grouped=True).terms
    assert [each.alike + 1 for each in rows] == [1, 30, 435]
    assert [each.probability for each in rows] == pytest.approx(
        [a ** (30 - k) * b**k for k in range(3)]
    )


def test_a_transient_event_counts_when_it_completes_the_term(tree):
    model = tree("T or G C; G and A B")
    model = replace(model, events={**model.events, "B": replace(model.events["B"], transient=True)})
    for work in (0, math.inf):
        ranking = Ranker(model, 1, "simultaneous", Meter(), work).leading(5)
        expected = [1 - 1 / math.e, 1 - 2 / math.e]
        assert [each.probability for each in ranking.terms] == pytest.approx(expected, abs=1e-12)


def test_the_only_term_of_an_ageing_spare_has_the_unreliability(tree):
    model = tree("T wsp P S; S lambda=1 dorm=0.3")
    events = {name: replace(e, lifetime=Weibull(2, 1.5)) for name, e in model.events.items()}
    model = replace(model, events=events)
    (only,) = form(model, 1).ranked
    assert only.probability == pytest.approx(quantify(model, 1).unreliability[0], rel=1e-9)


def test_sequences_of_equal_chance_and_over_modules(tree):
    modules = "; ".join(f"{m} and {m}1 {m}2 {m}3 {m}4" for m in "ACD")
    model, whole = tree(f"T pand A B; B pand C D; {modules}"), (1 - 1 / math.e) ** 12
    assert sequences(model, 1, ranked=True, limit=2).chances == pytest.approx(
        [whole / math.factorial(12)] * 2
    )
    over = sequences(model, 1, modules=True)
    assert over.sequences == (("A", "C", "D"), ("C", "A", "D"))
    assert over.chances == pytest.approx([whole / 6] * 2)


def test_the_best_orders_of_warm_spares_are_those_of_the_chain(tree):
    model = tree("T and G H; G wsp A B; H wsp C D; B lambda=3 dorm=0.2; D lambda=2 dorm=0.5")
    check_sequences(model, Histories(model, "simultaneous").at(1))


def test_the_form_gate_by_gate_has_the_dates_of_the_tree():
    compared = 0
    for seed in range(40):
        model = random_tree(random.Random(seed), 4, (*PRIORITY, "spare", "seq", "mutex"))
        written = gate_by_gate(model, "simultaneous", Meter())
        meanings, top = (
            {Event(name): each for name, each in written.definitions},
            written.expression,
        )
        for _ in meanings:
            top = substitute(top, meanings)
        for each in sequences(model, minimal=False).sequences:
            assert top_date(as_tree(top, "form"), dates_of(each)) == len(each), seed
            compared += 1
    assert compared > 200
