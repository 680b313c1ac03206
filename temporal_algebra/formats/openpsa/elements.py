"""Reads XML into elements that know their line, and keeps the names that those define.

Entities are refused and no DTD is fetched.
"""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple
from xml.parsers import expat

from temporal_algebra.errors import InputError, Location, Unsupported, choice_hint, suggestion, warn
from temporal_algebra.formats.arithmetic import excerpt
from temporal_algebra.formats.text_files import MAX_XML_DEPTH, check_item_count
from temporal_algebra.typesetting.text import listed

Vocabulary = Callable[[str], frozenset[str] | None]
"""The attributes that a tag may have, or None to skip its element; it raises for a wrong tag."""
UNREAD = frozenset({""})
"""From a vocabulary: keep the element, but skip its attributes and all that it holds."""

_ENTITY_USE = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)[^\s#&;<>]++;")
_CURLY_VALUE = re.compile(r"""=\s*+(?:"[^"<]*+"|[“”„«]([^"“”„«»<]*+)["“”»]|[‘’]([^"‘’<]*+)’)""")
_TOO_DEEP = f"elements may be nested {MAX_XML_DEPTH} deep at most"
_ROLES = {"public": "public", "private": "private"}
_OTHER_FILE = "if another file defines it, give that file too (to quantify, with --join)"


class Element:
    """An XML element. Its tag and its attributes' keys are in lower case, without a prefix."""

    __slots__ = ("attributes", "children", "file", "line", "tag")

    def __init__(self, tag: str, attributes: dict[str, str], file: str, line: int) -> None:
        self.tag = tag
        self.attributes = attributes
        self.children: list[Element] = []
        self.file = file
        self.line = line

    @property
    def where(self) -> Location:
        return Location(self.file, self.line)

    def get(self, key: str) -> str:
        """An attribute that must be there."""
        if value := self.attributes.get(key, "").strip():
            return value
        raise InputError(f'<{self.tag}> needs the attribute "{key}"', self.where)

    def choice(self, key: str, choices: Mapping[str, str], default: str | None = None) -> str:
        """What an attribute's word, in any letter case, stands for."""
        if default is not None and key not in self.attributes:
            return default
        word = self.get(key)
        if word.lower() not in choices:
            hint = choice_hint(word, choices)
            raise InputError(f"{excerpt(word)} is no {key} of <{self.tag}>", self.where, hint)
        return choices[word.lower()]

    def operands(self, least: int, most: int | None = None) -> "list[Element]":
        """The children, of which there must be so many."""
        count = len(self.children)
        if count < least or (most is not None and count > most):
            wanted = (
                least if most == least else f"{least} to {most}" if most else f"{least} or more"
            )
            raise InputError(f"<{self.tag}> holds {count} elements, and takes {wanted}", self.where)
        return self.children

    def misplaced(self, place: str) -> InputError:
        return InputError(f"<{self.tag}> cannot stand {place}", self.where)


def parse_xml(text: str, source: str, vocabulary: Vocabulary, depth: int = 0) -> Element:
    """The root element; `depth` is that of the element which includes this file."""
    check_item_count(text.count("<"), "tags", source)
    if not text.isascii():
        text = _CURLY_VALUE.sub(lambda m: f'="{m[m.lastindex]}"' if m.lastindex else m[0], text)
    return _Parser(text, source, vocabulary, depth).root()


class _Parser:
    def __init__(self, text: str, source: str, vocabulary: Vocabulary, depth: int) -> None:
        # XML allows nothing before its declaration, not even an empty line.
        self._text = text.lstrip()
        self._lines_dropped = text.count("\n", 0, len(text) - len(self._text))
        self._source = source
        self._vocabulary = vocabulary
        self._most_open = MAX_XML_DEPTH - depth
        self._tags: dict[str, tuple[str, frozenset[str] | None]] = {}
        self._open = [Element("", {}, source, 0)]
        self._skipped_depth = 0
        self._texts: dict[str, None] = {}
        self._expat = expat.ParserCreate()
        self._expat.EntityDeclHandler = self._refuse_entity
        self._expat.StartDoctypeDeclHandler = self._refuse_entity_uses
        self._expat.AttlistDeclHandler = self._refuse_defaults
        self._listen()

    def root(self) -> Element:
        try:
            self._expat.Parse(self._text, True)
        except expat.ExpatError as error:
            cause = f"this is not well-formed XML: {expat.ErrorString(error.code)}"
            inner = self._open[-1]
            hint = f"<{inner.tag}> of line {inner.line} is still open" if inner.tag else None
            raise InputError(f"{cause} (column {error.offset + 1})", self._here(), hint) from None
        for stray in filter(None, map(str.strip, self._texts)):
            found = re.search(rf"[\n>][^\S\n]*+({re.escape(stray[:60])})", self._text)
            where = self._at(found.start(1)) if found else Location(self._source)
            raise InputError(f"the text {excerpt(stray)} has no meaning here", where)
        if not self._open[0].children:
            raise InputError("the file holds no model", Location(self._source))
        return self._open[0].children[0]

    def _listen(self) -> None:
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = self._texts.setdefault

    def _start(self, spelt: str, attributes: dict[str, str]) -> None:
        tag, allowed = self._tags.get(spelt) or self._learn(spelt)
        if allowed is None:
            self._skip()
            return
        line = self._expat.CurrentLineNumber + self._lines_dropped
        if allowed is UNREAD:
            self._open[-1].children.append(Element(tag, {}, self._source, line))
            self._skip()
            return
        if not allowed.issuperset(attributes):
            attributes = self._checked(tag, attributes, allowed)
        element = Element(tag, attributes, self._source, line)
        opened = self._open
        opened[-1].children.append(element)
        opened.append(element)
        if len(opened) > self._most_open + 1:
            raise InputError(_TOO_DEEP, element.where)
        if tag == "file":
            self._keep_text(element)

    def _end(self, _: str) -> None:
        self._open.pop()

    def _keep_text(self, element: Element) -> None:
        """A project file names its files as text, which becomes the attribute "file"."""

        def add(text: str) -> None:
            element.attributes["file"] = element.attributes.get("file", "") + text

        def end(spelt: str) -> None:
            self._end(spelt)
            self._listen()

        self._expat.CharacterDataHandler = add
        self._expat.EndElementHandler = end

    def _skip(self) -> None:
        def enter(*_: object) -> None:
            self._skipped_depth += 1
            if self._skipped_depth > self._most_open:
                raise InputError(_TOO_DEEP, self._here())

        def leave(_: str) -> None:
            self._skipped_depth -= 1
            if not self._skipped_depth:
                self._listen()

        self._skipped_depth = 1
        self._expat.StartElementHandler = enter
        self._expat.EndElementHandler = leave
        self._expat.CharacterDataHandler = None

    def _learn(self, spelt: str) -> tuple[str, frozenset[str] | None]:
        tag = spelt.rpartition(":")[2].lower()
        try:
            self._tags[spelt] = tag, self._vocabulary(tag)
        except InputError as error:
            raise type(error)(error.cause, self._here(), error.hint) from None
        return self._tags[spelt]

    def _checked(self, tag: str, given: dict[str, str], allowed: frozenset[str]) -> dict[str, str]:
        kept: dict[str, str] = {}
        for spelt, value in given.items():
            key = spelt.lower()
            if key == "xmlns" or key.startswith(("xmlns:", "xsi:", "xml:lang", "xml:space")):
                continue
            if key not in allowed or key in kept:
                problem = "given twice" if key in kept else f"not an attribute of <{tag}>"
                hint = suggestion(key, allowed - {key})
                raise InputError(f"{excerpt(spelt)} is {problem}", self._here(), hint)
            kept[key] = value
        return kept

    def _refuse_entity(self, name: str, *_: object) -> None:
        hint = "use a parameter for a value, or xi:include for a file"
        raise Unsupported(f"the XML entity {excerpt(name)} is not supported", self._here(), hint)

    def _refuse_entity_uses(self, *_: object) -> None:
        # Beside a DTD that it has not read, expat drops unknown entities in silence.
        if use := _ENTITY_USE.search(self._text):
            cause = f"the XML entity {excerpt(use[0][1:-1])} is not supported"
            raise Unsupported(cause, self._at(use.start()), "write its text in its place")

    def _refuse_defaults(self, _: str, key: str, __: str, default: str | None, ___: int) -> None:
        if default is not None:
            raise Unsupported(f"a DTD's default for {excerpt(key)} is not supported", self._here())

    def _here(self) -> Location:
        return Location(self._source, self._expat.CurrentLineNumber + self._lines_dropped)

    def _at(self, position: int) -> Location:
        return Location(self._source, self._text.count("\n", 0, position) + 1 + self._lines_dropped)


class Scope(NamedTuple):
    """The path of a fault tree or component, ending in a dot, and the role that it hands down."""

    path: str = ""
    role: str = "public"

    def role_of(self, element: Element) -> str:
        return element.choice("role", _ROLES, self.role)

    def within(self, container: Element) -> "Scope":
        return Scope(f"{self.path}{container.get('name')}.", self.role_of(container))


class Names:
    """One namespace. Events and gates share one, and parameters have another.

    Public names are global, and private ones are known by their dotted path.
    """

    def __init__(self) -> None:
        self._kinds: dict[str, str] = {}
        self._definitions: dict[str, Element] = {}
        self._by_path: dict[str, str] = {}
        self._has_private = False
        self.undeclared: dict[str, Element] = {}
        """The basic events that nothing defines, each with its first reference."""

    def __contains__(self, name: str) -> bool:
        return name in self._kinds

    def define(self, element: Element, kind: str, scope: Scope) -> str:
        """The name by which the tree knows what the element defines."""
        name = element.get("name")
        path = scope.path + name
        if scope.role_of(element) == "private":
            name, self._has_private = path, True
        if name in self._kinds:
            hint = f"it is first defined at {self._definitions[name].where}"
            raise InputError(f"{excerpt(name)} is defined twice", element.where, hint)
        self._kinds[name], self._definitions[name], self._by_path[path] = kind, element, name
        return name

    def resolve(self, reference: Element, kind: str, scope: Scope) -> str:
        """What a reference names; the kind "event" matches any. Basic events need no definition."""
        name = reference.attributes.get("name", "")
        if self._kinds.get(name) == kind and not (self._has_private or reference.children):
            return name
        reference.operands(0, 0)
        name = reference.get("name")
        candidates = (self._by_path.get(scope.path + name), name, self._by_path.get(name))
        defined = [each for each in candidates if each is not None and each in self._kinds]
        for candidate in defined:
            if kind in ("event", self._kinds[candidate]):
                return candidate
        if defined:
            cause = f"{excerpt(name)} is a {self._kinds[defined[0]]}, not a {kind}"
            raise InputError(cause, reference.where)
        if kind in ("event", "basic-event"):
            self.undeclared.setdefault(name, reference)
            return name
        cause = f"the {kind} {excerpt(name)} is not defined"
        raise InputError(cause, reference.where, self._hint(name))

    def warn_of_undeclared(self) -> None:
        if not self.undeclared:
            return
        name, reference = next(iter(self.undeclared.items()))
        cause = f"not defined, and taken as basic events without a value: {listed(self.undeclared)}"
        warn(f"{cause}; {self._hint(name)}", reference.where)

    def _hint(self, name: str) -> str:
        private = (known for known in self._kinds if known.endswith(f".{name}"))
        if path := next(private, None):
            return f"did you mean {excerpt(path)}?"
        return suggestion(name, self._kinds) or _OTHER_FILE
