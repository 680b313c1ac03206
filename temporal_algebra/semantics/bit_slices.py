"""Many states of a tree at once.

Every fact about a state is one bit. A *plane* is an integer that holds the same fact for a whole
batch, one *lane* (bit position) per state, so one `&` or `|` steps all the states together.

Moves the planes of a `Batch` to and from numpy arrays.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import NDArray

Fact = tuple[str, str | tuple[str, int]]
"""A field of `Batch` and a key into it."""


@dataclass(slots=True)
class Batch:
    """An element is open, or failed, or neither: then it never fails, or no longer matters."""

    everyone: int = 1
    """The plane in which every lane is set."""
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

    def planes(self) -> list[int]:
        """The planes, in the order of `facts`."""
        return [plane for role in _ROLES for plane in getattr(self, role).values()]

    def with_planes(self, planes: Iterable[int], everyone: int) -> "Batch":
        """A batch of the same tree with other contents."""
        stream = iter(planes)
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


def in_any(planes: Iterable[int]) -> int:
    lanes = 0
    for plane in planes:
        lanes |= plane
    return lanes


def in_at_least(count: int, planes: list[int], among: int) -> int:
    """The lanes of `among` that are set in `count` or more of the planes."""
    if count <= 1:
        return among if count <= 0 else among & in_any(planes)
    if count >= len(planes):
        for plane in planes:
            among &= plane
        return among if count == len(planes) else 0
    reached = [among] + [0] * count
    for seen, plane in enumerate(planes):
        for level in range(min(seen + 1, count), max(0, count - len(planes) + seen), -1):
            reached[level] |= reached[level - 1] & plane
    return reached[count]


Rows = NDArray[np.uint64]
"""One row of words per state; bit `i` of a row is its lane of plane `i`."""

_BITS = (1 << np.arange(8, dtype=np.uint8)).astype(np.uint8)[:, None]


def plane_of(flags: NDArray[np.bool_]) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def flags_of(planes: Sequence[int], lanes: int) -> NDArray[np.bool_]:
    """One row of booleans per plane."""
    size = (lanes + 7) // 8
    packed = np.frombuffer(b"".join([p.to_bytes(size, "little") for p in planes]), np.uint8)
    bits = np.unpackbits(packed.reshape(len(planes), size), axis=1, count=lanes, bitorder="little")
    return bits.view(np.bool_)


def rows_of(planes: Sequence[int], lanes: int) -> Rows:
    padded = [*planes, *[0] * (-len(planes) % 8)]
    bits = flags_of(padded, lanes).view(np.uint8).reshape(len(padded) // 8, 8, lanes)
    rows = np.zeros((lanes, (len(planes) + 63) // 64 * 8), np.uint8)
    rows[:, : len(bits)] = np.bitwise_or.reduce(bits * _BITS, axis=1).T
    return rows.view(np.uint64)


def planes_of(rows: Rows, count: int) -> list[int]:
    columns = np.ascontiguousarray(rows.view(np.uint8)[:, : (count + 7) // 8].T)
    packed = np.packbits(columns[:, None, :] & _BITS, axis=2, bitorder="little")
    data, size = packed.tobytes(), packed.shape[2]
    return [int.from_bytes(data[i * size : (i + 1) * size], "little") for i in range(count)]
