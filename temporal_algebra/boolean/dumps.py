"""Reads a diagram of oxidd's into arrays."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from temporal_algebra.boolean.arrays import Indices


class Dump(NamedTuple):
    """Nodes are numbered from 1: the terminals, then the others, deepest first."""

    terminals: list[str]
    bits: Indices
    edges: Indices
    """For each inner node, its low and high child; a minus sign negates."""
    root: int


def dumped(manager: Any, function: object) -> Dump:
    """Reading a dump is many times faster than walking the nodes from Python."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "diagram.dddmp")
        manager.export_dddmp(path, [function], ascii=True)
        with path.open() as text:
            header = {}
            while (line := text.readline().split())[0] != ".nodes":
                header[line[0]] = line[1:]
            terminals = []
            while (line := text.readline().split())[2:] == ["0", "0"]:
                terminals.append(line[1])
        rows = np.empty((0, 3), np.int32)
        if inner := int(header[".nnodes"][0]) - len(terminals):
            skipped = len(header) + 1 + len(terminals)
            rows = np.loadtxt(
                path, np.int32, skiprows=skipped, usecols=(1, 3, 2), max_rows=inner, ndmin=2
            )
    bits = np.array(header[".ids"], np.int32)[rows[:, 0]]
    return Dump(terminals, bits, rows[:, 1:], int(header[".rootids"][0]))
