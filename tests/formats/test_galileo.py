import math
import warnings
from fractions import Fraction
from pathlib import Path

import pytest

from temporal_algebra import (
    Erlang,
    Exponential,
    LogNormal,
    ModelWarning,
    Parameter,
    Probability,
    Uniform,
    Unsupported,
    Weibull,
    chain,
    load,
    quantify,
)
from temporal_algebra.formats.galileo_events import ATTRIBUTES
from temporal_algebra.formats.galileo_reader import parse_galileo
from temporal_algebra.model.tree import Crew, Gate, Inspection, Kind

LEAVES = "A lambda=1 dorm=1; B lambda=1 dorm=1; C lambda=1 dorm=1;"
ABC = ("A", "B", "C")


def event(attributes):
    return parse_galileo(f"param x; toplevel A; A {attributes};").events["A"]


@pytest.mark.parametrize(
    ("keyword", "kind", "details"),
    [
        ("and", Kind.AND, {}),
        ("or", Kind.OR, {}),
        ("2of3", Kind.VOTE, {"threshold": 2}),
        ("vot2", Kind.VOTE, {"threshold": 2}),
        *((f"{k}{s}", Kind(k), {}) for k in ("pand", "por") for s in ("", "-incl", "<=")),
        *(
            (f"{k}{s}", Kind(k), {"inclusive": False})
            for k in ("pand", "por")
            for s in ("-excl", "<")
        ),
        *((keyword, Kind.SPARE, {}) for keyword in ("wsp", "hsp", "spare")),
        ("seq", Kind.SEQ, {}),
        ("sand", Kind.SEQ, {}),
        ("mutex", Kind.MUTEX, {}),
        ("fdep", Kind.FDEP, {}),
        ("pdep=0.3", Kind.FDEP, {"probability": Fraction(3, 10)}),
        ("PDEP = x", Kind.FDEP, {"probability": Parameter("x")}),
    ],
)
def test_gates(keyword, kind, details):
    tree = parse_galileo(f"toplevel A; G {keyword} A B C; {LEAVES} param x;")
    assert tree.gates == {"G": Gate("G", kind, ABC, **details)}


@pytest.mark.parametrize(
    ("attributes", "lifetime"),
    [
        ("lambda=.5", Exponential(0.5)),
        ("lambda=1e-06", Exponential(Fraction(1, 10**6))),
        ("lambda=1/3", Exponential(Fraction(1, 3))),
        ("lambda=2 * 10^−3", Exponential(0.002)),
        ('lambda="0.5"', Exponential(0.5)),
        ("lambda=x", Exponential(Parameter("x"))),
        ("lambda=2 phases=3", Erlang(2, 3)),
        ("lambda=2 phases=1", Exponential(2)),
        ("prob=0.3 dorm=0", Probability(0.3)),
        ("rate=4 shape=2", Weibull(scale=4, shape=2)),
        ("rate=4 shape=1", Exponential(0.25)),
        ("scale=4 shape=1 shift=3", Weibull(4, 1, 3)),
        ("mean=-2 stddev=0.5", LogNormal(-2, 0.5)),
        ("low=1 high=3", Uniform(1, 3)),
        ("lambda=1 cov=1 res=0 repl=1 repair=0 maintain=0 interval=0 prio=0", Exponential(1)),
    ],
)
def test_lifetimes(attributes, lifetime):
    assert event(attributes).lifetime == lifetime


@pytest.mark.parametrize("key", ATTRIBUTES)
def test_no_attribute_is_ignored_in_silence(key):
    value = {"prob": 0.5, "cov": 0.5, "res": 0.5}.get(key, 3)
    for law in ("lambda=1", "lambda=1 phases=2", "rate=2 shape=2", "mean=1 stddev=2", "prob=0.1"):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            try:
                changed = event(f"{law} {key}={value}")
            except Exception as error:
                assert key in error.cause
                continue
        assert said or changed != event(law)


def test_res_lowers_the_rate():
    with pytest.warns(ModelWarning, match="res lowers"):
        assert event("lambda=2 res=0.25").lifetime == Exponential(1.5)


