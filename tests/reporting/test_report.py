"""What a report says, read from its tables and files."""

import csv
import hashlib
import io
import math
import random
import warnings
from importlib.metadata import version
from itertools import permutations

import pytest

from temporal_algebra import (
    Budget,
    Exponential,
    InputError,
    ModelWarning,
    Probability,
    TreeBuilder,
    load,
    parse,
    report,
)
from temporal_algebra.reporting.pictures.trees import element_names
from temporal_algebra.typesetting.blocks import Table
from tests.support.random_trees import random_tree


def rows(found, name):
    return list(csv.reader(io.StringIO(found.tables()[name])))[1:]


def facts(found, name="results"):
    return dict(rows(found, name))


def sections(found):
    return [section.key for section in found._document.sections]


def highlights(found, keys=("sequences", "cut-sets")):
    tables = (block for block in found._document.blocks if isinstance(block, Table))
    return next((table.highlights for table in tables if table.key in keys), ())


def test_te1_has_every_part_with_the_papers_values(reports):
    found = reports("te1")
    assert sections(found) == [
        *("results", "warnings", "causes", "tree", "sequences", "form", "derivation", "integrals"),
        *("formula", "curve", "importance", "chain", "events", "record"),
    ]
    assert float(facts(found)["Unreliability at t = 1"]) == pytest.approx(0.09566367993905907)
    assert float(rows(found, "curve")[-1][1]) == pytest.approx(0.09566367993905907)
    listed = rows(found, "sequences")
    assert {row[1].replace(" → ", "") for row in listed} == {"AD", "DA", "ABC", "BAC", "BCA", "CBA"}
    chances = [float(row[3]) for row in listed]
    assert chances == sorted(chances, reverse=True)


def test_a_longer_sequence_leads_if_it_is_more_probable():
    found = report(parse("rare + b * (a < b)"), 1, values={"rare": 1e-6, "a": 1, "b": 1})
    (_, first, chance, _), (_, second, _, _) = rows(found, "sequences")
    assert (first, second) == ("a → b", "rare")
    assert float(chance) == pytest.approx((1 - math.exp(-1)) ** 2 / 2, rel=1e-5)


def test_a_static_tree_gets_cut_sets_and_needs_no_time():
    builder = TreeBuilder()
    units = [
        builder.event(name, Probability(p)) for name, p in [("A", 0.1), ("B", 0.2), ("C", 0.3)]
    ]
    found = report(builder.build(builder.vote("T", 2, *units)))
    assert [(row[1], round(float(row[2]), 9)) for row in rows(found, "cut-sets")] == [
        ("B, C", 0.06),
        ("A, C", 0.03),
        ("A, B", 0.02),
    ]
    assert float(facts(found)["Unreliability"]) == pytest.approx(0.098)
    assert "curve" not in sections(found)
    assert not any(highlight.ordered for highlight in highlights(found))


def test_a_repairable_tree_gets_its_availability(reports):
    found = reports("d_or")
    results = facts(found)
    assert float(results["Mean time to failure"]) == pytest.approx(72.53845193419639)
    assert float(results["Steady unavailability"]) == pytest.approx(0.0852877999944062)
    assert float(results["Failure frequency"]) == pytest.approx(0.015089763494043068)
    assert "Repairs are set aside here" in found.to_html()
    assert "too large" in found.skipped["Markov chain"]


def test_fuzzy_values_give_a_band_that_holds_an_interior_maximum(papers):
    found = report(papers / "fuzzy_pand.dft", 1, values={"b": "tri(0.2, 1.5, 8)"})
    widest = [float(cell) for cell in rows(found, "fuzzy-cuts")[0]]
    assert widest == pytest.approx([1, 0, 0.064802, 0.231322], abs=1e-6)
    assert "α = 0, high" in found.tables()["curve"]
    assert facts(found, "record")["Value set"] == "b = tri(0.2, 1.5, 8)"


def test_the_record_names_every_input_and_warning(cli, tmp_path):
    model, rates = tmp_path / "tree.dft", tmp_path / "rates.csv"
    model.write_text("toplevel T; T pand-excl G C; G wsp A B; A lambda=1; B lambda=1; C lambda=1;")
    rates.write_text("name,value\nA,2\n")
    run = cli(
        "report", model, "--rates", rates, "--dependencies", "sequential", "-o", tmp_path / "r.md"
    )
    text = (tmp_path / "r.md").read_text("utf-8")
    for path in (model, rates):
        assert hashlib.sha256(path.read_bytes()).hexdigest() in text
    for words in ("a tie does not count", "sequential: ", "A = 2", version("temporal-algebra")):
        assert words in text
    for words in ("dorm", "no mission time is given"):
        assert words in text.partition("## Warnings")[2].partition("##")[0]
        assert words in run.err


def test_a_large_tree_out_of_time_still_gets_its_report():
    builder = TreeBuilder()
    events = [builder.event(f"E{i}", Exponential(1)) for i in range(1100)]
    found = report(builder.build(builder.or_("T", *events)), 1, budget=Budget(timeout=0))
    assert set(found.skipped) == {"unreliability", "further parts"}
    assert len(rows(found, "events")) == 1100


def test_an_open_race_shows_both_bounds():
    builder = TreeBuilder()
    trigger, *raced = (builder.event(name, Exponential(name == "A")) for name in "ABC")
    builder.fdep("F", trigger, *raced)
    with pytest.warns(ModelWarning, match="race|dependencies="):
        found = report(builder.build(builder.pand("T", *raced)), 1, dependencies="sequential")
    results = facts(found)
    assert float(results["Unreliability at t = 1, at worst"]) == pytest.approx(1 - math.exp(-1))
    assert float(results["Unreliability at t = 1, at best"]) == 0


