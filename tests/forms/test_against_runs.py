"""Random trees over the whole language, against every run of the reference chain."""

import random
from contextlib import suppress
from dataclasses import replace
from math import inf

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from temporal_algebra import Probability, Unsupported, compare, date_of, form, quantify, sequences
from temporal_algebra.algebra.nodes import Event, substitute
from temporal_algebra.budget import Meter
from temporal_algebra.forms import failure_logic as structure
from temporal_algebra.forms.factored_form import Factoring
from tests.support import dates_oracle as oracle
from tests.support.coverage import is_covered
from tests.support.random_trees import EVERYTHING, PRIORITY, STATIC, random_tree

MIXTURES = [
    EVERYTHING,
    (*PRIORITY, "prob", "fdep", "pdep"),
    (*STATIC, "pand", "seq", "mutex"),
    ("and", "or", "pand", "spare", "fdep"),
    (*PRIORITY, "fdep", "spare", "seq", "transient"),
]


def case(seed, events=4):
    """A tree and a rule that both the reference and the engine take."""
    rng = random.Random(seed)
    for _ in range(100):
        kinds = rng.choice(MIXTURES)
        tree = random_tree(rng, events, kinds)
        if kinds is MIXTURES[-1]:
            name, event = rng.choice(list(tree.events.items()))
            tree = replace(tree, events={**tree.events, name: replace(event, transient=True)})
        rule = rng.choice(["simultaneous", "sequential"])
        with suppress(Unsupported):
            sequences(tree, minimal=False, dependencies=rule)
            if is_covered(tree, rule):
                return tree, rule
    raise AssertionError(f"seed {seed} does not give a tree that both take")


seeds = st.integers(0, 10**6)


def assert_dates(date_in, runs):
    for acting, order, can_fail in runs.runs:
        date = date_in(oracle.dates_of(order, acting))
        if runs.has_race:
            assert date <= len(order) or not can_fail
        else:
            assert date == (len(order) if can_fail else inf)


@settings(max_examples=150)
@given(seeds)
def test_form_and_sequences_follow_the_runs(seed):
    tree, rule = case(seed)
    runs, found = oracle.Runs(tree, rule), form(tree, dependencies=rule)
    assert_dates(lambda dates: oracle.form_date(found.terms, dates), runs)
    possible = [oracle.dates_of(order, acting) for acting, order, _ in runs.runs]
    for term in () if runs.has_race else found.terms:
        others = [other for other in found.terms if other is not term]
        assert any(oracle.form_date([term], d) < oracle.form_date(others, d) for d in possible)
    every = runs.cut_sequences()
    for minimal, expected in ((False, every), (True, oracle.minimal_among(every))):
        listed = sequences(tree, minimal=minimal, dependencies=rule).sequences
        assert sorted(listed) == sorted(expected)
        assert sequences(tree, minimal=minimal, limit=0, dependencies=rule).count == len(expected)


@settings(max_examples=50)
@given(seeds)
def test_factored_form_follows_the_runs(seed):
    tree, rule = case(seed, events=5)
    factoring = Factoring(tree, rule, Meter())
    factoring.minimise()
    factored = factoring.result()
    expression = factored.expression
    for name, definition in factored.definitions:
        expression = substitute(expression, {Event(name): definition})
    never = dict.fromkeys([*tree.events, *tree.gates], inf)
    assert_dates(lambda dates: date_of(expression, never | dates), oracle.Runs(tree, rule))


@settings(max_examples=40)
@given(seeds)
def test_length_by_length_gives_the_same_sequences(seed):
    tree, rule = case(seed, events=5)
    expected = sequences(tree, dependencies=rule)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(structure.FailureLogic, "whole", None)
        assert sequences(tree, dependencies=rule) == expected


@settings(max_examples=40)
@given(seeds)
def test_all_sequences_add_up_to_the_unreliability(seed):
    tree, rule = case(seed)
    assume(not oracle.Runs(tree, rule).has_race)
    chances = sequences(tree, 0.8, minimal=False, dependencies=rule).probabilities
    value = quantify(tree, 0.8, dependencies=rule).unreliability[0]
    assert sum(chance for (chance,) in chances) == pytest.approx(value, rel=1e-8)


@settings(max_examples=60)
@given(seeds)
def test_equivalent_trees_have_one_unreliability_and_others_a_real_difference(seed):
    tree, rule = case(seed)
    assume(not any(isinstance(event.lifetime, Probability) for event in tree.events.values()))
    rng = random.Random(seed)
    gate = rng.choice([gate for gate in tree.gates.values() if gate.kind != "fdep"])
    if gate.kind == "spare":
        changed = replace(gate, inputs=(gate.inputs[0], *gate.inputs[:0:-1]))
    else:
        changed = replace(gate, inputs=gate.inputs[::-1])
    other = replace(tree, gates={**tree.gates, gate.name: changed})
    assume(is_covered(other, rule))
    runs = [oracle.Runs(each, rule) for each in (tree, other)]
    assume(not any(each.has_race for each in runs))
    verdict = compare(tree, other, dependencies=rule)
    if verdict.equivalent:
        one, two = (quantify(each, 1, dependencies=rule).unreliability for each in (tree, other))
        assert one == pytest.approx(two, rel=1e-9)
    elif verdict.reason != "dormant":
        acting = tuple(name for name in verdict.sequence if name in tree.gates)
        order = verdict.sequence[len(acting) :]
        outcomes = [{run[:2]: run[2] for run in each.runs}.get((acting, order)) for each in runs]
        here, there = outcomes if verdict.only_in == "first" else outcomes[::-1]
        assert (here, there) == (True, False) or (here is None and there is not None)


@pytest.mark.parametrize("rule", ["simultaneous", "sequential"])
@pytest.mark.parametrize(
    "text",
    [
        "T and G H; G wsp M S; H wsp N S; M pand A B; N or C D; S lambda=1 dorm=0",
        "T or G; G wsp M S; H wsp C S; M wsp A B; B lambda=1 dorm=0; S lambda=1 dorm=0",
        "T or G; X mutex G H; G or A B; H and C D; F fdep M C; M pand E P",
        "T pand A G; G or B M; M and C D; F fdep T B; X seq M E",
    ],
)
def test_modules_stand_in_for_events_while_exploring(tree, text, rule):
    model = tree(text)
    rule = rule if is_covered(model, rule) else "sequential"
    runs, terms = oracle.Runs(model, rule), form(model, dependencies=rule).terms
    assert_dates(lambda dates: oracle.form_date(terms, dates), runs)
    assert set(sequences(model, minimal=False, dependencies=rule).sequences) == runs.cut_sequences()
