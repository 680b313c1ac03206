import itertools
import math
from pathlib import Path

import pytest

from temporal_algebra import (
    Exponential,
    InputError,
    ModelWarning,
    Unsupported,
    Weibull,
    convert,
    cutsets,
    load,
)
from tests.support.openpsa import TIME, A, B, C, call, event, gate, model, value
from tests.support.peers import scram_probability
from tests.support.static_trees import holds

INPUTS = Path(__file__).parents[1] / "inputs"

FORMULAS = [
    (A, lambda a, b, c: a),
    ('<event name="B" type="basic-event"/>', lambda a, b, c: b),
    (call("and", A, call("or", B, C)), lambda a, b, c: a and (b or c)),
    (call("and", A, call("not", B)), lambda a, b, c: a and not b),
    (call("nand", A, B, C), lambda a, b, c: not (a and b and c)),
    (call("nor", A, B), lambda a, b, c: not (a or b)),
    (call("xor", A, B), lambda a, b, c: a != b),
    (call("xor", A, B, C), lambda a, b, c: a ^ b ^ c),
    (call("iff", A, B), lambda a, b, c: a == b),
    (call("iff", A, B, C), lambda a, b, c: (a == b) == c),
    (call("iff", A, B, C, call("or", A, B)), lambda a, b, c: ((a == b) == c) == (a or b)),
    (call("iff", A), lambda a, b, c: a),
    (call("and", "<true/>", call("or", B, "<false/>")), lambda a, b, c: b),
    (call("imply", A, B), lambda a, b, c: b or not a),
    (call("or", A, '<constant value="true"/>'), lambda a, b, c: True),
    (call("or", A, '<constant value="false"/>'), lambda a, b, c: a),
    (f'<atleast min="2">{A}{B}{C}</atleast>', lambda *all: sum(all) >= 2),
    (f'<atleast min="2">{A}{A}{C}</atleast>', lambda a, b, c: a),
    *(
        (
            f'<cardinality min="{low}" max="{high}">{A}{B}{C}</cardinality>',
            lambda *all, low=low, high=high: low <= sum(all) <= high,
        )
        for low, high in [(0, 1), (1, 2), (2, 3), (0, 3)]
    ),
]


@pytest.mark.parametrize(("formula", "truth"), FORMULAS)
def test_formulas(saved, formula, truth):
    tree = load(saved(model(formula), "m.xml"))
    for states in itertools.product([False, True], repeat=3):
        assert holds(tree, itertools.compress("ABC", states)) == truth(*states)


@pytest.mark.filterwarnings("ignore:renamed")
@pytest.mark.parametrize("formula", [formula for formula, _ in FORMULAS])
def test_formulas_are_written_in_forms_that_scram_takes(saved, tmp_path, formula):
    path, written = saved(model(formula), "m.xml"), tmp_path / "out.xml"
    convert(path, written)
    assert scram_probability(written, time=1) == pytest.approx(value(path), rel=1e-5)


