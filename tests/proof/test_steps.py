"""The paper's route taken by hand, and derivations as a teacher would write them."""

import random
import re

import pytest

from temporal_algebra import (
    PAND,
    POR,
    Derivation,
    Event,
    InputError,
    Or,
    algorithm_1,
    canonical_form,
    check,
    date_of,
    form,
    integral,
    matches,
    parse,
    prove,
    rewrite,
    structure_function,
)
from temporal_algebra.typesetting.line_breaks import nested_lines
from tests.support.identities import differ, from_node, random_expression, written
from tests.support.random_trees import random_tree

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")
a, b, c = map(Event, "abc")
UNITS = """toplevel System; System or Computer Motors Pumps;
Supply fdep Power Main Backup; Computer wsp Main Backup;
Motors or Changeover Both; Changeover pand Switch M1; Both csp M1 M2;
Pumps and Left Right; Left csp P1 P3; Right csp P2 P3;
""" + "".join(
    f"{name} lambda=1 dorm=0;" for name in ["Power", "Main", "Switch", "M1", "M2", "P1", "P2", "P3"]
)


def test_the_gates_are_those_of_the_parser():
    assert PAND(a, b, c) is parse("PAND(a, b, c)") is c * (a <= b) * (b <= c)
    assert POR(a, b, inclusive=False) is (a < b)
    with pytest.raises(InputError, match="two inputs"):
        PAND(a)


def test_a_theorem_is_applied_at_the_chosen_place():
    twice = (a <= a) + (b <= b) * c
    assert {rewrite(twice, 2, at) for at in (0, 1)} == {a + (b <= b) * c, (a <= a) + b * c}
    assert rewrite(twice, 2, "a <= a") is rewrite(twice, 2, where={"a": a}) is a + (b <= b) * c
    assert rewrite(a, 3, backwards=True, where={"b": "c"}) is a + (a <= c)
    assert rewrite("(a ~ b) + c", 20, basic=True) is c


@pytest.mark.parametrize(
    ("arguments", "keywords", "advice"),
    [
        (("a", 99), {}, "no theorem 99"),
        (("a ~ b", 20), {}, "basic=True"),
        (("a * b", 10), {}, "backwards=True"),
        (("a <= a", 2, 1), {}, "at is 0 for a <= a"),
        (("a", 3), {"backwards": True}, "brings in b"),
    ],
)
def test_a_step_that_cannot_be_taken_says_why(arguments, keywords, advice):
    with pytest.raises(InputError, match=advice):
        rewrite(*arguments, **keywords)


def test_random_steps_by_hand_keep_the_date_and_pass_the_checker():
    rng, taken = random.Random(1), 0
    for _ in range(25):
        steps = Derivation(parse(written(random_expression(rng, "abc", 5))), basic=("a", "b"))
        for backwards in (False, True, False):
            if places := matches(steps, backwards=backwards):
                theorem = rng.choice(sorted({place.theorem for place in places}))
                at = rng.randrange(sum(place.theorem == theorem for place in places))
                steps = rewrite(steps, theorem, at, backwards=backwards)
                taken += 1
        assert not differ(from_node(steps.start), from_node(steps.result), "abc", "ab").any()
        assert check(steps), steps
    assert taken > 60


def test_figure_1_reaches_equation_30_and_algorithm_1_leaves_four_terms(papers):
    canonical = canonical_form(structure_function(papers / "te1.dft"))
    kept = parse("A*(D<A) + A*(D<C) + A*C*(B<A) + A*C*(B<C)*(B<D)")
    assert canonical.result is kept + parse("A*D*(B<A) + A*D*(B<C)*(B<D)")
    assert check(canonical)
    trace = algorithm_1(canonical)
    assert trace.result is kept
    assert "F_A(t)*∫" in str(integral(trace.terms[-1]))
    with pytest.raises(InputError, match="not one product"):
        integral(kept)


def test_each_verdict_of_algorithm_1_has_true_evidence():
    rng, verdicts = random.Random(2), []
    for _ in range(150):
        total = Or(
            *(parse(f"{x}*({y}<{z})") for x, y, z in (rng.choices("abcd", k=3) for _ in "12345"))
        )
        trace = algorithm_1(total)
        assert not differ(from_node(total), from_node(trace.result), "abcd", "abcd").any()
        for verdict in trace.verdicts:
            verdicts.append(verdict.kept)
            if verdict.kept:
                dates = dict.fromkeys("abcd") | verdict.witness
                others = Or(*(term for term in trace.terms if term is not verdict.term))
                assert date_of(verdict.term, dates) < date_of(others, dates)
            else:
                cover = Or(*(trace.verdicts[index].term for index in verdict.included_in))
                assert not differ(
                    *map(from_node, (cover + verdict.term, cover)), "abcd", "abcd"
                ).any()
    assert 100 < sum(verdicts) < len(verdicts) - 100


def test_form_offers_the_canonical_form_and_the_trace(cli, papers):
    found = cli("form", str(papers / "te3.dft"), "--canonical", "--trace", "--json").json
    assert parse(found["canonical"]) is parse("C*(A<B)*(B<C) + C*(A<C)*(B<C)")
    assert [verdict["kept"] for verdict in found["trace"]["verdicts"]] == [False, True]


def test_no_step_carries_a_unit_that_it_does_not_touch(cli, tmp_path):
    (tmp_path / "units.dft").write_text(UNITS + "Backup lambda=1 dorm=0.5;")
    parts = form(tmp_path / "units.dft", steps=True).parts
    assert [part.name for part in parts] == ["System", "Computer", "Motors", "Pumps"]
    assert not parts[0].derivation.steps
    units = ("Power|Main|Backup", r"Switch|M\d", r"P\d")
    lines = cli("form", str(tmp_path / "units.dft"), "--steps").out.splitlines()
    assert all(sum(bool(re.search(unit, line)) for unit in units) < 2 for line in lines)
    assert sum("canonical form" in line for line in lines) == 2


def test_the_parts_of_a_tree_add_up_to_its_structure_function():
    rng, split = random.Random(4), 0
    for _ in range(100):
        tree = random_tree(rng, 5, ("and", "or", "and", "or", "pand", "por", "fdep", "spare"))
        found = form(tree, steps=True)
        if len(found.parts) > 1 and not found.factored:
            whole = Event(tree.top)
            for part in found.parts:
                whole = whole.subs(part.name, part.derivation.result)
            names = tuple(tree.events)
            assert not differ(
                from_node(whole), from_node(found.derivation.start), names, names
            ).any()
            split += 1
    assert split > 10


def test_the_prover_writes_what_a_person_would():
    assert prove("(A*B) <= (A*C) = A * ((B<=A) + (B<=C))").derivation.cited == {"2", "3", "7", "10"}
    either = prove("a*(b<=a) + b*(a<=b) = a*b").derivation
    assert len(either.steps) == 3
    assert "absorption" not in either.cited
    assert check(either)


def test_only_the_outermost_terms_start_at_the_margin():
    rng, inner = random.Random(3), 0
    for _ in range(100):
        text = str(parse(written(random_expression(rng, "abcd", 30))))
        lines = nested_lines(text, 40)
        assert parse(" ".join(lines)) is parse(text)
        for count, line in enumerate(lines[1:], start=1):
            before = "".join(lines[:count])
            is_inner = before.count("(") > before.count(")") or not line.lstrip().startswith("+")
            assert line.startswith(" ") == is_inner
            inner += is_inner
    assert inner > 100
