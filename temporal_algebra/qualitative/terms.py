"""One product of a form, by the names of its events."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from temporal_algebra.algebra.nodes import TemporalEvent


@dataclass(frozen=True, slots=True)
class Term:
    """A cut sequence set: the events in `failed` fail, and in each pair the first fails first.

    The second of a pair need not fail. The first must, and is not repeated in `failed`.

    >>> Term(failed=("A",), before=(("D", "A"),)).expression
    A * (D < A)
    """

    failed: tuple[str, ...]
    before: tuple[tuple[str, str], ...] = ()

    @property
    def expression(self) -> "TemporalEvent":
        from temporal_algebra.algebra.nodes import And, Before, Event

        pairs = (Before(Event(first), Event(second)) for first, second in self.before)
        return And(*map(Event, self.failed), *pairs)


def sum_of(terms: Iterable[Term]) -> "TemporalEvent":
    from temporal_algebra.algebra.nodes import Or

    return Or(*(term.expression for term in terms))
