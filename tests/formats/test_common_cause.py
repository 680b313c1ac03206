import math

import pytest

from temporal_algebra import (
    Exponential,
    InputError,
    Probability,
    TreeBuilder,
    Unsupported,
    Weibull,
    convert,
    load,
    quantify,
)
from tests.support.peers import scram_probability, storm_unreliability

# The model, its factors, the probabilities of the causes of one, two and three members, and that
# of the OR of three members whose total probability is 0.1.
CASES = [
    ("beta-factor", [0.2], [0.08, 0, 0.02], 0.236886),
    ("MGL", [0.2, 0.3], [0.08, 0.007, 0.006], 0.242125),
    ("alpha-factor", [0.7, 0.2, 0.1], [0.05, 0.0142857, 0.0214286], 0.196443),
    ("phi-factor", [0.7, 0.2, 0.1], [0.07, 0.02, 0.01], 0.250516),
]
TENTH = '<float value="0.1"/>'


def group_xml(model, factors, names="ABC", total=TENTH, top="<or>{}</or>", levels=None):
    members = "".join(f'<basic-event name="{name}"/>' for name in names)
    levels = [f' level="{level}"' for level in levels] if levels else [""] * len(factors)
    listed = "".join(
        f'<factor{level}><float value="{factor}"/></factor>'
        for level, factor in zip(levels, factors, strict=True)
    )
    return (
        f'<opsa-mef><define-fault-tree name="t"><define-gate name="T">{top.format(members)}'
        f'</define-gate></define-fault-tree>\n<define-CCF-group name="G" model="{model}">'
        f"<members>{members}</members><distribution>{total}</distribution>"
        f"<factors>{listed}</factors></define-CCF-group></opsa-mef>"
    )


def value(model, time=1):
    return quantify(model, time).unreliability[0]


@pytest.mark.parametrize(("model", "factors", "causes", "top"), CASES)
def test_known_values_from_a_file_and_from_the_builder(saved, model, factors, causes, top):
    builder = TreeBuilder()
    members = builder.common_cause("G", ["A", "B", "C"], Probability(0.1), model, factors)
    built = builder.build(builder.or_("T", *members))
    for tree in (built, load(saved(group_xml(model, factors), "m.xml"))):
        found = [tree.events.get(name) for name in ("[A]", "[A B]", "[A B C]")]
        assert [float(e.lifetime.value) if e else 0 for e in found] == pytest.approx(
            causes, rel=2e-6
        )
        assert value(tree) == pytest.approx(top, rel=3e-6)


@pytest.mark.parametrize(
    "total", [TENTH, '<exponential><float value="0.05"/><system-mission-time/></exponential>']
)
@pytest.mark.parametrize(
    ("model", "factors"),
    [
        ("beta-factor", [0.15]),
        ("MGL", [0.1, 0.4, 0.6]),
        ("MGL", [0.1, 0.4]),
        ("alpha-factor", [0.9, 0.05, 0.03, 0.02]),
        ("alpha-factor", [0.9, 0.1]),
        ("phi-factor", [0.6, 0.2, 0.15, 0.05]),
    ],
)
def test_three_of_four_as_in_scram(saved, tmp_path, model, factors, total):
    text = group_xml(model, factors, "ABCD", total, '<atleast min="3">{}</atleast>')
    path, written = saved(text, "m.xml"), tmp_path / "out.xml"
    with pytest.warns(match="renamed"):
        convert(path, written)
    for file in (path, written):
        assert scram_probability(file, time=3) == pytest.approx(value(path, 3), rel=1e-5)


def test_storm_reads_a_converted_group(saved, tmp_path):
    with pytest.warns(match="renamed"):
        convert(saved(group_xml("MGL", [0.2, 0.3]), "m.xml"), tmp_path / "m.dft")
    assert storm_unreliability(tmp_path / "m.dft", 1) == pytest.approx(0.242125, rel=1e-5)


def test_the_example_as_in_scram(papers):
    path = papers.parent / "feedwater.xml"
    assert value(path, 24) == pytest.approx(scram_probability(path, time=24), rel=1e-5)


def test_levels_may_come_in_any_order(saved):
    path = saved(group_xml("MGL", [0.3, 0.2], levels=[3, 2]), "m.xml")
    assert value(path) == pytest.approx(0.242125, rel=3e-6)


@pytest.mark.parametrize(("model", "factors"), [case[:2] for case in CASES[:3]])
def test_a_member_keeps_its_total_rate(model, factors):
    builder = TreeBuilder()
    first, *_ = builder.common_cause("G", ["A", "B", "C"], Exponential(0.5), model, factors)
    assert value(builder.build(first)) == pytest.approx(1 - math.exp(-0.5), rel=1e-12)


def test_a_common_cause_also_fails_a_cold_spare():
    builder = TreeBuilder()
    pumps = builder.common_cause("G", ["A", "B"], Exponential(1), "beta-factor", [0.25], dormancy=0)
    tree = builder.build(builder.spare("T", *pumps))
    survives = math.exp(-0.25) * math.exp(-0.75) * (1 + 0.75)
    assert value(tree) == pytest.approx(1 - survives, rel=1e-9)


def test_a_factor_may_be_a_parameter():
    builder = TreeBuilder()
    beta = builder.parameter("beta", 0.2)
    members = builder.common_cause("G", ["A", "B"], Probability(0.1), "beta-factor", [beta])
    tree = builder.build(builder.and_("T", *members))
    assert value(tree) == pytest.approx(0.02 + 0.98 * 0.08**2)
    assert value(tree.with_values({"beta": 0})) == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (group_xml("beta", [0.1]), '"beta" is no model'),
        (group_xml("beta-factor", [1.5]), "needs factors in [0, 1]"),
        (group_xml("beta-factor", [0.1], levels=[2]), "from 3 to 3"),
        (group_xml("MGL", [0.1] * 3), "has 3 factors, and its MGL model takes 1 to 2"),
        (group_xml("MGL", [0.1, 0.2], levels=[2, 2]), "level 2 is given twice"),
        (group_xml("phi-factor", [0.5, 0.2]), "add up to 1"),
        (group_xml("beta-factor", [0.1], "A"), "needs two members or more"),
        (group_xml("MGL", [0.1] * 39, [f"E{i}" for i in range(40)]), "more than 20,000 events"),
    ],
)
def test_mistakes_get_file_line_and_cause(refusal, text, message):
    said = refusal(text, "m.xml")
    assert said.startswith("2: ")
    assert message in said


def test_the_builder_refuses_what_cannot_be_shared():
    with pytest.raises(Unsupported, match="only a rate or a probability"):
        TreeBuilder().common_cause("G", ["A", "B"], Weibull(1, 2), "beta-factor", [0.1])
    with pytest.raises(InputError, match='did you mean "MGL"'):
        TreeBuilder().common_cause("G", ["A", "B"], Exponential(1), "mgl", [0.1])
