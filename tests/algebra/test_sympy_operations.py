import random

import pytest
import sympy

from temporal_algebra import ALWAYS, NEVER, And, Before, Event, InclusiveBefore, Or, parse
from temporal_algebra.algebra.nodes import operands, subexpressions
from tests.support.identities import all_dates, differ, from_node, random_expression, written

a, b, c, d = map(Event, "abcd")
x, y, z = (sympy.Wild(name) for name in "xyz")


def same_dates(left, right, basic=""):
    return not differ(from_node(left), from_node(right), "abcd", basic).any()


def expressions(seed, count):
    rng = random.Random(seed)
    return [parse(written(random_expression(rng, "abcd", rng.randint(2, 8)))) for _ in range(count)]


def test_simplify_expand_and_factor_keep_the_date_in_every_arrangement():
    changed = 0
    for given in expressions(1, 40):
        short, total = sympy.simplify(given), sympy.expand(given)
        for result in (short, total, sympy.factor(given), sympy.factor(total)):
            assert same_dates(given, result), (given, result)
            changed += result is not given
        assert short.size <= min(given.size, total.size)
        factors = [factor for term in operands(total, Or) for factor in operands(term, And)]
        assert not any(arg.args for factor in factors for arg in factor.args)
        assert same_dates(given, given.simplify(basic=[a, "b"]), "ab")
        assert same_dates(given, given.expand(basic=True), "abcd")
    assert changed > 80


def test_equals_agrees_with_the_dates():
    verdicts = []
    for given in expressions(2, 150):
        other = given.replace(InclusiveBefore, Before)
        verdicts.append(given.equals(other))
        assert verdicts[-1] == same_dates(given, other)
        assert given.equals(other, basic=True) == same_dates(given, other, "abcd")
    assert 15 < sum(verdicts) < 135


def test_replacing_equals_by_equals_keeps_the_date():
    laws = [
        (x * (y + z), Or(And(x, y), And(x, z))),
        (x <= y + z, And(x <= y, x <= z)),
        (And(x, x < y), x < y),
        (x + y, Or(x <= y, y <= x)),
    ]
    matched = parts = 0
    for given in expressions(3, 150):
        for pattern, value in laws:
            assert same_dates(given, given.replace(pattern, value))
            for node in subexpressions(given):
                if (found := node.match(pattern)) is not None:
                    assert Or(pattern).subs(found) is node
                    matched += 1
        for node in subexpressions(given):
            if len(node.args) > 2:
                part = node.func(*node.args[1:])
                changed = given.subs(part, part <= part)
                assert changed is not given
                assert same_dates(given, changed)
                parts += 1
    assert matched > 100
    assert parts > 10


@pytest.mark.parametrize(
    ("given", "short"),
    [
        ("a + a*b", "a"),
        ("a*(b<=a) + b*(a<=b)", "a*b"),
        ("(a<b) + (a~b)", "a<=b"),
        ("a*(b<a) + b*(a<b) + (a~b) + c", "a*b + c"),
        ("(a<b)*(b<c)*(c<a)", "never"),
        ("a<=b", "a<=b"),
        ("b*((a+b)<=c)", "b<=(c<a)"),
        ("(a<=b) + b*(c<=b)", "(a+b*c)<=b"),
    ],
)
def test_simplify(given, short):
    assert sympy.simplify(parse(given)) is parse(short)


def test_no_event_is_basic_unless_declared():
    either = b * (a < b) + a * (b < a)
    assert sympy.simplify(either) is not a * b
    assert either.simplify(basic=True) is a * b
    assert sympy.expand(a <= b) is (a <= b)
    assert sympy.expand(a <= b, basic=[a, b]) is (a <= b).expand(basic=True) is (a < b)


def test_factor_undoes_expand():
    product = (a + b) * (c + d)
    assert sympy.expand(product) is a * c + a * d + b * c + b * d
    assert sympy.factor(sympy.expand(product)) is product


