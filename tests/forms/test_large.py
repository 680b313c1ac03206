"""Answers too large to list, and budgets."""

from math import factorial

import pytest

from temporal_algebra import (
    Budget,
    BudgetExceeded,
    InputError,
    compare,
    form,
    load,
    parse,
    quantify,
    sequences,
)
from temporal_algebra.forms import minimal_form as minimising
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.model.expression_tree import tree_of_expression


def pairs(count, last="pand"):
    gates = [f"M{i} or c{i} P{i}; P{i} pand a{i} b{i}" for i in range(1, count)]
    names = " ".join(f"M{i}" for i in range(count))
    return f"T and {names}; M0 or c0 P0; P0 {last} a0 b0; " + "; ".join(gates)


def test_a_huge_form_is_counted_factored_and_listed_from_the_shortest(tree):
    found = form(tree(pairs(40)), limit=50)
    assert (found.count, found.complete, found.proven_minimal) == (2**40, False, True)
    assert [len(term.before) for term in found.terms] == [0] + [1] * 40 + [2] * 9
    factors = (f"(c{i} + b{i} * (a{i} < b{i}))" for i in range(40))
    assert found.factored.expression is parse("*".join(factors))


def test_huge_numbers_of_sequences_are_counted_without_a_list(tree):
    found = sequences(tree(pairs(40)), limit=3)
    assert len(found.sequences) == 3 and not found.complete
    assert found.count_by_length[40] == factorial(40)
    assert found.count_by_length[80] == factorial(80) // 2**40


def test_a_spent_budget_raises_or_gives_the_part(tree):
    model, budget = tree(pairs(12)), Budget(max_terms=100)
    for analysis, listed in ((form, "terms"), (sequences, "sequences")):
        with pytest.raises(BudgetExceeded, match="100 terms"):
            analysis(model, budget=budget)
        part = analysis(model, budget=budget, partial=True)
        assert len(getattr(part, listed)) == 100 and not part.complete
        assert "Budget(max_terms=...)" in part.cut_short


def test_a_part_of_an_entangled_form_is_sound(tree):
    gates = "; ".join(f"M{i} or c{i} P{i}; P{i} pand a{i} z" for i in range(6))
    model = tree(f"T and M0 M1 M2 M3 M4 M5; {gates}")
    whole, part = form(model), form(model, budget=Budget(max_terms=20), partial=True)
    assert len(part.terms) == 20 and part.count is None and not part.proven_minimal
    assert set(part.terms) < set(whole.terms)


def test_without_a_proof_of_minimality_the_form_is_still_right(papers, monkeypatch):
    def out_of_time(*_):
        raise BudgetExceeded("no time")

    monkeypatch.setattr(minimising, "cheapest_cover", out_of_time)
    found = form(papers / "te1.dft")
    assert found.complete and not found.proven_minimal and found.cut_short is None
    assert compare(papers / "te1.dft", found.expression).equivalent


def test_max_length_says_whether_anything_was_dropped(papers):
    short = sequences(papers / "te1.dft", max_length=2)
    assert (short.sequences, short.complete, short.count) == ((("A", "D"), ("D", "A")), False, 2)
    assert sequences(papers / "te1.dft", max_length=3).complete
    assert sequences(papers / "te1.dft", minimal=False, max_length=3, limit=0).count == 12
    with pytest.raises(InputError, match="zero or more"):
        sequences(papers / "te1.dft", limit=-1)


def test_a_long_cascade_is_one_term(tree):
    gates = "; ".join(f"G{i} pand G{i - 1} e{i}" for i in range(60, 0, -1))
    model = tree(f"{gates}; G0 or e0")
    (term,) = form(model).terms
    assert term.before == tuple((f"e{i}", f"e{i + 1}") for i in range(60))
    assert sequences(model).sequences == (tuple(f"e{i}" for i in range(61)),)


def test_a_long_row_of_cold_spares_is_one_term(tree):
    names = [f"s{i}" for i in range(25)]
    spares = "; ".join(f"{name} lambda=1 dorm=0" for name in names)
    model = tree(f"T wsp {' '.join(names)}; {spares}")
    assert form(model, budget=Budget(max_states=1000)).count == 1
    assert sequences(model, minimal=False).sequences == (tuple(names),)


def test_a_count_of_thousands_of_digits_can_be_shown(cli, written):
    path = written("T and " + " ".join(f"e{i}" for i in range(1700)))
    assert "e+4755 minimal cut sequences" in cli("sequences", path, "--count").out
    assert cli("sequences", path, "--count", "--json").json["count"] > 1e308


def test_a_deep_chain_of_gates_fits_the_stack(tree):
    gates = "; ".join(
        f"G{i} {'or' if i % 9 else 'and'} G{i - 1} e{i % 7}" for i in range(1500, 0, -1)
    )
    model = tree(f"{gates}; G0 pand e0 e1")
    assert compare(model, form(model).expression).equivalent


def test_large_trees_are_compared_without_multiplying_out(tree):
    model, budget = tree(pairs(40)), Budget(max_terms=1000)
    assert compare(model, tree(pairs(40, "pand-excl")), budget=budget).equivalent
    verdict = compare(model, tree(pairs(40, "and")), budget=budget)
    assert len(verdict.sequence) == 41
    assert verdict.sequence.index("b0") < verdict.sequence.index("a0")


@pytest.mark.parametrize("name", [f"priority_{n}{x}" for n in ("06", "08", "10") for x in "abc"])
def test_small_corpus_trees_have_a_proven_form_with_their_value(corpus, expected, name):
    model, row = load(corpus / f"priority/{name}.dft"), expected[f"priority/{name}.dft"]
    found = form(model)
    again = tree_of_expression(found.expression)
    again = again.with_values({event: model.events[event].lifetime.rate for event in again.events})
    assert found.proven_minimal
    value = quantify(again, row["time"]).unreliability[0]
    assert value == pytest.approx(row["unreliability"], rel=1e-8)


def test_max_length_also_ends_the_search_length_by_length(papers, monkeypatch):
    monkeypatch.setattr(FailureLogic, "whole", None)
    for minimal in (True, False):
        short = sequences(papers / "te1.dft", minimal=minimal, max_length=2)
        assert (len(short.sequences), short.complete) == (2, False)
        assert sequences(papers / "te1.dft", minimal=minimal, max_length=4).complete


def test_the_budget_holds_within_one_failure_with_many_dependents(tree):
    names = " ".join(f"d{i}" for i in range(20))
    model = tree(f"T pand G X; G and {names}; F fdep X {names}")
    with pytest.raises(BudgetExceeded, match="states"):
        form(model, dependencies="sequential", budget=Budget(max_states=2000))
