"""Many states of a tree at once, by bit-slicing.

Every fact about a state is one bit. A *bit slice* is an integer that holds one fact for a whole
batch of states, and a state's *lane* is its bit position in every slice. So one `&` or `|` steps
all the states together (Biham, "A Fast New DES Implementation in Software").
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.arrays import Flags, Positions

Fact = tuple[str, str | tuple[str, int]]
"""A field of `Batch` and a key into it."""

Rows = NDArray[np.uint64]
"""One row of words per state; bit `i` of a row is its lane of slice `i`."""

_BITS = (1 << np.arange(8, dtype=np.uint8)).astype(np.uint8)[:, None]
_ODD = np.uint64(0x9E3779B97F4A7C15)


@dataclass(slots=True)
class Batch:
    """The states of a tree without repair, as a bit slice for each fact.

    An element is *open* while it can still fail. One that is neither open nor failed never fails,
    or does not matter any more.
    """

    everyone: int = 1
    """The slice in which every lane is set."""
    open: dict[str, int] = field(default_factory=dict)
    failed: dict[str, int] = field(default_factory=dict)
    safe: dict[str, int] = field(default_factory=dict)
    """A priority gate has seen a wrong order."""
    earlier: dict[tuple[str, int], int] = field(default_factory=dict)
    """An exclusive PAND's input had failed before the present step."""
    uses: dict[tuple[str, int], int] = field(default_factory=dict)
    """A spare gate holds this input."""
    free: dict[str, int] = field(default_factory=dict)
    """A spare has neither failed nor been claimed."""
    active: dict[str, int] = field(default_factory=dict)
    """A spare module has been woken."""
    binding: dict[str, int] = field(default_factory=dict)
    """A SEQ or MUTEX still matters."""
    unchosen: dict[str, int] = field(default_factory=dict)
    """A PDEP that waits for its turn has not been given it."""
    stage_ahead: dict[tuple[str, int], int] = field(default_factory=dict)
    """An Erlang event has yet to pass this stage; the last stage is the failure itself."""

    def facts(self) -> list[Fact]:
        return [(role, key) for role in _ROLES for key in getattr(self, role)]

    def slices(self) -> list[int]:
        """The slices, in the order of `facts`."""
        return [bit_slice for role in _ROLES for bit_slice in getattr(self, role).values()]

    def with_slices(self, slices: Iterable[int], everyone: int) -> "Batch":
        """A batch of the same tree with other contents."""
        stream = iter(slices)
        tables = (dict(zip(getattr(self, role), stream, strict=False)) for role in _ROLES)
        return Batch(everyone, *tables)

    def copy(self) -> "Batch":
        return Batch(self.everyone, *(getattr(self, role).copy() for role in _ROLES))

    def fail(self, name: str, lanes: int) -> int:
        """Fail an element where it is open, and return those lanes."""
        if lanes := lanes & self.open[name]:
            self.failed[name] |= lanes
            self.open[name] ^= lanes
        return lanes


_ROLES = tuple(role.name for role in fields(Batch))[1:]


def without(lanes: int, removed: int) -> int:
    """``lanes & ~removed``, which Python computes far more slowly on long integers."""
    return lanes ^ (lanes & removed)


def in_any(slices: Iterable[int]) -> int:
    """The lanes that are set in any of the slices."""
    lanes = 0
    for bit_slice in slices:
        lanes |= bit_slice
    return lanes


def in_at_least(count: int, slices: list[int], among: int) -> int:
    """The lanes of `among` that are set in `count` or more of the slices.

    This is `bdd.circuit.k_of_n` written out for integers. It stays a copy because every exploration
    spends its time here, and a function call for each operation would cost more than the operation.
    """
    if count <= 1:
        return among if count <= 0 else among & in_any(slices)
    if count >= len(slices):
        for bit_slice in slices:
            among &= bit_slice
        return among if count == len(slices) else 0
    reached = [among] + [0] * count
    for seen, bit_slice in enumerate(slices):
        for level in range(min(seen + 1, count), max(0, count - len(slices) + seen), -1):
            reached[level] |= reached[level - 1] & bit_slice
    return reached[count]


def slice_of(flags: Flags) -> int:
    """The bit slice with one lane for each flag."""
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def flags_of(slices: Sequence[int], lanes: int) -> Flags:
    """One row of booleans per slice."""
    size = (lanes + 7) // 8
    packed = np.frombuffer(b"".join([p.to_bytes(size, "little") for p in slices]), np.uint8)
    bits = np.unpackbits(packed.reshape(len(slices), size), axis=1, count=lanes, bitorder="little")
    return bits.view(np.bool_)


def rows_of(slices: Sequence[int], lanes: int) -> Rows:
    """Transpose bit slices into one row for each state, which can be sorted and compared."""
    padded = [*slices, *[0] * (-len(slices) % 8)]
    bits = flags_of(padded, lanes).view(np.uint8).reshape(len(padded) // 8, 8, lanes)
    rows = np.zeros((lanes, (len(slices) + 63) // 64 * 8), np.uint8)
    rows[:, : len(bits)] = np.bitwise_or.reduce(bits * _BITS, axis=1).T
    return rows.view(np.uint64)


def slices_of(rows: Rows, count: int) -> list[int]:
    """The first `count` bit slices of the rows; the inverse of `rows_of`."""
    columns = np.ascontiguousarray(rows.view(np.uint8)[:, : (count + 7) // 8].T)
    packed = np.packbits(columns[:, None, :] & _BITS, axis=2, bitorder="little")
    data, size = packed.tobytes(), packed.shape[2]
    return [int.from_bytes(data[i * size : (i + 1) * size], "little") for i in range(count)]


def distinct_states(rows: Rows) -> tuple[Rows, Positions]:
    """The distinct rows, and where each row is among them."""
    if len(rows) <= 1:
        return rows, np.zeros(len(rows), np.intp)
    digest = rows[:, 0].copy()
    for word in rows.T[1:]:
        digest *= _ODD
        digest ^= digest >> np.uint64(31)
        digest *= _ODD
        digest += word
    values, index = np.unique(digest, return_inverse=True)
    sample = np.empty(len(values), np.intp)
    sample[index] = np.arange(len(rows))
    distinct = rows[sample]
    if np.array_equal(distinct[index], rows):
        return distinct, index
    distinct, index = np.unique(rows, axis=0, return_inverse=True)
    return distinct, index.ravel()
