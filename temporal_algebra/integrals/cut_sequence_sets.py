"""The probability of a cut sequence set over independent events, as nested integrals.

The method is that of Merle, Roussel, Lesage and Bobbio, "Probabilistic Algebraic Analysis of Fault
Trees With Priority Dynamic Gates and Repeated Events". With F for an event's distribution and f for
its density:

    Pr{A·B}(t)       = F_A(t)·F_B(t)
    Pr{A ◁ B}(t)     = ∫₀ᵗ f_A(u)·(1 − F_B(u)) du
    Pr{B·(A ◁ B)}(t) = ∫₀ᵗ f_B(u)·F_A(u) du

In general, one event of the set is the last to fail, at a date u. By then the rest of the set has
occurred, and the events that must outlive the last one still work. The rest is a smaller set, so
each ordered event adds one integral.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Set
from functools import cache
from math import prod

from temporal_algebra.budget import Meter
from temporal_algebra.forms.cubes import START, Cube
from temporal_algebra.integrals.calculus import Calculus, Dual, Function, KnownLaw, Law
from temporal_algebra.integrals.unions import ACTIVITY, Union
from temporal_algebra.model.graph import reachable, strong_components


class NestedIntegrals:
    """The probabilities of a union's cut sequence sets, given the law of each of its inputs.

    A set is a `Cube`. An inner integral that several sets share is worked out once.
    """

    def __init__(
        self, union: Union, laws: Mapping[str, Law], calculus: Calculus, meter: Meter
    ) -> None:
        self._laws = {number: laws[name] for number, name in union.inputs.items()}
        self._calculus, self._meter = calculus, meter
        self._solved: dict[Cube, Dual] = {}
        self._endings = cache(lambda cube: list(_endings(cube)))

    def probability(self, cube: Cube) -> Function:
        """The probability that the set has occurred, as a function of time."""
        return prod(self._factor(part).value for part in _independent_parts(cube))

    def with_density(self, cube: Cube) -> Dual:
        """The same probability, with its derivative."""
        return prod(map(self._factor, _independent_parts(cube)), start=Dual(1))

    def law(self, group: Mapping[Cube, int], is_timed: bool, slack: Function) -> Law:
        """The law of one of `Union.groups`; its density is only sure to be there if `is_timed`.

        `slack` is added wherever a subtraction may lose digits, so a caller can bound the loss.
        """
        (first, _), *others = group.items()
        if not others and len(first.failed) == 1 and not first.before:
            return self._laws[min(first.failed)]
        total, density = self._calculus.total, 0
        if is_timed:
            terms = [(self.with_density(cube), factor) for cube, factor in group.items()]
            failed = total(term.value * factor for term, factor in terms)
            density = total(term.slope * k + term.slope * slack * abs(k) for term, k in terms)
        else:
            failed = total(self.probability(cube) * factor for cube, factor in group.items())
        return KnownLaw(1 - failed + slack, failed, density)

    def _factor(self, part: Cube) -> Dual:
        """A set that has no independent parts. The innermost integrals are solved first."""
        if not part.failed:
            return Dual(self._laws[min(part.before)[1]].working)
        if not part.before:
            law = self._laws[min(part.failed)]
            return Dual(law.failed, law.density)
        for (cube,) in strong_components([part], self._unsolved_parts):
            if cube not in self._solved:
                self._meter.count_states(len(self._solved), ACTIVITY)
                inflow = self._calculus.total(self._inflows(cube))
                self._solved[cube] = Dual(self._calculus.accumulate(inflow), inflow)
        return self._solved[part]

    def _unsolved_parts(self, cube: Cube) -> list[Cube]:
        if cube in self._solved:
            return []
        return [part for _, _, parts in self._endings(cube) for part in parts if part.before]

    def _inflows(self, cube: Cube) -> Iterator[Function]:
        """The terms of the integrand: one for each event that can be the last to fail."""
        for last, outliving, parts in self._endings(cube):
            earlier = (self._solved.get(part) or self._factor(part) for part in parts)
            working = (self._laws[event].working for event in outliving)
            yield prod(
                [*working, *(each.value for each in earlier)], start=self._laws[last].density
            )


def _endings(cube: Cube) -> Iterator[tuple[int, list[int], list[Cube]]]:
    """Each event that can be the last, those that must outlive it, and the rest of the set."""
    for last in cube.last_events():
        outliving = {second for first, second in cube.before if first == last}
        pairs = frozenset(p for p in cube.before if p[1] != last and p[1] not in outliving)
        yield last, sorted(outliving), list(_independent_parts(Cube(cube.failed - {last}, pairs)))


def _independent_parts(cube: Cube) -> Iterator[Cube]:
    """The factors of a set that share no event, so that their probabilities multiply."""
    linked = defaultdict(list)
    for first, second in cube.before:
        if first == START:
            yield Cube(before=frozenset([(first, second)]))
        else:
            linked[first].append(second)
            linked[second].append(first)
    seen: set[int] = set()
    for event in sorted(cube.failed):
        if event not in seen:
            seen |= (together := reachable([event], linked.__getitem__))
            pairs = (p for p in cube.before if p[0] in together) if linked[event] else ()
            yield Cube(cube.failed & together, frozenset(pairs))


def laws_of_unions(
    unions: Iterable[Union],
    sources: Mapping[str, Law],
    timed: Set[str],
    calculus: Calculus,
    meter: Meter,
    slack: Function = 0,
) -> dict[str, Law]:
    """The laws of the sources and of each union, by name. Only `timed` unions get a density."""
    laws = dict(sources)
    for union in unions:
        nested = NestedIntegrals(union, laws, calculus, meter)
        working, failed, density = calculus.total([1]), calculus.total([]), calculus.total([])
        for group in union.groups:
            meter.tick(ACTIVITY)
            law = nested.law(group, union.name in timed, slack)
            if union.name in timed:
                density = density * law.working + working * law.density
            working, failed = working * law.working, failed + working * law.failed
        laws[union.name] = KnownLaw(working, failed, density)
    return laws
