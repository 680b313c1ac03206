"""Reads JSON as people edit it: comments, a comma too many and typographic quotes pass."""

import json
import re
from collections.abc import Callable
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
    """Keys come in lower case, but for those under "parameters", which are the user's names.

    Numbers stay text, to be read exactly and within our limits.
    """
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


def place_of_key(text: str, key: str, source: str | None, inner: str | None = None) -> Location:
    """Where the key first stands, or, after it, the key `inner` in just this spelling."""
    match = re.search(_key_pattern(key), text, re.IGNORECASE)
    if match and inner is not None:
        match = re.compile(_key_pattern(inner)).search(text, match.end()) or match
    return Location(source, text.count("\n", 0, match.start()) + 1 if match else None)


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
                return Location(source, text.count("\n", 0, match.start()) + 1)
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
    """Lines and columns stay where they are."""
    if match.lastgroup == "string":
        return match[0]
    return f'"{match["curly"]}"' if match.lastgroup else re.sub(r"[^\n]", " ", match[0])
