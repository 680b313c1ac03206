"""A chain of equal expressions with the theorems that join them, as text and as LaTeX."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from temporal_algebra.algebra.names import latex_name, written_name
from temporal_algebra.algebra.nodes import TemporalEvent
from temporal_algebra.algebra.printers import to_text, to_unicode
from temporal_algebra.proof.typesetting import aligned, document, label, rows_of

_WIDEST_ALIGNED = 72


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

    @property
    def lines(self) -> list[TemporalEvent]:
        return [self.start, *(step.expression for step in self.steps)]

    @property
    def cited(self) -> set[str]:
        return {name for step in self.steps for name in step.cited}

    def to_dict(self) -> dict[str, Any]:
        steps = [{"expression": str(s.expression), "by": list(s.cited)} for s in self.steps]
        return {"basic": list(self.basic), "start": str(self.start), "steps": steps}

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

    def to_latex(self, *, standalone: bool = False) -> str:
        """An `align*` environment, which needs amsmath and amssymb; or a whole document."""
        rows = [f"& {row}" for row in rows_of(self.start)]
        for step in self.steps:
            first, *others = rows_of(step.expression)
            rows.append(f"={{}} & {first}" + (f" && {label(step.cited)}" if step.cited else ""))
            rows.extend(f"& {row}" for row in others)
        if not standalone:
            return aligned(rows)
        names = ", ".join(f"${latex_name(name)}$" for name in self.basic)
        return document(f"Distinct basic events: {names}.\n" * bool(names) + aligned(rows))

    def _repr_latex_(self) -> str:
        return self.to_latex()
