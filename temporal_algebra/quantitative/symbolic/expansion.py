"""The parts of a plan as sums of exponentials, each worked out when it is first asked for."""

from collections.abc import Callable

from temporal_algebra.decomposition.plan import (
    Combination,
    Island,
    Leaf,
    Part,
    Plan,
    parts_read_by,
)
from temporal_algebra.integrals.calculus import diagram_outcomes
from temporal_algebra.integrals.state_graphs import Choices, IslandWalk
from temporal_algebra.model.graph import reachable
from temporal_algebra.quantitative.symbolic.ring import ExpSum, Ring, RingLifetime


class Expansions:
    """With `generic_leaves`, only the parts that read no event's own law have a closed form."""

    def __init__(
        self,
        plan: Plan,
        ring: Ring,
        choose: Callable[[Island], Choices],
        generic_leaves: bool = False,
    ) -> None:
        self._parts, self.ring, self._choose = plan.parts, ring, choose
        self.generic_leaves = generic_leaves
        self._known: dict[int, list[ExpSum]] = {}
        self.exists: list[bool] = []
        for part in plan.parts:
            if isinstance(part, Leaf):
                self.exists.append(isinstance(part.lifetime, RingLifetime) and not generic_leaves)
            else:
                self.exists.append(all(self.exists[n] for n in parts_read_by(part)))

    def outcomes(self, number: int) -> list[ExpSum]:
        def unknown(n: int) -> tuple[int, ...]:
            return () if n in self._known else parts_read_by(self._parts[n])

        for needed in sorted(reachable([number], unknown) - self._known.keys()):
            self._known[needed] = self._expand(self._parts[needed])
        return self._known[number]

    def _expand(self, part: Part) -> list[ExpSum]:
        ring = self.ring
        read = [self._known[number] for number in parts_read_by(part)]
        if isinstance(part, Leaf):
            assert isinstance(part.lifetime, RingLifetime)
            failed = ring.law(part.lifetime)
        elif isinstance(part, Combination):
            failed = ring.element(diagram_outcomes(part.diagram, read, ring.meter)[1])
        elif isinstance(part, Island):
            clocks = [outcomes[1] for outcomes in read]
            walk = IslandWalk(part, clocks, ring, ring.meter, self._choose(part))
            if part.outcomes != 2:
                return walk.outcomes(range(part.outcomes))
            if not clocks:
                # No integral has to run to the end, so the coefficients come out in lowest terms.
                return [working := walk.outcomes([0])[0], 1 - working]
            (failed,) = walk.outcomes([1])
        else:
            failed = ring.standby(read[0][1], read[1][1], part.dormancy)
        return [1 - failed, failed]
