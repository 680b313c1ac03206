"""Writes a plan's unreliability onto a sheet: closed where that can be, else with integrals."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from sympy import Expr

from temporal_algebra.bdd.diagram import Threshold
from temporal_algebra.closed_form.bindings import Label, LetBindings, slope
from temporal_algebra.closed_form.expansion import Expansions
from temporal_algebra.closed_form.exponential_polynomials import ExpSum, Ring, TooManyTerms
from temporal_algebra.closed_form.open_integrals import (
    Integrals,
    closed_form,
    density_label,
    event_law,
    failure_label,
)
from temporal_algebra.closed_form.static_formulas import Chance, GateNames, module_draft, two_sided
from temporal_algebra.decomposition.plan import (
    Combination,
    Component,
    Leaf,
    Plan,
    Standby,
    parts_read_by,
)
from temporal_algebra.integrals.calculus import KnownLaw, diagram_outcomes, module_outcomes
from temporal_algebra.integrals.state_graphs import StateGraphIntegrals
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import Probability
from temporal_algebra.model.quantities import Constant
from temporal_algebra.model.sympy_quantities import as_sympy
from temporal_algebra.semantics.wiring import shown_name

_MOST_TERMS_MULTIPLIED_OUT = 12
_MOST_BITS_IN_A_CONSTANT = 12_000


@dataclass
class _Source:
    """What a diagram reads. `structure` is its number among the `GateNames`."""

    chance: Chance
    structure: int | None = None
    name: str | None = None
    density: Callable[[], Expr] | None = None


class FormulaBuilder:
    def __init__(
        self,
        plan: Plan,
        expansions: Expansions,
        integrals: Integrals,
        gates: GateNames,
        sheet: LetBindings,
    ) -> None:
        self._parts, self._expansions, self._integrals = plan.parts, expansions, integrals
        self._gates, self._sheet, self._generic = gates, sheet, expansions.generic_leaves
        self._sources: dict[int, _Source] = {}

    def unreliability(self) -> Expr:
        return self._sources[self._draft_parts()].chance((1,))

    def law(self) -> KnownLaw:
        return self._law(self._draft_parts())

    def _draft_parts(self) -> int:
        def needs(number: int) -> tuple[int, ...]:
            part = self._parts[number]
            is_expanded = self._expansions.exists[number] and not isinstance(part, Combination)
            return () if is_expanded else parts_read_by(part)

        top = len(self._parts) - 1
        for number in sorted(reachable([top], needs)):
            part = self._parts[number]
            if isinstance(part, Leaf):
                self._sources[number] = self._leaf(part)
            elif isinstance(part, Combination):
                self._sources[number] = self._combination(part)
            else:
                self._sources[number] = self._dynamic(number, part)
        return top

    def _leaf(self, leaf: Leaf) -> _Source:
        is_generic = self._generic and leaf.name not in self._gates.branches
        lifetime, is_forced = None if is_generic else leaf.lifetime, leaf.name in self._gates.forced
        law = event_law(leaf.name, lifetime, is_forced, self._integrals, self._sheet)
        structure = self._gates.of_part(leaf.name)
        return _Source(two_sided(law.failed), structure, leaf.name, lambda: law.density)

    def _law(self, number: int) -> KnownLaw:
        source = self._sources[number]
        failed = source.chance((1,))
        if source.density:
            return self._integrals.law(failed, source.density())
        density = self._sheet.define(slope(failed), density_label(source.name))
        return self._integrals.law(failed, density)

    def _dynamic(self, number: int, part: Component | Standby) -> _Source:
        sheet, (chance, slope_of_failed) = self._sheet, self._solved(number, part)
        if isinstance(part, Component) and part.outcomes != 2:
            meaning = "the probability of some joint states of {}"
            outputs = list(map(shown_name, part.outputs))
            return _Source(
                cache(lambda some: sheet.define(chance(some), Label("P", meaning, outputs, False)))
            )
        name = part.name if self._is_whole_gate(number, part) else None
        failed = sheet.define(chance((1,)), failure_label(name, name in self._gates.forced))
        return _Source(
            two_sided(failed),
            self._gates.of_part(name) if name else None,
            name,
            slope_of_failed and (lambda: sheet.define(slope_of_failed(), density_label(name))),
        )

    def _solved(
        self, number: int, part: Component | Standby
    ) -> tuple[Chance, Callable[[], Expr] | None]:
        """The probability of some outcomes, and a way to get the density."""
        if self._expansions.exists[number]:
            sums, ring = self._expansions.outcomes(number), self._expansions.ring
            return lambda some: closed_form(ring.total(sums[o] for o in some), self._sheet), None
        laws = list(map(self._law, parts_read_by(part)))
        if isinstance(part, Standby):
            failed = self._integrals.standby(laws[0], laws[1], part.dormancy)
            return two_sided(failed.value), lambda: failed.slope
        walk = StateGraphIntegrals(part, laws, self._integrals, self._sheet.meter, {})
        shares = walk.outcomes(range(part.outcomes))
        return (
            lambda some: self._sheet.total(shares[outcome] for outcome in some),
            lambda: walk.sloped_outcomes()[1].slope,
        )

    def _is_whole_gate(self, number: int, part: Component | Standby) -> bool:
        """A part can also stand for some inputs of a gate, or for its first few spares."""
        if not self._gates.is_users(part.name):
            return False
        if isinstance(part, Component):
            return part.outputs == (part.name,)
        return not any(
            isinstance(other, Standby) and other.primary == number and other.name == part.name
            for other in self._parts[number:]
        )

    def _combination(self, part: Combination) -> _Source:
        sources = [self._sources[number] for number in part.inputs]
        chances = [source.chance for source in sources]
        if (constant := self._constant(part)) is not None:
            return _Source(two_sided(self._sheet.define(constant, failure_label(None))))
        multiplied_out = self._multiplied_out(part)
        for module in part.diagram.modules:
            structure = None
            if isinstance(module, Threshold):
                read = [sources[s].structure if o == (1,) else None for s, o in module.inputs]
                structure = self._gates.of_threshold(module.needed, read)
            if short := multiplied_out.get(len(sources)):
                body = closed_form(short, self._sheet)
            else:
                body = module_draft(module, chances, self._sheet)
            name = self._gates.name(structure)
            label = failure_label(name)
            sources.append(_Source(two_sided(self._sheet.define(body, label)), structure, name))
            chances.append(sources[-1].chance)
        return sources[-1]

    def _constant(self, part: Combination) -> Expr | None:
        """Over plain probabilities, one fraction says as much as a diagram full of them."""
        chances = []
        for number in part.inputs:
            match self._parts[number]:
                case Leaf(lifetime=Probability(value=Fraction() as chance)) if not self._generic:
                    chances.append(chance)
                case _:
                    return None
        if any(isinstance(chance, Constant) for chance in chances):
            return None
        if sum(chance.denominator.bit_length() for chance in chances) > _MOST_BITS_IN_A_CONSTANT:
            return None
        weights = [(1 - chance, chance) for chance in chances]
        return as_sympy(Fraction(diagram_outcomes(part.diagram, weights, self._sheet.meter)[1]), {})

    def _multiplied_out(self, part: Combination) -> dict[int, ExpSum]:
        """The modules that read joint states and have a short closed form, by their source."""
        joint = {source for source, count in enumerate(part.diagram.outcomes) if count != 2}
        if not joint:
            return {}
        whole = self._expansions.ring
        ring = Ring(whole.field, whole.meter, _MOST_TERMS_MULTIPLIED_OUT)
        sums: list[Sequence[ExpSum]] = [
            [ExpSum(ring, each.terms) for each in self._expansions.outcomes(number)]
            if self._expansions.exists[number]
            else []
            for number in part.inputs
        ]
        found = {}
        for module in part.diagram.modules:
            sums.append([])
            if all(sums[source] for source in module.sources):
                with suppress(TooManyTerms):
                    sums[-1] = list(map(ring.element, module_outcomes(module, sums, ring.meter)))
                    if not joint.isdisjoint(module.sources):
                        found[len(sums) - 1] = sums[-1][1]
        return found
