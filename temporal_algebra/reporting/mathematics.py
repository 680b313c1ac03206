"""Mathematics is held as LaTeX, in runs between which a line may break, and set as MathML."""

import html
import re
from xml.etree.ElementTree import Element, tostring

from latex2mathml.converter import convert_to_element

from temporal_algebra.algebra.names import LATEX_NAME, name_from_latex
from temporal_algebra.reporting.escaping import visible

_LONGEST_RUN = 44
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)
_GROUPING = {"{": 1, r"\left": 1, "}": -1, r"\right": -1}
_BRACKETING = {"(": 1, ")": -1}
_BINDING = {"=": 0, "+": 1, "-": 1, r"\cdot": 2, r"\times": 2, r"\lhd": 3, r"\unlhd": 3}
_NO_BREAK = re.compile(r"^|(?<=\(1 )-|\\cdot 10\^")
"""At the start, in "(1 - x", and within a number."""
_UNPRINTED = re.compile(r"\\(?:text|left|right|big[lr]|frac)|[{}^_ ]")
_OPERATORS_TAKEN_FOR_LETTERS = ("◁", "△")


def in_runs(latex: str) -> list[str]:
    r"""Short pieces, cut before the operators that bind least. Each can be set by itself.

    >>> in_runs("a + b"), len(in_runs(" + ".join([r"a \cdot (b \lhd c)"] * 20)))
    (['a + b'], 20)
    """
    breaks = _breaks(latex)
    runs, pending = [], [(0, len(latex), breaks)]
    while pending:
        start, end, inside = pending.pop()
        if not inside or printed_length(latex[start:end]) <= _LONGEST_RUN:
            run = latex[start:end].strip()
            # An empty group before an operator keeps it from being read as a sign.
            runs.append("{} " * run.startswith(tuple(_BINDING)) + run)
            continue
        weakest = min(strength for _, strength in inside)
        others: list[tuple[int, tuple[int, int]]] = []
        for position, strength in reversed(inside):
            if strength == weakest:
                pending.append((position, end, others[::-1]))
                end, others = position, []
            else:
                others.append((position, strength))
        pending.append((start, end, others[::-1]))
    return runs


def printed_length(latex: str) -> int:
    r"""About how many letters wide it is.

    >>> printed_length(r"\lambda_{\mathit{main\ pump}} \cdot t")
    12
    """
    plain = re.sub(LATEX_NAME, lambda name: "x" * len(name_from_latex(name[0])), latex)
    return sum(not _UNPRINTED.fullmatch(token) for token in _TOKEN.findall(plain))


def to_mathml(latex: str) -> str:
    r"""Names are kept from the converter and put back as text, in whatever script they are.

    >>> print(to_mathml(r"\mathit{{<}b{>}}"))
    <math displaystyle="true"><mrow><mi class="name">&lt;b&gt;</mi></mrow></math>
    """
    names: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        names.append(visible(name_from_latex(match[0])))
        return rf"\text{{@{len(names) - 1}}}"

    root: Element = convert_to_element(re.sub(LATEX_NAME, set_aside, latex))
    root.attrib = {"displaystyle": "true"}
    for element in root.iter():
        text = element.text = html.unescape(element.text or "")
        if element.tag == "mtext" and text.startswith("@"):
            element.tag, element.attrib, element.text = (
                "mi",
                {"class": "name"},
                names[int(text[1:])],
            )
        elif text in _OPERATORS_TAKEN_FOR_LETTERS:
            element.tag = "mo"
    return tostring(root, encoding="unicode", short_empty_elements=False)


def _breaks(latex: str) -> list[tuple[int, tuple[int, int]]]:
    """Where operators stand outside all groups, and how firmly each holds its sides together."""
    breaks, groups, brackets = [], 0, 0
    for token in _TOKEN.finditer(latex):
        sign = token[0]
        groups += _GROUPING.get(sign, 0)
        if not groups:
            brackets += _BRACKETING.get(sign, 0)
            if sign in _BINDING and not _NO_BREAK.match(latex, token.start()):
                breaks.append((token.start(), (brackets, _BINDING[sign])))
    return breaks
