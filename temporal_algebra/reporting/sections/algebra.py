"""The minimal form, and its derivation from the theorems."""

from collections.abc import Iterator

from temporal_algebra.algebra.names import latex_name
from temporal_algebra.algebra.nodes import TemporalEvent
from temporal_algebra.algebra.printers import to_latex, to_unicode
from temporal_algebra.api.form import form
from temporal_algebra.errors import Unsupported
from temporal_algebra.model.tree import CONSTRAINT_KINDS, FaultTree, Kind
from temporal_algebra.reporting.document import Block, Equation, Table
from temporal_algebra.reporting.mathematics import in_runs
from temporal_algebra.reporting.sections.failures import without_repair
from temporal_algebra.reporting.subject import Subject
from temporal_algebra.rewriting.catalogue import named, title
from temporal_algebra.typesetting.text import counted

_MOST_TERMS = 60
_TOO_MANY_STEPS = "it is too long to read; form --steps prints it"
_AND_SO_ON = r"{} + \cdots"
_MOST_SIGNS_IN_A_FORM, _MOST_SIGNS_IN_STEPS = 6000, 2500


def minimal_form(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    with subject.attempt("minimal form") as budget:
        found = form(
            without_repair(tree),
            limit=_MOST_TERMS,
            partial=True,
            dependencies=subject.rule,
            budget=budget,
        )
        if found.factored is not None:
            sides = [(tree.top, found.factored.expression), *found.factored.definitions]
        elif found.complete or (found.terms and not found.cut_short):
            sides = [(tree.top, found.expression)]
        else:
            sides = []
        if not sides or sum(side.size for _, side in sides) > _MOST_SIGNS_IN_A_FORM:
            raise Unsupported(found.cut_short or "it is too long to read; form prints it")
        size = "a sum" if found.count is None else f"a sum of {counted(found.count, 'term')}"
        yield (
            ("With repairs set aside, the" if tree.is_repairable else "The")
            + f" top event is {size}"
            + (", and no form has fewer." if found.proven_minimal else ", not proven the fewest.")
            + " It is shown factored over independent modules." * (found.factored is not None)
            + " It says nothing of orders that cannot happen." * _has_impossible_orders(tree)
            + " Here + is OR, · is AND, and a ◁ b means that a fails while b has not."
        )
        if found.factored is None and not found.complete:
            yield Equation([*_equation(f"{latex_name(tree.top)} = ", sides[0][1]).runs, _AND_SO_ON])
            yield f"These are the {len(found.terms)} shortest terms; the form command lists all."
            subject.skipped["derivation"] = _TOO_MANY_STEPS
        else:
            yield from (_equation(f"{latex_name(name)} = ", side) for name, side in sides)


def _has_impossible_orders(tree: FaultTree) -> bool:
    kinds = {gate.kind for gate in tree.gates.values()}
    return bool(kinds & CONSTRAINT_KINDS) or any(
        event.transient or (Kind.SPARE in kinds and event.dormancy == 0)
        for event in tree.events.values()
    )


def derivation(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    if subject.skipped.keys() & {"minimal form", "derivation"}:
        return
    with subject.attempt("derivation") as budget:
        plain, rule = without_repair(tree), subject.rule
        found = form(plain, steps=True, limit=_MOST_TERMS, dependencies=rule, budget=budget)
        derived = found.derivation
        assert derived is not None
        if not derived.steps:
            return
        if (
            derived.start.size + sum(step.expression.size for step in derived.steps)
            > _MOST_SIGNS_IN_STEPS
        ):
            raise Unsupported(_TOO_MANY_STEPS)
        yield _equation(f"{latex_name(tree.top)} = ", derived.start)
        for step in derived.steps:
            yield _equation("= ", step.expression, "by " + ", ".join(step.cited))
        if derived.result != (found.factored or found).expression:
            yield "This is a canonical form. The minimal form above is found by minimising it."
        rows = [
            (title(t.name), f"{to_unicode(t.left)} = {to_unicode(t.right)}", t.meaning)
            for t in named(name for step in derived.steps for name in step.cited)
        ]
        yield Table("theorems", ["Cited", "Statement", "Meaning"], rows)


def _equation(lead: str, side: TemporalEvent, reason: str = "") -> Equation:
    return Equation(in_runs(lead + to_latex(side)), reason)
