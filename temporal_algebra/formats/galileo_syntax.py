"""Galileo's syntax: statements, names, attributes and keywords, with hints for mistakes."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from temporal_algebra.errors import InputError, Location, Unsupported, suggestion
from temporal_algebra.formats.arithmetic import excerpt
from temporal_algebra.formats.galileo_events import ATTRIBUTES
from temporal_algebra.formats.text_files import check_item_count, location_in
from temporal_algebra.model.tree import Kind

_QUOTED = r'"(?:[^"\\\n]++|\\.)*+"'
_CURLY = "“”„‟«»"
_COMMENT_OR_QUOTED = re.compile(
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
SPARES = ("wsp", "csp", "hsp", "spare")
EXCLUSIVE = {f"{k}{s}": k for k in (Kind.PAND, Kind.POR) for s in ("-excl", "<")}
KINDS = {
    **{str(kind): kind for kind in Kind if kind is not Kind.VOTE},
    **{f"{k}{s}": k for k in (Kind.PAND, Kind.POR) for s in ("-incl", "<=")},
    **EXCLUSIVE,
    **dict.fromkeys(SPARES, Kind.SPARE),
    "sand": Kind.SEQ,
}
CREW_POLICIES: dict[str, Literal["first-come", "priority", "any"]] = {
    "ru_f": "first-come",
    "ru_p": "priority",
    "ru_nd": "any",
    "ru": "any",
}
VOTE = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")
INSPECTION = re.compile(r"([0-9]*)(insp|rep)(.+)")
_REFUSED = {
    r"rdep(=.*)?": "a dependency that no tool defines",
    r"phasedor": "phased missions",
    r"accepts": "transfers between trees",
}


class Statement(NamedTuple):
    """A first word, still in its quotes, and the rest up to the semicolon."""

    head: str
    body: str
    where: Location


def statements(text: str, source: str | None) -> Iterator[Statement]:
    """Each statement of the text, without comments."""
    if "//" in text or "/*" in text or not text.isascii():
        text = _COMMENT_OR_QUOTED.sub(lambda match: _plain(match, source), text)
    check_item_count(text.count(";"), "statements", source)
    if control := _CONTROL_CHARACTER.search(text):
        where = location_in(text, control.start(), source)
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
        where = location_in(match.string, match.start(), source)
        raise InputError("a comment is not closed with */", where)
    return found if found[0] == '"' else " " + "\n" * found.count("\n")


def is_syntax(word: str) -> bool:
    """Whether a word is a keyword or an attribute, and so is unlikely to be a name."""
    keyword = word.lower()
    return (
        keyword in KINDS
        or keyword in ("toplevel", "param", *ATTRIBUTES)
        or ("=" in keyword and keyword[0] != '"')
        or bool(VOTE.fullmatch(keyword))
    )


def unknown_keyword(word: str) -> InputError:
    """The error to raise for a word that stands where a gate's keyword should."""
    for pattern, meaning in _REFUSED.items():
        if re.fullmatch(pattern, word.lower()):
            return Unsupported(f"{excerpt(word)} is not supported: it stands for {meaning}")
    if word[0] == '"':
        return InputError(f"expected a keyword such as and, or, pand before {excerpt(word[1:-1])}")
    if word.lower() in ("pdep", *ATTRIBUTES):
        return InputError(f"{word} needs a value", hint=f"write {word}=VALUE")
    if re.match(r"vot|[0-9]+(/|o|$)", word.lower()):
        hint = "a voting gate is written 2of3 or vot2"
    else:
        hint = suggestion(word, [*KINDS, *CREW_POLICIES]) or "a name with blanks needs quotes"
    return InputError(f"{excerpt(word)} is not a keyword", hint=hint)


def missing_semicolon(statement: Statement) -> str | None:
    """A hint, if a later line of the statement reads as a statement of its own."""
    for offset, line in enumerate(statement.body.split("\n")[1:]):
        first, second, *_ = [*words(line.replace("=", "= ")), "", ""]
        if first.lower() in ("toplevel", "param") or (
            is_syntax(second) and "=" not in first + second[:1]
        ):
            return f"is a semicolon missing on line {(statement.where.line or 1) + offset}?"
    return None
