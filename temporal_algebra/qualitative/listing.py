"""Takes the first items of a lazy search, and tells why it stopped."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Generic, TypeVar

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded

Item = TypeVar("Item")


@dataclass(frozen=True)
class Listing(Generic[Item]):
    items: list[Item]
    is_complete: bool
    stopped: BudgetExceeded | None = None


def count_text(count: int) -> str:
    """In full up to 20 digits. Python refuses to print an integer of thousands of digits.

    >>> count_text(12345), count_text(10**5000)
    ('12,345', '1.000e+5000')
    """
    return f"{count:,}" if count < 10**20 else f"{Decimal(count):.3e}"


def count_for_json(count: int | None) -> int | Decimal | None:
    """Exact, unless it is too long for a reader of JSON."""
    return count if count is None or count < 10**4000 else Decimal(count_text(count))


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
