"""From a tree to its unreliability as an expression with named sub-results."""

import random
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import sympy
from sympy import Expr

from temporal_algebra.budget import Budget, Meter
from temporal_algebra.decomposition.plan import Island, Leaf, Plan
from temporal_algebra.decomposition.planner import plan_of
from temporal_algebra.errors import BudgetExceeded, Location, warn
from temporal_algebra.integrals.calculus import Law
from temporal_algebra.integrals.state_graphs import Choices
from temporal_algebra.integrals.unions import Unions, unions_of
from temporal_algebra.model.lifetimes import Erlang, Exponential, Probability
from temporal_algebra.model.quantities import Constant, parameters_of
from temporal_algebra.model.sympy_quantities import as_sympy
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.quantitative.symbolic.choices import steady_choices
from temporal_algebra.quantitative.symbolic.clocking import plan_with_clocks
from temporal_algebra.quantitative.symbolic.coefficients import RationalFunctions
from temporal_algebra.quantitative.symbolic.drafting import Drafter
from temporal_algebra.quantitative.symbolic.expansion import Expansions
from temporal_algebra.quantitative.symbolic.gate_names import GateNames
from temporal_algebra.quantitative.symbolic.integrals import Integrals
from temporal_algebra.quantitative.symbolic.law_drafts import event_law
from temporal_algebra.quantitative.symbolic.naming import Names
from temporal_algebra.quantitative.symbolic.parameters import parameter_symbols
from temporal_algebra.quantitative.symbolic.printing import to_text
from temporal_algebra.quantitative.symbolic.ring import Rationals, Ring
from temporal_algebra.quantitative.symbolic.sets.drafting import Closed, draft_of_unions
from temporal_algebra.quantitative.symbolic.sheet import Sheet
from temporal_algebra.quantitative.symbolic.substitution import Equations
from temporal_algebra.quantitative.symbolic.writing import Writer
from temporal_algebra.semantics.wiring import shown_name

_POINTS_TO_JUDGE_A_RACE = 6
_WORK_PER_TERM = 50
_SHORT_FORM = Budget(max_states=5000, max_terms=40)
_SECONDS_FOR_A_SHORT_FORM = 10.0


@dataclass(frozen=True)
class Derived:
    for_people: Equations
    for_programs: Equations
    conditions: tuple[sympy.Ne, ...]
    names: Names
    races: tuple[str, ...]


def derived(
    tree: FaultTree, rule: DependencyRule, generic: bool, by_sets: bool, meter: Meter
) -> Derived:
    """Generic integrals follow the cut sequence sets unasked, if those are few."""
    unions = None
    if by_sets:
        unions = unions_of(tree, rule, meter)
    elif generic and not tree.is_static:
        seconds = min(_SECONDS_FOR_A_SHORT_FORM, meter.seconds_left / 2)
        with suppress(BudgetExceeded):
            few = unions_of(tree, rule, Meter(replace(_SHORT_FORM, timeout=seconds)))
            unions = few if few.timed else None
    derivation = _Derivation(tree, rule, generic, meter)
    return derivation.by_states() if unions is None else derivation.by_sets(unions)


