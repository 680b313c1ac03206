"""Derivations: chains of equal expressions, how to reverse, join and nest them, and their LaTeX."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from temporal_algebra.algebra.names import latex_name, written_name
from temporal_algebra.algebra.nodes import (
    TemporalEvent,
    substitute,
    substitute_parts,
    to_latex,
    to_text,
    to_unicode,
)
from temporal_algebra.rewriting.catalogue import citation
from temporal_algebra.rewriting.replay import Application, Theorem
from temporal_algebra.rewriting.rules import new_hole
from temporal_algebra.typesetting.line_breaks import nested_latex_lines

_WIDEST_ALIGNED = 72
_ROW_WIDTH = 50
"""In printed letters; it leaves room for the citation beside a row."""


def aligned(rows: Iterable[str]) -> str:
    return "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}"


def label(names: Iterable[str]) -> str:
    return f"({', '.join(name if name.isdecimal() else latex_name(name) for name in names)})"


def rows_of(expression: TemporalEvent) -> list[str]:
    """The expression in rows that fit a page, the later ones indented."""
    first, *others = nested_latex_lines(to_latex(expression), _ROW_WIDTH)
    return [first, *(rf"\quad {row}" for row in others)]


def document(body: str, page: str = "margin=15mm") -> str:
    """A whole file for pdflatex; `page` has the options of the geometry package."""
    return rf"""\documentclass{{article}}
\usepackage[T1]{{fontenc}}
\IfFileExists{{lmodern.sty}}{{\usepackage{{lmodern}}}}{{}}
\usepackage{{amsmath,amssymb}}
\usepackage[{page}]{{geometry}}
\allowdisplaybreaks
\begin{{document}}
{body}
\end{{document}}"""


@dataclass(frozen=True)
class Step:
    """A line of a derivation, and the numbers or names of the theorems that lead to it.

    >>> from temporal_algebra.algebra.parser import parse
    >>> Step(parse("a"), ("2",)).cited
    ('2',)
    """

    expression: TemporalEvent
    cited: tuple[str, ...]


@dataclass(frozen=True, repr=False)
class Derivation:
    """Leads from `start` to `result`; `basic` names the distinct basic events.

    >>> from temporal_algebra.algebra.parser import parse
    >>> print(Derivation(parse("b * (a <= a)"), (Step(parse("a * b"), ("2",)),)))
    b * (a <= a)
    = a * b    by 2
    """

    start: TemporalEvent
    steps: tuple[Step, ...] = ()
    basic: tuple[str, ...] = ()
    gates: tuple[tuple[str, TemporalEvent], ...] = ()
    """Each name with its definition, which may use the gates before it."""
    assumptions: tuple[Theorem, ...] = ()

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
        return {
            "basic": list(self.basic),
            "gates": [[name, str(value)] for name, value in self.gates],
            "assumptions": [each.statement for each in self.assumptions],
            "start": str(self.start),
            "steps": steps,
        }

    def to_text(self, *, unicode: bool = False) -> str:
        """A proof file that `check` reads, in typed signs or in the paper's."""
        written: Callable[[TemporalEvent], str] = to_unicode if unicode else to_text
        lines = ["version 2"] if self.gates or self.assumptions else []
        lines += [" ".join(["basic", *map(written_name, self.basic)])] if self.basic else []
        lines += [f"gate {written_name(name)} = {written(value)}" for name, value in self.gates]
        lines += [f"assume {each}" for each in self.assumptions]
        lines.append(written(self.start))
        # A proof file needs a step, even where there is nothing to do.
        steps = self.steps or (Step(self.start, ()),)
        texts = [written(step.expression) for step in steps]
        width = max((len(text) for text in texts if len(text) <= _WIDEST_ALIGNED), default=0)
        for text, step in zip(texts, steps, strict=True):
            cited = ", ".join(step.cited)
            lines.append(f"= {text:{width}}    by {cited}" if cited else f"= {text}")
        return "\n".join(lines)

    __str__ = __repr__ = to_text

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
        given = [f"Distinct basic events: {names}."] if names else []
        given += [f"Let ${latex_name(name)} = {to_latex(value)}$." for name, value in self.gates]
        given += [f"Assume ${to_latex(a.left)} = {to_latex(a.right)}$." for a in self.assumptions]
        return document("\n".join([*given, aligned(rows)]))

    def _repr_latex_(self) -> str:
        return self.to_latex()


def written_out(start: TemporalEvent, applications: Iterable[Application]) -> Derivation:
    """The derivation that has a step for each application."""
    steps = []
    for application in applications:
        targets = {
            place: substitute(it.theorem.left if it.backwards else it.theorem.right, it.bindings)
            for place, it in application.rewrites.items()
        }
        cited = citation(it.theorem.name for it in application.rewrites.values())
        steps.append(Step(substitute(application.context, targets), cited))
    return joined(Derivation(start, tuple(steps)))


def backwards(derivation: Derivation) -> Derivation:
    pairs = zip(derivation.lines, derivation.steps, strict=False)
    steps = [Step(line, step.cited) for line, step in pairs]
    return replace(derivation, start=derivation.result, steps=tuple(reversed(steps)))


def joined(*parts: Derivation) -> Derivation:
    """The derivations one after the other, without detours that return to an earlier line."""
    lines = {parts[0].start: Step(parts[0].start, ())}
    for step in (step for part in parts for step in part.steps):
        if step.expression in lines:
            while next(reversed(lines)) is not step.expression:
                lines.popitem()
        else:
            lines[step.expression] = step
    return replace(parts[0], steps=tuple(lines.values())[1:])


def meeting(first: Derivation, last: Derivation) -> Derivation | None:
    """A derivation from the start of one to the start of the other, if they share a line."""
    places = {line: place for place, line in enumerate(last.lines)}
    for place, line in enumerate(first.lines):
        if line in places:
            there = Derivation(first.start, first.steps[:place])
            return joined(there, backwards(Derivation(last.start, last.steps[: places[line]])))
    return None


def within(whole: TemporalEvent, parts: list[Derivation]) -> Derivation:
    """The derivations of some parts of an expression, carried out side by side where they stand."""
    holes = {part.start: new_hole() for part in parts if part.steps}
    context = substitute_parts(whole, holes)
    present = context.free_symbols
    standing = [part for part in parts if holes.get(part.start) in present]
    steps = []
    for row in range(max((len(part.steps) for part in standing), default=0)):
        lines = {holes[part.start]: part.steps[: row + 1][-1].expression for part in standing}
        cited = (name for part in standing for s in part.steps[row : row + 1] for name in s.cited)
        steps.append(Step(substitute(context, lines), citation(cited)))
    return joined(Derivation(whole, tuple(steps)))


def instantiated(
    derivation: Derivation, values: Mapping[TemporalEvent, TemporalEvent]
) -> Derivation:
    """The derivation with these values for its variables."""
    steps = (Step(substitute(step.expression, values), step.cited) for step in derivation.steps)
    return joined(Derivation(substitute(derivation.start, values), tuple(steps)))
