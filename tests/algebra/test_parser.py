import pytest
from hypothesis import given
from hypothesis import strategies as st

from temporal_algebra.algebra.nodes import (
    ALWAYS,
    NEVER,
    And,
    Before,
    Event,
    InclusiveBefore,
    Or,
    Simultaneous,
    to_latex,
    to_text,
    to_unicode,
)
from temporal_algebra.algebra.parser import parse
from temporal_algebra.errors import InputError

a, b, c = map(Event, "abc")
AWKWARD = ["E", "S", "lambda", "Pump 1", "Kühler", "never", "by", "PAND", "1", 'a"\\n', "x·y", "#"]
names = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=6)
kinds = st.sampled_from([Or, And, Before, InclusiveBefore, Simultaneous])
expressions = st.recursive(
    names.map(Event) | st.sampled_from([NEVER, ALWAYS]),
    lambda parts: st.builds(lambda kind, *pair: kind(*pair), kinds, parts, parts),
    max_leaves=8,
)


@given(expressions)
def test_what_is_printed_parses_back(expression):
    for printer in (to_text, to_unicode, to_latex):
        assert parse(printer(expression)) is expression


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("a + b * c", Or(a, And(b, c))),
        ("a◁b + a△b", Or(Before(a, b), Simultaneous(a, b))),
        ("a·(a⊴b) + ⊥", And(a, InclusiveBefore(a, b))),
        ("a < always  # a comment", Before(a, ALWAYS)),
        ("PAND(a, b+c)", And(b + c, InclusiveBefore(a, b + c))),
        ("pand(a, b, c)", And(c, InclusiveBefore(a, b), InclusiveBefore(b, c))),
        ("c * POR(a, b)", And(c, InclusiveBefore(a, b))),
        ("\"__import__('os')\"", Event("__import__('os')")),
        (r'"C:\pumps"', Event("C:\\pumps")),
    ],
)
def test_meaning(text, meaning):
    assert parse(text) is meaning


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "an expression is missing"),
        ("a +", "missing after '\\+' at column 3"),
        ("* a", "missing before '\\*' at column 1"),
        ("(a", "not closed"),
        ("a)", "unexpected '\\)'"),
        ("()", "operand is missing"),
        ("a b", "operator is missing"),
        ("a(b)", "operator is missing"),
        ("a, b", "unexpected ','"),
        ("a < b < c", "two ways"),
        ("a < b * c", "two ways"),
        ("a > b", "write b < a"),
        ('"a', "not closed"),
        ('""', "is empty"),
        ("a * 0", "never or always"),
        ("PAND(a)", "two inputs"),
        ("a = b", "unexpected '='"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)


@given(st.text('ab()+*<=~,"\\# ', max_size=12))
def test_any_text_is_read_or_refused(text):
    try:
        expression = parse(text)
    except InputError:
        return
    assert parse(to_text(expression)) is expression
