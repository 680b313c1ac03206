"""Gives spares without a written dormancy the one that csp, hsp or wsp implies."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction

from temporal_algebra.errors import InputError, warn
from temporal_algebra.model.lifetimes import Probability
from temporal_algebra.model.spare_modules import spare_modules
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.typesetting.text import listed

_DORMANCY = {"csp": Fraction(0), "hsp": Fraction(1)}


def with_spare_dormancies(
    tree: FaultTree, keywords: Mapping[str, str], unwritten: Collection[str]
) -> FaultTree:
    """`keywords` has each spare gate's keyword, and `unwritten` the events that have no dorm."""
    if not keywords or (not unwritten and _DORMANCY.keys().isdisjoint(keywords.values())):
        return tree
    events = dict(tree.events)
    waits_under = _keywords_by_member(tree, keywords)
    contradicted, guessed = [], []
    for name, event in tree.events.items():
        if name not in waits_under or isinstance(event.lifetime, Probability):
            continue
        implied = {_DORMANCY[keyword] for keyword in waits_under[name] if keyword in _DORMANCY}
        if name not in unwritten:
            if implied - {event.dormancy}:
                contradicted.append(name)
        elif len(implied) > 1:
            cause = f'"{name}" is a spare of both a csp and an hsp gate'
            raise InputError(cause, event.where, "give it a dorm")
        elif implied:
            events[name] = replace(event, dormancy=implied.pop())
        else:
            guessed.append(name)
    for names, cause in (
        (contradicted, "the dorm written for {} contradicts csp or hsp; the dorm is used"),
        (guessed, "no dorm for the warm spare {}; 1 is used, as in Storm, where DFTCalc uses 0"),
    ):
        if names:
            warn(cause.format(listed(names)), events[names[0]].where)
    return replace(tree, events=events)


def _keywords_by_member(tree: FaultTree, keywords: Mapping[str, str]) -> dict[str, set[str]]:
    """The keywords of the gates that keep each element waiting.

    The primary of a spare gate waits only as long as the gate does, so it takes the gate's.
    """
    modules = spare_modules(tree)
    found: dict[str, set[str]] = defaultdict(set)
    for name in reversed(list(tree.gates)):
        if name not in keywords:
            continue
        for position, head in enumerate(tree.gates[name].inputs):
            if inherited := {keywords[name]} if position else found.get(name):
                for member in modules.get(head, ()):
                    found[member] |= inherited
    return found
