"""Finds the gates that a decision diagram's modules stand for, so that they keep their names."""

import re

from temporal_algebra.model.tree import COHERENT_KINDS, FaultTree, Kind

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
        self.coins = {gate.name for gate in gates if gate.kind is Kind.FDEP}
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