@pytest.mark.parametrize(
    ("text", "dormancies"),
    [
        ("T csp A B; A lambda=1; B lambda=1;", {"A": 1, "B": 0}),
        ("T hsp A B; A lambda=1; B lambda=1;", {"B": 1}),
        ("T csp A G; G and B C; A lambda=1; B lambda=1; C lambda=1;", {"B": 0, "C": 0}),
        ("T csp A G; G hsp B C; A lambda=1; B lambda=1; C lambda=1;", {"B": 0, "C": 1}),
    ],
)
def test_csp_and_hsp_give_the_dormancy(text, dormancies):
    events = parse_galileo(f"toplevel T; {text}").events
    assert {name: events[name].dormancy for name in dormancies} == dormancies


@pytest.mark.parametrize(
    ("text", "warning", "value"),
    [
        ("T csp A B; B lambda=1 dorm=1;", "contradicts csp", (1 - 1 / math.e) ** 2),
        ("T hsp A B; B lambda=1 dorm=0;", "contradicts csp or hsp", 1 - 2 / math.e),
        ("T wsp A B; B lambda=1;", 'no dorm for the warm spare "B"', (1 - 1 / math.e) ** 2),
        ("T and A B; B lambda=1 dorm=3;", "dormancy above 1", (1 - 1 / math.e) ** 2),
        ("T seq A B; B lambda=1;", "seq gate with an output", 1 - 2 / math.e),
    ],
)
def test_what_tools_disagree_on_gets_a_warning(text, warning, value):
    with pytest.warns(ModelWarning, match=f"m.dft:2: .*{warning}"):
        tree = parse_galileo(f"toplevel T; A lambda=1;\n{text}", "m.dft")
    assert quantify(tree, 1).unreliability == pytest.approx([value], rel=1e-9)


def test_a_dependency_hung_under_a_gate_is_dropped_as_an_input():
    tree = parse_galileo(f"toplevel T; T and A F; F fdep B C; {LEAVES}")
    assert tree.gates["T"].inputs == ("A",)
    assert tree.gates["F"].inputs == ("B", "C")


def test_crews_and_inspections():
    tree = parse_galileo(
        "toplevel T; T and A B; R ru_p A B; I 3insp0.5 T A B;"
        "A interval=1 lambda=1 repair=2 prio=5; B lambda=1 phases=3 interval=2 repair=1;"
    )
    assert tree.crews == (Crew("R", ("A", "B"), "priority"),)
    assert tree.inspections == (Inspection("I", ("A", "B"), 3, Fraction(1, 2)),)
    assert (tree.events["A"].repair, tree.events["A"].repair_priority) == (2, 5)
    assert tree.events["B"].inspection_threshold == 2


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("a", "a"),
        ("1", "1"),
        ("BE'-2", "BE'-2"),
        ('"a; // b /* c"', "a; // b /* c"),
        (r'"say \"no\""', 'say "no"'),
        ('"the “old” pump"', "the “old” pump"),
        ('"toplevel"', "toplevel"),
        ("‘pump’s seal’", "pump’s seal"),
        ('"half”', "half"),
    ],
)
def test_names(written, name):
    tree = parse_galileo(f"toplevel {written};\n{written} lambda=0.15; // end")
    assert tree.top == name
    assert tree.events[name].lifetime == Exponential(0.15)


