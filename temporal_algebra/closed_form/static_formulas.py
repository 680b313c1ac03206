"""The probability of a decision diagram's module, in the shape an engineer would write.

Finds the gates that a decision diagram's modules stand for, so that they keep their names.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from math import comb

import sympy
from sympy import Add, Expr, Mul

from temporal_algebra.bdd.diagram import Decisions, Threshold
from temporal_algebra.closed_form.bindings import LetBindings
from temporal_algebra.model.tree import COHERENT_KINDS, FaultTree, Kind

Chance = Callable[[tuple[int, ...]], Expr]
"""The probability that a source has one of some outcomes."""


def two_sided(failed: Expr) -> Chance:
    return lambda outcomes: Add(*((1 - failed, failed)[outcome] for outcome in outcomes))


def module_draft(
    module: Threshold | Decisions, sources: Sequence[Chance], sheet: LetBindings
) -> Expr:
    if isinstance(module, Decisions):
        return _decisions(module, sources, sheet)
    holding = [sources[source](outcomes) for source, outcomes in module.inputs]
    if module.needed == len(holding):
        return sheet.product(holding)
    if module.needed == 1:
        return 1 - sheet.product(1 - chance for chance in holding)
    against = len(holding) - module.needed + 1
    if against < module.needed:
        return _vote(against, [1 - chance for chance in holding], False, sheet)
    return _vote(module.needed, holding, True, sheet)


def _vote(count: int, chances: list[Expr], is_reached: bool, sheet: LetBindings) -> Expr:
    """The probability that so many inputs hold, or that fewer do. Equal inputs go together."""
    fewer_than = [sympy.S.Zero, *[sympy.S.One] * count]
    groups = Counter(chances)
    for position, (chance, alike) in enumerate(groups.items(), 1):
        exactly = [
            Mul(comb(alike, k), chance**k, (1 - chance) ** (alike - k))
            for k in range(min(alike, count - 1) + 1)
        ]
        still_to_come = sum(list(groups.values())[position:])
        fewer_than = [
            sympy.S.Zero
            if limit < count - still_to_come
            else _mixture(list(zip(exactly, fewer_than[limit:0:-1], strict=False)), alike, sheet)
            for limit in range(count + 1)
        ]
        if still_to_come:
            fewer_than = list(map(sheet.define, fewer_than))
    return 1 - fewer_than[count] if is_reached else fewer_than[count]


def _mixture(branches: list[tuple[Expr, Expr]], alike: int, sheet: LetBindings) -> Expr:
    if len(branches) > alike and all(value == 1 for _, value in branches):
        return sympy.S.One
    return sheet.total(weight * value for weight, value in branches)


def _decisions(module: Decisions, sources: Sequence[Chance], sheet: LetBindings) -> Expr:
    sheet.meter.count_terms(module.size, "writing the formula")
    nodes = [sympy.S.Zero, sympy.S.One]
    body = nodes[0]
    for level in module.levels:
        for children in level.children.tolist():
            leading_to: dict[Expr, list[int]] = {}
            for group, child in zip(level.groups, children, strict=True):
                if child:
                    leading_to.setdefault(nodes[child], []).extend(group)
            chance = sources[level.source]
            body = sheet.total(
                chance(tuple(sorted(outcomes))) * value for value, outcomes in leading_to.items()
            )
            nodes.append(sheet.define(body))
    return body


_MOST_INPUTS_COMPARED = 64
_AND, _OR = 0, 1


class GateNames:
    """Gives equal numbers to equal AND, OR and voting structures over events and dynamic gates."""

    def __init__(self, tree: FaultTree) -> None:
        self._tree = tree
        self._numbers: dict[object, int] = {}
        self._structure: dict[int, tuple[int, frozenset[int]]] = {}
        self._names: dict[int, str] = {}
        gates = tree.gates.values()
        self.forced = {name for gate in gates if gate.kind is Kind.FDEP for name in gate.inputs[1:]}
        self.branches = {gate.name for gate in gates if gate.kind is Kind.FDEP}
        found: dict[str, int | None] = {}
        for name in (*tree.events, *tree.gates):
            gate = tree.gates.get(name)
            if name in self.forced:
                found[name] = None
            elif gate is None or gate.kind not in COHERENT_KINDS:
                found[name] = self.of_part(name)
            else:
                needed = {Kind.AND: len(gate.inputs), Kind.OR: 1}.get(gate.kind, gate.threshold)
                found[name] = self.of_threshold(needed, [found[child] for child in gate.inputs])
                if (number := found[name]) is not None and self.is_users(name):
                    self._names.setdefault(number, name)

    def is_users(self, name: str) -> bool:
        """Whether the user knows a gate by this name; an expression's operators are numbered."""
        is_numbered = self._tree.source is None and re.fullmatch("G[0-9]+", name)
        return name in self._tree.gates and not is_numbered

    def name(self, number: int | None) -> str | None:
        return None if number is None else self._names.get(number)

    def of_part(self, name: str) -> int:
        return self._numbers.setdefault(name, len(self._numbers))

    def of_threshold(self, needed: int, inputs: list[int | None]) -> int | None:
        known = [number for number in inputs if number is not None]
        if not known or len(known) < len(inputs):
            return None
        if len(known) == needed == 1:
            return known[0]
        kind = _AND if needed == len(known) else needed
        members = set(known)
        if kind in (_AND, _OR):
            for number in set(known):
                if (inner := self._structure.get(number)) and inner[0] == kind:
                    members = members - {number} | inner[1]
        if len(members) > _MOST_INPUTS_COMPARED or (kind > _OR and len(members) < len(known)):
            return None
        number = self._numbers.setdefault((kind, frozenset(members)), len(self._numbers))
        self._structure[number] = kind, frozenset(members)
        return number
