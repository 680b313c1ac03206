"""What a reader needs to repeat the analysis: the input, the meaning of its gates, the method."""

import hashlib
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path

from temporal_algebra.model.quantities import FuzzyNumber, Quantity
from temporal_algebra.model.tree import PRIORITY_KINDS, FaultTree, Kind
from temporal_algebra.reporting.captions import gate_keyword, value_text
from temporal_algebra.reporting.subject import Subject

Rows = Iterator[tuple[str, str]]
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


def input_files(paths: Sequence[str]) -> Rows:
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
