"""Writes the outcomes of sources in bits, and reads a binary diagram back as a multi-valued one."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from temporal_algebra.boolean.circuit import Literal
from temporal_algebra.boolean.decisions import Decisions, Level
from temporal_algebra.boolean.kernels import Function, Kernel, Table, disjunction

Groups = tuple[tuple[int, ...], ...]


class Field(NamedTuple):
    """The adjacent bits that hold the number of a source's group, the highest first."""

    groups: Groups
    bits: range


def groups_of(literals: Iterable[Literal], outcomes: Sequence[int]) -> dict[int, Groups]:
    """For each source, the classes of outcomes that no literal tells apart."""
    groups: dict[int, Groups] = {}
    tests = defaultdict(list)
    for source, chosen in literals:
        if outcomes[source] == 2:
            groups[source] = ((0,), (1,))
        else:
            tests[source].append(set(chosen))
    for source, sets in tests.items():
        classes = defaultdict(list)
        for outcome in range(outcomes[source]):
            classes[tuple(outcome in chosen for chosen in sets)].append(outcome)
        groups[source] = tuple(map(tuple, classes.values()))
    return groups


class Encoding:
    """The fields of sources, in a given order from the top down."""

    def __init__(self, order: Iterable[int], groups: dict[int, Groups]) -> None:
        self._fields: dict[int, Field] = {}
        self.bit_count = 0
        for source in order:
            end = self.bit_count + (len(groups[source]) - 1).bit_length()
            self._fields[source] = Field(groups[source], range(self.bit_count, end))
            self.bit_count = end

    def first_bit(self, source: int) -> int:
        return self._fields[source].bits.start

    def function(self, literal: Literal, kernel: Kernel[Function]) -> Function:
        groups, bits = self._fields[literal.source]
        negation, conjunction = kernel.negation, kernel.conjunction
        if len(groups) == 2:
            bit = kernel.bit(bits.start)
            return negation(bit) if 0 in literal.outcomes else bit
        chosen, false = set(literal.outcomes), negation(kernel.true)
        cases = [kernel.true if group[0] in chosen else false for group in groups]
        # Spare codes repeat the last group, so that equal functions have equal diagrams.
        cases += cases[-1:] * (2 ** len(bits) - len(cases))
        for bit in map(kernel.bit, reversed(bits)):
            cases = [
                disjunction(kernel, conjunction(negation(bit), low), conjunction(bit, high))
                for low, high in zip(cases[::2], cases[1::2], strict=True)
            ]
        return cases[0]

    def decode(self, table: Table) -> Decisions | bool:
        """The diagram without negating edges and with one node for each test of a field."""
        if table.root < 2:
            return table.root == 0
        branches = np.stack([table.edges, table.edges ^ 1], axis=1).reshape(-1, 2)
        # The edges into bit b are those from ends[b + 1] up to ends[b].
        ends = (2 * np.searchsorted(-table.bits, -np.arange(self.bit_count + 1), "right")).tolist()
        used = np.zeros(len(branches), bool)
        used[[0, 1, table.root]] = True
        found = []
        for source, (groups, bits) in self._fields.items():
            start = ends[bits.stop]
            entries = used[start : ends[bits.start]].nonzero()[0] + start
            if not len(entries):
                continue
            if len(groups) == 2:
                children = branches.take(entries, axis=0)
            else:
                children, codes = entries[:, None], np.arange(len(groups))
                for bit in bits:
                    taken = branches[children, codes >> (bits[-1] - bit) & 1]
                    children = np.where(children >= ends[bit + 1], taken, children)
            used[children] = True
            found.append((source, groups, children))
        numbers = np.cumsum(used, dtype=np.int32) - 1
        numbers[:2] = 1, 0
        return Decisions(tuple(Level(s, g, numbers.take(edges)) for s, g, edges in found[::-1]))
