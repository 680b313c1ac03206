"""Open-PSA's names: public ones are global, and private ones are known by their dotted path."""

from typing import NamedTuple

from temporal_algebra.errors import InputError, suggestion, warn
from temporal_algebra.formats.arithmetic import excerpt
from temporal_algebra.formats.openpsa.xml_syntax import Element
from temporal_algebra.typesetting.text import listed

_ROLES = {"public": "public", "private": "private"}
_OTHER_FILE = "if another file defines it, give that file too (to quantify, with --join)"


class Scope(NamedTuple):
    """The path of a fault tree or component, ending in a dot, and the role that it hands down."""

    path: str = ""
    role: str = "public"

    def role_of(self, element: Element) -> str:
        return element.choice("role", _ROLES, self.role)

    def within(self, container: Element) -> "Scope":
        return Scope(f"{self.path}{container.get('name')}.", self.role_of(container))


class Names:
    """One namespace. Events and gates share one, and parameters have another."""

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
