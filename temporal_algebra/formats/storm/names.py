"""The names that Storm takes: those that it can parse, and does not give to elements of its own."""

from collections.abc import Iterator, Mapping

from temporal_algebra.formats.renaming import ascii_identifier, names_in
from temporal_algebra.model.lifetimes import Erlang, Probability
from temporal_algebra.model.tree import FaultTree, Kind

_RESERVED = ("Unique_Constant_Failure", "Failure_Trigger", "constantBeTrigger")


def parameter_spelling(name: str) -> str:
    """Storm keeps two leading underscores for itself; a lone one would get them when numbered."""
    word = ascii_identifier(name)
    return f"p{word}" if word == "_" or word.startswith("__") else word


def unreserved(name: str) -> str:
    """Clear of the names with which Storm fails events at time zero."""
    return f"_{name}" if name.startswith(_RESERVED) else name


def clear_of_helpers(tree: FaultTree, renamed: Mapping[str, str]) -> dict[str, str]:
    """`renamed`, and a new name for each element that is called as one of Storm's helpers is.

    No helper's name ends in an underscore, so no element has to give way twice.
    """
    names = {name: renamed.get(name, name) for name in names_in(tree)}
    endings = list(_helper_endings(tree))
    taken = set(names.values())
    while clashes := taken.intersection(f"{names[name]}_{ending}" for name, ending in endings):
        for old, new in names.items():
            if new in clashes:
                taken.remove(new)
                names[old] += "_"
                while names[old] in taken:
                    names[old] += "_"
                taken.add(names[old])
    return {old: new for old, new in names.items() if old != new}


def _helper_endings(tree: FaultTree) -> Iterator[tuple[str, str | int]]:
    """Before an analysis Storm splits up some elements, and names the parts after them."""
    for name, event in tree.events.items():
        if isinstance(event.lifetime, Erlang):
            yield from ((name, stage) for stage in range(event.lifetime.phases - 1))
            yield name, "seq"
        elif isinstance(event.lifetime, Probability):
            yield name, "pdep"
    for name, gate in tree.gates.items():
        if gate.kind is Kind.FDEP and len(gate.inputs) > 2:
            yield from ((name, index) for index in range(len(gate.inputs) - 1))
            if gate.probability != 1:
                yield from ((name, "additional"), (name, "pdep"))
