import json
import math
import random
from xml.etree import ElementTree

import pytest

from temporal_algebra import InputError, ModelWarning, load
from temporal_algebra.algebra.dates import date_of
from temporal_algebra.algebra.parser import parse
from temporal_algebra.budget import Meter
from temporal_algebra.formats.galileo_reader import parse_galileo
from temporal_algebra.reporting.draw import draw
from temporal_algebra.reporting.escaping import visible
from temporal_algebra.reporting.history import expression_signals, tree_signals

SVG = "{http://www.w3.org/2000/svg}"
SHAPES = {"svg", "title", "g", "rect", "circle", "path", "text"}


def texts(svg, tag="text"):
    return [element.text for element in ElementTree.fromstring(svg).iter(SVG + tag)]


def signals(tree, dates, rule="simultaneous"):
    return dict(tree_signals(tree, dates, rule, Meter()))


def test_the_readme_shows_the_present_drawing(papers):
    root = papers.parent.parent
    kept = (root / "docs/images/cooling.svg").read_text(encoding="utf-8")
    assert draw(root / "examples/cooling.dft").to_svg() == kept


@pytest.mark.parametrize("options", [{}, {"chain": True}, {"dates": {"=SUM(A1:A9)": 1}}])
def test_names_stay_text_in_svg(odd_tree, options):
    svg = draw(odd_tree, **options).to_svg()
    assert {e.tag.removeprefix(SVG) for e in ElementTree.fromstring(svg).iter()} <= SHAPES
    for name in list(odd_tree.events)[:3]:
        assert any(visible(name) in hint for hint in texts(svg, "title"))


def test_graphviz_reads_names_as_text_and_inputs_in_order(odd_tree, program):
    graph = json.loads(program("dot", "-Tjson", input=draw(odd_tree).to_dot().encode()))
    names = [next(op["text"] for op in n["_ldraw_"] if "text" in op) for n in graph["objects"]]
    drawn = {(names[e["tail"]], e["label"], names[e["head"]]) for e in graph["edges"]}
    assert drawn == {
        (visible(gate.name), str(position), visible(name))
        for gate in odd_tree.gates.values()
        for position, name in enumerate(gate.inputs, 1)
    }


def test_graphviz_reads_chains_and_timing_diagrams(papers, program):
    chain = program("dot", "-Tplain", input=draw(papers / "cnc.toml").to_dot().encode())
    assert chain.count("\nedge ") == 7 + 1
    timing = draw(papers / "te1.dft", dates={"D": 1, "A": 2}).to_dot()
    assert r'"t = 1\nB\nC\nD"' in program("dot", "-Tplain", input=timing.encode())


def test_a_chain_shows_every_state_and_rate(papers):
    shown = texts(draw(papers / "cnc.toml").to_svg(), "title")
    assert {"1", "2", "3", "4", "5", "x1", "x2"} <= set(shown)
    assert shown.count("x3") == 3


def test_a_large_chain_is_sent_to_dot(papers):
    drawing = draw(papers / "d_or.dft", chain=True)
    with pytest.raises(InputError, match="write it as DOT"):
        drawing.to_svg()
    assert drawing.to_dot().count("->") > 1744


def test_timing_of_a_tree_agrees_with_the_algebra(papers):
    tree, rng = load(papers / "te1.dft"), random.Random(1)
    expression = parse("(A * (C + D)) * ((A * (B + D)) <= (A * (C + D)))")
    for _ in range(60):
        dates = dict(zip("ABCD", rng.sample([0, 1, 2, 3, None, None], 4), strict=True))
        assert signals(tree, dates)["TE1"] == date_of(expression, dates)


def test_timing_of_an_expression():
    assert expression_signals(parse("b * (a < b) + c"), {"a": 1, "b": 2})[2:4] == [
        ("c", math.inf),
        ("a ◁ b", 1),
    ]


def test_timing_warns_of_an_open_race():
    events = "".join(f"{name} lambda=1;" for name in "ABC")
    tree = parse_galileo(f"toplevel T; T pand B C; F fdep A B C; {events}")
    with pytest.warns(ModelWarning, match="choice open"):
        assert signals(tree, {"A": 3}, "sequential")["T"] == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--date", "Pmup=1"], 'did you mean "Pump"'),
        (["--date", "Pump"], "NAME=DATE"),
        (["--date", "Pump=-1"], "zero or more"),
        (["--date", "Pump=nan"], "zero or more"),
        (["--date", "Pump=1", "--date", "Switch=1"], "one at a time"),
        (["--date", "Backup=1"], "cannot fail in this order"),
        (["--date", "Pump=1", "--chain"], "no dates"),
        (["--width", "0"], "400 pixels"),
        (["-o", "tree.png"], "must end in .svg"),
        (["--dot", "-o", "tree.svg"], "ends in .dot"),
    ],
)
def test_bad_requests_are_refused(cli, papers, arguments, message):
    run = cli("draw", papers.parent / "cooling.dft", *arguments)
    assert run.status == 2 and message in run.err


def test_the_command_prints_or_saves(cli, papers, tmp_path):
    model = papers / "te1.dft"
    assert cli("draw", model).out == draw(model)._repr_svg_()
    assert cli("draw", model, "--json").json == {"model": str(model), "svg": draw(model).to_svg()}
    saved = cli("draw", model, "-o", tmp_path / "tree.gv", "--json")
    assert saved.json["files"] == [str(tmp_path / "tree.gv")]
    assert (tmp_path / "tree.gv").read_text("utf-8") == cli("draw", model, "--dot").out
    assert "a ◁ b" in texts(cli("draw", "-e", "a < b", "--date", "a=1", "--date", "b=never").out)


def test_a_drawing_never_replaces_its_model(papers, tmp_path):
    model = tmp_path / "tree.dot"
    model.write_text(text := (papers / "te1.dft").read_text())
    with pytest.raises(InputError, match="overwrite an input"):
        draw(model).save(model)
    assert model.read_text() == text
