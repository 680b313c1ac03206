"""What each dynamic gate gives, case by case."""

import pytest

from temporal_algebra import ModelWarning, Unsupported, compare, form, parse, sequences

COLD = "lambda=1 dorm=0"


def words(result):
    return " ".join("".join(order) for order in result.sequences)


@pytest.mark.parametrize(
    ("text", "expression", "minimal", "every"),
    [
        (f"T wsp A B; B {COLD}", "B*(A<B)", "AB", "AB"),
        ("T wsp A B; B lambda=1 dorm=0.5", "A*B", "AB BA", "AB BA"),
        (f"T wsp A B C; B {COLD}; C {COLD}", "C*(A<B)*(B<C)", "ABC", "ABC"),
        (f"T wsp A B; F fdep C B; B {COLD}", "A*C + B*(A<B)", "AB AC CA", "AB AC CA"),
        ("T or G; G wsp A S; H wsp B S; S lambda=0", "A*(B<A)", "BA", "BA"),
        ("T and A B; S seq A B", "B*(A<B)", "AB", "AB"),
        ("T or A; M mutex A B", "A<B", "A", "A"),
        ("T and A B; M mutex A B", "never", "", ""),
        ("T or A; M mutex A B; N mutex B C", "A<B", "A", "A CA"),
        ("T or B; S seq A B; F fdep C B; B lambda=0", "A*C", "AC CA", "AC CA"),
        ("T and B C; F pdep=0.3 A B C; B lambda=0; C lambda=0", "A*F", "A", "A"),
        ("T or A B; A prob=0.3", "A + B", "A B", "A B"),
        ("T pand B A; A prob=0.3", "never", "", ""),
        ("T por B A; A prob=0.3", "B<A", "B", "B"),
        ("T and A B; A prob=1", "B", "B", "B"),
        ("T and A B; F fdep A B; G fdep B A", "A + B", "A B", "A B"),
    ],
)
def test_gate(tree, text, expression, minimal, every):
    assert form(tree(text)).expression is parse(expression)
    assert words(sequences(tree(text))) == minimal
    assert words(sequences(tree(text), minimal=False)) == every


def test_the_rule_for_dependencies_shows_and_is_warned_of(tree):
    model = tree("T pand B A; F fdep A B")
    with pytest.warns(ModelWarning, match="dependencies="):
        assert form(model).expression is parse("A")
    assert form(model, dependencies="sequential").expression is parse("A*(B<A)")


def test_a_race_gives_the_earliest_date_and_the_sequences_of_both_sides(tree):
    model = tree("T or G D; G pand B C; F fdep A B C; B lambda=0; C lambda=0")
    with pytest.warns(ModelWarning, match="race"):
        assert form(model, dependencies="sequential").expression is parse("A + D")
    assert words(sequences(model, minimal=False, dependencies="sequential")) == "A D AD"


def test_a_top_that_has_always_occurred(tree):
    model = tree("T or A B; A prob=1")
    assert form(model).expression is parse("always")
    found = sequences(model, 1)
    assert (found.sequences, found.probabilities) == (((),), ((1.0,),))


def test_repair_is_not_passed_over_in_silence(tree):
    model = tree("T pand A B; A lambda=1 repair=2")
    with pytest.warns(ModelWarning, match="repair"):
        assert words(sequences(model)) == "AB"
    with pytest.raises(Unsupported, match="repair"):
        sequences(model, 1)


@pytest.mark.parametrize(
    ("first", "second", "verdict"),
    [
        ("T pand A B C", "T pand G C; G pand A B", "are equivalent"),
        ("T and A G; G or B C", "T or G H; G and A B; H and A C", "are equivalent"),
        ("T or A B; F fdep C A", "T or A B C", "are equivalent"),
        (f"T wsp A B; B {COLD}", "T and A B; S seq A B", "are equivalent"),
        ("T pand A G; G or B C", "T or G H; G pand A B; H pand A C", "occurred in the second"),
        ("T pand A B", "T and A B; S seq A B", "At the start B cannot fail in the second"),
        ("T wsp A B; B lambda=1 dorm=0.5", "T and A B", "At the start B is dormant in the first"),
        ("T or A", "T or A B", "After B the top event has occurred in the second"),
    ],
)
def test_compare(tree, first, second, verdict):
    assert verdict in str(compare(tree(first), tree(second)))


def test_compare_warns_of_other_rates_and_refuses_other_kinds(tree):
    with pytest.warns(ModelWarning, match='numbers given for "A"'):
        assert compare(tree("T and A B"), tree("T and B A; A lambda=2")).equivalent
    with pytest.raises(Unsupported, match="fixed probability"):
        compare(tree("T and A B"), tree("T and A B; A prob=0.5"))