EXPRESSIONS = [
    (call("exponential", 1e-4, TIME), 8760, 0.583555),
    (call("exponential", 1e-4, 8760), 1, 0.583555),
    (call("exponential", 1e-20, call("mul", 2, TIME)), 1, 2e-20),
    (call("Weibull", 2, 3, 0.5, TIME), 2, 0.344184),
    (call("Weibull", 2, 3, 0.5, TIME), 0.25, 0),
    (call("GLM", 0.1, 2, 3, TIME), 0.5, 0.375375),
    (call("GLM", 0.9, 2, 3, TIME), 0.5, 0.4 + 0.5 * math.exp(-2.5)),
    (call("periodic-test", 0.1, 3, 2, TIME), 6, 0.0951626),
    (call("periodic-test", 0.1, 3, 2, TIME), 1.5, 1 - math.exp(-0.15)),
    (call("periodic-test", 0.1, 3, 2, TIME), 5, 1 - math.exp(-0.3)),
    (call("periodic-test", 1e-4, 0.1, 720, 360, TIME), 1000, 0.0619618),
    (call("div", "<pi/>", 4), 1, math.pi / 4),
    (call("sub", 1, 0.5, 0.2), 1, 0.3),
    (call("div", 1, 2, 5), 1, 0.1),
    (call("add", call("neg", 0.1), call("pow", 0.5, 2), call("sqrt", 0.04)), 1, 0.35),
    (call("min", call("max", 0.1, 0.3), call("mean", 0.2, 0.6)), 1, 0.3),
    (call("div", call("mod", 7, 4), call("ceil", call("log10", 20000))), 1, 0.6),
    (call("exp", call("neg", TIME)), 2, math.exp(-2)),
    (call("ite", call("gt", TIME, 3), 0.2, 0.1), 4, 0.2),
    (call("ite", call("and", call("leq", 1, 1), call("df", 1, 1)), 0.2, 0.1), 1, 0.1),
    (call("switch", call("case", call("lt", TIME, 3), 0.1), 0.7), 2, 0.1),
    (call("uniform-deviate", 0.1, 0.3), 1, 0.2),
    (call("normal-deviate", 0.2, 0.01), 1, 0.2),
    (call("gamma-deviate", 2, 0.01), 1, 0.02),
    (call("beta-deviate", 1, 9), 1, 0.1),
    (call("lognormal-deviate", -5, 0.5), 1, 0.00763509),
    (call("lognormal-deviate", 0.001, 3, 0.95), 1, 0.001),
    (call("histogram", 0, call("bin", 0.1, 1), call("bin", 0.4, 3)), 1, 0.2),
]


@pytest.mark.filterwarnings("ignore:.*taken at its mean", "ignore:.*the standard.s formula")
@pytest.mark.parametrize(("expression", "time", "chance"), EXPRESSIONS)
class TestExpressions:
    @pytest.fixture
    def path(self, saved, expression):
        return saved(model(A, event("A", expression)), "m.xml")

    def test_value(self, path, time, chance):
        assert value(path, time) == pytest.approx(chance, rel=2e-6, abs=0)

    def test_scram_agrees_before_and_after_writing(self, path, tmp_path, time, chance):
        convert(path, tmp_path / "out.xml")
        assert value(tmp_path / "out.xml", time) == pytest.approx(chance, rel=2e-6, abs=0)
        for file in (path, tmp_path / "out.xml"):
            assert scram_probability(file, time=time) == pytest.approx(chance, rel=1e-5)


def test_laws_in_the_mission_time_are_lifetimes(samples):
    tree = load(samples / "cooling.xml")
    assert tree.with_defaults().events["P1"].lifetime == Exponential(0.125)
    assert tree.with_values({"wear": 2}).events["P1"].lifetime == Exponential(2)
    assert tree.events["P2"].lifetime == Weibull(1250.5, 1.5)


@pytest.mark.parametrize(("inside", "chance"), [("", 0), ('<constant value="true"/>', 0.1)])
def test_house_events(saved, inside, chance):
    house = f'<define-house-event name="H">{inside}</define-house-event>'
    path = saved(model(call("and", A, '<house-event name="H"/>'), event("A") + house), "m.xml")
    assert value(path) == pytest.approx(chance)


@pytest.mark.parametrize(
    ("setting", "chance"), [("0", 0.01), ("false", 0.01), ("1", 0.0298), ("True", 0.0298)]
)
def test_a_house_event_can_be_set(cli, saved, setting, chance):
    table = saved(f"name,value\nBypass,{setting}\n", "houses.csv")
    for option in (("--set", f"Bypass={setting}"), ("--rates", table)):
        run = cli("quantify", INPUTS / "house_event.xml", *option, "--json")
        assert run.json["unreliability"] == [pytest.approx(chance)]


def test_a_house_event_is_true_or_false(cli):
    said = cli("quantify", INPUTS / "house_event.xml", "--set", "Bypass=0.5").err
    assert 'house_event.xml:5: the house event "Bypass" can only be set to 0' in said


def test_a_fault_tree_is_read_beside_an_event_tree():
    path = INPUTS / "beside_event_tree.xml"
    with pytest.warns(ModelWarning, match="xml:3: event trees are not analysed"):
        assert value(load(path, top="Cooling")) == pytest.approx(0.28)


