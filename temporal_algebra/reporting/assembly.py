"""Puts the sections of a report in order, with the summary first and the record last."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import PurePath

from temporal_algebra.errors import ModelWarning
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.reporting.document import Block, Cell, Document, Facts, Section
from temporal_algebra.reporting.pictures.trees import element_names
from temporal_algebra.reporting.sections import (
    algebra,
    failures,
    formulas,
    importance,
    numbers,
    record,
    structure,
)
from temporal_algebra.reporting.subject import Subject
from temporal_algebra.typesetting.text import counted

_SECTIONS: Sequence[tuple[str, str, Callable[[Subject, FaultTree], Iterator[Block]]]] = (
    ("tree", "Fault tree", structure.drawing),
    ("sequences", "Cut sets", failures.cut_sets),
    ("sequences", "Cut sequences", failures.cut_sequences),
    ("form", "Minimal form", algebra.minimal_form),
    ("derivation", "Derivation", algebra.derivation),
    ("integrals", "Nested integrals", formulas.integrals),
    ("formula", "Closed form", formulas.closed_form),
    ("curve", "Unreliability over time", lambda subject, _: numbers.curve(subject)),
    ("importance", "Importance", importance.ranking),
    ("chain", "Markov chain", lambda subject, _: structure.chain(subject)),
    ("events", "Basic events", structure.events),
)


def assembled(
    subject: Subject, files: Sequence[str], heard: Sequence[warnings.WarningMessage]
) -> Document:
    """`heard` is the list to which warnings are being added."""
    model = subject.model
    inputs = list(record.input_files(files))
    summary = [*_description(subject), *numbers.main_results(subject)]
    if isinstance(model, FaultTree):
        body = [Section(key, title, list(part(subject, model))) for key, title, part in _SECTIONS]
    else:
        body = [
            Section("chain", "Markov chain", list(structure.chain(subject))),
            Section("curve", "Unreliability over time", list(numbers.curve(subject))),
        ]
    left_out = [(part[0].upper() + part[1:], why) for part, why in subject.skipped.items()]
    if left_out:
        summary.append(("Left out", ", ".join(subject.skipped)))
    told = list(dict.fromkeys(str(w.message) for w in heard if w.category is ModelWarning))
    facts = [*inputs, *record.settings(subject), ("Warnings", f"{len(told) or 'none'}")]
    sections = [
        Section("results", "Results", [Facts("results", summary)]),
        Section("warnings", "Warnings", told),
        *body,
        Section("left-out", "Left out", [Facts("left-out", left_out)] if left_out else []),
        Section("record", "Record", [Facts("record", facts)]),
    ]
    elements = element_names(model) if isinstance(model, FaultTree) else []
    return Document(_title(subject), [section for section in sections if section.blocks], elements)


def _title(subject: Subject) -> str:
    if isinstance(subject.model, FaultTree):
        return f"Fault tree analysis of {subject.model.top}"
    return f"Markov analysis of {PurePath(subject.model.source or 'a chain').name}"


def _description(subject: Subject) -> Iterator[tuple[str, Cell]]:
    model = subject.model
    if isinstance(model, FaultTree):
        parts = [counted(len(model.events), "basic event"), counted(len(model.gates), "gate")]
        parts += ["with repair"] * model.is_repairable
    else:
        parts = [counted(len(model.transitions), "transition")]
    name = f"{PurePath(model.source).name}: " if model.source else ""
    yield "Model", name + ", ".join(parts)
    if subject.is_fuzzy:
        yield "Fuzzy values", "taken at their modes, except in the band around the curve"
