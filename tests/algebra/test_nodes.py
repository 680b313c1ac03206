import copy
import math
import pickle

import pytest
import sympy

from temporal_algebra.algebra.dates import date_of, timing
from temporal_algebra.algebra.nodes import (
    ALWAYS,
    NEVER,
    And,
    Before,
    Event,
    InclusiveBefore,
    Or,
    Simultaneous,
    subexpressions,
    to_text,
)
from temporal_algebra.algebra.parser import parse
from temporal_algebra.errors import BudgetExceeded, InputError

a, b, c = map(Event, "abc")
EVERY_KIND = Or(a * Before(a, ALWAYS), Simultaneous(b, c), InclusiveBefore(c, NEVER))


def test_constructors_apply_the_trusted_laws_and_no_others():
    assert (a + b) + c is c + (b + a + a)
    assert (a & b) | NEVER is And(b, ALWAYS, a)
    assert a * NEVER is NEVER is Or()
    assert a + ALWAYS is ALWAYS is And()
    assert Simultaneous(a, b) is Simultaneous(b, a)
    assert Before(a, b) != Before(b, a)
    assert a + a * b != a
    assert Before(a, a) != NEVER


@pytest.mark.parametrize("build", [And, Or, Before, InclusiveBefore, Simultaneous])
@pytest.mark.parametrize("operand", [1, "b", sympy.Symbol("b"), True])
def test_an_operand_must_be_an_event(build, operand):
    with pytest.raises(TypeError, match="must be a temporal event"):
        build(a, operand)


def test_nodes_survive_pickling_and_copying():
    assert pickle.loads(pickle.dumps(EVERY_KIND)) is EVERY_KIND
    assert copy.deepcopy(EVERY_KIND) is EVERY_KIND


def test_nodes_keep_sympys_conventions():
    for node in subexpressions(EVERY_KIND):
        assert isinstance(node, Event) or node.func(*node.args) == node
    assert EVERY_KIND.free_symbols == EVERY_KIND.atoms(Event) == {a, b, c}
    assert a != sympy.Symbol("a")
    assert sympy.srepr(Before(a, b)) == "Before(Event('a'), Event('b'))"
    assert sympy.sstr([Before(a, b)]) == "[a < b]"
    assert sympy.latex(Before(a, b)) == r"a \lhd b"
    assert sympy.pretty(Before(a, b), use_unicode=True) == "a ◁ b"
    assert Before(a, b)._repr_latex_() == r"$\displaystyle a \lhd b$"


def test_substitution_is_simultaneous_and_evaluates_no_text():
    assert Before(a, b).subs({a: b, b: a}) is Before(b, a)
    assert Before(a, b).subs([("a", "b"), ("b", "1/0")]) is Before(b, Event("1/0"))
    assert (a * b).subs(a, NEVER) is NEVER


def test_a_deep_expression_fits_on_the_stack():
    deep = a
    for _ in range(5000):
        deep = Before(deep, b) + c
    assert parse(str(deep)) is deep
    assert pickle.loads(pickle.dumps(deep)) is deep
    assert deep.subs(a, c).free_symbols == {b, c}
    assert date_of(deep, {"a": 1, "b": 2, "c": 3}) == 1


def test_shared_parts_are_visited_once():
    shared = a
    for _ in range(200):
        shared = InclusiveBefore(shared, shared)
    assert shared.subs(a, b).free_symbols == {b}
    assert "too long" in repr(shared)
    with pytest.raises(BudgetExceeded):
        to_text(shared)


def test_timing_lists_events_then_parts():
    rows = timing([parse("b * (a ~ b)")], {"a": 0, "b": None})
    assert [(str(row.expression), row.date) for row in rows] == [
        ("a", 0),
        ("b", math.inf),
        ("a ~ b", math.inf),
        ("b * (a ~ b)", math.inf),
    ]


@pytest.mark.parametrize("dates", [{}, {"a": -1}, {"a": math.nan}])
def test_a_missing_or_impossible_date_is_refused(dates):
    with pytest.raises(InputError):
        date_of(a, dates)
