import json
from fractions import Fraction
from pathlib import Path

import pytest

from temporal_algebra import (
    Erlang,
    Exponential,
    InputError,
    LogNormal,
    ModelWarning,
    Parameter,
    Probability,
    Weibull,
    load,
    quantify,
)
from temporal_algebra.formats.storm_reader import parse_storm_json
from temporal_algebra.model.tree import BasicEvent, Gate, Kind
from tests.support.peers import storm_tree


def document(**data):
    """The node "X" has the given data, and stands on line 4."""
    leaves = [{"id": i, "name": name, "type": "be", "rate": 1} for i, name in enumerate("AB")]
    nodes = ",\n".join(json.dumps({"data": d}) for d in [*leaves, {"id": 2, "name": "X", **data}])
    return f'{{"toplevel": "0", "parameters": ["x"], "nodes": [\n{nodes}]}}'


@pytest.mark.parametrize(
    ("data", "kind", "details"),
    [
        *(
            ({"type": t}, Kind(t), {})
            for t in ["and", "or", "pand", "por", "spare", "seq", "mutex", "fdep"]
        ),
        ({"type": "vot", "voting": "2"}, Kind.VOTE, {"threshold": 2}),
        ({"type": "por", "inclusive": False}, Kind.POR, {"inclusive": False}),
        ({"type": "pdep", "probability": 0.1}, Kind.FDEP, {"probability": Fraction(1, 10)}),
    ],
)
def test_gates(data, kind, details):
    tree = parse_storm_json(document(children=["1", 0], **data))
    assert tree.gates == {"X": Gate("X", kind, ("B", "A"), **details)}


@pytest.mark.parametrize(
    ("data", "lifetime"),
    [
        (
            {"rate": "1/3", "repair": "0.0", "label": "x", "relevant": 1},
            Exponential(Fraction(1, 3)),
        ),
        ({"distribution": "exp", "rate": "x"}, Exponential(Parameter("x"))),
        ({"distribution": "const", "failed": True}, Probability(1)),
        ({"distribution": "const", "failed": False}, Exponential(0)),
        ({"distribution": "probability", "prob": 0.3}, Probability(0.3)),
        ({"distribution": "erlang", "rate": 2, "phases": 3}, Erlang(2, 3)),
        ({"distribution": "weibull", "rate": 2, "shape": 3}, Weibull(scale=2, shape=3)),
        ({"distribution": "lognormal", "mean": 2, "stddev": 3}, LogNormal(2, 3)),
    ],
)
def test_lifetimes(data, lifetime):
    assert parse_storm_json(document(type="be", **data)).events["X"] == BasicEvent("X", lifetime)


def test_dormancy_and_transience():
    event = parse_storm_json(document(type="be_exp", rate=1, dorm="0.5", transient=True)).events[
        "X"
    ]
    assert (event.dormancy, event.transient) == (0.5, True)


def test_the_editors_boxes_are_skipped():
    assert list(parse_storm_json(document(type="compound")).events) == ["A", "B"]


