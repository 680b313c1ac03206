"""Writes a plan's unreliability onto a sheet: closed where that can be, else with integrals."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import starmap

import sympy
from sympy import Expr, Mul

from temporal_algebra.boolean.threshold import Threshold
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import Lifetime
from temporal_algebra.quantitative.plan import (
    Combination,
    Island,
    Leaf,
    Plan,
    Standby,
    parts_read_by,
)
from temporal_algebra.quantitative.symbolic.calculus import KnownLaw
from temporal_algebra.quantitative.symbolic.coefficients import rational
from temporal_algebra.quantitative.symbolic.diagrams import module_outcomes
from temporal_algebra.quantitative.symbolic.expansion import Expansions
from temporal_algebra.quantitative.symbolic.gate_names import GateNames
from temporal_algebra.quantitative.symbolic.integrals import Integrals
from temporal_algebra.quantitative.symbolic.islands import IslandWalk
from temporal_algebra.quantitative.symbolic.ring import ExpSum, Ring, Scalar, TooManyTerms
from temporal_algebra.quantitative.symbolic.sheet import ACTIVITY, TIME, Label, Sheet, slope
from temporal_algebra.quantitative.symbolic.static_drafts import Chance, module_draft, two_sided

_MOST_TERMS_MULTIPLIED_OUT = 12
_UNREADABLE = 10**4000
FAILED = "the probability that {} has failed"
_FAILED_ALONE = "the probability that {} has failed by itself"


@dataclass
class _Source:
    """What a diagram reads. `structure` is its number among the `GateNames`."""

    chance: Chance
    structure: int | None = None
    name: str | None = None
    density: Callable[[], Expr] | None = None


def closed_form(function: ExpSum, sheet: Sheet) -> Expr:
    """The terms of one rate share their exponential."""
    polynomials = defaultdict(list)
    for (rate, power), coefficient in function.terms.items():
        sheet.meter.tick(ACTIVITY)
        polynomials[rate].append(_scalar(coefficient) * TIME**power)

    def term(rate: Scalar, monomials: list[Expr]) -> Expr:
        sign = -1 if all(each.could_extract_minus_sign() for each in monomials) else 1
        decay = sympy.exp(Mul(-1, _scalar(rate), TIME))
        return Mul(sign, sheet.total(sign * each for each in monomials), decay)

    return sheet.total(starmap(term, polynomials.items()))


def _scalar(value: Scalar) -> Expr:
    if not isinstance(value, Fraction):
        return value
    if max(abs(value.numerator), value.denominator) >= _UNREADABLE:
        # Python refuses to print such an integer, and to read it back.
        cause = "a coefficient of the closed form has more than 4,000 digits"
        raise BudgetExceeded(cause, hint="use --integrals, or give the rates fewer digits")
    return rational(value)


def event_law(
    name: str, lifetime: Lifetime | None, is_forced: bool, integrals: Integrals, sheet: Sheet
) -> KnownLaw:
    """An event's own law; without a lifetime, it is a generic F and f."""
    written = None if lifetime is None else integrals.written_law(lifetime)
    failed, density = written or (None, None)
    if failed is None or len(failed.atoms(sympy.Function, sympy.Pow)) > 1 or failed.has(sympy.Max):
        failed = sheet.define(failed, Label("F", _FAILED_ALONE if is_forced else FAILED, [name]))
    return integrals.law(failed, sheet.define(density, Label("f", "the density of {}", [name])))


