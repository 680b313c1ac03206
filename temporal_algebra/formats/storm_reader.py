"""Reads Storm's JSON format. Comments, a comma too many and typographic quotes are accepted."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from temporal_algebra.errors import InputError, Location, suggestion, warn
from temporal_algebra.formats.arithmetic import (
    DeclaredParameters,
    excerpt,
    parse_count,
    parse_number,
)
from temporal_algebra.formats.text_files import (
    MAX_PHASES,
    check_item_count,
    location_in,
    normalized,
)
from temporal_algebra.model.lifetimes import (
    Exponential,
    Lifetime,
    LogNormal,
    Probability,
    erlang_or_exponential,
    weibull_or_exponential,
)
from temporal_algebra.model.quantities import Quantity
from temporal_algebra.model.tree import BasicEvent, FaultTree, Gate, Kind
from temporal_algebra.model.validation import assemble
from temporal_algebra.typesetting.text import listed

_LENIENCIES = re.compile(
    r'(?P<string>"(?:[^"\\\n]++|\\.)*+"?)|[“”„«](?P<curly>[^"“”„«»\n]*+)["“”»]'
    r"|//[^\n]*+|/\*(?s:.*?)(?:\*/|\Z)|,(?=\s*+[\]}])"
)
_STRUCTURE = re.compile(r'[{}]|"(?P<key>(?:[^"\\]++|\\.)*+)"?\s*+(?P<colon>:)?')
_SAME_NAME = (Kind.AND, Kind.OR, Kind.PAND, Kind.POR, Kind.SPARE, Kind.SEQ, Kind.MUTEX, Kind.FDEP)
_GATE_TYPES = {str(kind): kind for kind in _SAME_NAME} | {"vot": Kind.VOTE, "pdep": Kind.FDEP}
_EVENT_TYPES = ("be", "be_exp")
_LAW_KEYS = {
    "exponential": {"rate"},
    "exp": {"rate"},
    "const": {"failed"},
    "probability": {"prob"},
    "erlang": {"rate", "phases"},
    "weibull": {"rate", "shape"},
    "lognormal": {"mean", "stddev"},
}
_COMMON_KEYS = {"id", "name", "type", "children"}
_EVENT_KEYS = {"distribution", "dorm", "transient", "repair"}
_GATE_KEYS = {"vot": "voting", "pand": "inclusive", "por": "inclusive", "pdep": "probability"}
_EDITOR_KEYS = {
    "label",
    "relevant",
    "parent",
    "compound",
    "expanded-collapsed",
    "collapsedchildren",
}
_KNOWN_KEYS = _COMMON_KEYS.union(_EVENT_KEYS, _GATE_KEYS.values(), *_LAW_KEYS.values())
_Data = Mapping[str, Any]


def parse_storm_json(text: str, source: str | None = None, top: str | None = None) -> FaultTree:
    """The tree that the text describes; `source` names it in messages."""
    document = _parse_json(text, source)
    if not isinstance(document, dict) or not isinstance(document.get("nodes"), list):
        cause = 'expected an object with "toplevel" and a list of "nodes"'
        raise InputError(cause, Location(source))
    if idle := sorted(document.keys() - {"toplevel", "nodes", "parameters"}):
        keys = listed(excerpt(key)[1:-1] for key in idle)
        warn(f"the key {keys} has no effect", _place_of_key(text, idle[0], source))
    reader = _Reader(source)
    if parameters := document.get("parameters"):
        reader.declare(parameters, text)
    nodes = list(reader.nodes(document["nodes"], _lines_of_objects(text, "data")))
    elements = [reader.element(data, where) for data, where in nodes]
    if top is None:
        top_id = document.get("toplevel")
        if not isinstance(top_id, str) or top_id not in reader.names:
            ids = (key for key, name in reader.names.items() if name == top_id)
            hint = next((f"that name has the id {excerpt(key)}" for key in ids), None)
            where = _place_of_key(text, "toplevel", source)
            raise InputError('"toplevel" must be the id of a node', where, hint)
        top = reader.names[top_id]
    tree = assemble(top, elements, defaults=reader.defaults, source=source)
    for remark, named in reader.remarks.items():
        warn(remark.replace("{}", listed(named), 1), next(iter(named.values())))
    return tree


class _Reader:
    def __init__(self, source: str | None) -> None:
        self._source = source
        self._parameters = DeclaredParameters('add "{}" to "parameters"')
        self.defaults: dict[str, Fraction] = {}
        self.names: dict[str, str] = {}
        self.remarks: dict[str, dict[str, Location]] = {}

    def declare(self, parameters: Any, text: str) -> None:
        """From a list of names, or an object of defaults in which null stands for none."""
        is_list = isinstance(parameters, list) and all(isinstance(p, str) for p in parameters)
        if not is_list and not isinstance(parameters, dict):
            cause = '"parameters" must be a list of names, or an object of their default values'
            raise InputError(cause, _place_of_key(text, "parameters", self._source))
        for name in parameters:
            try:
                self._parameters.declare(name)
                if not is_list and parameters[name] is not None:
                    self.defaults[name] = _default(parameters, name)
            except InputError as error:
                within = None if is_list else name
                where = _place_of_key(text, "parameters", self._source, within)
                raise InputError(error.cause, where, error.hint) from None

    def nodes(self, listing: list[Any], lines: list[int]) -> Iterator[tuple[_Data, Location]]:
        for index, node in enumerate(listing):
            where = Location(self._source, lines[index] if len(lines) == len(listing) else None)
            data = node.get("data") if isinstance(node, dict) else None
            if not isinstance(data, dict):
                raise InputError(f'node {index + 1} has no "data" object', where)
            if str(data.get("type")).lower() == "compound":
                continue
            for key in ("id", "name", "type"):
                if not isinstance(data.get(key), str):
                    hint = suggestion(key, data.keys() - _KNOWN_KEYS) and "check the keys' spelling"
                    raise InputError(f'node {index + 1} has no "{key}"', where, hint)
            if data["id"] in self.names:
                raise InputError(f"the id {excerpt(data['id'])} is used twice", where)
            data["name"] = self.names[data["id"]] = normalized(data["name"])
            yield data, where

    def element(self, data: _Data, where: Location) -> BasicEvent | Gate:
        kind = data["type"].strip().lower()
        try:
            if kind in _EVENT_TYPES:
                return self._event(data, where)
            if kind in _GATE_TYPES:
                return self._gate(kind, data, where)
            hint = suggestion(kind, [*_GATE_TYPES, *_EVENT_TYPES])
            raise InputError(f"{excerpt(kind)} is not a type of node", hint=hint)
        except InputError as error:
            cause = f"{excerpt(data['name'])}: {error.cause}"
            raise type(error)(cause, where, error.hint) from None

    def _gate(self, kind: str, data: _Data, where: Location) -> Gate:
        self._check_keys(data, {_GATE_KEYS.get(kind, "id")}, where)
        children = data.get("children")
        if not isinstance(children, list) or not children:
            raise InputError('a gate needs a list of "children"')
        for child in children:
            if not isinstance(child, str) or child not in self.names:
                shown = excerpt(child) if isinstance(child, str) else "that a child gives"
                raise InputError(f"no node has the id {shown}")
        return Gate(
            data["name"],
            _GATE_TYPES[kind],
            tuple(self.names[child] for child in children),
            parse_count(_text(data, "voting"), "voting", 1, len(children)) if kind == "vot" else 0,
            _flag(data, "inclusive", True) if kind in ("pand", "por") else True,
            self._value(data, "probability") if kind == "pdep" else Fraction(1),
            where,
        )

    def _event(self, data: _Data, where: Location) -> BasicEvent:
        law = _text(data, "distribution", "exponential").lower()
        if law not in _LAW_KEYS:
            raise InputError(
                f"{excerpt(law)} is not a distribution", hint=suggestion(law, _LAW_KEYS)
            )
        if data.get("children"):
            raise InputError("a basic event cannot have children")
        self._check_keys(data, _EVENT_KEYS | _LAW_KEYS[law], where)
        if self._value(data, "repair", "0") != 0:
            self._remark('"repair" has no effect on {}, as in Storm; use Galileo', data, where)
        dormancy, transient = self._value(data, "dorm", "1"), _flag(data, "transient", False)
        return BasicEvent(data["name"], self._lifetime(law, data), dormancy, transient, where=where)

    def _lifetime(self, law: str, data: _Data) -> Lifetime:
        match law:
            case "const":
                return Probability(1) if _flag(data, "failed", None) else Exponential(0)
            case "probability":
                return Probability(self._value(data, "prob"))
            case "erlang":
                phases = parse_count(_text(data, "phases"), "phases", 1, MAX_PHASES)
                return erlang_or_exponential(self._value(data, "rate"), phases)
            case "weibull":
                return weibull_or_exponential(self._value(data, "rate"), self._value(data, "shape"))
            case "lognormal":
                return LogNormal(self._value(data, "mean"), self._value(data, "stddev"))
        return Exponential(self._value(data, "rate"))

    def _value(self, data: _Data, key: str, default: str | None = None) -> Quantity:
        return self._parameters.read(_text(data, key, default))

    def _check_keys(self, data: _Data, meaningful: set[str], where: Location) -> None:
        for key in sorted(data.keys() - _COMMON_KEYS - _EDITOR_KEYS - meaningful):
            if key not in _KNOWN_KEYS and (hint := suggestion(key, meaningful - data.keys())):
                raise InputError(f"{excerpt(key)} is not a key", hint=hint)
            self._remark(f"on {{}}, the key {excerpt(key)} has no effect", data, where)

    def _remark(self, remark: str, data: _Data, where: Location) -> None:
        self.remarks.setdefault(remark, {})[data["name"]] = where


def _text(data: _Data, key: str, default: str | None = None) -> str:
    value = data.get(key, default)
    if not isinstance(value, str):
        raise InputError(f'"{key}" is missing' if value is None else f'"{key}" has no usable value')
    return value.strip()


def _default(parameters: _Data, name: str) -> Fraction:
    written = _text(parameters, name)
    try:
        return parse_number(written)
    except InputError as error:
        raise InputError(
            f"the default of {excerpt(name)}: {error.cause}", hint=error.hint
        ) from None


def _flag(data: _Data, key: str, default: bool | None) -> bool:
    spelt = str(data.get(key, default)).strip().lower()
    if spelt not in ("true", "false"):
        raise InputError(f'"{key}" must be true or false')
    return spelt == "true"


def _parse_json(text: str, source: str | None) -> Any:
    """The document, with numbers left as text so that they can be read exactly.

    Keys come in lower case, but for those under "parameters", which are the user's names.
    """
    check_item_count(text.count("{") + text.count("["), "objects and lists", source)
    try:
        try:
            return _loaded(text, source)
        except json.JSONDecodeError:
            return _loaded(_LENIENCIES.sub(_plain, text), source)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON: {error.msg.lower()} (column {error.colno})"
        raise InputError(cause, Location(source, error.lineno)) from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply", Location(source)) from None


def _lines_of_objects(text: str, key: str) -> list[int]:
    """The line of each object that stands under this key."""
    lines, line, counted = [], 1, 0
    for match in re.finditer(rf'{key}["“”]\s*+:\s*+\{{', text, re.IGNORECASE):
        line += text.count("\n", counted, match.start())
        counted = match.start()
        lines.append(line)
    return lines


def _place_of_key(text: str, key: str, source: str | None, inner: str | None = None) -> Location:
    """Where the key first stands, or, after it, the key `inner` in just this spelling."""
    match = re.search(_key_pattern(key), text, re.IGNORECASE)
    if match and inner is not None:
        match = re.compile(_key_pattern(inner)).search(text, match.end()) or match
    return location_in(text, match.start(), source) if match else Location(source)


def _key_pattern(key: str) -> str:
    return rf'["“„]{re.escape(key)}["“”]\s*+:'


def _place_of_repeat(
    text: str, key: str, fold: Callable[[str], str], source: str | None
) -> Location:
    """Where the key first stands for the second time in one object."""
    objects: list[set[str]] = [set()]
    for match in _STRUCTURE.finditer(text):
        if match[0] == "{":
            objects.append(set())
        elif match[0] == "}" and len(objects) > 1:
            objects.pop()
        elif match["colon"] and fold(match["key"]) == key:
            if key in objects[-1]:
                return location_in(text, match.start(), source)
            objects[-1].add(key)
    return Location(source)


def _loaded(text: str, source: str | None) -> Any:
    def converted(value: Any, fold: Callable[[str], str] = str.lower) -> Any:
        """Objects arrive as tuples of pairs; the key above one says how its keys are folded."""
        if isinstance(value, list):
            return [converted(item) for item in value]
        if not isinstance(value, tuple):
            return value
        found = {}
        for spelt, item in value:
            key = fold(spelt)
            if key in found:
                cause = f"the key {excerpt(spelt)} is given twice"
                raise InputError(cause, _place_of_repeat(text, key, fold, source))
            found[key] = converted(item, str if key == "parameters" else str.lower)
        return found

    return converted(
        json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=tuple
        )
    )


def _plain(match: re.Match[str]) -> str:
    """A comment or a spare comma as blanks, and curly quotes as straight; columns stay."""
    if match.lastgroup == "string":
        return match[0]
    return f'"{match["curly"]}"' if match.lastgroup else re.sub(r"[^\n]", " ", match[0])
