"""Moves the planes of a `Batch` to and from numpy arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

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
