"""Numbers the events of a tree for the engines, and names them again."""

from temporal_algebra.algebra.names import alphabetical
from temporal_algebra.model.lifetimes import Probability
from temporal_algebra.model.tree import FaultTree, Kind
from temporal_algebra.qualitative.cubes import START, Cube
from temporal_algebra.qualitative.terms import Term


class Alphabet:
    """Probability events and the coins of PDEPs occur at date zero, so their numbers are negative.

    Within each sign the numbers follow the names' alphabetical order.
    """

    def __init__(self, *trees: FaultTree) -> None:
        events = [event for tree in trees for event in tree.events.values()]
        gates = [gate for tree in trees for gate in tree.gates.values()]
        chances = {e.name: e.lifetime.value for e in events if isinstance(e.lifetime, Probability)}
        coins = {g.name for g in gates if g.kind is Kind.FDEP and g.probability != 1}
        timed = sorted({event.name for event in events} - chances.keys(), key=alphabetical)
        early = sorted(coins.union(chances), key=alphabetical)
        self.names = dict(enumerate(early, -len(early))) | dict(enumerate(timed, 1))
        self.numbers = {name: number for number, name in self.names.items()}
        self.coins = frozenset(self.numbers[name] for name in coins)
        self.uncertain = [name for name in early if chances.get(name, 0) not in (0, 1)]
        """The probability events that may or may not occur."""
        self.certain = [name for name in early if chances.get(name) == 1]
        self._always = [
            *self.certain,
            *(g.name for g in gates if g.kind is Kind.AND and not g.inputs),
        ]

    def length(self, cube: Cube) -> int:
        """How many basic events the cube needs."""
        return len(cube.failed - self.coins)

    def term(self, cube: Cube) -> Term:
        """That z does not occur at date zero is written x ◁ z, for some x that does occur."""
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
