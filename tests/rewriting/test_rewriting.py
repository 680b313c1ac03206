import random

import pytest

from temporal_algebra import (
    And,
    Before,
    Budget,
    BudgetExceeded,
    InclusiveBefore,
    Or,
    check,
    parse,
)
from temporal_algebra.algebra.nodes import operands
from temporal_algebra.budget import Meter
from temporal_algebra.proof.prover import continued
from temporal_algebra.rewriting.canonical_form import canonical_derivation, inside_out, outside_in
from tests.support.identities import differ, from_node, random_expression, written


@pytest.mark.parametrize("method", [outside_in, inside_out])
@pytest.mark.parametrize("basic", ["abcd", "ab", ""])
def test_any_expression_reaches_a_sum_of_products_by_steps_that_check(method, basic):
    rng = random.Random(len(basic))
    for _ in range(50):
        expression = random_expression(rng, "abcd", rng.randint(2, 7))
        derivation = method(parse(written(expression)), basic, Meter())
        assert not differ(expression, from_node(derivation.result), "abcd", basic).any()
        assert check(derivation), derivation
        for term in operands(derivation.result, Or):
            for pair in (factor for factor in operands(term, And) if factor.args):
                assert not any(side.args for side in pair.args)
                may_tie = any(str(side) not in basic for side in pair.args)
                assert isinstance(pair, Before) or (isinstance(pair, InclusiveBefore) and may_tie)


def test_a_term_is_struck_by_one_that_stays():
    gate = "e * f * ((d * (h <= d)) <= f)"
    expression = parse(f"c * h + PAND(PAND(g, c * e) + PAND(h, PAND(b, d)), {gate})")
    assert check(canonical_derivation(expression, "bcdefgh", Meter()))


def test_a_long_chain_loses_every_implied_pair():
    expression = parse("PAND(a, b, c, d, e) * (a <= e) * (b < e)")
    result = canonical_derivation(expression, "abcde", Meter()).result
    assert result is parse("e * (a < b) * (b < c) * (c < d) * (d < e)")


def test_a_cascade_on_the_second_input_takes_the_papers_theorems():
    derivation = canonical_derivation(parse("PAND(A, PAND(B, C))"), "ABC", Meter())
    assert derivation.result is parse("C * (A < C) * (B < C)")
    assert derivation.cited == {"1", "7", "8", "18", "19", "20", "absorption", "distributivity"}
    assert len(derivation.steps) < 10


def test_a_derivation_goes_on_to_the_minimal_form():
    canonical = canonical_derivation(parse("PAND(A * (B + D), A * (C + D))"), "ABCD", Meter())
    minimal = parse("A * (D < A) + A * (D < C) + A * C * (B < A) + A * C * (B < C)")
    whole = continued(canonical, minimal, Meter())
    assert (whole.start, whole.result) == (canonical.start, minimal)
    assert check(whole)


def test_a_form_that_is_too_large_ends_at_the_budget():
    expression = parse(" * ".join(f"(a{i} + b{i})" for i in range(30)))
    with pytest.raises(BudgetExceeded, match="500 terms"):
        canonical_derivation(expression, (), Meter(Budget(max_terms=500)))
