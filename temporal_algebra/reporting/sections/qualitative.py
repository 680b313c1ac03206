"""The sections on how the top event comes about: cut sets or sequences, and the minimal form.

All are of the tree without its repairs.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise

from temporal_algebra.api.causes import REPORT, causes, causes_blocks, needed
from temporal_algebra.api.chain import chain
from temporal_algebra.api.cutsets import cutsets
from temporal_algebra.api.form import GATE_BY_GATE, Form, form, form_equations
from temporal_algebra.api.form_steps import part_blocks
from temporal_algebra.api.outages import outage_blocks, outages
from temporal_algebra.api.proof_blocks import statement
from temporal_algebra.api.sequences import Sequences, sequences
from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded, Unsupported
from temporal_algebra.forms.terms import Term
from temporal_algebra.model.glm import with_glm_repaired
from temporal_algebra.model.lifetimes import Probability
from temporal_algebra.model.tree import CONSTRAINT_KINDS, FaultTree, Kind
from temporal_algebra.reporting.captions import at_time
from temporal_algebra.reporting.document import Block, Subject
from temporal_algebra.reporting.history import Replay
from temporal_algebra.reporting.pictures.trees import element_names
from temporal_algebra.rewriting.catalogue import named, title
from temporal_algebra.studies.cut_sets import without_order
from temporal_algebra.typesetting.blocks import Cell, Highlight, Table
from temporal_algebra.typesetting.text import counted

Names = tuple[str, ...]
_MOST_LISTED, _MOST_SHOWN, _MOST_RANKED, _DIGITS = 2000, 100, 30, 4
_MOST_TERMS = 60
_TOO_MANY_STEPS = "it is too long to read; form --steps prints it"
_MOST_SIGNS_IN_A_FORM, _MOST_SIGNS_IN_STEPS = 6000, 2500


def leading_causes(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    """The single points of failure and the leading ways to fail; each row lights up the tree."""
    if any(gate.kind in (Kind.NOT, Kind.XOR) for gate in tree.gates.values()):
        return
    plain, whole = _without_repair(tree), None if tree.is_repairable else subject.unreliability
    if with_glm_repaired(tree).is_repairable and not tree.parameters:
        with subject.attempt("leading ways to fail") as budget:
            measures = chain(tree, dependencies=subject.rule, budget=budget)
            ranked = outages(tree, measures, subject.rule, Meter(budget))
            for block in outage_blocks(ranked, REPORT):
                terms = [way.term for way in ranked.ways[: REPORT.ways]]
                yield _lit(subject, plain, block, terms) if isinstance(block, Table) else block
    with subject.attempt("leading ways to fail") as budget:
        found = causes(plain, subject.last_time, whole, REPORT, subject.rule, Meter(budget))
        for block in causes_blocks(found):
            if isinstance(block, Table):
                ways = [row.way for row in found.by_gate] if block.levels else found.ways.terms
                block = _lit(subject, plain, block, [way.term for way in ways])
            yield block
        if tree.is_repairable:
            yield "Repairs are set aside here, from the single points of failure on."


def _lit(subject: Subject, tree: FaultTree, table: Table, terms: Sequence[Term]) -> Table:
    header = [text.capitalize() for text in table.header]
    return replace(table, header=header, highlights=_term_highlights(subject, tree, terms))


def _term_highlights(subject: Subject, tree: FaultTree, terms: Sequence[Term]) -> list[Highlight]:
    """A term's events are numbered only if it allows them just one order."""
    spares = {n for gate in tree.gates.values() if gate.kind is Kind.SPARE for n in gate.inputs[1:]}
    rows = []
    for term in terms:
        firsts = {first for first, _ in term.before}
        # A cold spare can fail only once it is in use.
        rows.append(tuple(sorted(needed(term), key=lambda n: n in spares and n not in firsts)))
    return [
        replace(mark, ordered=len(row) > 1 and set(pairwise(row)) <= set(term.before))
        for term, row, mark in zip(terms, rows, _highlights(subject, tree, rows, True), strict=True)
    ]


