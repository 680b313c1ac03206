"""Cuts Galileo text into statements, and those into names and attributes."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from temporal_algebra.errors import InputError, Location
from temporal_algebra.formats.arithmetic import excerpt
from temporal_algebra.formats.limits import check_item_count

_QUOTED = r'"(?:[^"\\\n]++|\\.)*+"'
_CURLY = "“”„‟«»"
_NOISE = re.compile(
    rf"{_QUOTED}|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)"
    rf'|(?:"(?![^"\n]*+")|[{_CURLY}])(?P<name>[^"{_CURLY}\n]*+)["{_CURLY}]'
    r'|‘(?P<single>[^"‘\n]*?)’(?![’\w])|"[^\n]*+'
)
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f]")
_WORD = rf'{_QUOTED}|[^\s";]++'
_WORDS = re.compile(_WORD)
_STATEMENT = re.compile(rf'([\s;]*+)({_WORD})?\s*+((?:[^";]++|{_QUOTED})*+)(")?')
_ATTRIBUTE = re.compile(r"(?<![\w.])([^\W\d]\w*+)\s*+=")
_ESCAPE = re.compile(r'\\(["\\])')


class Statement(NamedTuple):
    """A first word, still in its quotes, and the rest up to the semicolon."""

    head: str
    body: str
    where: Location


def statements(text: str, source: str | None) -> Iterator[Statement]:
    if "//" in text or "/*" in text or not text.isascii():
        text = _NOISE.sub(lambda match: _plain(match, source), text)
    check_item_count(text.count(";"), "statements", source)
    if control := _CONTROL_CHARACTER.search(text):
        where = Location(source, text.count("\n", 0, control.start()) + 1)
        raise InputError(f"the control character {excerpt(control[0])} has no place here", where)
    line, counted = 1, 0
    for match in _STATEMENT.finditer(text):
        _, head, body, stray_quote = match.groups()
        position = match.end() if stray_quote else match.end(1)
        line += text.count("\n", counted, position)
        counted = position
        if stray_quote:
            raise InputError("a quotation mark is not closed", Location(source, line))
        if head:
            yield Statement(head, body.rstrip(), Location(source, line))


def words(text: str) -> list[str]:
    return _WORDS.findall(text)


def unquoted(word: str) -> str:
    if word[0] != '"':
        return word
    return _ESCAPE.sub(r"\1", word[1:-1]) if "\\" in word else word[1:-1]


def quoted(name: str) -> str:
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'


def attributes(body: str) -> dict[str, str]:
    """The values of `key=value ...`, by key in lower case."""
    before, *parts = _ATTRIBUTE.split(body)
    if before.strip():
        raise InputError(f"expected attribute=value, not {excerpt(before)}")
    found: dict[str, str] = {}
    for key, value in zip(parts[::2], parts[1::2], strict=True):
        if key.lower() in found:
            raise InputError(f"{excerpt(key)} is given twice")
        value = value.strip()
        found[key.lower()] = unquoted(value) if re.fullmatch(_QUOTED, value) else value
    return found


def _plain(match: re.Match[str], source: str | None) -> str:
    """A comment as blank space of as many lines, and typographic quotes as straight ones."""
    found = match[0]
    if match.lastgroup:
        return quoted(match[match.lastgroup].strip())
    if found.startswith("/*") and not found[2:].endswith("*/"):
        line = match.string.count("\n", 0, match.start()) + 1
        raise InputError("a comment is not closed with */", Location(source, line))
    return found if found[0] == '"' else " " + "\n" * found.count("\n")
