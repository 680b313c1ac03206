"""Reads a Markov chain that is given directly, as TOML."""

import re
import tomllib
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from temporal_algebra.errors import InputError, Location, suggestion, warn
from temporal_algebra.formats.arithmetic import excerpt, parse_quantity
from temporal_algebra.formats.text_files import check_item_count, location_in, read_text
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.quantities import Quantity
from temporal_algebra.typesetting.text import listed

_KEYS = ("initial", "failed", "transitions")
_TOKEN = re.compile(r"""#.*|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|[][\n]""")
_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")


def read_chain(path: str) -> ChainModel:
    """The chain of a file with `initial`, `failed` and `transitions`: [source, target, rate]."""
    text = read_text(path)
    check_item_count(text.count("["), "transitions", path)
    table = _table(text, path)

    def place(key: str) -> Location:
        found = re.search(rf"^[ \t\[\"']*{re.escape(key)}\b", text, re.MULTILINE)
        return location_in(text, found.start(), path) if found else Location(path)

    for key in table:
        if key not in _KEYS:
            hint = suggestion(key, _KEYS) or f"a chain has {listed(_KEYS)}"
            raise InputError(f"{excerpt(key)} is not a key of a chain", place(key), hint)
    if missing := [key for key in _KEYS if key not in table]:
        raise InputError(f"the chain lacks {listed(missing)}", Location(path))
    rows = table["transitions"]
    if not isinstance(rows, list):
        raise InputError('"transitions" must be a list', place("transitions"))
    lines = _lines_of_rows(text)
    transitions = tuple(
        _transition(row, Location(path, lines[i]) if i < len(lines) else place("transitions"))
        for i, row in enumerate(rows)
    )
    failed = table["failed"] if isinstance(table["failed"], list) else [table["failed"]]
    initial = _state(table["initial"], place("initial"))
    failed_at = place("failed")
    failed = [_state(name, failed_at) for name in failed]
    if not failed:
        raise InputError("the chain has no failed state", failed_at)
    named = dict.fromkeys(failed, failed_at) | {initial: place("initial")}
    _check_states(transitions, initial, named)
    return ChainModel(initial, tuple(failed), transitions, path)


def _table(text: str, path: str) -> dict[str, Any]:
    if '"' not in text:
        text = text.replace("“", '"').replace("”", '"').replace("„", '"')
    try:
        return tomllib.loads(text, parse_float=lambda digits: digits.replace("_", ""))
    except (ValueError, RecursionError) as error:
        at = _PLACE.search(str(error))
        where = Location(path, int(at[1]) if at and at[1] else None)
        reason = _PLACE.sub("", str(error)) if at else "it is nested too deeply or too long"
        raise InputError(f"this is not valid TOML: {reason.lower()}", where) from None


def _lines_of_rows(text: str) -> list[int]:
    """Where each list within a list starts; TOML readers do not tell."""
    lines, line, depth = [], 1, 0
    for token in _TOKEN.findall(text):
        line += token == "\n"
        depth += (token == "[") - (token == "]")
        if token == "[" and depth == 2:
            lines.append(line)
    return lines


def _state(name: object, where: Location) -> str:
    if type(name) not in (str, int) or not str(name).strip() or not str(name).isprintable():
        raise InputError(f"{excerpt(str(name))} is not the name of a state", where)
    return str(name)


def _transition(row: object, where: Location) -> tuple[str, str, Quantity]:
    if not isinstance(row, list) or len(row) != 3:
        raise InputError("a transition must be [source, target, rate]", where)
    source, target = _state(row[0], where), _state(row[1], where)
    if type(row[2]) not in (str, int) or str(row[2]).lstrip("+-") in ("inf", "nan"):
        raise InputError(f"{excerpt(str(row[2]))} is not a rate", where)
    rate = parse_quantity(str(row[2]), where)
    if isinstance(rate, Fraction) and rate < 0:
        raise InputError(f"a rate must be zero or more, not {float(rate):g}", where)
    if source == target:
        warn(f'the transition from "{source}" to itself has no effect', where)
    return source, target, rate


def _check_states(
    transitions: Iterable[tuple[str, str, Quantity]], initial: str, named: dict[str, Location]
) -> None:
    """Refuse a misspelt state, which would give a probability of zero; warn of unreached ones."""
    targets: dict[str, list[str]] = {}
    for source, target, _ in transitions:
        targets.setdefault(source, []).append(target)
        targets.setdefault(target, [])
    for name, where in named.items():
        if name not in targets:
            cause = f'the state "{name}" is in no transition'
            raise InputError(cause, where, suggestion(name, targets))
    reached = reachable([initial], targets.__getitem__)
    if apart := [name for name in targets if name not in reached]:
        warn(f'no transitions lead from "{initial}" to {listed(apart)}', named[initial])
