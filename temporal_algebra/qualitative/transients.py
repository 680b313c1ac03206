"""Transient events, without exploring the whole tree that they tie together.

Until the top occurs no transient failure has left a trace. So the top occurs as it would without
them, or else at a transient failure that completes a term of the tree in which that one is lasting.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

from temporal_algebra.budget import Meter
from temporal_algebra.model.behaviour import Machine
from temporal_algebra.model.elements import DependencyRule
from temporal_algebra.model.lifetimes import Exponential
from temporal_algebra.model.wiring import Wiring
from temporal_algebra.qualitative.alphabet import Alphabet
from temporal_algebra.qualitative.composing import Composer
from temporal_algebra.qualitative.cubes import Cube, cube_of
from temporal_algebra.qualitative.exploring import Explorer
from temporal_algebra.qualitative.reducing import tidy
from temporal_algebra.qualitative.walking import Explored


def explorer_for(
    wiring: Wiring, rule: DependencyRule, alphabet: Alphabet, meter: Meter
) -> Explorer:
    """The short cut holds where each failure, with all that follows from it, is one sure step."""
    has_transient = any(event.transient for event in wiring.tree.events.values())
    is_plain = has_transient and not Machine(wiring, rule).can_branch
    return (_TransientExplorer if is_plain else Explorer)(wiring, rule, alphabet, meter)


class _TransientExplorer(Explorer):
    def __init__(
        self, wiring: Wiring, rule: DependencyRule, alphabet: Alphabet, meter: Meter
    ) -> None:
        super().__init__(wiring, rule, alphabet, meter)
        self._transient = [name for name in self.blockable if wiring.tree.events[name].transient]
        self._without = self._composer(lasting=None)
        self._ending_with = cache(lambda name: list(self._completed_by(name)))

    def _explore(
        self, outputs: frozenset[str], is_raced: Callable[[str], bool]
    ) -> tuple[Explored, dict[int, str]]:
        (output,) = outputs
        cubes = list(self._without.sum_of(output))
        for name in self._transient:
            if output in (name, self.wiring.tree.top):
                cubes += self._ending_with(name)
        return Explored(tidy(cubes, self.meter), is_raced=False), {}

    def _completed_by(self, name: str) -> Iterator[Cube]:
        event = self.alphabet.numbers[name]
        for cube in self._composer(lasting=name).sum_of(self.wiring.tree.top):
            last = cube.last_events()
            if event in last:
                others = cube_of([event], [(other, event) for other in last if other != event])
                yield from filter(None, [others and cube.times(others)])

    def _composer(self, lasting: str | None) -> Composer:
        """For the tree in which the other transient events never fail by themselves."""
        tree = self.wiring.tree
        events = {name: replace(event, transient=False) for name, event in tree.events.items()}
        for name in self._transient:
            if name != lasting:
                events[name] = replace(events[name], lifetime=Exponential(0))
        wiring = Wiring(replace(tree, events=events))
        return Composer(Explorer(wiring, self.rule, self.alphabet, self.meter), self.meter)
