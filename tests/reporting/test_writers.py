"""Each format is read by an outside reader; names stay text in all of them."""

import csv
import io
import math
import re
from urllib.parse import unquote
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

from temporal_algebra import (
    Erlang,
    LogNormal,
    TreeBuilder,
    Uniform,
    Weibull,
    load,
    parse,
    report,
    to_latex,
)
from temporal_algebra.algebra.names import latex_name
from temporal_algebra.reporting.escaping import visible
from temporal_algebra.reporting.sections import quantitative
from temporal_algebra.reporting.writers import to_mathml
from temporal_algebra.typesetting.blocks import GAP, Facts, Heading, Paragraph, Table
from temporal_algebra.typesetting.line_breaks import latex_runs, printed_length


def compiled(found, folder, program):
    """The log of pdflatex."""
    found.save(folder / "report.tex")
    options = ["-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
    log = program("pdflatex", *options, "report.tex", cwd=folder)
    assert (folder / "report.pdf").stat().st_size > 10_000
    return log


def overflows(log):
    return [
        width for width in re.findall(r"Overfull \\[hv]box \(([\d.]+)pt", log) if float(width) > 3
    ]


@pytest.mark.parametrize("name", ["te1", "cas", "d_or", "railway"])
def test_latex_compiles_and_fits_the_page(name, reports, tmp_path, program):
    program("pdflatex", "--version")
    assert overflows(compiled(reports(name), tmp_path, program)) == []


def test_latex_compiles_with_a_band_and_a_chain(papers, tmp_path, program):
    model = load(papers / "cnc.toml")
    found = report(model, 1e4, values=dict.fromkeys(model.parameters, "tri(1e-6, 2e-6, 4e-6)"))
    assert overflows(compiled(found, tmp_path, program)) == []


def test_formulas_of_every_lifetime_are_set_in_full(tmp_path, program):
    builder = TreeBuilder()
    laws = [Weibull(2, 1.5, 0.1), LogNormal(0, 1), Uniform(0, 3), Erlang(2e-5, 2)]
    events = [builder.event(f"part {number}", law) for number, law in enumerate(laws)]
    found = report(builder.build(builder.and_("T", builder.pand("G", *events[:2]), *events[2:])), 1)
    formulas = "".join(re.findall(r"<math.*?</math>", found.to_html()))
    assert "<msqrt>" in formulas and "∫" in formulas and "\\" not in formulas
    assert "left standing" in found.to_html()
    assert overflows(compiled(found, tmp_path, program)) == []


def test_names_stay_text_in_latex(odd_report, tmp_path, program):
    assert r"\input{" not in odd_report.to_latex()
    assert "Missing character" not in compiled(odd_report, tmp_path, program)


def test_names_stay_text_in_markdown(odd_report, odd_tree, tmp_path):
    odd_report.save(tmp_path / "my report.md")
    text = (tmp_path / "my report.md").read_text("utf-8")
    prose = re.sub(r"^\$\$\n.*?\n\$\$$", "", text, flags=re.DOTALL | re.MULTILINE)
    blocks = MarkdownIt().enable(["table", "strikethrough"]).parse(prose)
    inline = [child for block in blocks for child in block.children or ()]
    assert {t.type for t in inline} == {"text", "strong_open", "strong_close", "image"}
    assert not any(block.type == "html_block" for block in blocks)
    assert set(map(visible, odd_tree.events)) <= {token.content for token in inline}
    for image in (token for token in inline if token.type == "image"):
        assert (
            ElementTree.parse(tmp_path / unquote(image.attrs["src"])).getroot().tag.endswith("svg")
        )
    # A reader that knows no mathematics takes a formula for Markdown.
    assert not re.search(r"<\w", re.sub(r"\\<", "", text))


def test_no_cell_is_a_spreadsheet_formula(odd_report):
    cells = [
        c for text in odd_report.tables().values() for r in csv.reader(io.StringIO(text)) for c in r
    ]
    assert "'=SUM(A1:A9)" in cells
    for cell in (cell for cell in cells if cell.startswith(("=", "+", "-", "@"))):
        assert math.isfinite(float(cell))


def test_names_stay_text_in_mathml(odd_tree):
    for name in [*odd_tree.events, *odd_tree.gates, "@0", "&lt;", "◁"]:
        root = ElementTree.fromstring(to_mathml(f"F_{{{latex_name(name)}}} + {latex_name('x y')}"))
        assert [each.text for each in root.iterfind(".//mi[@class]")] == [visible(name), "x y"]


def test_runs_are_short_whole_terms_and_lose_nothing():
    terms = [f'"pump + {n}" * (valve{n} < (tank + pipe{n}))' for n in range(9)]
    latex = to_latex(parse(" + ".join(terms)))
    runs = latex_runs(latex)
    assert len(runs) == 9 and max(map(printed_length, runs)) <= 44
    assert " ".join(run.removeprefix("{} ") for run in runs) == latex
    long_product = to_latex(parse(" * ".join(f"(left{n} + right{n})" for n in range(9))))
    assert all(run.count("(") == run.count(")") == 1 for run in latex_runs(long_product))


def test_what_a_result_adds_to_its_blocks_is_in_every_format(
    papers, monkeypatch, tmp_path, program
):
    added = [
        Facts("more", [("Added measure", 0.125)]),
        GAP,
        Heading("Added heading", "Added remark"),
        Paragraph("Added <b>", rest=" paragraph"),
        Table("added", ["", ""], [("Added row", 2.5)]),
    ]
    monkeypatch.setattr(quantitative, "quantities_blocks", lambda _: added)
    found = report(papers / "te3.dft", 1)
    found.save(tmp_path / "r.md")
    page = found.to_html()
    for text in (page, found.to_latex(), (tmp_path / "r.md").read_text("utf-8")):
        assert all(f"Added {word}" in text for word in ("measure", "heading", "remark", "row"))
    assert page.count("<p>Added &lt;b&gt; paragraph</p>") == page.count("Added measure") == 1
    assert "<p></p>" not in page and "<th></th>" not in page
    assert "Added measure,0.125" in found.tables()["results"]
    assert overflows(compiled(found, tmp_path, program)) == []
