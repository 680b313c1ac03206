import math
import random
from functools import reduce
from itertools import combinations, pairwise

import numpy as np
import pytest

from temporal_algebra import Budget, InputError, ModelWarning, check, parse, prove
from temporal_algebra.budget import Meter
from temporal_algebra.proof.prover import between_sums
from temporal_algebra.rewriting.derivation import Derivation
from tests.support.identities import (
    arrangements,
    date,
    differ,
    random_expression,
    random_identities,
    written,
)

EIGHT = "abcdefgh"


def assert_is_a_smallest_counterexample(found, left, right, names, basic):
    dates = {name: math.inf if found.get(name) is None else found[name] for name in names}
    assert date(left, dates) != date(right, dates)
    held = [0, *(dates[name] for name in basic if dates[name] < math.inf)]
    assert len(set(held)) == len(held)
    rows = np.array(list(arrangements(names, basic).values())).T[differ(left, right, names, basic)]
    assert size(dates.values()) == min(map(size, rows))


def size(dates):
    """How many events occur, and how many of them with another or at date zero."""
    finite = [each for each in dates if each < math.inf]
    return len(finite), len(finite) - len(set(finite) - {0})


def assert_derives(verdict):
    proof = verdict.derivation
    assert (proof.start, proof.result) == verdict.claim.equation
    assert check(proof), proof


@pytest.mark.parametrize("seed", range(4))
def test_a_thousand_random_identities_against_brute_force(seed):
    lengths = []
    for left, right, names, basic in random_identities(random.Random(seed), 250):
        verdict = prove(f"{written(left)} = {written(right)}", basic=bool(basic))
        assert verdict.holds != differ(left, right, names, basic).any(), verdict.claim
        if verdict.holds:
            assert_derives(verdict)
            lengths.append(len(verdict.derivation.steps))
        else:
            assert_is_a_smallest_counterexample(verdict.counterexample, left, right, names, basic)
    assert 125 <= len(lengths) <= 200
    assert sum(length < 10 for length in lengths) >= 0.98 * len(lengths)


def test_random_inclusions_with_some_events_basic():
    rng = random.Random(0)
    true = 0
    for _ in range(300):
        left, right = (random_expression(rng, "abc", rng.randint(2, 4)) for _ in range(2))
        claim = f"{written(left)} => {written(right)}"
        present = {e.name for side in (left, right) for e in parse(written(side)).free_symbols}
        basic = "".join(sorted(present - {"c"}))
        verdict = prove(claim + (f" for basic {' '.join(basic)}" if basic else ""))
        dates = arrangements("abc", basic)
        assert verdict.holds == np.all(date(right, dates) <= date(left, dates)), claim
        if verdict.holds:
            assert_derives(verdict)
            true += 1
    assert 50 < true < 250


@pytest.mark.parametrize(
    "impossible", ["(a <= g) * (g <= b) * (b <= a)", "(a <= g) * (g <= always)"]
)
def test_a_tie_of_basic_events_through_a_gate_is_derived_to_be_impossible(impossible):
    steps = between_sums(parse(impossible), parse("never"), "ab", Meter()).steps
    assert check(Derivation(parse(impossible), steps, ("a", "b"))).needs_theorem_20
    assert check(Derivation(parse(impossible), steps, ("a", "b"))).valid


@pytest.mark.parametrize(
    ("claim", "dates"),
    [
        ("PAND(a, b + c) = PAND(a, b) + PAND(a, c)", {"b": 1, "a": 2, "c": 3}),
        (
            "a <= (b <= c) = (a <= b) + a * b * (c <= b) + (a ~ b) * (b <= c)",
            {"a": 2, "b": 1, "c": 1},
        ),
        ("a ~ b = never", {"a": 1, "b": 1}),
        ("always < a = always", {"a": 0}),
        ("a * b => a <= b", {"b": 1, "a": 2}),
        ("never = always", {}),
    ],
)
def test_false_claims(cli, claim, dates):
    run = cli("prove", claim, "--json")
    assert (run.status, run.json["holds"], run.json["counterexample"]) == (1, False, dates)
    assert "The sides part at date" in cli("prove", claim).out


def test_theorem_20_holds_for_basic_events_and_not_for_gates_over_them(cli):
    assert cli("prove", "a ~ b = never", "--basic", "--json").json["holds"] is True
    run = cli("prove", "(a * b) ~ (a * c) = never", "--basic", "--json")
    assert run.json["counterexample"]["a"] == 3


