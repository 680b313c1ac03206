"""Turns a tree into the text of a file, whatever the format."""

from pathlib import PurePath

from temporal_algebra.errors import InputError, Location, warn
from temporal_algebra.formats import galileo_writer, storm_writer
from temporal_algebra.formats.export_names import names_in, new_names, with_names
from temporal_algebra.formats.openpsa import writer as openpsa_writer
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.typesetting.text import listed

_SPELLINGS = {
    "dft": (galileo_writer.name_spelling, galileo_writer.parameter_spelling),
    "json": (storm_writer.name_spelling, storm_writer.parameter_spelling),
    "xml": (openpsa_writer.name_spelling, openpsa_writer.name_spelling),
}


def tree_text(tree: FaultTree, to: str) -> tuple[str, dict[str, str]]:
    """The tree in format `to`, and the new name of each element or parameter that needed one."""
    if to != "xml":
        tree = tree.with_defaults()
    of_elements, of_parameters = _SPELLINGS[to]
    elements = new_names(names_in(tree), of_elements)
    if to != "xml":
        elements = storm_writer.clear_of_helpers(tree, elements)
    parameters = new_names(list(tree.parameters), of_parameters)
    if renamed := parameters | elements:
        tree = with_names(tree, elements, parameters)
    if to == "xml":
        text = openpsa_writer.openpsa_text(tree, {new: old for old, new in elements.items()})
    elif to == "json":
        text = storm_writer.storm_json_text(tree)
    else:
        text = galileo_writer.galileo_text(tree)
    for what, names in (("parameters renamed", parameters), ("renamed", elements)):
        if names:
            warn(f"{what} to suit the format: {listed(names)}, to {listed(names.values())}")
    return text, renamed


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
