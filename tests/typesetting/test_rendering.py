"""Blocks lose nothing in any medium, and a broken formula is still the same formula."""

import random
import re

import pytest
import sympy

from temporal_algebra.typesetting.blocks import Equation, Facts, Heading, Paragraph, Table
from temporal_algebra.typesetting.line_breaks import latex_lines, printed_length, text_lines
from temporal_algebra.typesetting.notebook import to_html
from temporal_algebra.typesetting.terminal import Terminal

BLOCKS = [
    Heading("Pumps", "two of them"),
    Paragraph("False", "bad", ", since <b> fails"),
    Table("t", ["name", "value"], [["<b>", 2 / 3], ["泵", None]], digits=3),
    Facts("f", [("Mean", 1.5), ("Worst", float("inf"))]),
    Equation("T", "a·(b ◁ c)", lambda: r"T = a \cdot (b \lhd c)"),
]


def random_formula(generator, depth):
    if not depth:
        return sympy.Symbol(f"x_{generator.randrange(50)}")
    parts = [random_formula(generator, depth - 1) for _ in range(3)]
    return parts[0] + parts[1] - 2 * parts[2] if depth % 2 else sympy.Mul(*parts)


@pytest.mark.parametrize("seed", range(4))
def test_broken_formulas_fit_and_keep_their_signs(seed):
    formula = random_formula(random.Random(seed), 4)
    lines = text_lines(str(formula), 40)
    assert len(lines) > 5 and max(map(len, lines)) <= 40
    assert "".join(lines).replace(" ", "") == str(formula).replace(" ", "")

    def signs(latex):
        return re.sub(r"\\(left|right|bigl|bigr|times)|\{\}| ", "", latex)

    lines = latex_lines(sympy.latex(formula), 40)
    assert len(lines) > 3 and max(map(printed_length, lines)) <= 41
    assert signs("".join(lines)) == signs(sympy.latex(formula))
    for line in lines:
        assert line.count(r"\left") == line.count(r"\right") and line.count("{") == line.count("}")


def test_no_product_sign_comes_between_an_integral_and_its_integrand():
    lines = latex_lines(r"\int_0^{t} f_{A}(u) F_{B}(u) F_{C}(u) \, du", 4)
    assert lines[0] == r"\int_0^{t} f_{A}(u)" and lines[-1].endswith(r"F_{C}(u) \, du")


def test_a_terminal_aligns_wide_letters():
    assert Terminal().text(BLOCKS).split("\n") == [
        "",
        "Pumps  two of them",
        "  False, since <b> fails",
        "  name  value",
        "  <b>   0.667",
        "  泵    -",
        "  Mean   1.5",
        "  Worst  infinite",
        "  T = a·(b ◁ c)",
    ]


def test_colour_adds_only_styles():
    coloured = Terminal(colour=True).text(BLOCKS)
    assert "\x1b[1;31mFalse\x1b[0m, since" in coloured
    assert re.sub(r"\x1b\[[\d;]*m", "", coloured) == Terminal().text(BLOCKS)


def test_a_terminal_without_the_signs_gets_the_typed_ones_outside_names():
    assert Terminal(unicode=False).text(['"x·y"·(b ⊴ c)']) == '"x·y" * (b <= c)'


def test_a_notebook_escapes_text_and_sets_equations():
    page = to_html(BLOCKS)
    assert "<b>" not in page and "<td>&lt;b&gt;</td><td>0.667</td>" in page
    assert r"T = a \cdot (b \lhd c)" in page
