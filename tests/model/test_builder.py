import pytest

from temporal_algebra import Erlang, Exponential, InputError, Probability, TreeBuilder, draw
from temporal_algebra.formats.galileo_reader import parse_galileo
from tests.support.content import content


@pytest.fixture
def builder():
    builder = TreeBuilder()
    for name in "ABC":
        builder.event(name, Exponential(0.1))
    return builder


def test_it_builds_what_a_file_says(builder):
    wear = builder.parameter("wear", 0.25)
    builder.or_("T", "V", "P", "O", "W", "E")
    builder.vote("V", 2, "A", "B", builder.and_("G", "C", builder.event("D", Probability(0.1))))
    builder.pand("P", "A", "B", inclusive=False)
    builder.por("O", "B", "C")
    builder.spare("W", "A", builder.event("S", Exponential(wear), dormancy=0.5))
    builder.fdep("F", "A", "B", "C", probability=0.3)
    builder.seq("Q", "B", "C")
    builder.mutex("M", "A", "C")
    builder.event("E", Erlang(1, 3), repair=2, repair_priority=1, inspection_threshold=2)
    builder.crew("R", "E", policy="priority")
    builder.inspection("I", "E", rate=4, phases=2)
    written = parse_galileo(
        "param wear=0.25; toplevel T; T or V P O W E; V 2of3 A B G; G and C D; P pand-excl A B;"
        "O por B C; W wsp A S; F pdep=0.3 A B C; Q seq B C; M mutex A C; R ru_p E; I 2insp4 E;"
        "A lambda=0.1; B lambda=0.1; C lambda=0.1; D prob=0.1; S lambda=wear dorm=0.5;"
        "E lambda=1 phases=3 repair=2 prio=1 interval=2;"
    )
    assert content(builder.build("T")) == content(written)


def test_a_built_tree_does_not_change_with_its_builder(builder):
    first = builder.build(builder.and_("T", "A", "B"))
    builder.parameter("x", 1)
    second = builder.build(builder.or_("U", "T", "C"))
    assert (list(first.gates), first.defaults, list(second.gates)) == (["T"], {}, ["T", "U"])


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda b: b.and_("T", ["A", "B"]), "pass inputs one by one"),
        (lambda b: b.and_("T"), "has no inputs"),
        (lambda b: b.and_("T", "A", "b"), 'did you mean "B"'),
        (lambda b: b.and_("A", "B"), "defined twice"),
        (lambda b: b.and_("T", "T"), "cycle"),
        (lambda b: b.vote("T", "A", "B"), "whole number as its threshold"),
        (lambda b: b.vote("T", 3, "A", "B"), "threshold from 1 to its 2 inputs"),
        (lambda b: b.fdep("T", "A", "B"), "has no output"),
        (lambda b: b.pand("T", b.not_("N", "A"), "B"), "static trees only"),
        (lambda b: b.event("T", 0.5), "needs a lifetime"),
        (lambda b: b.event("T", Exponential("1")), "expected a number"),
        (lambda b: b.event("T", Exponential(float("nan"))), "finite"),
        (lambda b: b.event("T", Exponential(1), dormancy=-1), "zero or more"),
        (lambda b: b.event("T", Exponential(1), inspection_threshold=1.5), "whole number"),
        (lambda b: b.inspection("I", "A", rate=1, phases=1.5), "whole number"),
        (lambda b: b.crew("R", "A", policy="fifo"), "the policy must be"),
        (lambda b: b.crew("R"), "has no inputs"),
        (lambda b: (b.parameter("x", 1), b.parameter("x", 2)), "two different defaults"),
        (lambda b: b.common_cause("G", "PQ", Exponential(1), "MGL", [0.1]), "list of names"),
    ],
)
def test_mistakes(builder, mistake, cause):
    with pytest.raises(InputError, match=cause):
        builder.build(mistake(builder))


def test_a_notebook_shows_a_tree_as_its_picture_unless_it_is_huge(builder):
    small = builder.build(builder.pand("T", "A", "B"))
    assert small._repr_svg_() == draw(small).to_svg()
    many = [builder.event(f"E{i}", Exponential(1)) for i in range(600)]
    assert builder.build(builder.or_("U", *many))._repr_svg_() is None
