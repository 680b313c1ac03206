"""Reads JSON as people edit it: comments, a comma too many and typographic quotes pass."""

import json
import re
from typing import Any

from temporal_algebra.errors import InputError, Location
from temporal_algebra.formats.arithmetic import excerpt
from temporal_algebra.formats.limits import check_item_count

_NOISE = re.compile(
    r'(?P<string>"(?:[^"\\\n]++|\\.)*+"?)|[“”„«](?P<curly>[^"“”„«»\n]*+)["“”»]'
    r"|//[^\n]*+|/\*(?s:.*?)(?:\*/|\Z)|,(?=\s*+[\]}])"
)
_STRUCTURE = re.compile(r'[{}]|"(?P<key>(?:[^"\\]++|\\.)*+)"?\s*+(?P<colon>:)?')


def parse_json(text: str, source: str | None) -> Any:
    """Keys come in lower case. Numbers stay text, to be read exactly and within our limits."""
    check_item_count(text.count("{") + text.count("["), "objects and lists", source)
    try:
        try:
            return _loaded(text, source)
        except json.JSONDecodeError:
            return _loaded(_NOISE.sub(_plain, text), source)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON: {error.msg.lower()} (column {error.colno})"
        raise InputError(cause, Location(source, error.lineno)) from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply", Location(source)) from None


def lines_of_objects(text: str, key: str) -> list[int]:
    """The line of each object that stands under this key."""
    lines, line, counted = [], 1, 0
    for match in re.finditer(rf'{key}["“”]\s*+:\s*+\{{', text, re.IGNORECASE):
        line += text.count("\n", counted, match.start())
        counted = match.start()
        lines.append(line)
    return lines


def place_of_key(text: str, key: str, source: str | None) -> Location:
    """Where the key first stands."""
    match = re.search(rf'["“„]{re.escape(key)}["“”]\s*+:', text, re.IGNORECASE)
    return Location(source, text.count("\n", 0, match.start()) + 1 if match else None)


def _place_of_repeat(text: str, source: str | None) -> Location:
    """Where a key first stands for the second time in one object."""
    objects: list[set[str]] = [set()]
    for match in _STRUCTURE.finditer(text):
        if match[0] == "{":
            objects.append(set())
        elif match[0] == "}" and len(objects) > 1:
            objects.pop()
        elif match["colon"]:
            if match["key"].lower() in objects[-1]:
                return Location(source, text.count("\n", 0, match.start()) + 1)
            objects[-1].add(match["key"].lower())
    return Location(source)


def _loaded(text: str, source: str | None) -> Any:
    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = {}
        for spelt, value in pairs:
            key = spelt.lower()
            if key in found:
                cause = f"the key {excerpt(spelt)} is given twice"
                raise InputError(cause, _place_of_repeat(text, source))
            found[key] = value
        return found

    return json.loads(
        text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=table
    )


def _plain(match: re.Match[str]) -> str:
    """Lines and columns stay where they are."""
    if match.lastgroup == "string":
        return match[0]
    return f'"{match["curly"]}"' if match.lastgroup else re.sub(r"[^\n]", " ", match[0])
