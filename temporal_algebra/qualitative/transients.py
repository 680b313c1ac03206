"""Transient events, without exploring the whole tree that they tie together.

Until the top occurs no transient failure has left a trace. So the top occurs as it would without
them, or else at a transient failure that completes a term of the tree in which that one lasts.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from temporal_algebra.budget import Meter
from temporal_algebra.model.lifetimes import Exponential
from temporal_algebra.qualitative.composing import Composer
from temporal_algebra.qualitative.cubes import Cube, cube_of
from temporal_algebra.qualitative.exploring import Explorer
from temporal_algebra.qualitative.reducing import tidy
from temporal_algebra.qualitative.skeleton import Network
from temporal_algebra.qualitative.walking import Explored
from temporal_algebra.semantics.failure_step import Machine
from temporal_algebra.semantics.wiring import Wiring


def has_plain_transients(explorer: Explorer) -> bool:
    """The short cut holds where each failure, with all that follows from it, is one sure step."""
    has_any = any(event.transient for event in explorer.wiring.tree.events.values())
    return has_any and not Machine(explorer.wiring, explorer.rule).can_branch


class TransientComposer(Composer):
    def __init__(
        self, explorer: Explorer, meter: Meter, longest: int | None, network: Network | None
    ) -> None:
        super().__init__(explorer, meter, longest, network)
        self._tree = tree = explorer.wiring.tree
        self._transient = [name for name in explorer.blockable if tree.events[name].transient]
        self._variant = cache(self._composer)

    def _explored(self, names: list[str]) -> Explored:
        (output,) = names
        cubes = list(self._sum_in(None, output))
        for name in self._transient:
            if output in (name, self._tree.top):
                cubes += self._completed_by(name)
        return Explored(tidy(cubes, self.meter), is_raced=False)

    def _completed_by(self, name: str) -> Iterator[Cube]:
        event = self._alphabet.numbers[name]
        for cube in self._sum_in(name, self._tree.top):
            last = cube.last_events()
            if event in last:
                others = cube_of([event], [(other, event) for other in last if other != event])
                yield from filter(None, [others and cube.times(others)])

    def _sum_in(self, lasting: str | None, name: str) -> list[Cube]:
        composer = self._variant(lasting)
        composer.meter = self.meter
        cubes = composer.sum_of(name)
        self.is_truncated |= composer.is_truncated
        return cubes

    def _composer(self, lasting: str | None) -> Composer:
        """For the tree in which the other transient events never fail by themselves."""
        events = {name: replace(e, transient=False) for name, e in self._tree.events.items()}
        for name in self._transient:
            if name != lasting:
                events[name] = replace(events[name], lifetime=Exponential(0))
        wiring, own = Wiring(replace(self._tree, events=events)), self.explorer
        explorer = Explorer(wiring, own.rule, own.alphabet, own.meter)
        return Composer(explorer, self.meter, self._longest)