@pytest.mark.parametrize(
    ("data", "key"),
    [
        ({"type": "be", "rate": 1, "repair": 5}, "repair"),
        ({"type": "be", "rate": 1, "phases": 5}, "phases"),
        ({"type": "be", "rate": 1, "colour": "red"}, "colour"),
        ({"type": "fdep", "children": [0, 1], "probability": 0.5}, "probability"),
        ({"type": "and", "children": [0, 1], "voting": 1}, "voting"),
    ],
)
def test_a_key_without_effect_gets_a_warning(data, key):
    with pytest.warns(ModelWarning, match=f'm.json:4: .*"{key}" has no effect'):
        parse_storm_json(document(**data), "m.json")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"type": "pnad", "children": [0]}, 'did you mean "pand"?'),
        ({"type": "be", "rate": 1, "drom": 0}, '"drom" is not a key; did you mean "dorm"?'),
        ({"type": "be", "rate": -1}, "a rate must be zero or more"),
        ({"type": "be", "rate": "0,5"}, "write decimals with a point"),
        ({"type": "be", "rate": float("nan")}, '"NaN" is neither a number nor a parameter'),
        ({"type": "be", "rate": [1]}, '"rate" has no usable value'),
        ({"type": "be"}, '"rate" is missing'),
        ({"type": "be", "rate": 1, "transient": "maybe"}, "must be true or false"),
        ({"type": "be", "rate": 1, "RATE": 2}, 'the key "RATE" is given twice'),
        ({"type": "be", "rate": 1, "children": [0]}, "cannot have children"),
        ({"type": "be", "distribution": "weibul"}, 'did you mean "weibull"?'),
        ({"type": "or", "children": [7]}, 'no node has the id "7"'),
        ({"type": "or", "children": [2]}, "the gates form a cycle"),
        ({"type": "or"}, 'needs a list of "children"'),
        ({"type": "vot", "voting": 3, "children": [0, 1]}, "from 1 to 2"),
        ({"type": "be", "rate": 1, "id": 1}, 'the id "1" is used twice'),
        ({"type": "be", "rate": 1, "name": "A"}, '"A" is defined twice'),
        ({}, 'node 3 has no "type"'),
    ],
)
def test_mistakes_get_file_line_and_cause(refusal, data, message):
    said = refusal(document(**data), "m.json")
    assert said.startswith("4: ")
    assert message in said


def test_mistakes_outside_the_nodes(refusal):
    text = document(type="compound")
    by_name = text.replace('"toplevel": "0"', '"toplevel": "B"')
    assert refusal(by_name, "m.json").startswith('1: "toplevel" must be the id of a node; that')
    assert refusal(text.replace('"x"', '"x y"'), "m.json").startswith('1: "x y" cannot name')
    assert refusal(text[:-1], "m.json").startswith("4: this is not valid JSON")
    assert "expected an object" in refusal("[]", "m.json")


def test_a_file_that_storm_exports(saved, tmp_path):
    original = saved(
        'toplevel "T";\n"T" 2of3 "P" "W" "D";\n"P" por-excl "A" "B";\n"W" wsp "C" "E";\n'
        '"F" pdep=0.25 "A" "C";\n"A" lambda=0.5 phases=2;\n"B" prob=0.25;\n"C" lambda=2;\n'
        '"D" rate=2 shape=3;\n"E" lambda=1 dorm=0.5;\n',
        "m.dft",
    )
    theirs = storm_tree(original)
    from stormpy.dft import export_dft_json_file

    export_dft_json_file(theirs, str(tmp_path / "m.json"))
    ours, exported = load(original), load(tmp_path / "m.json")
    assert (exported.top, exported.events, exported.gates) == (ours.top, ours.events, ours.gates)


def test_the_values_of_parameters_are_defaults():
    tree = load(Path(__file__).parent.parent / "inputs" / "parameters_with_values.json")
    assert tree.parameters == ("leakRate", "jamRate")
    assert quantify(tree, 1).unreliability == pytest.approx([0.2591817793], rel=1e-9)
    without_leak = quantify(tree.with_values({"leakRate": 0}), 1)
    assert without_leak.unreliability == pytest.approx([0.1812692469], rel=1e-9)


def with_parameters(members):
    return document(type="be", rate="x").replace('["x"]', f"{{\n{members}}}")


def test_defaults_are_exact_and_their_names_keep_their_case():
    tree = parse_storm_json(with_parameters('"x": null, "mu": 0.1, "Mu": "1/3"'))
    assert tree.defaults == {"mu": Fraction(1, 10), "Mu": Fraction(1, 3)}


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ('"X": 1,\n"x": "fast"', 'json:3: the default of "x"'),
        ('"x": [1]', 'json:2: "x" has no usable value'),
        ('"x": 1, "X": 2,\n"x": 3', 'json:3: the key "x" is given twice'),
        ('"x": 1,\n"a b": 2', 'json:3: "a b" cannot name a parameter'),
        ('"x": -1', 'json:5: "X": a rate must be zero or more'),
    ],
)
def test_a_bad_default_is_refused_with_its_line(members, message):
    with pytest.raises(InputError, match=message):
        parse_storm_json(with_parameters(members), "tree.json")
