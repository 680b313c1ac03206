"""Reads Galileo text, in Storm's dialect and in DFTCalc's."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from fractions import Fraction

from temporal_algebra.errors import NOWHERE, InputError, Location, Unsupported, suggestion, warn
from temporal_algebra.formats import galileo_syntax as syntax
from temporal_algebra.formats.arithmetic import (
    DeclaredParameters,
    excerpt,
    parse_count,
    parse_number,
)
from temporal_algebra.formats.galileo_events import (
    EventSettings,
    event_settings,
    with_spare_dormancies,
    with_susceptibilities,
)
from temporal_algebra.formats.text_files import MAX_PHASES, normalized
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import Probability
from temporal_algebra.model.tree import BasicEvent, Crew, FaultTree, Gate, Inspection, Kind
from temporal_algebra.model.validation import assemble
from temporal_algebra.typesetting.text import listed

_IS_EVENT = re.compile(r"(?!pdep\b)\w++\s*+=", re.IGNORECASE)
_PDEP = re.compile(r"\Apdep\s*+=\s*+", re.IGNORECASE)
_ONE = Fraction(1)


def parse_galileo(text: str, source: str | None = None, top: str | None = None) -> FaultTree:
    """The tree that the text describes; `source` names it in messages.

    >>> parse_galileo('toplevel T; T pand A B; A lambda=1; B lambda=2;')
    <FaultTree 'T': 2 events, 1 gates>
    """
    return _Reader(list(syntax.statements(normalized(text), source)), source).read(top)


class _Reader:
    def __init__(self, statements: list[syntax.Statement], source: str | None) -> None:
        self._statements = statements
        self._source = source
        self._names = {syntax.unquoted(statement.head) for statement in statements}
        self._top: str | None = None
        self._top_where = NOWHERE
        self._parameters = DeclaredParameters("declare it with: param {};")
        self._defaults: dict[str, Fraction] = {}
        self._events: dict[str, BasicEvent] = {}
        self._elements: list[BasicEvent | Gate] = []
        self._crews: list[Crew] = []
        self._inspections: list[Inspection] = []
        self._keywords: dict[str, str] = {}
        self._without_dormancy: set[str] = set()
        self._chances: dict[str, Probability] = {}
        self._settings: dict[str, EventSettings] = {}
        self._remarks: dict[str, list[str]] = defaultdict(list)

    def read(self, top: str | None) -> FaultTree:
        # Parameters come first, so that the order of statements is free.
        for statement in sorted(self._statements, key=lambda s: s.head.lower() != "param"):
            try:
                self._read_statement(statement)
            except InputError as error:
                hint = syntax.missing_semicolon(statement) or error.hint
                raise type(error)(error.cause, statement.where, hint) from None
        if top is not None:
            self._top, self._top_where = top, NOWHERE
        if self._top is None:
            cause = "no top event is named" if self._statements else "the file holds no tree"
            raise InputError(cause, Location(self._source), 'add a line: toplevel "NAME";')
        tree = assemble(
            self._top,
            self._elements,
            defaults=self._defaults,
            crews=self._crews,
            inspections=_without_gates(self._inspections, self._elements),
            source=self._source,
            top_where=self._top_where,
        )
        _check_sands(tree, [name for name, word in self._keywords.items() if word == "sand"])
        _warn_of_inspections(tree)
        for remark, names in self._remarks.items():
            warn(remark.format(listed(names)), self._events[names[0]].where)
        spares = {name: word for name, word in self._keywords.items() if word in syntax.SPARES}
        tree = with_spare_dormancies(tree, spares, self._without_dormancy)
        return with_susceptibilities(tree, self._chances)

    def _read_statement(self, statement: syntax.Statement) -> None:
        head, body, where = statement
        if head[0] in "#%":
            raise InputError(f'"{head[0]}" does not start a comment', hint="use // or /* */")
        if head.lower() == "param":
            self._read_parameter(body)
        elif head.lower() == "toplevel":
            self._read_top(body, where)
        elif body in self._settings or _IS_EVENT.match(body):
            self._read_event(syntax.unquoted(head), body, where)
        elif not body:
            raise InputError(f"{excerpt(syntax.unquoted(head))} has no keyword and no attribute")
        else:
            keyword, *inputs = syntax.words(_PDEP.sub("pdep=", body))
            if not inputs and (hint := suggestion(head, ["toplevel", "param"])):
                raise InputError(f"{excerpt(head)} is not a keyword", hint=hint)
            self._read_gate(syntax.unquoted(head), keyword, self._inputs(inputs), where)

    def _read_parameter(self, body: str) -> None:
        name, has_default, default = (part.strip() for part in body.partition("="))
        name = name.strip('"')
        self._parameters.declare(name)
        if has_default:
            self._defaults[name] = parse_number(default)

    def _read_top(self, body: str, where: Location) -> None:
        names = syntax.words(body)
        if len(names) == 2 and names[0] == "=":
            del names[0]
        if len(names) != 1:
            raise InputError("toplevel takes one name", hint="put a name with blanks in quotes")
        if self._top is not None:
            raise InputError(f"a second toplevel; the first is at line {self._top_where.line}")
        self._top, self._top_where = syntax.unquoted(names[0]), where

    def _read_event(self, name: str, body: str, where: Location) -> None:
        if body not in self._settings:
            self._settings[body] = event_settings(syntax.attributes(body), self._parameters.read)
        lifetime, dormancy, repair, priority, threshold, chance, remarks = self._settings[body]
        if chance is not None:
            self._chances[name] = chance
        if dormancy is None:
            dormancy = _ONE
            self._without_dormancy.add(name)
        for remark in remarks:
            self._remarks[remark].append(name)
        event = BasicEvent(name, lifetime, dormancy, False, repair, priority, threshold, where)
        self._events[name] = event
        self._elements.append(event)

    def _inputs(self, words: list[str]) -> tuple[str, ...]:
        for word in words:
            if word[0] != '"' and word not in self._names and syntax.is_syntax(word):
                raise InputError(f"{excerpt(word)} is out of place among the inputs")
        return tuple(map(syntax.unquoted, words))

    def _read_gate(self, name: str, word: str, inputs: tuple[str, ...], where: Location) -> None:
        keyword = self._keywords[name] = word.lower()
        if keyword in syntax.KINDS:
            kind, inclusive = syntax.KINDS[keyword], keyword not in syntax.EXCLUSIVE
            self._elements.append(Gate(name, kind, inputs, 0, inclusive, _ONE, where))
        elif vote := syntax.VOTE.fullmatch(keyword):
            if vote[3] and int(vote[3]) != len(inputs):
                raise InputError(f'"{name}" is {keyword} but has {len(inputs)} inputs')
            threshold = int(vote[1] or vote[2])
            self._elements.append(Gate(name, Kind.VOTE, inputs, threshold, where=where))
        elif keyword.startswith("pdep="):
            chance = self._parameters.read(word.partition("=")[2])
            self._elements.append(Gate(name, Kind.FDEP, inputs, probability=chance, where=where))
        elif keyword in syntax.CREW_POLICIES:
            self._crews.append(Crew(name, inputs, syntax.CREW_POLICIES[keyword], where))
        elif found := syntax.INSPECTION.fullmatch(keyword):
            blank = Inspection(name, inputs, 1, Fraction(0), where, replaces=found[2] == "rep")
            self._inspections.append(self._scheduled(blank, found[1], word, found.start(3)))
        else:
            raise syntax.unknown_keyword(word)
        if not inputs:
            raise InputError(f'the gate "{name}" has no inputs')

    def _scheduled(self, blank: Inspection, phases: str, word: str, start: int) -> Inspection:
        """With the times that `word` gives from `start` on: a rate, or else period[@offset]."""
        read = self._parameters.read
        if phases:
            count = parse_count(phases, "an inspection's phases", 1, MAX_PHASES)
            return replace(blank, phases=count, rate=read(word[start:]))
        if word.lower().startswith(("inspect", "repair", "replace")):
            raise InputError(f"{excerpt(word)} is not a keyword", hint="write insp8760 or rep8760")
        period, has_offset, offset = word[start:].partition("@")
        return replace(blank, period=read(period), offset=read(offset if has_offset else "0"))


def _without_gates(
    inspections: list[Inspection], elements: list[BasicEvent | Gate]
) -> list[Inspection]:
    """The inspections without their gates, where all events below those are inspected too."""
    inputs = {gate.name: gate.inputs for gate in elements if isinstance(gate, Gate)}

    def narrowed(inspection: Inspection) -> Inspection:
        events = tuple(name for name in inspection.events if name not in inputs)
        below = reachable(inspection.events, lambda name: inputs.get(name, ()))
        is_enough = all(name in inputs for name in below.difference(events))
        return replace(inspection, events=events) if is_enough else inspection

    return list(map(narrowed, inspections))


def _warn_of_inspections(tree: FaultTree) -> None:
    """Name the inspected events that have no interval, which DFTCalc treats otherwise."""
    checks = (each for each in tree.inspections if not each.replaces)
    inspected = dict.fromkeys(name for each in checks for name in each.events)
    if names := [name for name in inspected if tree.events[name].inspection_threshold is None]:
        warn(
            f"no interval for the inspected {listed(names)}: an inspection renews such an event "
            "once it has failed, where DFTCalc never does; to say so, set interval to its number "
            "of phases",
            tree.events[names[0]].where,
        )


def _check_sands(tree: FaultTree, sands: list[str]) -> None:
    """Refuse a sand gate that is no SEQ: one with an input that is a gate or is shared."""
    if not sands:
        return
    uses = Counter(name for gate in tree.gates.values() for name in gate.inputs)
    for gate in map(tree.gates.__getitem__, sands):
        if any(name in tree.gates or uses[name] > 1 for name in gate.inputs):
            hint = "a csp gate starts whole subtrees one after another, and seq orders shared ones"
            cause = f'the sand gate "{gate.name}" is supported over unshared basic events only'
            raise Unsupported(cause, gate.where, hint)
