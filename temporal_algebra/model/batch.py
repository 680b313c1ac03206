"""Many states of a tree at once.

Every fact about a state is one bit. A *plane* is an integer that holds the same fact for a whole
batch, one *lane* (bit position) per state, so one `&` or `|` steps all the states together.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields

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
