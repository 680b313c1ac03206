"""The model itself: its tree, its events and its chain."""

from collections.abc import Iterator
from dataclasses import replace

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded, Unsupported
from temporal_algebra.markov.view import chain_view
from temporal_algebra.model.tree import BasicEvent, FaultTree, Kind
from temporal_algebra.reporting.captions import lifetime_text, value_text
from temporal_algebra.reporting.document import Block, Cell, Figure, Table
from temporal_algebra.reporting.pictures.chains import chain_picture
from temporal_algebra.reporting.pictures.shapes import Group
from temporal_algebra.reporting.pictures.trees import tree_parts
from temporal_algebra.reporting.subject import Subject
from temporal_algebra.typesetting.text import counted

_MOST_EVENTS_SHOWN = 1000
_MOST_STATES, _MOST_TRANSITIONS = 30, 80
_MOST_EVENTS_IN_A_CHAIN, _MOST_STATES_BEFORE_MERGING = 30, 2000
_DIGITS = 15


def drawing(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    yield Figure("tree", parts := tree_parts(tree))
    marks = [shape.marks for part in parts for shape in part.shapes if isinstance(shape, Group)]
    notes = []
    if sum(mark.get("role") == "event" for mark in marks) > len(tree.events):
        notes.append("A grey circle marks an event that occurs more than once.")
    if any("from" in mark for mark in marks):
        notes.append("Triangles of one number join a gate's uses to the place where it is drawn.")
    if notes:
        yield " ".join(notes)


def events(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    has_spares = any(gate.kind is Kind.SPARE for gate in tree.gates.values())
    rows = [_event_row(tree, event, has_spares) for event in tree.events.values()]
    used = [label for label in next(iter(rows), ()) if any(row[label] for row in rows)]
    if rows:
        yield Table(
            "events", used, [[row[key] for key in used] for row in rows], _MOST_EVENTS_SHOWN
        )


def _event_row(tree: FaultTree, event: BasicEvent, has_spares: bool) -> dict[str, Cell]:
    notes = ["transient"] * event.transient
    notes += [f"crew {c.name} ({c.policy})" for c in tree.crews if event.name in c.events]
    notes += [f"repair priority {event.repair_priority}"] * bool(event.repair_priority)
    notes += [
        f"inspection {i.name}, Erlang({value_text(i.rate, _DIGITS)}, {i.phases})"
        for i in tree.inspections
        if event.name in i.events
    ]
    if event.inspection_threshold is not None:
        notes.append(f"wear is noticed from phase {event.inspection_threshold}")
    return {
        "Event": event.name,
        "Lifetime": lifetime_text(event, _DIGITS),
        "Dormancy": value_text(event.dormancy, _DIGITS) if has_spares else None,
        "Repair rate": value_text(event.repair, _DIGITS) if event.repair != 0 else None,
        "Notes": ", ".join(notes),
    }


def chain(subject: Subject) -> Iterator[Block]:
    model = subject.model
    too_large = Unsupported(
        "the model is too large for a picture of it", hint="use the chain command"
    )
    with subject.attempt("Markov chain") as budget:
        if isinstance(model, FaultTree) and len(model.events) > _MOST_EVENTS_IN_A_CHAIN:
            raise too_large
        most = min(budget.max_states, _MOST_STATES_BEFORE_MERGING)
        try:
            view = chain_view(model, subject.rule, Meter(replace(budget, max_states=most)))
        except BudgetExceeded:
            raise too_large from None
        if len(view.labels) > _MOST_STATES or len(view.transitions) > _MOST_TRANSITIONS:
            raise too_large
        yield Figure("chain", [chain_picture(view)])
        yield (
            f"The chain has {counted(len(view.labels), 'state')}. Failed states are red, "
            "and transitions that lead back, if any, are dashed."
            + " States that behave alike may be merged under the label of one of them."
            * isinstance(model, FaultTree)
        )
        rows = [(view.labels[a], view.labels[b], rate) for a, b, rate in view.transitions]
        yield Table("transitions", ["From", "To", "Rate"], rows)
