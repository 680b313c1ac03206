"""Takes the first items of a lazy search, and tells why it stopped."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded

Item = TypeVar("Item")


@dataclass(frozen=True)
class Listing(Generic[Item]):
    items: list[Item]
    is_complete: bool
    stopped: BudgetExceeded | None = None


def first(items: Iterable[Item], limit: int | None, meter: Meter, activity: str) -> Listing[Item]:
    """Each item counts as a term of the budget."""
    taken: list[Item] = []
    try:
        for item in items:
            if len(taken) == limit:
                return Listing(taken, is_complete=False)
            meter.count_terms(len(taken) + 1, activity)
            taken.append(item)
    except BudgetExceeded as error:
        return Listing(taken, False, None if len(taken) == limit else error)
    return Listing(taken, is_complete=True)