def test_xftas_dialect():
    tree = load(INPUTS / "xfta_dialect.xml")
    assert tree.events["A"].lifetime == Exponential(0.1)
    assert value(tree) == pytest.approx(0.2591817793, abs=1e-10)


def test_undeclared_events_have_cut_sets_and_need_values():
    with pytest.warns(ModelWarning, match='xml:4: not defined.*"Fuse", "Lamp1" and "Lamp2"'):
        tree = load(INPUTS / "undeclared_events.xml")
    assert cutsets(tree).cut_sets == (("Fuse",), ("Lamp1", "Lamp2"))
    with pytest.raises(InputError, match=r"has no value.*values="):
        value(tree)
    assert value(tree.with_values({"Fuse": 0.1, "Lamp1": 0.2, "Lamp2": 0.5})) == pytest.approx(0.19)


def test_a_misspelt_event_gets_a_suggestion(saved):
    with pytest.warns(ModelWarning, match='m.xml:2: not defined.*"a"; did you mean "A"'):
        load(saved(model('<event name="a"/>'), "m.xml"))


def test_an_event_without_a_value_needs_one(saved):
    tree = load(saved(model(A, event("A", "")), "m.xml"))
    with pytest.raises(InputError, match='"A" has no value'):
        value(tree)
    assert value(tree.with_values({"A": 0.25})) == 0.25


def test_private_names_hide_public_ones_and_are_reached_by_their_path(saved):
    inner = gate("G", A) + event("A", '<float value="0.5"/>')
    component = f'<define-component name="unit" role="private">{inner}</define-component>'
    path = saved(model(call("and", A, '<gate name="unit.G"/>'), event("A") + component), "m.xml")
    assert set(load(path).events) == {"A", "tree.unit.A"}
    assert value(path) == pytest.approx(0.05)
    assert scram_probability(path, time=1) == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("definitions", "warning"),
    [
        (event("A", call("uniform-deviate", 0, 1)), "taken at its mean"),
        *(
            (
                f'<define-parameter name="r" unit="{unit}"><int value="1"/></define-parameter>'
                + event("A", call("exponential", 1, '<system-mission-time unit="hours"/>')),
                "units are not converted",
            )
            for unit in ("years-1", "fit", "days")
        ),
    ],
)
def test_simplifications_get_a_warning(saved, definitions, warning):
    with pytest.warns(ModelWarning, match=f"m.xml:3: .*{warning}"):
        load(saved(model(A, definitions), "m.xml"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model('<gate name="t"/>'), '2: the gate "t" is not defined; did you mean'),
        (model('<house-event name="H"/>'), '2: the house-event "H" is not defined'),
        (model('<gate name="A"/>'), '2: "A" is a basic-event, not a gate'),
        (model('<gate name="T"/>'), "2: the gates form a cycle"),
        (model(call("annd", A, B)), '2: "annd" is not an element of Open-PSA; did you mean'),
        (model(f'<atleast mni="1">{A}</atleast>'), '2: "mni" is not an attribute of <atleast>'),
        (model(f'<atleast min="2">{A}</atleast>'), "2: min must be a whole number from 0 to 1"),
        (model(call("not", A, B)), "2: <not> holds 2 elements, and takes 1"),
        (model(A + B), "2: <define-gate> holds 2 elements"),
        (model(call("add", A, B)), "2: <add> cannot stand in a gate's formula"),
        (model(call("or", A, "B")), '2: the text "B" has no meaning here'),
        (model(f"<or>{A}"), "2: this is not well-formed XML: mismatched tag"),
        (model(A, event("A") * 2), '3: "A" is defined twice'),
        (model(A, event("A", '<float value="1.5"/>')), '3: "A": a probability must lie in [0, 1]'),
        (model(A, event("A", '<float value="0,5"/>')), '3: "0,5" is not a number'),
        (model(A, event("A", call("exponential", -1, TIME))), '3: "A": the failure rate of'),
        (model(A, event("A", call("exponential", 1))), "3: <exponential> holds 1 elements"),
        (model(A, event("A", call("div", 1, 0))), '3: "/" of 1 and 0 has no real value'),
        (model(A, event("A", '<parameter name="p"/>')), '3: the parameter "p" is not defined'),
        (
            model(A, '<define-parameter name="p"><parameter name="p"/></define-parameter>'),
            '3: the parameter "p" depends on itself',
        ),
        (model(A, event("A") + gate("U", A)), 'the model has several top events: "T" and "U"'),
        ("<html/>", '1: "html" is not an element of Open-PSA'),
    ],
)
def test_mistakes_get_file_line_and_cause(refusal, text, message):
    assert refusal(text, "m.xml").startswith(message)


