import random

import pytest

from temporal_algebra import (
    And,
    Before,
    Event,
    InclusiveBefore,
    InputError,
    Or,
    Simultaneous,
    check,
    parse,
)
from temporal_algebra.algebra.nodes import events_of
from temporal_algebra.rewriting.catalogue import catalogue, shipped_folder
from tests.support.identities import random_expression, written

TE2 = """basic A B C
C * ((B * (A <= B)) <= C)
= C * (B <= C) * ((A <= B) <= C)          by 10
= C * (B <= C) * (A <= B) * (A <= C)      by 11
= C * (A <= B) * (B <= C)                 by 12
= C * (A < B) * (B < C)                   by 1, 20
"""


@pytest.fixture
def checked(cli, tmp_path):
    def run(text, *options, encoding="utf-8"):
        (tmp_path / "my.proof").write_bytes(text.encode(encoding))
        return cli("check", tmp_path / "my.proof", *options)

    return run


def test_a_valid_proof_lists_what_it_rests_on(checked):
    found = checked(TE2, "--json").json
    assert (found["valid"], found["line"], found["reason"]) == (True, None, None)
    assert (found["rests_on"], found["needs_theorem_20"]) == (["1", "10", "11", "12", "20"], True)
    assert "It needs theorem 20." in checked(TE2).out


def test_only_theorems_that_are_used_count(checked):
    idle = "basic a b\na * (a < b)\n= a < b  by 14, 20"
    assert checked(idle, "--json").json["rests_on"] == ["14"]
    assert "does not need theorem 20" in checked(idle).out
    assert "hypothesis of theorem 20" in checked("basic a\nalways < a = always by 128").out


@pytest.mark.parametrize(
    ("old", "new", "line", "kind", "would_do"),
    [
        ("by 11", "by 99", 4, "unknown theorem", []),
        ("by 11", "by 11, magic", 4, "unknown theorem", []),
        ("by 11", "by 10", 4, "unjustified", ["11"]),
        ("by 12", "by 19", 5, "unjustified", ["12"]),
        ("by 12", "", 5, "unjustified", ["12"]),
        ("by 12", "by commutativity", 5, "unjustified", ["12"]),
        ("by 1, 20", "by 1", 6, "unjustified", ["1", "20"]),
        ("basic A B C", "basic A B", 6, "false", []),
        ("basic A B C", "", 6, "false", []),
        ("* (A <= B) * (A <= C)", "* (B <= A) * (A <= C)", 4, "false", []),
        ("C * ((B *", "C * ((B +", 3, "false", []),
        ("= C * (B <= C) * (A <= B) * (A <= C)      by 11", "", 5, "unjustified", ["11", "12"]),
        ("basic A B C", "claim A * B * C = C for basic A B C", 1, "other claim", []),
    ],
)
def test_a_forgery_is_refused_at_its_line(checked, old, new, line, kind, would_do):
    run = checked(TE2.replace(old, new), "--json")
    assert (run.status, run.json["valid"]) == (1, False)
    assert (run.json["line"], run.json["kind"], run.json["would_do"]) == (line, kind, would_do)
    assert (run.json["counterexample"] is not None) == (kind == "false")
    assert f"my.proof:{line}: " in checked(TE2.replace(old, new)).out


@pytest.mark.parametrize(
    ("step", "kind"),
    [
        ("(A * B) ~ (A * C) = never", "false"),
        ("(A * B) ~ C = never", "unjustified"),
        ("A ~ A = never", "false"),
        ("A ~ D = never", "false"),
        ("A ~ always = never", "unjustified"),
    ],
)
def test_theorem_20_is_only_for_distinct_declared_events(step, kind):
    assert check(text=f"basic A B C\n{step} by 20").fault.kind == kind


@pytest.mark.parametrize(
    ("meant", "cited"),
    [(3, 115), (5, 14), (6, 15), (7, 6), (8, 109), (9, 10), (12, 19), (16, 10), (18, 17), (4, 3)],
)
def test_a_theorem_does_not_pass_for_its_look_alike(meant, cited):
    fault = check(text=f"{catalogue()[meant - 1].statement} by {cited}").fault
    assert (fault.kind, fault.would_do) == ("unjustified", (str(meant),))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "my.proof: the proof has no steps"),
        ("# soon\nbasic a b\n", "no steps"),
        ("a + b\n", "no steps"),
        ("= a by 2", "my.proof:1: no expression stands before"),
        ("a <= a\na by 2", "my.proof:2: = is missing"),
        ("a <= a\n= a by", "my.proof:2: no theorem follows"),
        ("a <= a\n\n= (a by 2", "my.proof:3: '(' at column 3 is not closed"),
        ("a <= a = a = a by 2", "my.proof:1: unexpected '='"),
        ("version 3\na = a", "my.proof:1: this release reads format versions 1 and 2"),
    ],
)
def test_a_malformed_file_is_bad_input(checked, text, cause):
    run = checked(text)
    assert run.status == 2
    assert cause in run.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_proof_as_a_student_saves_it(checked, encoding):
    text = "basic A, B # two\r\n\r\nB·(A ⊴ B)·A\r\n= B·(A ◁ B)\r\n by Theorems (1), 5 and 20"
    assert checked(text, encoding=encoding).status == 0


def test_text_is_not_taken_for_a_path():
    with pytest.raises(InputError, match="text="):
        check(TE2)


@pytest.mark.parametrize("theorems_in_a_step", [1, 2, 3])
def test_any_instances_at_any_positions_in_either_direction(theorems_in_a_step):
    rng = random.Random(theorems_in_a_step)

    def expression():
        return parse(written(random_expression(rng, "pqrs", rng.randint(1, 3), constants=0)))

    def instance(theorem):
        variables = events_of(theorem.left, theorem.right)
        basic = map(Event, rng.sample("pqrs", len(variables)))
        values = {
            variable: next(basic) if theorem.basic else expression() for variable in variables
        }
        return rng.sample([theorem.left.subs(values), theorem.right.subs(values)], 2)

    for _ in range(120):
        cited = rng.choices(catalogue(), k=theorems_in_a_step)
        parts = [*map(instance, cited), *([expression()] * 2 for _ in range(rng.randint(0, 3)))]
        while len(parts) > 1:
            rng.shuffle(parts)
            kind = rng.choice([And, And, Or, Or, Before, InclusiveBefore, Simultaneous])
            parts.append(list(map(kind, parts.pop(), parts.pop())))
        names = ", ".join(theorem.name for theorem in cited)
        text = "basic p q r s\n{} = {} by {}".format(*parts[0], names)
        assert check(text=text), text


@pytest.mark.parametrize(
    ("name", "claim"),
    [
        ("te1", "A * (D < A) + A * (D < C) + A * C * (B < A) + A * C * (B < C)"),
        ("te2", "C * (A < B) * (B < C)"),
        ("te3", "C * (A < C) * (B < C)"),
        ("te4", "T * (S < T) * (Q < T)"),
        ("te4_repeated", "T * (A < T) * (V < T)"),
        ("fdep", "a + t"),
    ],
)
def test_the_worked_proofs_reach_the_minimal_forms(name, claim):
    proof = check(shipped_folder() / f"{name}.proof")
    assert proof.valid, proof
    assert proof.derivation.result is parse(claim)
    assert set(proof.rests_on) == proof.derivation.cited
    assert proof.needs_theorem_20 == (name != "fdep")
