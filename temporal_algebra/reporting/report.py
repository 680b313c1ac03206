"""The function `report`, which gives the whole analysis of a model as a document to hand in.

The results come first, then the sections of `_TREE_SECTIONS`, and the record last.
"""

import html
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path, PurePath

from temporal_algebra.api.arguments import (
    ModelLike,
    Values,
    as_model,
    as_times,
    as_values,
    check_rule,
)
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import InputError, Location, ModelWarning, one_warning_per_topic, warn
from temporal_algebra.formats.text_files import checked_ending, refuse_to_overwrite, write_whole
from temporal_algebra.model.quantities import FuzzyNumber
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.numeric.measures import Model
from temporal_algebra.reporting.document import Block, Document, Section, Subject, default_times
from temporal_algebra.reporting.pictures.trees import element_names
from temporal_algebra.reporting.sections import qualitative, quantitative, structure
from temporal_algebra.reporting.writers import (
    csv_tables,
    markdown_pictures,
    to_csv,
    to_html,
    to_latex,
    to_markdown,
)
from temporal_algebra.typesetting.blocks import Cell, Facts
from temporal_algebra.typesetting.text import number_text

_USUAL_SECONDS = 120
_EVENTS_IN_A_LARGE_TREE = 1000
_BYTE_ORDER_MARK = "\ufeff"
"""Without it, Excel reads a CSV file in the system's code page."""
_TREE_SECTIONS: Sequence[tuple[str, str, Callable[[Subject, FaultTree], Iterator[Block]]]] = (
    ("causes", "What brings it down", qualitative.leading_causes),
    ("tree", "Fault tree", structure.drawing),
    ("sequences", "Cut sets", qualitative.cut_sets),
    ("sequences", "Cut sequences", qualitative.cut_sequences),
    ("form", "Minimal form", qualitative.minimal_form),
    ("derivation", "Derivation", qualitative.derivation),
    ("integrals", "Nested integrals", quantitative.integrals),
    ("formula", "Closed form", quantitative.closed_form),
    ("curve", "Unreliability over time", lambda subject, _: quantitative.curve(subject)),
    ("importance", "Importance", quantitative.ranking),
    ("chain", "Markov chain", lambda subject, _: structure.chain(subject)),
    ("events", "Basic events", structure.events),
)
"""Key, title and content. A section that yields nothing does not appear."""


@dataclass(frozen=True, repr=False)
class Report:
    """The document from `report`, to be written in any format. A notebook shows its page.

    >>> print(report("examples/papers/te3.dft", 1).tables()["events"][:14])
    Event,Lifetime
    """

    skipped: Mapping[str, str]
    """The parts that are left out, each with the reason."""
    _document: Document
    _inputs: Sequence[str]

    def to_html(self) -> str:
        """One page that needs no other file and no network."""
        return to_html(self._document)

    def to_latex(self) -> str:
        """One file for pdflatex, pictures included."""
        return to_latex(self._document)

    def tables(self) -> dict[str, str]:
        """Each table as CSV, by its name, with the rows and digits that a page has no room for."""
        return csv_tables(self._document)

    def save(self, path: str | PathLike[str]) -> list[Path]:
        """Write a .html, .tex, .md or .csv file, and Markdown's pictures; give all their paths."""
        target, suffix = Path(path), report_format(path)
        files: dict[Path, str | bytes]
        if suffix == "md":
            pictures = markdown_pictures(self._document, target.stem)
            files = {target.with_name(name): content for name, content in pictures.items()}
            files[target] = to_markdown(self._document, target.stem)
        elif suffix == "csv":
            files = {target: _BYTE_ORDER_MARK + to_csv(self._document)}
        else:
            files = {target: self.to_latex() if suffix == "tex" else self.to_html()}
        return self._write(files)

    def save_tables(self, folder: str | PathLike[str]) -> list[Path]:
        """Write each table as a CSV file of its own, making the folder if need be."""
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = f"the folder cannot be made: {str(error.strerror).lower()}"
            raise InputError(cause, Location(str(folder))) from None
        tables = self.tables().items()
        return self._write({Path(folder, f"{k}.csv"): _BYTE_ORDER_MARK + t for k, t in tables})

    def _write(self, files: Mapping[Path, str | bytes]) -> list[Path]:
        for path in files:
            refuse_to_overwrite(path, self._inputs)
        for path, content in files.items():
            write_whole(path, content)
        return list(files)

    def __repr__(self) -> str:
        return f"<Report {self._document.title!r}>"

    def _repr_html_(self) -> str:
        """In a frame, so that the page's style and the notebook's leave each other alone."""
        frame = 'sandbox="allow-scripts allow-forms" style="width: 100%; height: 720px; border: 0"'
        return f'<iframe {frame} srcdoc="{html.escape(self.to_html())}"></iframe>'


