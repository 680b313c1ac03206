"""A chain of equal expressions with the theorems that join them, as text and as LaTeX."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from temporal_algebra.algebra.names import latex_name, written_name
from temporal_algebra.algebra.nodes import And, Or, TemporalEvent, operands
from temporal_algebra.algebra.printing import to_latex, to_text, to_unicode

_WIDEST_ALIGNED = 72
_SIGNS_IN_A_ROW = 60


@dataclass(frozen=True)
class Step:
    """A line of a derivation, and the numbers or names of the theorems that lead to it.

    >>> from temporal_algebra.algebra.parser import parse
    >>> Step(parse("a"), ("2",)).cited
    ('2',)
    """

    expression: TemporalEvent
    cited: tuple[str, ...]


@dataclass(frozen=True)
class Derivation:
    """Leads from `start` to `result`; `basic` names the distinct basic events.

    >>> from temporal_algebra.algebra.parser import parse
    >>> print(Derivation(parse("b * (a <= a)"), (Step(parse("a * b"), ("2",)),)))
    b * (a <= a)
    = a * b    by 2
    """

    start: TemporalEvent
    steps: tuple[Step, ...]
    basic: tuple[str, ...] = ()

    @property
    def result(self) -> TemporalEvent:
        return self.steps[-1].expression if self.steps else self.start

    def to_text(self, *, unicode: bool = False) -> str:
        """A proof file that `check` reads, in typed signs or in the paper's."""
        written: Callable[[TemporalEvent], str] = to_unicode if unicode else to_text
        lines = [" ".join(["basic", *map(written_name, self.basic)])] if self.basic else []
        lines.append(written(self.start))
        # A proof file needs a step, even where there is nothing to do.
        steps = self.steps or (Step(self.start, ()),)
        texts = [written(step.expression) for step in steps]
        width = max((len(text) for text in texts if len(text) <= _WIDEST_ALIGNED), default=0)
        for text, step in zip(texts, steps, strict=True):
            cited = ", ".join(step.cited)
            lines.append(f"= {text:{width}}    by {cited}" if cited else f"= {text}")
        return "\n".join(lines)

    __str__ = to_text

    def to_latex(self) -> str:
        """An `align*` environment; it needs amsmath and amssymb."""
        rows = [f"& {row}" for row in _rows(self.start)]
        for step in self.steps:
            first, *others = _rows(step.expression)
            cited = ", ".join(name if name.isdecimal() else latex_name(name) for name in step.cited)
            rows.append(f"={{}} & {first}" + (f" && ({cited})" if cited else ""))
            rows.extend(f"& {row}" for row in others)
        return "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}"

    def to_latex_document(self) -> str:
        """A whole document for pdflatex."""
        names = ", ".join(f"${latex_name(name)}$" for name in self.basic)
        return "\n".join(
            [
                r"\documentclass{article}",
                r"\usepackage{amsmath,amssymb}",
                r"\usepackage[margin=15mm]{geometry}",
                r"\allowdisplaybreaks",
                r"\begin{document}",
                *([f"Distinct basic events: {names}."] if names else []),
                self.to_latex(),
                r"\end{document}",
            ]
        )

    def _repr_latex_(self) -> str:
        return self.to_latex()


def _rows(expression: TemporalEvent) -> Iterator[str]:
    """The expression in rows that fit a page, broken between terms or else between factors."""
    row, width = "", 0
    for piece, signs in _pieces(expression):
        if row and width + signs > _SIGNS_IN_A_ROW:
            yield row
            row, width = r"\quad {}", 0
        row, width = row + piece, width + signs
    yield row


def _pieces(expression: TemporalEvent) -> Iterator[tuple[str, int]]:
    """LaTeX that may start a row, with its rough width."""
    stack: list[tuple[str, TemporalEvent, str]] = [("", expression, "")]
    while stack:
        before, node, after = stack.pop()
        signs = len(to_unicode(node)) + 3 if node.size < _SIGNS_IN_A_ROW else node.size
        if signs < _SIGNS_IN_A_ROW or not isinstance(node, And | Or):
            yield before + to_latex(node) + after, signs
            continue
        parts = operands(node, type(node))
        for place, part in reversed(list(enumerate(parts))):
            bare = not part.args or isinstance(part, And)
            lead = before if place == 0 else " + " if isinstance(node, Or) else r" \cdot "
            tail = after if place == len(parts) - 1 else ""
            stack.append((lead, part, tail) if bare else (lead + "(", part, ")" + tail))