def cut_sets(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    """The minimal cut sets, the most probable first, if the order of failures does not matter."""
    if _order_matters(subject, tree):
        return
    with subject.attempt("cut sets") as budget:
        found = cutsets(
            _without_repair(tree),
            _ranking_time(subject),
            limit=min(_MOST_LISTED, budget.max_terms),
            dependencies=subject.rule,
            budget=budget,
        )
        text = f"{counted(found.count, 'minimal cut set')}; each fails the top in any order."
        if found.probabilities:
            text += f" Ranked by the probability that all its events fail{_by(subject)}."
        yield _paragraph(text, tree)
        chances = dict(zip(found.cut_sets, found.probabilities or (), strict=False))
        yield from _table(subject, tree, found.cut_sets, {"Probability": chances}, False)


def cut_sequences(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    """The minimal cut sequences, the most probable first, if the order of failures matters."""
    if not _order_matters(subject, tree):
        return
    search = partial(
        sequences,
        _without_repair(tree),
        _ranking_time(subject),
        partial=True,
        dependencies=subject.rule,
    )
    with subject.attempt("cut sequences") as budget:
        found = search(limit=min(_MOST_LISTED, budget.max_terms), budget=budget)
        if found.cut_short and not found.sequences:
            raise BudgetExceeded(found.cut_short)
        alone, chances = _at_last_time(found), {}
        if alone:
            with subject.attempt("ranking of the cut sequences") as share:
                best = search(ranked=True, limit=min(_MOST_RANKED, budget.max_terms), budget=share)
                chances = dict(zip(best.sequences, best.chances or (), strict=False))
                alone |= _at_last_time(best)
        if found.cut_short:
            subject.skipped["further work on the cut sequences"] = found.cut_short
        yield _paragraph(_about_sequences(subject, found, len(chances)), tree)
        # Rounding must not decide between sequences that are equally probable.
        others = sorted(found.sequences, key=lambda each: -float(f"{alone.get(each, 0):.9g}"))
        listed = list(dict.fromkeys([*chances, *others]))
        columns = {"Probability": alone, "Whatever else fails": chances}
        for table in _table(subject, tree, listed, columns, True):
            header = [text.replace("Probability", "Nothing else fails") for text in table.header]
            shown = len(chances) or _MOST_SHOWN
            yield replace(table, header=header, csv_header=table.header, most_shown=shown)


def _at_last_time(found: Sequences) -> dict[Names, float]:
    return {
        each: p[-1] for each, p in zip(found.sequences, found.probabilities or (), strict=False)
    }


def _about_sequences(subject: Subject, found: Sequences, ranked: int) -> str:
    if found.count is None:
        text = "The minimal cut sequences could not all be counted."
    else:
        text = f"{counted(found.count, 'minimal cut sequence')}."
    if found.probabilities:
        text += f" Ranked by the probability that these events fail in this order{_by(subject)}, "
        text += "whatever else fails." if ranked else "and no other meanwhile."
    if not found.complete and ranked:
        text += (
            f" The {ranked} most probable are followed by the {len(found.sequences):,} shortest."
        )
    elif not found.complete:
        text += f" Only the shortest {len(found.sequences):,} are listed"
        text += "; a longer one may be more probable." if found.probabilities else "."
    return text


def _without_repair(tree: FaultTree) -> FaultTree:
    if not tree.is_repairable:
        return tree
    events = {name: replace(event, repair=Fraction(0)) for name, event in tree.events.items()}
    return replace(tree, events=events, crews=(), inspections=())


def _order_matters(subject: Subject, tree: FaultTree) -> bool:
    return without_order(_without_repair(tree), subject.rule) is None


def _ranking_time(subject: Subject) -> float | None:
    return None if subject.model.parameters else subject.last_time


def _by(subject: Subject) -> str:
    return at_time(subject.last_time).replace(" at ", " by ")


def _paragraph(text: str, tree: FaultTree) -> str:
    remark = " Repairs are set aside here." if tree.is_repairable else ""
    return text[0].upper() + text[1:] + remark


def _table(
    subject: Subject,
    tree: FaultTree,
    listed: Sequence[Names],
    columns: Mapping[str, Mapping[Names, float]],
    ordered: bool,
) -> Iterator[Table]:
    if not listed:
        return
    used = {label: values for label, values in columns.items() if values}
    rows: list[list[Cell]] = []
    for rank, names in enumerate(listed, 1):
        text = (" → " if ordered else ", ").join(names) or "(failed from the start)"
        rows.append([rank, text, *(values.get(names) for values in used.values())])
    header = ["No.", "Sequence" if ordered else "Cut set", *used]
    shown = listed[:_MOST_SHOWN]
    marked = _highlights(subject, _without_repair(tree), shown, ordered)
    key = "sequences" if ordered else "cut-sets"
    yield Table(key, header, rows, _MOST_SHOWN, marked, _DIGITS)


def _highlights(
    subject: Subject, tree: FaultTree, rows: Sequence[Names], ordered: bool
) -> list[Highlight]:
    """What lights up in the tree's picture when a reader chooses each row.

    With NOT or XOR gates, or if the time runs out, a row marks its own events and no gates.
    """
    numbers = {name: number for number, name in enumerate(element_names(tree))}
    failed = list(rows)
    if not any(gate.kind in (Kind.NOT, Kind.XOR) for gate in tree.gates.values()):
        with subject.attempt("highlights on gates") as budget:
            for row, names in enumerate(_failed(subject, tree, rows, ordered, Meter(budget))):
                failed[row] = names
    return [
        Highlight([numbers[name] for name in events], [numbers[name] for name in others], ordered)
        for events, others in zip(rows, failed, strict=True)
    ]


def _failed(
    subject: Subject, tree: FaultTree, rows: Sequence[Names], ordered: bool, meter: Meter
) -> Iterator[Names]:
    """For each row, the fewest elements that have failed in a history that reaches the top."""

    @cache
    def replay(failed_at_zero: frozenset[str]) -> Replay:
        return Replay(tree, subject.rule, meter, failed_at_zero)

    timeless = {name for name, e in tree.events.items() if isinstance(e.lifetime, Probability)}
    for events in rows:
        at_zero = frozenset(timeless.intersection(events) if ordered else ())
        are_basic = all(name in tree.events for name in events)
        histories = replay(at_zero).histories(events) if are_basic else []
        reaching = [tuple(history) for history in histories if tree.top in history]
        yield min(reaching, key=len, default=events)


def minimal_form(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    """The minimal form, or its shortest terms if it has many."""
    with subject.attempt("minimal form") as budget:
        found = form(
            _without_repair(tree),
            limit=_MOST_TERMS,
            partial=True,
            dependencies=subject.rule,
            budget=budget,
        )
        if found.factored is not None:
            sides = [found.factored.expression, *(side for _, side in found.factored.definitions)]
        elif found.complete or (found.terms and not found.cut_short):
            sides = [found.expression]
        else:
            sides = []
        if not sides or sum(side.size for side in sides) > _MOST_SIGNS_IN_A_FORM:
            raise Unsupported(found.cut_short or "it is too long to read; form prints it")
        yield GATE_BY_GATE if found.gate_by_gate else _about_the_form(found, tree)
        yield from form_equations(found)
        if found.factored is None and not found.complete:
            yield f"These are the {len(found.terms)} shortest terms; the form command lists all."
        if found.gate_by_gate or not (found.factored or found.complete):
            subject.skipped["derivation"] = _TOO_MANY_STEPS


def _about_the_form(found: Form, tree: FaultTree) -> str:
    size = "a sum" if found.count is None else f"a sum of {counted(found.count, 'term')}"
    text = "With repairs set aside, the" if tree.is_repairable else "The"
    text += f" top event is {size}"
    text += ", and no form has fewer." if found.proven_minimal else ", not proven the fewest."
    if found.factored is not None:
        text += " It is shown factored over independent modules."
    if _has_impossible_orders(tree):
        text += " It says nothing of orders that cannot happen."
    return text + " Here + is OR, · is AND, and a ◁ b means that a fails while b has not."


def _has_impossible_orders(tree: FaultTree) -> bool:
    kinds = {gate.kind for gate in tree.gates.values()}
    return bool(kinds & CONSTRAINT_KINDS) or any(
        event.transient or (Kind.SPARE in kinds and event.dormancy == 0)
        for event in tree.events.values()
    )


def derivation(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    """The steps from the structure function to the canonical form, and the theorems they cite."""
    if subject.skipped.keys() & {"minimal form", "derivation"}:
        return
    with subject.attempt("derivation") as budget:
        plain, rule = _without_repair(tree), subject.rule
        found = form(plain, steps=True, limit=_MOST_TERMS, dependencies=rule, budget=budget)
        parts = [part.derivation for part in found.parts]
        if not any(part.steps for part in parts):
            return
        if sum(line.size for part in parts for line in part.lines) > _MOST_SIGNS_IN_STEPS:
            raise Unsupported(_TOO_MANY_STEPS)
        yield from part_blocks(found.parts)
        if len(parts) == 1 and parts[0].result != (found.factored or found).expression:
            yield "This is a canonical form. The minimal form above is found by minimising it."
        rows = [
            (title(t.name), statement(t), t.meaning)
            for t in named(name for part in parts for name in part.cited)
        ]
        yield Table("theorems", ["Cited", "Statement", "Meaning"], rows)
