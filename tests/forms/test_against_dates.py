"""Random priority trees with repeated events, against the dates of every order."""

import random
from itertools import combinations
from math import inf

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from temporal_algebra import (
    Budget,
    BudgetExceeded,
    compare,
    date_of,
    form,
    formula,
    quantify,
    sequences,
)
from temporal_algebra.algebra.nodes import Or, operands
from temporal_algebra.budget import Meter
from temporal_algebra.forms.derivations import basic_events, derived
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.forms.structure_function import structure_function
from tests.support import dates_oracle as oracle
from tests.support.random_trees import PRIORITY, random_tree


def trees(events):
    def draw(seed):
        rng = random.Random(seed)
        for _ in range(100):
            tree = random_tree(rng, events, (*PRIORITY, "pand", "pand", "or", "fdep"))
            if not _has_cycle(tree):
                return tree
        raise AssertionError(f"seed {seed} does not give a tree without a cycle")

    return st.integers(0, 10**6).map(draw)


def _has_cycle(tree):
    causes = {name: set(gate.inputs) for name, gate in tree.gates.items() if gate.kind != "fdep"}
    for trigger, *dependents in (g.inputs for g in tree.gates.values() if g.kind == "fdep"):
        for name in dependents:
            causes.setdefault(name, set()).add(trigger)
    while settled := [name for name in causes if causes[name].isdisjoint(causes)]:
        causes.pop(settled[0])
    return bool(causes)


def live(tree):
    return [name for name, event in tree.events.items() if event.lifetime.rate]


def top_dates(tree):
    return {
        order: oracle.top_date(tree, oracle.dates_of(order)) for order in oracle.orders(live(tree))
    }


def held_in(term, orders):
    return frozenset(o for o in orders if oracle.form_date([term], oracle.dates_of(o)) < inf)


@settings(max_examples=60)
@given(trees(5))
def test_form_and_sequences_follow_the_dates(tree):
    dates, terms = top_dates(tree), form(tree).terms
    for order, date in dates.items():
        assert oracle.form_date(terms, oracle.dates_of(order)) == date
    every = {order for order, date in dates.items() if date == len(order)}
    for minimal, expected in ((False, every), (True, oracle.minimal_among(every))):
        found = sequences(tree, minimal=minimal).sequences
        assert list(found) == sorted(expected, key=lambda order: (len(order), order))
        assert sequences(tree, minimal=minimal, limit=0).count == len(expected)


@settings(max_examples=30)
@given(trees(4))
def test_terms_are_prime_and_no_form_is_shorter(tree):
    orders = oracle.orders(live(tree))
    primes = oracle.primes_by_orders(live(tree), lambda dates: oracle.top_date(tree, dates))
    listed = [held_in(term, orders) for term in form(tree, primes=True).terms]
    assert set(listed) == primes.keys() and len(listed) == len(primes)
    found, failing = form(tree), frozenset().union(*primes)
    assert found.proven_minimal
    assert all(held_in(term, orders) in primes for term in found.terms)
    best = min(
        (size, sum(map(primes.get, chosen)))
        for size in range(len(found.terms) + 1)
        for chosen in combinations(primes, size)
        if frozenset().union(*chosen) == failing
    )
    assert best == (found.count, sum(len(t.failed) + len(t.before) for t in found.terms))


@settings(max_examples=20)
@given(trees(4))
def test_sequences_closed_form_and_number_agree(tree):
    chances = sequences(tree, 0.8, minimal=False).probabilities
    value = quantify(tree, 0.8).unreliability[0]
    assert sum(chance for (chance,) in chances) == pytest.approx(value, rel=1e-9)
    assert formula(tree).evaluate(0.8) == pytest.approx(value, rel=1e-9)


@settings(max_examples=30)
@given(trees(4))
def test_traced_rewriting_equals_the_direct_route(tree):
    meter = Meter(Budget(max_terms=1500))
    structure = FailureLogic(tree, "simultaneous", meter)
    try:
        start, basic = structure_function(structure), basic_events(structure)
        canonical = derived("top", start, None, basic, meter).derivation.result
    except BudgetExceeded:
        assume(False)
    assert form(canonical).terms == form(tree).terms
    for order, date in top_dates(tree).items():
        dates = dict.fromkeys(tree.events, inf) | oracle.dates_of(order)
        assert min((date_of(t, dates) for t in operands(canonical, Or)), default=inf) == date


@settings(max_examples=80)
@given(trees(4), st.integers(0, 10**6))
def test_compare_finds_a_shortest_difference(tree, seed):
    rng = random.Random(seed)
    found = form(tree)
    terms = list(operands(found.expression, Or))
    assert compare(tree, found.expression).equivalent
    assume(terms)
    terms.pop(rng.randrange(len(terms)))
    smaller = Or(*terms)
    differing = [
        order
        for order, date in top_dates(tree).items()
        if date != date_of(smaller, dict.fromkeys(tree.events, inf) | oracle.dates_of(order))
    ]
    verdict = compare(smaller, tree)
    assert (verdict.equivalent, verdict.only_in, verdict.reason) == (False, "second", "fails")
    assert verdict.sequence in differing and len(verdict.sequence) == len(differing[0])
