"""The sections on the model itself: its tree, its events, its chain, and the record.

The record holds what a reader needs to repeat the analysis: the inputs, the meaning of the gates,
and the methods.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path, PurePath

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded, Unsupported
from temporal_algebra.markov.view import chain_view
from temporal_algebra.model.quantities import FuzzyNumber, Quantity
from temporal_algebra.model.tree import PRIORITY_KINDS, BasicEvent, FaultTree, Inspection, Kind
from temporal_algebra.reporting.captions import gate_keyword, lifetime_text, value_text
from temporal_algebra.reporting.document import Block, Figure, Subject
from temporal_algebra.reporting.pictures.chains import chain_picture
from temporal_algebra.reporting.pictures.shapes import Group
from temporal_algebra.reporting.pictures.trees import tree_parts
from temporal_algebra.typesetting.blocks import Cell, Table
from temporal_algebra.typesetting.text import counted

Rows = Iterator[tuple[str, str]]
_MOST_EVENTS_SHOWN = 1000
_MOST_STATES, _MOST_TRANSITIONS = 30, 80
_MOST_EVENTS_IN_A_CHAIN, _MOST_STATES_BEFORE_LUMPING = 30, 2000
_ELEMENTS_DRAWN_IN_A_SECOND = 1000
_DIGITS = 15
_MEANINGS = {
    Kind.NOT: "holds while its input has not failed",
    Kind.XOR: "holds while one of its inputs has failed and the other has not",
    Kind.PAND: "fails when all its inputs have failed, from left to right",
    Kind.POR: "fails when its first input fails before any of the others",
    Kind.SPARE: (
        "takes the next spare that is whole and free, and fails when there is none; "
        "a waiting spare ages at its dormancy times its speed in use"
    ),
    Kind.SEQ: "an input cannot fail before the one to its left has",
    Kind.MUTEX: "once an input has failed, no other can",
}
_DEPENDENCIES = {
    "simultaneous": "dependents fail at their trigger's date, so that gates see a tie",
    "sequential": "dependents fail one by one just after their trigger, as in Storm",
}


def description(subject: Subject) -> Rows:
    """The model's name and size, to open the results."""
    model = subject.model
    if isinstance(model, FaultTree):
        parts = [counted(len(model.events), "basic event"), counted(len(model.gates), "gate")]
        if model.is_repairable:
            parts.append("with repair")
    else:
        parts = [counted(len(model.transitions), "transition")]
    name = f"{PurePath(model.source).name}: " if model.source else ""
    yield "Model", name + ", ".join(parts)
    if subject.is_fuzzy:
        yield "Fuzzy values", "taken at their modes, except in the band around the curve"


def drawing(subject: Subject, tree: FaultTree) -> Iterator[Block]:
    """The tree's picture, with a legend of the marks that occur in it."""
    size = len(tree.events) + len(tree.gates)
    if size > _ELEMENTS_DRAWN_IN_A_SECOND * max(1.0, subject.meter.seconds_left):
        subject.skipped["picture"] = "the tree is too large to draw in the time left; use draw"
        return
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
    """A table of the basic events, without the columns that would be empty."""
    has_spares = any(gate.kind is Kind.SPARE for gate in tree.gates.values())
    rows = [_event_row(tree, event, has_spares) for event in tree.events.values()]
    used = [label for label in next(iter(rows), ()) if any(row[label] for row in rows)]
    if rows:
        yield Table(
            "events", used, [[row[key] for key in used] for row in rows], _MOST_EVENTS_SHOWN
        )


def _schedule(each: Inspection) -> str:
    head = f"{'replacement' if each.replaces else 'inspection'} {each.name}"
    if each.period is None:
        return f"{head}, Erlang({value_text(each.rate, _DIGITS)}, {each.phases})"
    first = "" if each.offset == 0 else f" from {value_text(each.offset, _DIGITS)}"
    return f"{head}, every {value_text(each.period, _DIGITS)}{first}"


