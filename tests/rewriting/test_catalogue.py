"""The statements themselves, before three judges: brute force, z3 and the decision procedure."""

import pytest

from temporal_algebra import InputError, prove, theorems
from temporal_algebra.algebra.nodes import events_of
from temporal_algebra.rewriting.catalogue import catalogue, parse_claim
from tests.support.identities import differ, from_node

every_theorem = pytest.mark.parametrize("theorem", catalogue(), ids=lambda each: each.name)


@every_theorem
def test_holds_on_every_arrangement_of_dates(theorem):
    sides = from_node(theorem.left), from_node(theorem.right)
    basic = "".join(event.name for event in theorem.basic)
    assert not differ(*sides, "abc", basic).any()
    assert differ(*sides, "abc").any() == bool(basic), "a condition is stated only if needed"


@every_theorem
def test_z3_confirms_it_over_real_dates(theorem):
    z3 = pytest.importorskip("z3")

    def date(expression):
        """Whether it occurs, and if so when."""
        if expression in ("never", "always"):
            return z3.BoolVal(expression == "always"), z3.RealVal(0)
        if isinstance(expression, str):
            return z3.Bool(f"{expression} occurs"), z3.Real(expression)
        sign, (occurs, at), (other_occurs, other_at) = expression[0], *map(date, expression[1:])
        before = z3.And(occurs, z3.Or(z3.Not(other_occurs), at < other_at))
        together = z3.And(occurs, other_occurs, at == other_at)
        return {
            "+": (z3.Or(occurs, other_occurs), z3.If(before, at, other_at)),
            "*": (z3.And(occurs, other_occurs), z3.If(before, other_at, at)),
            "<": (before, at),
            "<=": (z3.Or(before, together), at),
            "~": (together, at),
        }[sign]

    (left, left_at), (right, right_at) = map(date, map(from_node, (theorem.left, theorem.right)))
    solver = z3.Solver()
    solver.add(z3.Or(left != right, z3.And(left, left_at != right_at)))
    solver.add(*(z3.Real(event.name) >= 0 for event in events_of(theorem.left, theorem.right)))
    if theorem.basic:
        assert solver.check() == z3.sat
        solver.add(z3.Distinct(z3.RealVal(0), *(z3.Real(event.name) for event in theorem.basic)))
    assert solver.check() == z3.unsat


@every_theorem
def test_is_derived_in_one_step_and_has_a_meaning(theorem):
    verdict = prove(str(theorem).partition(": ")[2])
    assert len(verdict.derivation.steps) == 1
    assert theorem.meaning.endswith(".")


def test_the_papers_theorems_come_first_under_its_numbers(cli):
    listed = cli("theorems", "--json").json
    numbers = [entry["number"] for entry in listed["theorems"]]
    assert numbers[:20] == list(range(1, 21))
    assert numbers[20:] == list(range(101, 81 + len(numbers)))
    assert listed["theorems"][19]["statement"] == "a ~ b = never"
    assert listed["theorems"][19]["basic"] == ["a", "b"]
    assert {law["name"] for law in listed["laws"]} == {"absorption", "distributivity"}
    for entry, theorem in zip(listed["theorems"], catalogue(), strict=False):
        assert parse_claim(entry["statement"]).equation == (theorem.left, theorem.right)


@pytest.mark.parametrize(("name", "count"), [(2, 2), (17, 6), (8, 26), (124, 3)])
def test_the_table_has_each_arrangement_once(name, count):
    (cases,) = theorems(name).cases.values()
    assert len(cases) == len({str(case.dates) for case in cases}) == count
    assert all(case.left == case.right and not case.excluded for case in cases)


def test_the_table_marks_what_theorem_20_rules_out(cli):
    (entry,) = cli("theorems", 20, "--json").json["theorems"]
    excluded = [case for case in entry["cases"] if case["excluded"]]
    assert excluded == [{"dates": {"a": 1, "b": 1}, "left": 1, "right": None, "excluded": True}]
    shown = cli("theorems", 20).out
    assert "never coincide" in shown
    assert shown.count("ruled out") == 1


def test_a_law_is_shown_in_both_its_forms():
    assert [str(law) for law in theorems("Absorption")] == [
        "absorption: a + a * b = a",
        "absorption: a * (a + b) = a",
    ]


@pytest.mark.parametrize(
    ("name", "cause"),
    [(21, "no theorem 21"), ("absorbtion", 'mean "absorption"'), ("idempotence", "built in")],
)
def test_a_name_without_a_statement_is_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        theorems(name)
