"""Turns a tree into the text of a file, whatever the format."""

from pathlib import PurePath

from temporal_algebra.errors import InputError, Location, warn
from temporal_algebra.formats import galileo_writer as galileo_writing
from temporal_algebra.formats import storm_writer as storm_json_writing
from temporal_algebra.formats.export_names import names_in, new_names, with_names
from temporal_algebra.formats.openpsa import writer as openpsa_writing
from temporal_algebra.formats.storm_writer import clear_of_helpers, parameter_spelling
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.typesetting.text import listed

_SPELLINGS = {
    "dft": (galileo_writing.name_spelling, galileo_writing.parameter_spelling),
    "json": (storm_json_writing.name_spelling, parameter_spelling),
    "xml": (openpsa_writing.name_spelling, openpsa_writing.name_spelling),
}


def chosen_format(to: str | None, output: str | None) -> str:
    """The format asked for, or else the one that the output's ending names."""
    ending = PurePath(output or "").suffix.lower().removeprefix(".")
    chosen = ending if to is None else to
    if chosen not in _SPELLINGS:
        cause = "the format to write is not known"
        raise InputError(cause, Location(output), "name a .dft, .json or .xml file, or use --to")
    if ending != chosen and ending in (*_SPELLINGS, "toml"):
        raise InputError(f"the file's ending contradicts the format {chosen}", Location(output))
    return chosen


def tree_text(tree: FaultTree, to: str) -> tuple[str, dict[str, str]]:
    """The text, and the new name of each element or parameter whose own is not allowed."""
    if to != "xml":
        tree = tree.with_defaults()
    of_elements, of_parameters = _SPELLINGS[to]
    elements = new_names(names_in(tree), of_elements)
    if to != "xml":
        elements = clear_of_helpers(tree, elements)
    parameters = new_names(list(tree.parameters), of_parameters)
    if renamed := parameters | elements:
        tree = with_names(tree, elements, parameters)
    if to == "xml":
        text = openpsa_writing.openpsa_text(tree, {new: old for old, new in elements.items()})
    elif to == "json":
        text = storm_json_writing.storm_json_text(tree)
    else:
        text = galileo_writing.galileo_text(tree)
    for what, names in (("parameters renamed", parameters), ("renamed", elements)):
        if names:
            warn(f"{what} to suit the format: {listed(names)}, to {listed(names.values())}")
    return text, renamed
