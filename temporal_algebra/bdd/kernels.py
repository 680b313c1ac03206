"""Two packages of binary decision diagrams behind one protocol, `Kernel`.

Plain Python serves small diagrams, where starting oxidd would take longer than the work, and oxidd
the rest. Both have complemented edges: see Brace, Rudell and Bryant, "Efficient implementation of a
BDD package". A kernel's *room* is the number of nodes that it may hold.
"""

import os
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

import numpy as np

from temporal_algebra.arrays import Indices
from temporal_algebra.budget import Meter, out_of_memory
from temporal_algebra.errors import BudgetExceeded

if TYPE_CHECKING:
    from oxidd.bcdd import BCDDFunction
    from oxidd.zbdd import ZBDDManager

Result = TypeVar("Result")
Function = TypeVar("Function")
Tick = Callable[[], None]

PLAIN_BITS = 100
"""The plain kernel recurses, so it is for functions of fewer bits than this."""
_PLAIN_STEPS = 1000
_LEAST_ROOM = 1 << 16
_GROWTH = 8
_MOST_NODES = 1 << 31
_NODES_PER_STATE = 8
_BYTES_PER_NODE = 48
SMALL_ROOM = 1 << 19
"""A kernel with no more room is done in a moment."""
_SHALLOW_BITS = 2000


class Overflow(Exception):
    """The diagram outgrew the room that its kernel was given."""


class Table(NamedTuple):
    """A diagram's nodes, deepest first. An edge is twice a row, plus one if it negates.

    Row 0 is the constant true, and its bit is past the last.
    """

    bits: Indices
    edges: Indices
    """For each row, where it goes when its bit is 0, and when it is 1."""
    root: int


class Kernel(Protocol[Function]):
    """Functions of numbered bits, with bit 0 at the top."""

    true: Function

    def bit(self, number: int) -> Function: ...
    def negation(self, function: Function) -> Function: ...
    def conjunction(self, left: Function, right: Function) -> Function: ...
    def table(self, function: Function) -> Table: ...


def disjunction(kernel: Kernel[Function], left: Function, right: Function) -> Function:
    return kernel.negation(kernel.conjunction(kernel.negation(left), kernel.negation(right)))


class PlainKernel:
    """A kernel in plain Python, for small diagrams. A function is an edge, as in `Table`."""

    true = 0

    def __init__(self, bits: int) -> None:
        self._rows = [(bits, 0, 0)]
        self._known_rows: dict[tuple[int, int, int], int] = {}
        self._conjunctions: dict[tuple[int, int], int] = {}

    def bit(self, number: int) -> int:
        return self._edge(number, 1, 0)

    def negation(self, function: int) -> int:
        return function ^ 1

    def conjunction(self, left: int, right: int) -> int:
        if left > right:
            left, right = right, left
        if left == 0 or left == right:
            return right
        if left == 1 or left == right ^ 1:
            return 1
        result = self._conjunctions.get((left, right))
        if result is None:
            if len(self._conjunctions) > _PLAIN_STEPS:
                raise Overflow
            bit = min(self._rows[left >> 1][0], self._rows[right >> 1][0])
            left_low, left_high = self._branches(left, bit)
            right_low, right_high = self._branches(right, bit)
            low = self.conjunction(left_low, right_low)
            result = self._edge(bit, low, self.conjunction(left_high, right_high))
            self._conjunctions[left, right] = result
        return result

    def table(self, function: int) -> Table:
        rows = np.array(self._rows, np.int32)
        order = np.argsort(-rows[:, 0], kind="stable")
        moved = 2 * np.argsort(order).astype(np.int32)
        edges = rows[order, 1:]
        root = int(moved[function >> 1]) | function & 1
        return Table(rows[order, 0], moved[edges >> 1] | edges & 1, root)

    def _branches(self, edge: int, bit: int) -> tuple[int, int]:
        own, low, high = self._rows[edge >> 1]
        return (low ^ edge & 1, high ^ edge & 1) if own == bit else (edge, edge)

    def _edge(self, bit: int, low: int, high: int) -> int:
        if low == high:
            return low
        negated = high & 1
        row = (bit, low ^ negated, high ^ negated)
        edge = self._known_rows.setdefault(row, 2 * len(self._rows))
        if edge == 2 * len(self._rows):
            self._rows.append(row)
        return edge ^ negated