def report(
    model: ModelLike,
    times: float | Iterable[float] | None = None,
    *,
    values: Values | None = None,
    dependencies: DependencyRule = "simultaneous",
    budget: Budget | None = None,
) -> Report:
    """Analyse the model in every way that suits it. Rankings and the curve go by the last time.

    `values` sets parameters and rates; fuzzy ones, as `fuzzy` takes them, give the curve a band.
    The parts share the budget's time, 120 s by default, and one that fails is named in `skipped`.

    >>> found = report("examples/papers/te5.dft", 5)
    >>> "0.53830056" in found.to_html(), found.skipped
    (True, {})
    """
    return read_and_report(lambda: (as_model(model), values or {}), [], times, dependencies, budget)


def read_and_report(
    read: Callable[[], tuple[Model, Values]],
    other_inputs: Sequence[str],
    times: float | Iterable[float] | None,
    rule: DependencyRule,
    budget: Budget | None,
) -> Report:
    """As `report`, for the model and values that `read` gives.

    The reading happens here so that its warnings get into the report. `other_inputs` are further
    files to record, and never to overwrite.
    """
    check_rule(rule)
    asked = sorted(set(as_times(times)))
    heard: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as heard, one_warning_per_topic():
            warnings.simplefilter("always", ModelWarning)
            subject = _subject(*read(), asked, rule, budget)
            files = list(dict.fromkeys([*_files(subject.written), *other_inputs]))
            document = _assembled(subject, files, heard)
    finally:
        for category, text in dict.fromkeys((w.category, str(w.message)) for w in heard):
            warnings.warn(text, category, stacklevel=3)
    return Report(subject.skipped, document, files)


def report_format(path: str | PathLike[str]) -> str:
    """The format that the path's ending names; an unknown one is an `InputError`."""
    return checked_ending(path, ("html", "htm", "tex", "md", "csv"), "a report")


def _subject(
    written: Model, given: Values, times: list[float], rule: DependencyRule, budget: Budget | None
) -> Subject:
    values = as_values(given)
    model = written.with_values(
        {name: v.mode if isinstance(v, FuzzyNumber) else v for name, v in values.items()}
    ).with_defaults()
    if not times and (times := default_times(model)):
        warn(f"no mission time is given, so the report takes t = {number_text(times[0])}")
    meter = Meter(budget)
    limited = meter.by_default(_USUAL_SECONDS)
    return Subject(written, values, model, times, rule, limited, meter.has_usual_timeout)


def _files(model: Model) -> list[str]:
    others = model.other_files if isinstance(model, FaultTree) else ()
    return [] if model.source is None else [model.source, *others]


def _assembled(
    subject: Subject, files: Sequence[str], heard: Sequence[warnings.WarningMessage]
) -> Document:
    """Run all the sections. `heard` is a list that receives their warnings meanwhile."""
    model = subject.model
    inputs = list(structure.input_files(files))
    measures, remarks = _split(quantitative.main_results(subject))
    summary = [*structure.description(subject), *measures]
    if isinstance(model, FaultTree):
        body = list(_tree_sections(subject, model))
    else:
        body = [
            Section("chain", "Markov chain", structure.chain(subject)),
            Section("curve", "Unreliability over time", quantitative.curve(subject)),
        ]
    left_out = [(part[0].upper() + part[1:], why) for part, why in subject.skipped.items()]
    if left_out:
        summary.append(("Left out", ", ".join(subject.skipped)))
    told = list(dict.fromkeys(str(w.message) for w in heard if w.category is ModelWarning))
    facts = [*inputs, *structure.settings(subject), ("Warnings", f"{len(told) or 'none'}")]
    sections = [
        Section("results", "Results", [Facts("results", summary), *remarks]),
        Section("warnings", "Warnings", told),
        *body,
        Section("left-out", "Left out", [Facts("left-out", left_out)] if left_out else []),
        Section("record", "Record", [Facts("record", facts)]),
    ]
    elements = element_names(model) if isinstance(model, FaultTree) else []
    return Document(_title(subject), [section for section in sections if section.blocks], elements)


def _tree_sections(subject: Subject, tree: FaultTree) -> Iterator[Section]:
    """On a large tree, merely to begin a section takes a while, so none is begun out of time."""
    is_large = len(tree.events) > _EVENTS_IN_A_LARGE_TREE
    for key, title, part in _TREE_SECTIONS:
        if subject.meter.seconds_left or not is_large or key == "events":
            yield Section(key, title, part(subject, tree))
        else:
            subject.skipped["further parts"] = "the time limit ran out"


def _split(results: Iterable[Block]) -> tuple[list[tuple[str, Cell]], list[Block]]:
    """The rows of all the facts, and the other blocks. What several runs repeat is kept once."""
    rows: dict[str, Cell] = {}
    others: list[Block] = []
    for block in results:
        if isinstance(block, Facts):
            rows.update(block.rows)
        elif block not in others:
            others.append(block)
    return list(rows.items()), others


def _title(subject: Subject) -> str:
    if isinstance(subject.model, FaultTree):
        return f"Fault tree analysis of {subject.model.top}"
    return f"Markov analysis of {PurePath(subject.model.source or 'a chain').name}"
