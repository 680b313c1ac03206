"""Each gate's meaning at time 1, with ties, races and activation."""

from math import exp, inf

import pytest

from temporal_algebra import Exponential, ModelWarning, TreeBuilder, quantify
from tests.support.galileo import tree_of

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")

a, e = 1 - exp(-1), exp(1)
FIRST_OF_TWO = (1 - e**-2) / 2
TIE = "G or A B; H or A C"
COLD = "lambda=1 dorm=0"
SHARED = "T or G; G wsp A S; H wsp B S; S lambda=0"
TWO_DEPENDENTS = "T pand B C; F fdep A B C"

AS_IN_STORM = {
    "T pand A B": a * a / 2,
    f"T pand G H; {TIE}": 0.547927072886,
    f"T por G H; {TIE}": 2 * (1 - e**-3) / 3,
    "T pand A B; F fdep A B": FIRST_OF_TWO,
    "T pand B A; F fdep A B": a * a / 2,
    f"{TWO_DEPENDENTS}; B lambda=0; C lambda=0": (0, a),
    f"{TWO_DEPENDENTS}; B lambda=2; C lambda=3": (0.316670195896, 0.4829237372),
    "T and A B; F fdep A B; G fdep B A": 1 - e**-2,
    "T and B C; F pdep=0.3 A B C; B lambda=0; C lambda=0": 0.3 * a,
    "T and B C; F pdep=0.3 A B; G pdep=0.3 A C; B lambda=0; C lambda=0": 0.09 * a,
    "T and A F; F fdep B C": a,
    f"T wsp A B; B {COLD}; F fdep C B": 1 - e**-1 - e**-2,
    f"T hsp A B; B {COLD}": 1 - 2 / e,
    "T wsp A B; B lambda=1 dorm=0.5": 1 - 3 / e + 2 * e**-1.5,
    SHARED: a * a / 2,
    f"{SHARED}; A lambda=0; B lambda=0; F fdep X A B": (0, a),
    "T or G; G wsp A B; H wsp B C; B lambda=0": a,
    f"T wsp A G; G wsp B C; B {COLD}; C {COLD}": 1 - 2.5 / e,
    f"T wsp A G; G wsp B C; C {COLD}": 0.128905834421,
    "T or G; G wsp A S; H wsp B N; N wsp C S; B lambda=0; S lambda=0": a * a / 2,
    f"T and G B; G wsp A B; B {COLD}": a * a,
    f"T or X; X lambda=0; A {COLD}; F fdep A X": a,
    f"T wsp A M; M or B; B lambda=0; C {COLD}; F fdep C B": a * a,
    "T and A B; S seq A B": 1 - 2 / e,
    "T or H; S seq A H; H and B C": 0.190743146124,
    f"T or H; S seq G H; {TIE}": 1 - 2 * e**-2,
    "T or A; S seq G A; G or A B": 1 - 2 / e,
    "T or B; S seq A B; F fdep C B; B lambda=0": a * a,
    "T or B; S seq A B; F pdep=0.3 C B; B lambda=0": 0.3 * a * a,
    "T or A; M mutex A B": FIRST_OF_TWO,
    "T or A; M mutex A B; A lambda=0; F fdep C A": FIRST_OF_TWO,
    f"T or G; M mutex G H; {TIE}": FIRST_OF_TWO,
    "T or A B; A prob=0.3": 1 - 0.7 / e,
    "T wsp A B; B prob=0.3 dorm=0": 0.3 * a,
    "T pand A B; A prob=1; B prob=1": (0, 1),
    "T or A; A lambda=2 phases=3": 1 - 5 * e**-2,
}
WHERE_STORM_BREAKS_ITS_RULES = {
    "T and G H; G wsp A S; H wsp B S; F fdep X A; E fdep Y B": 0.472601820981,
    "T and A G; G or C D; S seq A B C": 0.4291176340,
    f"T and G X; G or W Y; W wsp A B; B {COLD}; F fdep B X; X lambda=0": 1 - 2 / e,
    "T and X B; X or G H; G or A; H or B; M mutex G H": FIRST_OF_TWO,
    "T wsp A P C; P pand X Y": 0.0798306500756,
    "T or A; M mutex A P; P pand B C; F fdep D A; A lambda=0": 0.590023815857,
    "T pand B C; F fdep A B; G fdep A D; H fdep A C; B lambda=0; C lambda=0": (0, a),
    f"T or G; G wsp A B; H and G B; B {COLD}": 1 - 2 / e,
    "T and G Z; Z or A; G wsp P S; H wsp Q S; P or A; Q or A; S lambda=0": (0, a),
    "T 2of3 A A B": a,
}
WHERE_WE_DIFFER_ON_PURPOSE = {
    f"T pand-excl G H; {TIE}": 0.547927072886 - (1 - e**-3) / 3,
    f"T por-excl G H; {TIE}": (1 - e**-3) / 3,
    "T csp A B": 1 - 2 / e,
    "T wsp A B; B lambda=1 dorm=2": 1 - 1.5 / e + 0.5 * e**-3,
    "T and A F; F seq B C": a * (1 - 2 / e),
    "T or G; G and B C; F fdep A G": 1 - (1 - a) * (1 - a * a),
    "T and G B; G and B C; F fdep A G": a * (1 - (1 - a) ** 2),
    "T wsp A B; B lambda=1 phases=2 dorm=0": 1 - 2.5 / e,
    "T or A; A lambda=1 phases=2; F fdep B A": 1 - 2 * e**-2,
}
AS_ONE_STEP = {
    "T pand A B; F fdep A B": FIRST_OF_TWO,
    "T pand-excl A B; F fdep A B": 0,
    "T pand B A; F fdep A B": a,
    f"{TWO_DEPENDENTS}; B lambda=0; C lambda=0": a,
    "T pand-excl B C; F fdep A B C; B lambda=0; C lambda=0": 0,
    "T pand A B; A prob=1; B prob=1": 1,
    f"{SHARED}; A lambda=0; B lambda=0; F fdep X A B": (0, a),
}
MEAN_TIMES = {
    "T pand A B": inf,
    f"{TWO_DEPENDENTS}; B lambda=0; C lambda=0": (1, inf),
    "T wsp A B; B lambda=1 dorm=0.5": 5 / 3,
    f"T wsp A G; G wsp B C; C {COLD}": 2.5,
    "T or H; S seq A H; H and B C": 13 / 6,
    "T or A B; A prob=0.3": 0.7,
    "T or A; A lambda=2 phases=3": 1.5,
}
SEQUENTIAL = AS_IN_STORM | WHERE_STORM_BREAKS_ITS_RULES | WHERE_WE_DIFFER_ON_PURPOSE