def most_nodes(meter: Meter) -> int:
    """The most room that the budget allows."""
    return min(
        _NODES_PER_STATE * meter.budget.max_states, meter.max_memory // _BYTES_PER_NODE, _MOST_NODES
    )


def out_of_room(meter: Meter) -> BudgetExceeded:
    """The error for a diagram that needs more than `most_nodes`."""
    if most_nodes(meter) == meter.max_memory // _BYTES_PER_NODE:
        return out_of_memory("building a decision diagram", meter.max_memory)
    return BudgetExceeded(
        f"the limit of {meter.budget.max_states:,} states ({most_nodes(meter):,} nodes) ran out "
        "while building a decision diagram",
        hint="raise --max-states, or estimate the value with simulate",
    )


def with_room(work: Callable[[int], Result], expected: int, meter: Meter) -> Result:
    """Run `work` with room for ever more nodes, since a manager cannot grow."""
    room = max(_LEAST_ROOM, _GROWTH * expected)
    while True:
        with suppress(Overflow, MemoryError):
            return work(min(room, most_nodes(meter)))
        if room >= most_nodes(meter):
            raise out_of_room(meter)
        room *= _GROWTH


def guarded(
    work: Callable[[], Result], bits: int, room: int, meter: Meter, activity: str
) -> Result:
    """The result of work on oxidd: done here if its diagram is small and shallow, else isolated."""
    if room <= SMALL_ROOM and bits <= _SHALLOW_BITS:
        return work()
    from temporal_algebra.isolation import isolated

    return isolated(work, bits, meter, activity)


def _limit_worker_stack() -> None:
    """Keep each oxidd manager from reserving a gigabyte of stack for a worker that stays idle."""
    os.environ.setdefault("OXIDD_STACK_SIZE", str(16 << 20))


def set_manager(bits: int, nodes: int) -> "ZBDDManager":
    """A maker of zero-suppressed diagrams, which keeps two nodes of its own for each bit."""
    from oxidd.zbdd import ZBDDManager

    _limit_worker_stack()
    manager = ZBDDManager(nodes + 2 * bits, nodes // 8, 1)
    manager.add_vars(bits)
    return manager


class OxiddKernel:
    """A kernel on oxidd, with room for `nodes` nodes.

    It owns its manager, whose threads end with it, so that none is inherited by a fork. Unless it
    is to `recycle` dead nodes it holds on to them: they are collected on another thread, so chance
    would decide just when it overflows.
    """

    def __init__(self, bits: int, nodes: int, recycle: bool = True) -> None:
        from oxidd.bcdd import BCDDManager

        _limit_worker_stack()
        self._held: deque[BCDDFunction] = deque(maxlen=0 if recycle else None)
        self._manager = BCDDManager(nodes + bits, nodes // 4, 1)
        self._manager.add_vars(bits)
        self.true = self._manager.true()

    def bit(self, number: int) -> "BCDDFunction":
        return self._manager.var(number)

    def negation(self, function: "BCDDFunction") -> "BCDDFunction":
        return ~function

    def conjunction(self, left: "BCDDFunction", right: "BCDDFunction") -> "BCDDFunction":
        try:
            result = left & right
        except MemoryError:
            raise Overflow from None
        self._held.append(result)
        return result

    def table(self, function: "BCDDFunction") -> Table:
        dump = dumped(self._manager, function)
        bits = np.r_[np.int32(self._manager.num_vars()), dump.bits]
        edges = np.r_[np.ones((1, 2), np.int32), dump.edges]
        root = 2 * abs(dump.root) - 2 + (dump.root < 0)
        return Table(bits, 2 * np.abs(edges) - 2 + (edges < 0), root)


class Dump(NamedTuple):
    """A diagram as oxidd exports it, with nodes numbered from 1: terminals, then deepest first."""

    terminals: list[str]
    bits: Indices
    edges: Indices
    """For each inner node, its low and high child; a minus sign negates."""
    root: int


def dumped(manager: Any, function: object) -> Dump:
    """An oxidd function as arrays. A file is many times faster than a walk from Python."""
    import tempfile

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