def test_a_parameter_keeps_its_default_until_it_is_set():
    tree = parse_galileo("toplevel A; A lambda=100*x; param x = 1/400;")
    assert tree.with_defaults().events["A"].lifetime == Exponential(0.25)
    assert tree.with_values({"x": 1}).events["A"].lifetime == Exponential(100)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T or A Pmup; Pump lambda=1;", 'but is not defined; did you mean "Pump"?'),
        ("T or A; A lambda=2;", '"A" is defined twice'),
        ("T or G; G and T A;", "the gates form a cycle"),
        ("T lambda=-1;", "a rate must be zero or more, not -1"),
        ("T lambda=1 dorm=-1;", "a dormancy must be zero or more"),
        ("T prob=1.5;", "a probability must lie in [0, 1]"),
        ("T lambda=1 phases=1.5;", "phases must be a whole number"),
        ("T laambda=1;", '"laambda" is not an attribute; did you mean "lambda"?'),
        ("T lambda=1 lambda=2;", '"lambda" is given twice'),
        ("T lambda=0,5;", "write decimals with a point"),
        ("T lambda=1 000;", '"000" is out of place'),
        ("T lambda=;", "a value is missing"),
        ("T lambda 1;", "write lambda=VALUE"),
        ("T lambda=nan;", '"nan" is neither a number nor a parameter'),
        ("T lambda=1e999;", "is outside 1e-300 to 1e300"),
        ("T lambda=1/0;", "has no real value"),
        ("T lambda=9^9^9;", "has no real value"),
        ("T lambda=__import__(os);", "is not a function"),
        ("T dorm=1;", "the event has no lifetime"),
        ("T rate=1;", "a constant failure rate is written lambda="),
        ("T lambda=1 shape=2;", "cannot be given together"),
        ("T pnad A B;", '"pnad" is not a keyword; did you mean "pand"?'),
        ("T 2/3 A B C;", "a voting gate is written 2of3"),
        ("T 2of3 A B;", '"T" is 2of3 but has 2 inputs'),
        ("T vot3 A B;", "needs a threshold from 1 to its 2 inputs"),
        ("T and;", "has no inputs"),
        ("T;", "has no keyword and no attribute"),
        ('T "A" "B";', "expected a keyword"),
        ("T or A; F fdep A;", "needs a trigger and at least one dependent"),
        ("T or A; F pdep=2 A B;", "needs a probability in [0, 1]"),
        ("T or A\nG and B C;", "is a semicolon missing on line 3?"),
        ("T lambda=1\nG lambda=2;", "is a semicolon missing on line 3?"),
        ("toplevel A;", "a second toplevel; the first is at line 1"),
        ("toplevle A;", 'did you mean "toplevel"?'),
        ('T or "A;', "a quotation mark is not closed"),
        ("/* T or A;", "a comment is not closed"),
        ("# a remark", "use // or /* */"),
        ("T or \x1b[2J;", "the control character"),
        ("param x; param x;", "is declared twice"),
        ("T csp A S; G hsp B S; S lambda=1;", "both a csp and an hsp gate"),
    ],
)
def test_mistakes_get_file_line_and_cause(refusal, text, message):
    said = refusal(f"toplevel T; /* two\nlines */ {LEAVES}\n{text}", "m.dft")
    assert said.startswith("3: ")
    assert message in said


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("T lambda=1 repl=2;", "repl"),
        ('T aph="law.bcg";', "aph"),
        ("T lambda=1 maintain=2;", "maintain"),
        ("T or A; D rdep A B;", "rdep"),
        ("T phasedor A B;", "phasedor"),
        ("T and S A; S sand A B;", "sand"),
        ("T or A B; I 2insp1 T A;", "can inspect events"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*seq gate with an output")
def test_what_we_cannot_honour_is_refused_by_name(refusal, text, named):
    said = refusal(f"toplevel T; {LEAVES}\n{text}", "m.dft", kind=Unsupported)
    assert said.startswith("2: ")
    assert named in said


def test_a_file_without_a_top_needs_the_option(refusal, saved):
    assert "no top event is named" in refusal(LEAVES, "m.dft")
    assert load(saved(LEAVES, "m.dft"), top="B").top == "B"


def test_inspected_events_without_an_interval_get_a_warning():
    path = Path(__file__).parent.parent / "inputs" / "inspection_without_interval.dft"
    with pytest.warns(ModelWarning, match='dft:4: no interval .*"Rope" and "Hook".*DFTCalc never'):
        tree = load(path)
    assert chain(tree).unavailability == pytest.approx(0.1871455577, rel=1e-9)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        advised = parse_galileo(path.read_text().replace("dorm=0", "interval=1"))
    assert chain(advised).unavailability == pytest.approx(0.1871455577, rel=1e-9)