def bounds(value):
    return pytest.approx(value if isinstance(value, tuple) else (value, value), rel=1e-9, abs=0)


def unreliability(model, rule):
    result = quantify(model, 1, dependencies=rule)
    return (result.unreliability_low or result.unreliability)[0], result.unreliability[0]


@pytest.mark.parametrize("text", SEQUENTIAL)
def test_sequential_rule(text):
    assert unreliability(tree_of(text), "sequential") == bounds(SEQUENTIAL[text])


@pytest.mark.parametrize("text", AS_ONE_STEP)
def test_simultaneous_rule(text):
    assert unreliability(tree_of(text), "simultaneous") == bounds(AS_ONE_STEP[text])


@pytest.mark.parametrize("text", MEAN_TIMES)
def test_mean_time_to_failure(text):
    result = quantify(tree_of(text), mttf=True, dependencies="sequential")
    assert (result.mttf, result.mttf_high or result.mttf) == bounds(MEAN_TIMES[text])


def test_transient_event_counts_only_when_it_fails_the_top():
    builder = TreeBuilder()
    builder.event("A", Exponential(1), transient=True)
    builder.event("B", Exponential(1))
    builder.event("C", Exponential(0))
    tree = builder.build(builder.and_("T", "A", "B"))
    assert unreliability(tree, "sequential") == bounds(1 - 2 / e)
    builder.fdep("F", "A", "C")
    assert unreliability(builder.build("C"), "sequential") == (0, 0)


def test_a_dependency_fails_a_transient_event_for_good():
    builder = TreeBuilder()
    builder.event("A", Exponential(1), transient=True)
    builder.fdep("F", builder.event("C", Exponential(1)), "A")
    with pytest.warns(ModelWarning, match="where Storm lets it wait"):
        tree = builder.build(builder.pand("T", "A", builder.event("B", Exponential(1))))
    assert unreliability(tree, "sequential") == bounds(a * a / 2)


def test_open_race_is_named():
    with pytest.warns(ModelWarning) as caught:
        result = quantify(tree_of(TWO_DEPENDENTS), 1, dependencies="sequential")
    assert result.races == ("T",)
    assert any('race open at "T"' in str(warning.message) for warning in caught)


def test_warns_when_the_rule_changes_the_answer():
    with pytest.warns(ModelWarning, match=r"0.632120559 under simultaneous and 0.1997882 under"):
        quantify(tree_of("T pand B A; F fdep A B"), 1)
    with pytest.warns(ModelWarning, match=r"and 0 to 0.632120559 under sequential"):
        quantify(tree_of(f"{TWO_DEPENDENTS}; B lambda=0; C lambda=0"), 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", ["T pand A B; F fdep A B", "T and A B; F fdep C A B"])
def test_is_silent_when_the_rule_changes_nothing(text):
    assert quantify(tree_of(text), 1).races is None
