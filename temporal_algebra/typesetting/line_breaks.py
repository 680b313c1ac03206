"""Breaks a formula into lines, in plain text or in LaTeX.

A formula that is too long is cut before its weakest operators: those inside the fewest brackets,
and among them sums before products. A piece that is still too long is cut in the same way. The
pieces, called runs, are then packed into lines.
"""

import re
from collections.abc import Callable, Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

_LONGEST_RUN = 44
_LATEX_LINE = 64

_SUM, _PRODUCT, _ORDER = 1, 2, 3
_TEXT_TOKEN = re.compile(r'"[^"]*"|[()\[\]]|\*\*|(?<!\(1) [-+] |[·*/]| ')
_LATEX_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)
_LATEX_OPERATORS = {
    "=": 0,
    **dict.fromkeys("+-", _SUM),
    **dict.fromkeys((r"\cdot", r"\times"), _PRODUCT),
    **dict.fromkeys((r"\lhd", r"\unlhd", r"\bigtriangleup"), _ORDER),
}
_GROUPING = {"{": 1, r"\left": 1, r"\begin": 1, "}": -1, r"\right": -1, r"\end": -1}
_BRACKETING = {"(": 1, "[": 1, ")": -1, "]": -1}
_UNPRINTED = re.compile(r"\\(?:text|math..|left|right|big[lr]|frac)|[{}^_ ]")
_NO_BREAK = re.compile(r"^|(?<=\(1 )-|(?<=\()-|(?<== )-|\\cdot 10\^")
"""At the start, in "(1 - x", at a leading minus, and within a number."""
_BETWEEN_FACTORS = re.compile(r"(?<=[)}]) (?=[A-Za-z(]|\\(?:left|bigl|int|lambda|mu|frac))")
_TAKES_AN_OPERAND = (r"\int", r"\partial", r"\text", r"\operatorname", r"\frac{d")


class _Break(NamedTuple):
    position: int
    strength: tuple[int, int]
    """How firmly it holds its sides together: the brackets around it, then its operator."""


def text_lines(text: str, width: int) -> list[str]:
    """Plain text in lines of at most `width` characters, save for a name that is longer.

    >>> text_lines("a*(b + c) + d*(e + f) + g", 16)
    ['a*(b + c)', '+ d*(e + f) + g']
    """
    if len(text) <= width:
        return [text]
    cuts = _cuts(len(text), list(_text_breaks(text)), lambda start, end: end - start <= width)
    ends = _line_ends(cuts, lambda start, end: end - start <= width)
    return [text[start:end].strip() for start, end in pairwise(ends)]


def nested_lines(text: str, width: int) -> list[str]:
    """Like `text_lines`, but only the outermost terms start at the margin.

    >>> nested_lines("a*(bb + cc + dd + ee) + f", 14)
    ['a*(bb + cc', '    + dd', '    + ee)', '+ f']
    """
    breaks = list(_text_breaks(text))
    spans = _nested_spans(len(text), breaks, lambda start, end: end - start, width)
    return ["  " * depth + text[start:end].strip() for depth, start, end in spans]


def nested_latex_lines(latex: str, width: int = _LATEX_LINE) -> list[str]:
    """Like `latex_lines`, but only the outermost terms start at the margin."""
    latex = _with_fixed_brackets(latex, _LONGEST_RUN)
    widths, breaks = _widths(latex), list(_latex_breaks(latex))
    spans = _nested_spans(len(latex), breaks, lambda a, b: widths[b] - widths[a], width)
    return [r"\quad " * depth + _as_operand(latex[a:b].strip()) for depth, a, b in spans]


