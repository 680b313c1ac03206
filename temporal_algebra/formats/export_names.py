"""Gives a tree the names that a format allows."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import replace

from temporal_algebra.formats.text_files import normalized
from temporal_algebra.model.quantities import Parameter
from temporal_algebra.model.tree import FaultTree

Spelling = Callable[[str], str]
"""The nearest allowed name; one that is allowed stays as it is."""

_GREEK_LETTER = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")


def ascii_identifier(name: str) -> str:
    """Letters, digits and underscores, with no digit first; still readable where that can be.

    >>> [ascii_identifier(name) for name in ("λ1", "Δt", "Kühler", "2 pumps")]
    ['lambda1', 'Deltat', 'Kuhler', '_2_pumps']
    """
    letters = "".join(map(_in_latin, unicodedata.normalize("NFKD", name)))
    return re.sub(r"\W|\A(?=\d|\Z)", "_", letters, flags=re.ASCII)


def _in_latin(character: str) -> str:
    if greek := _GREEK_LETTER.fullmatch(unicodedata.name(character, "")):
        word = greek[2].lower().replace("lamda", "lambda")
        return word if greek[1] == "SMALL" else word.capitalize()
    return "" if unicodedata.combining(character) else character


class NameSupply:
    """Hands out names that are not in use."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._last_number: dict[str, int] = {}

    def fresh(self, wish: str) -> str:
        name = wish
        while name in self._taken:
            self._last_number[wish] = self._last_number.get(wish, 1) + 1
            name = f"{wish}_{self._last_number[wish]}"
        self._taken.add(name)
        return name


def names_in(tree: FaultTree) -> list[str]:
    """The names of all events, gates, crews and inspections."""
    return [*tree.events, *tree.gates, *(each.name for each in tree.crews + tree.inspections)]


def new_names(names: list[str], spelling: Spelling) -> dict[str, str]:
    """For each name that is not allowed, one that is and that clashes with no other."""
    supply = NameSupply(names)

    def spelt_out(name: str) -> str:
        # A reader normalises the text, which could make two names one.
        return spelling(normalized(name) or "_")

    return {name: supply.fresh(spelt) for name in names if (spelt := spelt_out(name)) != name}


def with_names(tree: FaultTree, elements: dict[str, str], parameters: dict[str, str]) -> FaultTree:
    """The tree with these elements and parameters renamed, old name to new."""

    def one(name: str) -> str:
        return elements.get(name, name)

    def each(names: Iterable[str]) -> tuple[str, ...]:
        return tuple(map(one, names))

    defaults = {parameters.get(name, name): value for name, value in tree.defaults.items()}
    tree = tree.with_values({old: Parameter(new) for old, new in parameters.items()})
    return replace(
        tree,
        top=one(tree.top),
        events={one(name): replace(e, name=one(name)) for name, e in tree.events.items()},
        gates={
            one(name): replace(gate, name=one(name), inputs=each(gate.inputs))
            for name, gate in tree.gates.items()
        },
        defaults=defaults,
        crews=tuple(replace(c, name=one(c.name), events=each(c.events)) for c in tree.crews),
        inspections=tuple(
            replace(i, name=one(i.name), events=each(i.events)) for i in tree.inspections
        ),
    )
