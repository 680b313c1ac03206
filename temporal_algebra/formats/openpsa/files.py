"""Gathers the files of an Open-PSA model: those given, those included and those of a project."""

import re
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import unquote

from temporal_algebra.errors import InputError, Unsupported, suggestion, warn
from temporal_algebra.formats.arithmetic import excerpt
from temporal_algebra.formats.openpsa.elements import UNREAD, Element, parse_xml
from temporal_algebra.formats.openpsa.expressions import FUNCTIONS
from temporal_algebra.formats.text_files import MAX_FILE_BYTES, MAX_FILES, read_text

REFERENCES = ("basic-event", "gate", "house-event")
_BARE = (
    "and or not nand nor xor iff imply switch case histogram bin members distribution factors "
    "true false mission-time scram config model input-files file"
)
_ATTRIBUTES = {
    **dict.fromkeys([*_BARE.split(), *FUNCTIONS], ""),
    **dict.fromkeys(["opsa-mef", "model-data", "define-fault-tree"], "name"),
    **{f"define-{kind}": "name role" for kind in (*REFERENCES, "component")},
    "open-psa": "name pure",
    "define-parameter": "name role unit",
    "define-ccf-group": "name role model",
    **dict.fromkeys(REFERENCES, "name"),
    "event": "name type",
    "parameter": "name unit",
    "system-mission-time": "unit",
    **dict.fromkeys(["constant", "float", "int", "bool"], "value"),
    "atleast": "min",
    "cardinality": "min max",
    "factor": "level",
    "include": "href file xpointer",
}
_SKIPPED = ("label", "attributes", "options")
_ROOTS = ("opsa-mef", "open-psa")  # the second is XFTA's
_OF_EVENT_TREES = (
    "event-tree initiating-event initiating-event-group rule sequence consequence consequence-group"
)
EVENT_TREE_LAYER = frozenset(f"define-{kind}" for kind in _OF_EVENT_TREES.split())
_REFUSED = {
    "values that depend on an event tree": "test-initiating-event test-functional-event",
    "alignments": "define-alignment",
    "substitutions": "define-substitution",
    "external functions": "define-extern-library define-extern-function extern-function",
}
_WHOLE_MODEL = re.compile(r"xpointer\(/+(?:opsa-mef|open-psa|\*)/(?:\*|node\(\))\)")
_ELSEWHERE = re.compile(r"/|[A-Za-z][A-Za-z0-9+.-]*:")


def _vocabulary(tag: str) -> frozenset[str] | None:
    if tag in _ATTRIBUTES:
        return frozenset(_ATTRIBUTES[tag].split())
    if tag in _SKIPPED:
        return None
    if tag in EVENT_TREE_LAYER:
        return UNREAD
    for topic, tags in _REFUSED.items():
        if tag in tags.split():
            raise Unsupported(f"<{tag}> is not supported: we read fault trees, not {topic}")
    hint = suggestion(tag, [*_ATTRIBUTES, *_SKIPPED, *EVENT_TREE_LAYER])
    raise InputError(f"{excerpt(tag)} is not an element of Open-PSA", hint=hint)


class ModelFiles:
    """A model's files. `contents` is what their roots hold, with each include replaced."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self.names = list(texts)
        self.contents: list[Element] = []
        self._size = 0
        self._read: set[Path] = set()
        for name, text in texts.items():
            root = self._root(name, text, Path(name).parent, 0)
            if root.tag in ("scram", "config"):
                self._read_project(root, Path(name).parent)
            elif root.tag in _ROOTS:
                self.contents += root.children
            else:
                raise root.misplaced("as the root, which must be <opsa-mef>")

    def _read_project(self, root: Element, folder: Path) -> None:
        warn("only the list of files is taken from a project, not its options", root.where)
        for listing in root.children:
            for entry in listing.children:
                if entry.tag != "file":
                    raise entry.misplaced("in a project's list of files")
                self.contents += self._included(entry, folder, 1)

    def _root(self, name: str, text: str, folder: Path, depth: int) -> Element:
        root = parse_xml(text, name, _vocabulary, depth)
        pending = [(root, depth + 1)] if "include" in text.lower() else []
        while pending:
            parent, level = pending.pop()
            children, parent.children = parent.children, []
            for child in children:
                if child.tag == "include":
                    parent.children += self._included(child, folder, level + 1)
                else:
                    parent.children.append(child)
                    pending.append((child, level + 1))
        return root

    def _included(self, element: Element, folder: Path, depth: int) -> list[Element]:
        pointer = element.attributes.get("xpointer")
        if pointer is not None and not _WHOLE_MODEL.fullmatch(pointer):
            cause = f"the xpointer {excerpt(pointer)} is not supported"
            raise Unsupported(cause, element.where, "include the whole file")
        name = str(self._path(element, folder))
        self.names.append(name)
        text = read_text(name)
        self._size += len(text)
        if len(self.names) > MAX_FILES or self._size > MAX_FILE_BYTES:
            cause = f"a model may include {MAX_FILES:,} files and {MAX_FILE_BYTES >> 20} MB at most"
            raise InputError(cause, element.where)
        root = self._root(name, text, folder, depth)
        return root.children if root.tag in _ROOTS else [root]

    def _path(self, element: Element, folder: Path) -> Path:
        """The file that an include names, which must lie in the model's folder after any links."""
        is_link = "file" not in element.attributes
        spelt = unquote(element.get("href")) if is_link else element.get("file")
        target = spelt.replace("\\", "/")
        path = Path(element.file).parent / target
        try:
            if _ELSEWHERE.match(target) or not path.resolve().is_relative_to(folder.resolve()):
                problem = "must be a relative path that stays within the model's folder"
            elif not path.is_file():
                problem = "is not a file"
            elif path.resolve() in self._read:
                problem = "is included twice, or includes itself"
            else:
                self._read.add(path.resolve())
                return path
        except (OSError, ValueError, RuntimeError):
            problem = "cannot be read"
        raise InputError(f"{excerpt(target)} {problem}", element.where)