def test_without_values_the_algebra_is_still_given():
    found = report(parse("b * (a < b)"))
    assert {"sequences", "form", "formula"} <= set(sections(found))
    assert "unreliability" in found.skipped and rows(found, "sequences") == [["1", "a → b"]]


def test_a_spent_budget_leaves_parts_out_and_says_so(cli, papers, tmp_path):
    run = cli("report", papers / "te4.dft", "-t", 1, "--timeout", 1e-9, "-o", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert run.status == 0 and "left out: unreliability: its share of the time limit" in run.err
    assert 'id="left-out"' in page and "raise --timeout" in page and "figure-tree" in page


def test_a_list_that_is_cut_short_still_leads_with_the_most_probable():
    expression = parse("a * b * c * (a < d) + e")
    found = report(expression, 1, values=dict.fromkeys("abcde", 1), budget=Budget(max_terms=4))
    assert "most probable are followed by the 4 shortest" in found.to_html()
    assert [row[1][0] for row in rows(found, "sequences")[:3]] == ["e", "a", "a"]


def test_a_form_that_is_cut_short_says_so():
    builder = TreeBuilder()
    events = [builder.event(f"e{number}", Probability(0.1)) for number in range(12)]
    page = report(builder.build(builder.vote("T", 2, *events))).to_html()
    assert "a sum of 66 terms" in page and "⋯" in page and "the 60 shortest terms" in page


def test_a_way_to_fail_lights_up_the_gates_that_it_fails(papers):
    tree = load(papers.parent / "cooling.dft")
    names, found = element_names(tree), report(tree, 1000)
    first = highlights(found, ["ways"])[0]
    assert rows(found, "ways")[0][0] == "Pump → Backup" and first.ordered
    assert {names[n] for n in first.failed} == {"Pump", "Backup", "NoPump", "Overheating"}
    assert rows(found, "importance")[0][0] == "Pump"
    assert '<th class="number">Prob. if in use' in found.to_html()


def test_highlights_hold_the_gates_that_a_sequence_fails(papers):
    tree = load(papers.parent / "cooling.dft")
    names = element_names(tree)
    shown = {
        tuple(names[n] for n in highlight.events): {names[n] for n in highlight.failed}
        for highlight in highlights(report(tree, 1000))
    }
    assert shown["Power",] == {"Power", "Pump", "Backup", "NoPump", "Overheating"}
    assert shown["Switch", "Pump"] == {"Switch", "Pump", "NoChangeover", "Overheating"}
    assert set(permutations(["Sensor1", "Sensor2"])) < set(shown)


@pytest.mark.parametrize("seed", range(8, 20))
def test_on_random_trees_each_highlight_reaches_the_top(seed):
    tree = random_tree(random.Random(seed), events=4)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        found = report(tree, 1, dependencies=["simultaneous", "sequential"][seed % 2])
    top = element_names(tree).index(tree.top)
    assert all(top in highlight.failed for highlight in highlights(found))
    if "unreliability" not in found.skipped:
        assert bool(highlights(found)) == (float(rows(found, "curve")[-1][-1]) > 0)


def test_one_run_writes_every_format_and_the_same_again(cli, papers, tmp_path):
    def written(folder):
        outputs = [a for end in ("html", "tex", "md", "csv") for a in ("-o", folder / f"r.{end}")]
        folder.mkdir()
        run = cli("report", papers / "te3.dft", "-t", 1, *outputs, "--tables", folder, "--json")
        assert set(run.json["files"]) == set(map(str, folder.iterdir()))
        assert run.json["skipped"] == []
        return {path.name: path.read_bytes() for path in folder.iterdir()}

    files = written(tmp_path / "first")
    assert {"r-tree.svg", "r-curve.svg", "importance.csv", "sequences.csv"} < set(files)
    assert files["sequences.csv"].decode("utf-8-sig") in files["r.csv"].decode("utf-8-sig")
    assert files == written(tmp_path / "second")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "-o report.html"),
        (["-o", "r.docx"], "must end in .html"),
        (["-o", "r.html", "-t", "-1"], "zero or more"),
        (["-o", "r.html", "--set", "Z=1"], "neither a parameter"),
        (["-o", "nowhere/r.html"], "cannot be written"),
        (["--rates", "events.csv", "-o", "events.csv"], "overwrite an input"),
        (["--rates", "events.csv", "--tables", "."], "overwrite an input"),
        (["--tables", "events.csv"], "folder cannot be made"),
    ],
)
def test_bad_requests_write_nothing(cli, papers, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (rates := tmp_path / "events.csv").write_text("name,value\nA,2\n")
    run = cli("report", papers / "te3.dft", "-t", 1, *arguments)
    assert run.status == 2 and message in run.err
    assert list(tmp_path.iterdir()) == [rates] and rates.read_text() == "name,value\nA,2\n"


def test_a_report_never_replaces_its_model(papers, tmp_path):
    model = tmp_path / "tree.md"
    model.write_text((papers / "te3.dft").read_text())
    with pytest.raises(InputError, match="overwrite an input"):
        report(model, 1).save(model)
    assert list(tmp_path.iterdir()) == [model]


def test_a_cited_theorem_keeps_its_condition(papers):
    cited = {name: says for name, says, _ in rows(report(papers / "te5.dft", 1), "theorems")}
    assert cited["theorem 20"] == "a △ b = ⊥  for basic a b"
