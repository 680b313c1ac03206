"""From a tree to its unreliability as an expression with named sub-results."""

import random
from dataclasses import dataclass
from fractions import Fraction

import sympy
from sympy import Expr

from temporal_algebra.budget import Meter
from temporal_algebra.model.elements import DependencyRule
from temporal_algebra.model.lifetimes import Erlang, Exponential
from temporal_algebra.model.quantities import parameters_of
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.quantitative.plan import Island, Plan
from temporal_algebra.quantitative.planner import plan_of
from temporal_algebra.quantitative.symbolic.choices import steady_choices
from temporal_algebra.quantitative.symbolic.clocking import plan_with_clocks
from temporal_algebra.quantitative.symbolic.coefficients import RationalFunctions
from temporal_algebra.quantitative.symbolic.drafting import Drafter
from temporal_algebra.quantitative.symbolic.expansion import Expansions
from temporal_algebra.quantitative.symbolic.gate_names import GateNames
from temporal_algebra.quantitative.symbolic.integrals import Integrals
from temporal_algebra.quantitative.symbolic.islands import Choices
from temporal_algebra.quantitative.symbolic.naming import Names, parameter_symbols
from temporal_algebra.quantitative.symbolic.ring import Rationals, Ring
from temporal_algebra.quantitative.symbolic.sheet import Sheet

_POINTS_TO_JUDGE_A_RACE = 6


@dataclass(frozen=True)
class Derived:
    expression: Expr
    definitions: list[tuple[Expr, Expr]]
    conditions: list[sympy.Ne]
    names: Names
    races: tuple[str, ...]


class Derivation:
    """With `generic`, events are F and f wherever the tree allows any lifetime."""

    def __init__(self, tree: FaultTree, rule: DependencyRule, generic: bool, meter: Meter) -> None:
        self._tree, self._generic, self._meter = tree, generic, meter
        self._rule: DependencyRule = rule
        self._names = Names()
        self._symbols = parameter_symbols(tree, self._names)
        self._field = RationalFunctions(self._symbols)
        self._ring = Ring(self._field if self._symbols else Rationals(), meter)
        self._sheet = Sheet(self._names, generic, meter)
        self._integrals = Integrals(self._sheet, self._symbols)

    def by_modules(self) -> Derived:
        plan = None if self._generic else plan_of(self._tree, self._rule, self._meter)
        if plan is None or self._needs_integrals(plan):
            plan = plan_with_clocks(self._tree, self._rule, self._meter)
        expansions = Expansions(plan, self._ring, self._choices, self._generic)
        drafter = Drafter(plan, expansions, self._integrals, GateNames(self._tree), self._sheet)
        return self._finished(drafter.unreliability(self._generic), plan.races)

    def _needs_integrals(self, plan: Plan) -> bool:
        exists = Expansions(plan, self._ring, self._choices).exists
        return any(
            isinstance(part, Island) and not closed
            for part, closed in zip(plan.parts, exists, strict=True)
        )

    def _choices(self, island: Island) -> Choices:
        if not (island.races and self._symbols):
            return steady_choices(island, [self._ring], worst=True)
        draw = random.Random(0).randint
        points = [
            {name: Fraction(draw(1, 9), 10 ** draw(1, 3)) for name in self._symbols}
            for _ in range(_POINTS_TO_JUDGE_A_RACE)
        ]
        points.append({**points[0], **self._tree.defaults})
        return steady_choices(island, [Ring(Rationals(p), self._meter) for p in points], worst=True)

    def _finished(self, draft: Expr, races: tuple[str, ...] = ()) -> Derived:
        expression, definitions = self._sheet.finish(draft)
        rates = {
            self._symbols[name]
            for event in self._tree.events.values()
            if isinstance(event.lifetime, Exponential | Erlang)
            for name in parameters_of(event.lifetime.rate)
        }
        bodies = [expression, *(body for _, body in definitions)] if self._symbols else []
        conditions = self._field.conditions(bodies, rates)
        return Derived(expression, definitions, conditions, self._names, races)
