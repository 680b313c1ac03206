"""Terms as results show them: by the names of their events, and listed up to a limit.

The shape of a tree is what is left without those names, so that like parts can share their terms.
"""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from temporal_algebra.algebra.names import alphabetical
from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.forms.cubes import START, Cube
from temporal_algebra.model.lifetimes import Probability
from temporal_algebra.model.tree import BasicEvent, FaultTree, Kind
from temporal_algebra.semantics.wiring import depends_on_time

if TYPE_CHECKING:
    from temporal_algebra.algebra.nodes import TemporalEvent

Item = TypeVar("Item")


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

    def __str__(self) -> str:
        return str(self.expression)

    def _repr_latex_(self) -> str:
        return self.expression._repr_latex_()

    def to_dict(self) -> dict[str, Any]:
        return {"failed": list(self.failed), "before": list(map(list, self.before))}


def sum_of(terms: Iterable[Term]) -> "TemporalEvent":
    """The OR of the terms, as an expression."""
    from temporal_algebra.algebra.nodes import Or

    return Or(*(term.expression for term in terms))


class Alphabet:
    """The numbers that the events of some trees have in cubes.

    Events with a fixed probability and the probabilistic branches of PDEPs occur at date zero, so
    their numbers are negative. Within each sign the numbers follow the names' alphabetical order.
    """

    def __init__(self, *trees: FaultTree) -> None:
        events = [event for tree in trees for event in tree.events.values()]
        gates = [gate for tree in trees for gate in tree.gates.values()]
        chances = {e.name: e.lifetime.value for e in events if isinstance(e.lifetime, Probability)}
        branches = {g.name for g in gates if g.kind is Kind.FDEP and g.probability != 1}
        timed = sorted({event.name for event in events} - chances.keys(), key=alphabetical)
        early = sorted(branches.union(chances), key=alphabetical)
        self.names = dict(enumerate(early, -len(early))) | dict(enumerate(timed, 1))
        self.numbers = {name: number for number, name in self.names.items()}
        self.branches = frozenset(self.numbers[name] for name in branches)
        self.uncertain = [name for name in early if chances.get(name, 0) not in (0, 1)]
        """The probability events that may or may not occur."""
        self.certain = [name for name in early if chances.get(name) == 1]
        self._always = [
            *self.certain,
            *(g.name for g in gates if g.kind is Kind.AND and not g.inputs),
        ]

    def length(self, cube: Cube) -> int:
        """How many basic events the cube needs."""
        return self.count(cube.failed)

    def count(self, events: frozenset[int]) -> int:
        """How many of these are basic events."""
        return len(events - self.branches)

    def term(self, cube: Cube) -> Term:
        """The cube by names.

        That z does not occur at date zero is written x ◁ z, for some x that does occur.
        """
        alone, links = cube.unordered(), cube.links()
        names = {event: self.names[event] for event in cube.events()}
        if links and links[0][0] == START:
            carrier = alone.pop() if alone else max(cube.failed, default=None)
            names[START] = self._always[0] if carrier is None else names[carrier]
        if len(links) > 1:
            place = {event: place for place, event in enumerate([*cube.sequence(), START])}
            links.sort(key=lambda pair: place[pair[0]])
        return Term(
            tuple(names[event] for event in alone),
            tuple((names[first], names[second]) for first, second in links),
        )


def shape_of(
    tree: FaultTree, names: list[str], traits: Callable[[BasicEvent], Hashable]
) -> Hashable:
    """A tree without its names: each element goes by its place in `names`, which has them all."""
    place = {name: index for index, name in enumerate(names)}
    return place[tree.top], *(
        (gate.kind, gate.threshold, gate.inclusive, gate.probability, *map(place.get, gate.inputs))
        if (gate := tree.gates.get(name))
        else traits(tree.events[name])
        for name in names
    )


def logical_shape(tree: FaultTree) -> tuple[Hashable, list[str]]:
    """All that a tree's form depends on, and its elements in the order in which that has them."""

    def traits(event: BasicEvent) -> Hashable:
        law = event.lifetime
        kind = (law,) if isinstance(law, Probability) else depends_on_time(law)
        return kind, event.dormancy == 0, event.dormancy == 1, event.transient

    names = sorted([*tree.events, *tree.gates], key=alphabetical)
    return shape_of(tree, names, traits), names


@dataclass(frozen=True)
class Listing(Generic[Item]):
    """The first items of a search. `stopped` is the error if a budget ended it."""

    items: list[Item]
    is_complete: bool
    stopped: BudgetExceeded | None = None


def count_text(count: int) -> str:
    """A count for people: in full up to 20 digits, and rounded beyond.

    Python refuses to print an integer of thousands of digits.

    >>> count_text(12345), count_text(10**5000)
    ('12,345', '1.000e+5000')
    """
    return f"{count:,}" if count < 10**20 else f"{Decimal(count):.3e}"


def count_for_json(count: int | None) -> int | Decimal | None:
    """The count itself, or a rounded one if it is too long for a reader of JSON."""
    return count if count is None or count < 10**4000 else Decimal(count_text(count))


def first(items: Iterable[Item], limit: int | None, meter: Meter, activity: str) -> Listing[Item]:
    """The first `limit` items, or as many as the budget allows; each counts as a term."""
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
