"""The parts of a plan as exponential polynomials.

A component with nondeterministic choices has such a form only if one way of resolving them is the
worst, or the best, at every time. `steady_choices` looks for that way.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise

from temporal_algebra.bdd.diagram import diagram_outcomes
from temporal_algebra.closed_form.exponential_polynomials import (
    ExpSum,
    Ring,
    RingLifetime,
    value_at,
)
from temporal_algebra.decomposition.plan import (
    CHOICE,
    TIMED,
    Combination,
    Component,
    Leaf,
    Part,
    Plan,
    parts_read_by,
)
from temporal_algebra.errors import Unsupported
from temporal_algebra.integrals.state_graphs import Choices, StateGraphIntegrals, edges_by_state
from temporal_algebra.model.graph import reachable
from temporal_algebra.precision import mp, real

_PROBE_RATIO = 2**0.3


class Expansions:
    """The closed form of each part, worked out when it is first asked for.

    `exists[number]` says whether a part has one. With `generic_leaves`, no leaf has.
    """

    def __init__(
        self,
        plan: Plan,
        ring: Ring,
        choose: Callable[[Component], Choices],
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
                ages = isinstance(part, Component) and part.ageing
                self.exists.append(not ages and all(self.exists[n] for n in parts_read_by(part)))

    def outcomes(self, number: int) -> list[ExpSum]:
        """The probability of each outcome of a part that has a closed form."""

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
        elif isinstance(part, Component):
            clocks = [outcomes[1] for outcomes in read]
            walk = StateGraphIntegrals(part, clocks, ring, ring.meter, self._choose(part))
            if part.outcomes != 2:
                return walk.outcomes(range(part.outcomes))
            if not clocks:
                # No integral has to run to the end, so the coefficients come out in lowest terms.
                return [working := walk.outcomes([0])[0], 1 - working]
            (failed,) = walk.outcomes([1])
        else:
            failed = ring.standby(read[0][1], read[1][1], part.dormancy)
        return [1 - failed, failed]


class UnsteadyChoice(Unsupported):
    """The worst or best way through a nondeterministic choice depends on the time or rates."""


def steady_choices(
    component: Component, rings: Sequence[Ring], worst: bool, horizon: float | None = None
) -> Choices:
    """The choices that make failure likeliest (or, unless `worst`, least likely).

    They must do so for any time left up to the horizon, and in each of the rings, which hold
    different values of the parameters. Raises `UnsteadyChoice` if no choices do.
    """
    if not component.races:
        return {}
    edges = edges_by_state(component)
    failing: list[dict[int, ExpSum]] = [{} for _ in rings]
    verdicts: dict[frozenset[object], bool] = {}

    def is_no_better(state: int, other: int) -> bool:
        for chance in failing:
            gap = (chance[state] - chance[other]) * (1 if worst else -1)
            if (key := frozenset(gap.terms.items())) not in verdicts:
                verdicts[key] = _is_never_negative(gap, horizon)
            if not verdicts[key]:
                return False
        return True

    choices = {}
    for state in reversed(range(len(edges))):
        leaving = edges[state]
        if component.kind[state] == CHOICE:
            options = list(dict.fromkeys(target for target, _ in leaving))
            best = next((s for s in options if all(is_no_better(s, o) for o in options)), None)
            if best is None:
                gates = ", ".join(f'"{name}"' for name in component.races)
                raise UnsteadyChoice(
                    f"the {'worst' if worst else 'best'} order of failures at {gates} depends on "
                    "the time or the rates, so no one closed form bounds it",
                    hint="quantify gives both bounds in double precision",
                )
            choices[state] = best
        for ring, chance in zip(rings, failing, strict=True):
            if state in choices:
                chance[state] = chance[choices[state]]
                continue
            weights = [component.weights[label] for _, label in leaving]
            chance[state] = ring.total(
                ring.constant(weight) * chance[target]
                for weight, (target, _) in zip(weights, leaving, strict=True)
            )
            if component.kind[state] == TIMED:
                chance[state] = ring.accumulate(
                    chance[state], int(component.outcome[state]), weights
                )
    return choices


def _is_never_negative(gap: ExpSum, horizon: float | None) -> bool:
    """Judged by the term that lasts longest, and by probes over all the time scales in between."""
    if all(coefficient > 0 for coefficient in gap.terms.values()):
        return True
    if horizon is None and gap.terms[min(gap.terms, key=lambda shape: (shape[0], -shape[1]))] < 0:
        return False
    rates = sorted({rate for rate, _ in gap.terms} | {Fraction(0)})
    if len(rates) == 1:
        return False
    nearest = min(faster - slower for slower, faster in pairwise(rates))
    with mp.workdps(8):
        time = min(mp.mpf(horizon or mp.inf), real(200 / nearest))
        earliest = min(time, real(1 / rates[-1])) / 100
        probes = [earliest * 1e-20, earliest * 1e-4, earliest * 1e-2]
        while time > earliest:
            probes.append(time)
            time /= _PROBE_RATIO
        return all(value_at(gap, probe) >= 0 for probe in probes)