def _nested_spans(
    length: int, breaks: list[_Break], measure: Callable[[int, int], int], width: int
) -> Iterator[tuple[int, int, int]]:
    """Each line's depth, start and end. A line that starts within a term ends with that term."""
    strengths = dict(breaks)

    def depth(position: int) -> int:
        brackets, binding = strengths.get(position, (0, _SUM))
        return min(2 * brackets + (binding > _SUM), width // 6)

    def fits(start: int, end: int) -> bool:
        return measure(start, end) + 2 * depth(start) <= width

    first = 0
    for start, end in pairwise(_cuts(length, breaks, fits)):
        leaves_the_term = first and start > first and strengths[start] < strengths[first]
        if start > first and (leaves_the_term or not fits(first, end)):
            yield depth(first), first, start
            first = start
    yield depth(first), first, length


def latex_runs(latex: str) -> list[str]:
    r"""Short pieces of LaTeX, each of which can be set by itself, for a medium that packs them.

    >>> latex_runs("a + b"), len(latex_runs(" + ".join([r"a \cdot (b \lhd c)"] * 20)))
    (['a + b'], 20)
    """
    latex, cuts, _ = _latex_cuts(latex)
    return [_as_operand(latex[start:end].strip()) for start, end in pairwise(cuts)]


def latex_lines(latex: str, width: int = _LATEX_LINE) -> list[str]:
    r"""LaTeX in lines of about `width` printed letters. All but the first open with an operator.

    >>> latex_lines(" + ".join("abcdefghijklmnopqrstuvwxyz"), 45)[1]
    '{} + x + y + z'
    """
    latex, cuts, widths = _latex_cuts(latex, min(width, _LONGEST_RUN))
    ends = _line_ends(cuts, lambda start, end: widths[end] - widths[start] <= width)
    first, *others = (latex[start:end].strip() for start, end in pairwise(ends))
    signed = (line if _opens_with_operator(line) else rf"\times {line}" for line in others)
    return [first, *map(_as_operand, signed)]


def printed_length(latex: str) -> int:
    r"""About how many letters wide the LaTeX is in print.

    >>> printed_length(r"\lambda_{\mathit{main\ pump}} \cdot t")
    12
    """
    return _widths(latex)[-1]


def _cuts(length: int, breaks: list[_Break], fits: Callable[[int, int], bool]) -> list[int]:
    """Where the runs start, and where the last one ends."""
    cuts, pending = [0], [(0, length, breaks)]
    while pending:
        start, end, inside = pending.pop()
        if not inside or fits(start, end):
            cuts.append(end)
            continue
        weakest = min(each.strength for each in inside)
        others: list[_Break] = []
        for each in reversed(inside):
            if each.strength == weakest:
                pending.append((each.position, end, others[::-1]))
                end, others = each.position, []
            else:
                others.append(each)
        pending.append((start, end, others[::-1]))
    return cuts


def _line_ends(cuts: list[int], fits: Callable[[int, int], bool]) -> list[int]:
    """The cuts that are left when each line takes as many runs as fit."""
    ends = [0]
    for start, end in pairwise(cuts):
        if start > ends[-1] and not fits(ends[-1], end):
            ends.append(start)
    return [*ends, cuts[-1]]


def _text_breaks(text: str) -> Iterator[_Break]:
    brackets = 0
    for token in _TEXT_TOKEN.finditer(text):
        sign = token[0].strip()
        brackets += _BRACKETING.get(sign, 0)
        if token.start() and sign in ("+", "-", "·", "*", "/", ""):
            binding = _SUM if sign in ("+", "-") else _PRODUCT if sign else _ORDER
            yield _Break(token.start(), (brackets, binding))


def _latex_cuts(latex: str, longest: int = _LONGEST_RUN) -> tuple[str, list[int], list[int]]:
    """The LaTeX made breakable, its cuts, and the printed width before each position."""
    latex = _with_fixed_brackets(latex, longest)
    widths, breaks = _widths(latex), list(_latex_breaks(latex))
    cuts = _cuts(len(latex), breaks, lambda start, end: widths[end] - widths[start] <= longest)
    return latex, cuts, widths


def _latex_breaks(latex: str) -> Iterator[_Break]:
    """At the operators outside all groups, and between factors that stand side by side."""
    groups = brackets = word = 0
    for token in _LATEX_TOKEN.finditer(latex):
        sign, position = token[0], token.start()
        groups += _GROUPING.get(sign, 0)
        if groups or sign in (r"\right", r"\end"):
            brackets += sign == r"\right" and not groups
            continue
        brackets += _BRACKETING.get(sign, 0)
        if sign in _LATEX_OPERATORS and not _NO_BREAK.match(latex, position):
            yield _Break(position, (brackets, _LATEX_OPERATORS[sign]))
        elif sign == " ":
            is_operator = any(each in latex[word:position] for each in _TAKES_AN_OPERAND)
            if _BETWEEN_FACTORS.match(latex, position) and not is_operator:
                yield _Break(position, (brackets, _PRODUCT))
            word = position


def _with_fixed_brackets(latex: str, longest: int) -> str:
    r"""No line can break between \left( and \right), so long pairs get brackets of a fixed size."""
    widths, pieces = _widths(latex), list(latex)
    opened: list[int] = []
    for token in re.finditer(r"\\left(?![a-z])|\\right(?![a-z])", latex):
        if token[0] == r"\left":
            opened.append(token.start())
            continue
        start, end = opened.pop(), token.end()
        is_plain = latex.startswith(r"\left(", start) and latex.find(r"\begin", start, end) < 0
        if is_plain and widths[end] - widths[start] > longest:
            pieces[start : start + 5] = r"\bigl"
            pieces[token.start() : end] = [*r"\bigr", ""]
    return "".join(pieces)


def _widths(latex: str) -> list[int]:
    printed = [0] * (len(latex) + 1)
    for token in _LATEX_TOKEN.finditer(latex):
        printed[token.end()] = not _UNPRINTED.fullmatch(token[0])
    return list(accumulate(printed))


def _opens_with_operator(latex: str) -> bool:
    token = _LATEX_TOKEN.match(latex)
    return token is not None and token[0] in _LATEX_OPERATORS


def _as_operand(latex: str) -> str:
    """An empty group before an operator keeps it from being read as a sign."""
    return f"{{}} {latex}" if _opens_with_operator(latex) else latex