@pytest.mark.parametrize(
    "tag",
    ["test-functional-event", "define-alignment", "define-substitution", "define-extern-library"],
)
def test_what_we_cannot_honour_is_refused_by_name(refusal, tag):
    said = refusal(model(outside=f'<{tag} name="x"/>'), "m.xml", kind=Unsupported)
    assert said.startswith(f"4: <{tag}> is not supported")


class TestSeveralFiles:
    DATA = f"<opsa-mef><model-data>{event('A')}</model-data></opsa-mef>"

    def test_given_together(self, saved, cli):
        paths = saved(model(A, ""), "tree.xml"), saved(self.DATA, "data.xml")
        assert value(load(*paths)) == value(load(*reversed(paths))) == 0.1
        assert cli("quantify", *paths, "--join", "--json").json["unreliability"] == [0.1]
        assert "--join" in cli("quantify", *paths).err

    @pytest.mark.parametrize("pointer", ["", 'xpointer="xpointer(/opsa-mef/*)"'])
    def test_included(self, saved, pointer):
        data = saved(self.DATA, "parts/the data.xml")
        path = saved(model(A, "", f'<xi:include href="parts/the%20data.xml" {pointer}/>'), "m.xml")
        assert value(path) == 0.1
        with pytest.raises(InputError, match="would overwrite an input"):
            convert(path, data)

    def test_listed_in_a_project(self, saved):
        saved(model(A, ""), "tree.xml"), saved(self.DATA, "data.xml")
        project = "<scram><model><file>tree.xml</file><file>data.xml</file></model></scram>"
        with pytest.warns(ModelWarning, match="not its options"):
            assert value(saved(project, "project.xml")) == 0.1

    def test_a_mistake_is_placed_in_its_own_file(self, saved):
        data = saved("\n" + self.DATA.replace("0.1", "2"), "data.xml")
        with pytest.raises(InputError) as caught:
            load(saved(model(A, ""), "tree.xml"), data)
        assert str(caught.value.where) == f"{data}:2"

    @pytest.mark.parametrize(
        "href", ["../data.xml", "%2e%2e/data.xml", "link.xml", "{}", "file:{}"]
    )
    def test_an_include_stays_in_the_folder(self, saved, refusal, href):
        outside = saved(self.DATA, "data.xml")
        saved("", "inner/m.xml").with_name("link.xml").symlink_to(outside)
        text = model(A, "", f'<xi:include href="{href.format(outside)}"/>')
        assert "stays within the model's folder" in refusal(text, "inner/m.xml")

    def test_a_file_cannot_include_itself(self, refusal):
        assert "includes itself" in refusal(model(outside='<xi:include href="m.xml"/>'), "m.xml")

    @pytest.mark.parametrize(
        "doctype",
        [
            '<!DOCTYPE opsa-mef [<!ENTITY p SYSTEM "p.txt">]>',
            '<!DOCTYPE opsa-mef [<!ENTITY q "5"><!ENTITY p "&q;&q;">]>',
            '<!DOCTYPE opsa-mef SYSTEM "p.dtd">',
        ],
    )
    def test_entities_are_refused(self, saved, refusal, doctype):
        saved("5", "p.txt"), saved('<!ENTITY p "5">', "p.dtd")
        text = doctype + model(A, event("A", '<float value="0.&p;1"/>'))
        assert "XML entity" in refusal(text, "m.xml", kind=Unsupported)