class Drafter:
    def __init__(
        self,
        plan: Plan,
        expansions: Expansions,
        integrals: Integrals,
        gates: GateNames,
        sheet: Sheet,
    ) -> None:
        self._parts, self._expansions, self._integrals = plan.parts, expansions, integrals
        self._gates, self._sheet = gates, sheet
        self._sources: dict[int, _Source] = {}

    def unreliability(self, generic: bool) -> Expr:
        return self._sources[self._draft_parts(generic)].chance((1,))

    def law(self, generic: bool) -> KnownLaw:
        return self._law(self._draft_parts(generic))

    def _draft_parts(self, generic: bool) -> int:
        def needs(number: int) -> tuple[int, ...]:
            part = self._parts[number]
            is_expanded = self._expansions.exists[number] and not isinstance(part, Combination)
            return () if is_expanded else parts_read_by(part)

        top = len(self._parts) - 1
        for number in sorted(reachable([top], needs)):
            part = self._parts[number]
            if isinstance(part, Leaf):
                self._sources[number] = self._leaf(part, generic)
            elif isinstance(part, Combination):
                self._sources[number] = self._combination(part)
            else:
                self._sources[number] = self._dynamic(number, part)
        return top

    def _leaf(self, leaf: Leaf, generic: bool) -> _Source:
        lifetime, is_forced = None if generic else leaf.lifetime, leaf.name in self._gates.forced
        law = event_law(leaf.name, lifetime, is_forced, self._integrals, self._sheet)
        structure = self._gates.of_part(leaf.name)
        return _Source(two_sided(law.failed), structure, leaf.name, lambda: law.density)

    def _law(self, number: int) -> KnownLaw:
        source = self._sources[number]
        failed = source.chance((1,))
        if source.density:
            return self._integrals.law(failed, source.density())
        subjects = [source.name] if source.name else []
        label = Label("f", "the density of {}" if subjects else "a density", subjects)
        return self._integrals.law(failed, self._sheet.define(slope(failed), label))

    def _dynamic(self, number: int, part: Island | Standby) -> _Source:
        sheet, density = self._sheet, None
        if self._expansions.exists[number]:
            sums = self._expansions.outcomes(number)

            def draft(outcomes: Sequence[int]) -> Expr:
                return closed_form(self._expansions.ring.total(sums[o] for o in outcomes), sheet)

        elif isinstance(part, Standby):
            spare = self._sources[part.spare].chance((1,))
            failed = self._integrals.standby(self._law(part.primary), spare, part.dormancy)
            draft = two_sided(failed)  # type: ignore[assignment]
        else:
            clocks = list(map(self._law, part.clocks))
            walk = IslandWalk(part, clocks, self._integrals, sheet.meter, {})
            shares = walk.outcomes(range(part.outcomes))

            def draft(outcomes: Sequence[int]) -> Expr:
                return sheet.total(shares[outcome] for outcome in outcomes)

            def density() -> Expr:
                label = Label("f", "the density of {}", [part.name])
                return sheet.define(walk.sloped_outcomes()[1].slope, label)

        if isinstance(part, Island) and part.outcomes != 2:
            meaning = "the probability of some joint states of {}"
            outputs = part.name.split(", ")
            return _Source(
                cache(lambda some: sheet.define(draft(some), Label("P", meaning, outputs, False)))
            )
        if self._is_unfinished(number):
            return _Source(two_sided(sheet.define(draft((1,)))))
        meaning = _FAILED_ALONE if part.name in self._gates.forced else FAILED
        failed = sheet.define(draft((1,)), Label("F", meaning, [part.name]))
        return _Source(two_sided(failed), self._gates.of_part(part.name), part.name, density)

    def _is_unfinished(self, number: int) -> bool:
        """Whether a part is a spare gate with only its first few spares."""
        part = self._parts[number]
        return isinstance(part, Standby) and any(
            isinstance(other, Standby) and other.primary == number and other.name == part.name
            for other in self._parts[number:]
        )

    def _combination(self, part: Combination) -> _Source:
        sources = [self._sources[number] for number in part.inputs]
        chances = [source.chance for source in sources]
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
            label = Label("F", FAILED, [name]) if name else Label("M", "an independent module")
            sources.append(_Source(two_sided(self._sheet.define(body, label)), structure, name))
            chances.append(sources[-1].chance)
        return sources[-1]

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