def test_the_timing_diagram_shows_where_the_sides_part(cli):
    lines = [line.rstrip() for line in cli("prove", "a + b = (a < b) + a * b").out.splitlines()]
    assert lines == [
        "False, with a never, b at 1.",
        "",
        "       date           0     1",
        "       a              ▁▁▁▁▁▁▁▁▁▁▁▁  never",
        "       b              ▁▁▁▁▁▁██████  at 1",
        "       a ◁ b          ▁▁▁▁▁▁▁▁▁▁▁▁  never",
        "       a·b            ▁▁▁▁▁▁▁▁▁▁▁▁  never",
        "left   a + b          ▁▁▁▁▁▁██████  at 1",
        "right  (a ◁ b) + a·b  ▁▁▁▁▁▁▁▁▁▁▁▁  never",
        "                            ^^^^^^",
        "The sides part at date 1: left occurs, right never does.",
    ]


def product(factors):
    return " * ".join(f"({factor})" for factor in factors)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (reduce("PAND({}, {})".format, EIGHT), f"PAND({', '.join(EIGHT)})"),
        (
            reduce("PAND({1}, {0})".format, EIGHT),
            product(["a", *(f"{name} <= a" for name in EIGHT[1:])]),
        ),
        (
            "(a * b * c * d) < (e * f * g * h)",
            " + ".join(product(f"{x} < {y}" for x in "abcd") for y in "efgh"),
        ),
        (
            product(f"{x} < {y}" for x, y in combinations(EIGHT, 2)),
            product(f"{x} < {y}" for x, y in pairwise(EIGHT)),
        ),
        (
            product(f"PAND({x}, {y}) + PAND({y}, {x})" for x, y in ("ab", "cd", "ef", "gh")),
            product(EIGHT),
        ),
        (
            "PAND(a * b, c * d) * PAND(e + f, g + h) + PAND(c * d, a * b) * PAND(e + f, g + h)",
            "a * b * c * d * PAND(e + f, g + h)",
        ),
    ],
)
def test_eight_variables_still_read_well(left, right):
    verdict = prove(f"{left} = {right}")
    assert_derives(verdict)
    assert len(verdict.derivation.steps) < 10
    assert len(str(verdict.derivation)) < 2_500


@pytest.mark.parametrize(
    "claim",
    [
        '"Pump 1" * ("Pump 1" <= Kühler) = "Pump 1" < Kühler',
        "by * (by <= basic) + claim * lemma * (by < basic) = by < basic",
        "version * for = for * version",
        '"#" <= "[red]" => "#"',
    ],
)
def test_the_written_proof_is_accepted_whatever_the_names(cli, tmp_path, claim):
    assert cli("prove", claim, "--basic", "-o", tmp_path / "my.proof").status == 0
    run = cli("check", tmp_path / "my.proof", "--json")
    assert (run.status, run.json["valid"], run.json["line"]) == (0, True, None)


def test_a_false_claim_writes_nothing(cli, tmp_path):
    assert cli("prove", "a = b", "-o", tmp_path / "my.proof").status == 1
    assert list(tmp_path.iterdir()) == []


def test_a_pair_of_expressions_is_a_claim():
    assert prove((parse("a < a"), parse("never"))).derivation.cited == {"13"}
    with pytest.raises(InputError, match="a claim is a text"):
        prove(parse("a"))


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ("a <= b", "LEFT => RIGHT"),
        ("a = b = c", "this has 2"),
        ("a = ", "an expression is missing"),
        ("a = a for basic b", "b is not a variable"),
        ("__import__('os') = a", "at column 12"),
    ],
)
def test_a_malformed_claim_is_bad_input(cli, claim, cause):
    run = cli("prove", claim)
    assert run.status == 2
    assert cause in run.err


def test_a_spent_budget_is_no_verdict(cli):
    claim = f"{reduce('PAND({}, {})'.format, EIGHT)} = PAND({', '.join(EIGHT)})"
    run = cli("prove", claim, "--max-states", 3, "--json")
    assert (run.status, run.out) == (3, "")
    with pytest.warns(ModelWarning, match="derivation is left out"):
        verdict = prove(claim, budget=Budget(max_terms=10))
    assert (verdict.holds, verdict.derivation) == (True, None)


def test_a_deep_claim_fits_on_the_stack():
    deep = reduce(lambda inner, name: f"({inner} <= {name})", "bc" * 600, "a")
    assert prove(f"{deep} = a <= (b + c)", steps=False).holds
    assert prove(f"{deep} = a <= b").counterexample == {"a": 2, "b": None, "c": 1}
