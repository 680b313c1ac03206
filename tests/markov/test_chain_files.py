"""Chains that are given directly."""

from fractions import Fraction

import pytest

from temporal_algebra import ChainModel, InputError, ModelWarning, load

GOOD = """initial = "up"
failed = ["down"]
transitions = [
  ["up", "down", 0.1],  # a bracket in a comment: [
  ["down", "up", "2 * mu"],
]
"""


@pytest.fixture
def read(tmp_path):
    def call(text, encoding="utf-8"):
        (tmp_path / "pump.toml").write_bytes(text.encode(encoding))
        return load(tmp_path / "pump.toml")

    return call


def test_numbers_are_exact_and_formulas_have_parameters(read):
    model = read(GOOD)
    assert model.transitions[0] == ("up", "down", Fraction(1, 10))
    assert model.parameters == ("mu",)
    assert read(GOOD.replace("\n", "\r\n"), "utf-16") == model


def test_states_may_be_numbers(read):
    assert read("initial = 1\nfailed = 2\ntransitions = [[1, 2, 3]]").failed == ("2",)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["down"]', '["dwon"]', r':2: the state "dwon" is in no transition; did you mean "down"'),
        ('["down"]', "[]", ":2: the chain has no failed state"),
        ('initial = "up"', "", 'lacks "initial"'),
        ("initial", "intial", ':1: "intial" is not a key of a chain; did you mean "initial"'),
        ("0.1", "-0.1", ":4: a rate must be zero or more"),
        ("0.1", "nan", ':4: "nan" is not a rate'),
        ("0.1", "true", ':4: "True" is not a rate'),
        ("2 * mu", "__import__('os')", ':5: "__import__" is not a function'),
        (', "2 * mu"', "", r":5: a transition must be \[source, target, rate\]"),
        ("0.1]", "0.1", "this is not valid TOML"),
        ("0.1", "[" * 5000, "nested too deeply"),
    ],
    ids=range(11),
)
def test_mistakes_get_their_line_and_cause(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(GOOD.replace(old, new))


def test_a_misspelt_source_is_noticed(read):
    with pytest.warns(ModelWarning, match='no transitions lead from "up" to "dowm"'):
        read(GOOD.replace('["down", "up"', '["dowm", "up"'))


def test_a_chain_from_python_is_checked_too(read):
    with pytest.raises(InputError, match='from "down" to "up" must be zero or more'):
        read(GOOD).with_values({"mu": -1})
    with pytest.raises(InputError, match='"dwon" is in no transition'):
        ChainModel("up", ("dwon",), (("up", "down", 1),))