def test_patterns_take_operands_in_any_order():
    assert (a * b * c).subs(a * c, d) is b * d
    assert (a + b + c).has(a + c)
    assert ((c < a) * (a < b)).match(And(x < y, y < z)) == {x: c, y: a, z: b}
    assert (a * b * c).match(b * x) == {x: a * c}
    assert (a * b).match(c * x) is None
    assert (a + b).match(sympy.Wild("w", exclude=[a]) + x)[x] is a
    assert (a * (a < b) * c * (c < d)).replace(And(x, x < y), x < y) is (a < b) * (c < d)
    assert (c + (a < b)).replace(x < y, lambda x, y: y < x) is c + (b < a)
    assert (c + (a < b)).find(Before(a, x)) == {a < b}
    assert sympy.Eq(a + NEVER, b * ALWAYS).args == (a, b)


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda: a < b < c, r"\(a < b\) \* \(b < c\)"),
        (lambda: sorted([a, b]), "key=str"),
        (lambda: a > b, "b < a"),
        (lambda: ~a, "no negation"),
        (lambda: 1 - a, "no negation"),
        (lambda: a / b, "no number"),
        (lambda: sum([a, b]), r"Or\(\*events\)"),
        (lambda: sympy.Symbol("s") * a, r"Event\(name\)"),
    ],
)
def test_what_has_no_meaning_is_refused_with_the_right_spelling(mistake, advice):
    with pytest.raises(TypeError, match=advice):
        mistake()


def test_every_expression_is_true_but_a_comparison_that_python_would_chain():
    built = a < b
    assert built
    assert all([Before(a, b), parse("a <= b"), a, NEVER, a + b])
    for mistake in (lambda: a <= b <= c, lambda: a < b < c, lambda: max(a, b), lambda: min(a, b)):
        with pytest.raises(TypeError):
            mistake()
    assert Before(a, b)
    # fmt: off
    with pytest.raises(TypeError, match="neither true nor false"):
        if (a
            < b
            < c):
            pass
    # fmt: on


def test_what_sympy_does_with_any_node_works():
    event, s = b * Before(a, b), sympy.Symbol("s")
    assert sympy.count_ops(event) == 2
    assert sympy.Ne(event, a).args == sympy.Eq(event, a).args == (event, a)
    assert sympy.Eq(event, event) is sympy.true and sympy.Ne(event, event) is sympy.false
    assert event.match(s) is None
    assert event.replace(s, c) is event.rewrite(sympy.exp) is event
    for misuse in (str, sympy.latex, c.__mul__, lambda difference: difference + c):
        with pytest.raises(TypeError, match="no negation"):
            misuse(a - b)


def test_an_equation_simplifies_to_true_only_if_it_always_holds():
    assert sympy.Eq(a + a * b, c).simplify() == sympy.Eq(a, c)
    assert sympy.Eq(a <= a, NEVER).simplify() == sympy.Eq(a, NEVER)
    assert sympy.Eq(sympy.Symbol("s"), a).has(a)
    cases = sympy.Piecewise((1, sympy.Eq(a, b)), (0, True))
    assert set(cases.args[0].cond.args) == {a, b}
    assert sympy.simplify(sympy.Eq(a * (b <= a) + b * (a <= b), a * b)) is sympy.true
    assert sympy.Ne(a + a * b, a).simplify() is sympy.false


def test_no_short_expression_is_shorter_than_what_simplify_gives():
    rng, shortest = random.Random(4), {}
    drawn = [random_expression(rng, "abc", rng.randint(2, 5)) for _ in range(1500)]
    for each in sorted(drawn, key=lambda each: parse(written(each)).size):
        shortest.setdefault(all_dates(each, "abc").tobytes(), parse(written(each)).size)
    for each in drawn[:60]:
        assert parse(written(each)).simplify().size <= shortest[all_dates(each, "abc").tobytes()]