class _Derivation:
    """With `generic`, events are F and f wherever the tree allows any lifetime."""

    def __init__(self, tree: FaultTree, rule: DependencyRule, generic: bool, meter: Meter) -> None:
        self._tree, self._generic, self._meter = tree, generic, meter
        self._rule: DependencyRule = rule
        self._names = Names()
        self._races: dict[str, None] = {}
        self._symbols = parameter_symbols(tree, self._names)
        self._field = RationalFunctions(self._symbols)
        is_rational = not (
            self._symbols or any(isinstance(q, Constant) for q in tree._quantities())
        )
        self._ring = Ring(Rationals() if is_rational else self._field, meter)
        # All the states of an island hold their sums at once.
        self._numbers = self._ring if is_rational else Ring(Rationals(), meter)
        self._ring.work_left = self._numbers.work_left = _WORK_PER_TERM * meter.budget.max_terms
        self._sheet = Sheet(self._names, meter)
        self._integrals = Integrals(self._sheet, self._symbols)

    def by_states(self) -> Derived:
        drafter, _ = self._solution(self._tree)
        return self._finished(drafter.unreliability())

    def by_sets(self, unions: Unions) -> Derived:
        gates = GateNames(self._tree)
        laws: dict[str, Law] = {}
        expansions: dict[str, Expansions] = {}
        for name, source in unions.sources.items():
            if isinstance(source, FaultTree):
                drafter, expansions[name] = self._solution(source)
                laws[name] = drafter.law()
                continue
            plan = Plan((Leaf(name, source),))
            expansions[name] = Expansions(plan, self._ring, self._choices, self._generic)
            lifetime = None if self._generic and not isinstance(source, Probability) else source
            laws[name] = event_law(
                name, lifetime, name in gates.forced, self._integrals, self._sheet
            )
        timed = {name: expansions[name] for name in unions.timed & expansions.keys()}
        closed = None
        if not self._generic and all(each.exists[-1] for each in timed.values()):
            sums = {name: each.outcomes(len(each.exists) - 1)[1] for name, each in timed.items()}
            closed = Closed(self._ring, sums)
        return self._finished(
            draft_of_unions(unions, laws, closed, gates, self._integrals, self._sheet)
        )

    def _solution(self, tree: FaultTree) -> tuple[Drafter, Expansions]:
        plan = None if self._generic else plan_of(tree, self._rule, self._meter)
        if plan is None or self._needs_integrals(plan):
            plan = plan_with_clocks(tree, self._rule, self._meter)
        self._races.update(dict.fromkeys(map(shown_name, plan.races)))
        expansions = Expansions(plan, self._ring, self._choices, self._generic)
        return Drafter(plan, expansions, self._integrals, GateNames(tree), self._sheet), expansions

    def _needs_integrals(self, plan: Plan) -> bool:
        exists = Expansions(plan, self._ring, self._choices).exists
        return any(
            isinstance(part, Island) and not closed
            for part, closed in zip(plan.parts, exists, strict=True)
        )

    def _choices(self, island: Island) -> Choices:
        if not (island.races and self._symbols):
            return steady_choices(island, [self._numbers], worst=True)
        draw = random.Random(0).randint
        points = [
            {name: Fraction(draw(1, 9), 10 ** draw(1, 3)) for name in self._symbols}
            for _ in range(_POINTS_TO_JUDGE_A_RACE)
        ]
        points.append({**points[0], **self._tree.defaults})
        return steady_choices(island, [Ring(Rationals(p), self._meter) for p in points], worst=True)

    def _finished(self, draft: Expr) -> Derived:
        shown = Writer(self._sheet, self._generic).equations(draft)
        plain = Writer(self._sheet, False).equations(draft) if self._generic else shown
        rates = {
            self._symbols[name]
            for event in self._tree.events.values()
            if isinstance(event.lifetime, Exponential | Erlang)
            for name in parameters_of(event.lifetime.rate)
        }
        conditions = self._field.conditions(shown.bodies if self._symbols else [], rates)
        self._warn_if_unmet(conditions)
        return Derived(shown, plain, tuple(conditions), self._names, tuple(self._races))

    def _warn_if_unmet(self, conditions: list[sympy.Ne]) -> None:
        defaults = self._tree.defaults
        own = {
            s: as_sympy(defaults[name], {}) for name, s in self._symbols.items() if name in defaults
        }
        if unmet := [c for c in conditions if (c.lhs - c.rhs).xreplace(own) == 0]:
            warn(
                f"the model's own values break the condition {to_text(unmet[0])}; "
                "the formula without --symbolic holds for them",
                Location(self._tree.source),
            )