def _event_row(tree: FaultTree, event: BasicEvent, has_spares: bool) -> dict[str, Cell]:
    notes = ["transient"] if event.transient else []
    notes += [f"crew {c.name} ({c.policy})" for c in tree.crews if event.name in c.events]
    if event.repair_priority:
        notes.append(f"repair priority {event.repair_priority}")
    notes += [_schedule(each) for each in tree.inspections if event.name in each.events]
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
    """The picture and the rates of the Markov chain, if it is small enough to be read."""
    model = subject.model
    too_large = Unsupported(
        "the model is too large for a picture of it", hint="use the chain command"
    )
    with subject.attempt("Markov chain") as budget:
        if isinstance(model, FaultTree) and len(model.events) > _MOST_EVENTS_IN_A_CHAIN:
            raise too_large
        most = min(budget.max_states, _MOST_STATES_BEFORE_LUMPING)
        try:
            view = chain_view(model, subject.rule, Meter(replace(budget, max_states=most)))
        except BudgetExceeded:
            raise too_large from None
        if len(view.labels) > _MOST_STATES or len(view.transitions) > _MOST_TRANSITIONS:
            raise too_large
        yield Figure("chain", [chain_picture(view)])
        text = (
            f"The chain has {counted(len(view.labels), 'state')}. Failed states are red, "
            "and transitions that lead back, if any, are dashed."
        )
        if isinstance(model, FaultTree):
            text += " States that behave alike may be lumped under the label of one of them."
        yield text
        rows = [(view.labels[a], view.labels[b], rate) for a, b, rate in view.transitions]
        yield Table("transitions", ["From", "To", "Rate"], rows)


def input_files(paths: Sequence[str]) -> Rows:
    """Each input file with the SHA-256 of its content."""
    for path in paths:
        yield "Input", path
        yield "SHA-256", _digest(Path(path))
    if not paths:
        yield "Input", "not read from a file"


def _digest(path: Path) -> str:
    try:
        # A pipe that has been read would now give the hash of nothing.
        if path.is_file():
            return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        pass
    return "unknown, since the file cannot be read again"


def settings(subject: Subject) -> Rows:
    """The values that were set, the meaning of the gates in use, the methods and the version."""
    for name, value in subject.values.items():
        yield "Value set", f"{name} = {_value_text(value)}"
    if isinstance(subject.model, FaultTree):
        yield from _semantics(subject, subject.model)
    for part, method in subject.methods.items():
        yield f"Method: {part}", method
    yield "Program", f"temporal-algebra {version('temporal-algebra')}"


def _value_text(value: FuzzyNumber | Quantity) -> str:
    if not isinstance(value, FuzzyNumber):
        return value_text(value, _DIGITS)
    points = [value.low, value.core_low, value.core_high, value.high]
    if value.core_low == value.core_high:
        del points[1]
    shape = "tri" if len(points) == 3 else "trap"
    return f"{shape}({', '.join(value_text(point, _DIGITS) for point in points)})"


def _semantics(subject: Subject, tree: FaultTree) -> Rows:
    meanings = {}
    for gate in tree.gates.values():
        if gate.kind in PRIORITY_KINDS:
            tie = "counts" if gate.inclusive else "does not count"
            meanings[gate_keyword(gate, tree)] = f"{_MEANINGS[gate.kind]}; a tie {tie} as in order"
        elif gate.kind in _MEANINGS:
            meanings[gate.kind.name] = _MEANINGS[gate.kind]
        elif gate.kind is Kind.FDEP and gate.probability != 1:
            meanings["PDEP"] = "acts with its probability, on all its dependents or on none"
    yield from ((f"Gate {keyword}", meaning) for keyword, meaning in sorted(meanings.items()))
    yield "Dependencies", f"{subject.rule}: {_DEPENDENCIES[subject.rule]}"
    if tree.is_repairable:
        yield (
            "Repair",
            "a priority gate goes by the order in which its inputs last failed, and the "
            "unreliability is that of the top event's first occurrence",
        )
