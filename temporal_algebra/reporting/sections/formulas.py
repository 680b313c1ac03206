"""The unreliability as nested integrals, and in closed form."""

from collections.abc import Iterator

from sympy import Integral

from temporal_algebra.api.formula import Formula, formula
from temporal_algebra.errors import Unsupported
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.numeric.measures import changes_with_time
from temporal_algebra.reporting.document import Block, Equation
from temporal_algebra.reporting.mathematics import in_runs
from temporal_algebra.reporting.subject import Subject

_MOST_ROWS = 150


def integrals(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    if tree.is_repairable or tree.is_static:
        return
    with subject.attempt("nested integrals") as budget:
        found = formula(tree, integrals=True, dependencies=subject.rule, budget=budget)
        if not _has_integrals(found):
            return
        equations = _equations(found, "formula --integrals")
        yield (
            "F(t) is the unreliability. With a basic event's name as its index, F is the "
            "distribution of that event's own lifetime, and f is its density."
        )
        yield from equations


def closed_form(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    if tree.is_repairable or not (changes_with_time(tree) or tree.parameters):
        return
    with subject.attempt("closed form") as budget:
        found = formula(tree, dependencies=subject.rule, budget=budget)
        equations = _equations(found, "formula")
        if _has_integrals(found):
            yield "With these lifetimes, some integrals have no closed form and are left standing."
        yield from equations


def _has_integrals(found: Formula) -> bool:
    bodies = (found.expression, *(body for _, body in found.definitions))
    return any(body.has(Integral) for body in bodies)


def _equations(found: Formula, command: str) -> list[Equation]:
    """All or none, since a part of a formula says nothing."""
    equations, count = [], 0
    for rows, meaning in found.latex_equations():
        count += len(rows)
        if count > _MOST_ROWS:
            raise Unsupported("it is too long to read", hint=f"{command} prints it")
        equations.append(Equation([run for row in rows for run in _runs(row)], meaning))
    return equations


def _runs(row: str) -> list[str]:
    latex = row.removeprefix(r"&\quad").removeprefix("&").replace(" &=", " =").strip()
    if r"\frac" not in latex and r"\int" not in latex:
        # Brackets that need not grow are narrower, and a line can break between them.
        latex = latex.replace(r"\left(", "(").replace(r"\right)", ")")
    return in_runs(latex.removeprefix("{} "))
