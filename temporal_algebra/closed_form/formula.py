"""From a tree without repair to the formula of its unreliability.

`derived` picks one of two routes. `by_sets` is the paper's: nested integrals over cut sequence
sets, joined by inclusion–exclusion. `by_states` follows the plan: state graphs under static gates.
"""

import math
import random
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Literal, NamedTuple

import sympy
from sympy import Expr

from temporal_algebra.budget import Meter, attempt
from temporal_algebra.closed_form.ageing import plan_for_any_laws, plan_with_few_rates
from temporal_algebra.closed_form.approximation import RareEvents
from temporal_algebra.closed_form.bindings import TIME, LetBindings, OpenIntegrals
from temporal_algebra.closed_form.builder import FormulaBuilder, GateNames, formula_of_unions
from temporal_algebra.closed_form.coefficients import RationalFunctions
from temporal_algebra.closed_form.equations import Equations, EquationWriter
from temporal_algebra.closed_form.expansion import Expansions, steady_choices
from temporal_algebra.closed_form.exponential_polynomials import Rationals, Ring
from temporal_algebra.closed_form.mean_time import mean_time
from temporal_algebra.closed_form.symbols import Names, parameter_symbols
from temporal_algebra.decomposition.plan import Component, Leaf, Plan
from temporal_algebra.decomposition.planner import plan_of
from temporal_algebra.integrals.calculus import Law
from temporal_algebra.integrals.state_graphs import Choices
from temporal_algebra.integrals.unions import Unions, unions_of
from temporal_algebra.model.lifetimes import Erlang, Exponential, Probability
from temporal_algebra.model.quantities import Constant, parameters_of
from temporal_algebra.model.sympy_quantities import as_sympy
from temporal_algebra.model.tree import DependencyRule, FaultTree, tree_quantities
from temporal_algebra.semantics.wiring import shown_name

_POINTS_TO_JUDGE_A_CHOICE = 6
_WORK_PER_TERM = 50
_MOST_STATES_OVER_DATES = 20
"""With written laws, integrals over dates nest less deeply, but for more states they are longer."""
# The limits within which a tree counts as having few sets; work is in ticks of the meter.
_FEW_SETS, _FEW_STATES, _LITTLE_WORK = 40, 5000, 200_000


@dataclass(frozen=True)
class Derived:
    """A formula, with the legend of its names and the gates at which it takes the worst order."""

    for_people: Equations
    for_programs: Equations
    """The same formula, with symbols in place of functions wherever that can be."""
    conditions: tuple[sympy.Ne, ...]
    """What the parameters must satisfy for no divisor to be zero."""
    names: Names
    races: tuple[str, ...]
    defaults: Mapping[Expr, Expr] = field(default_factory=dict)
    """The values that the model gives to the symbols."""

    @property
    def unmet(self) -> list[sympy.Ne]:
        """The conditions that the model's own values break."""
        return [c for c in self.conditions if (c.lhs - c.rhs).xreplace(self.defaults) == 0]

    def in_floats(self, time: float) -> float:
        """The formula at the model's own values, as floats give it; NaN if it has integrals."""
        if any(body.has(sympy.Integral) for body in self.for_people.bodies):
            return math.nan
        value = self.for_people.to_digits({**self.defaults, TIME: sympy.Float(time)}, 15)
        return float(value) if value.is_Number else math.nan


class Style(NamedTuple):
    """How a formula is to be written."""

    integrals: bool = False
    """Whether integrals are left standing even where they have a closed form."""
    generic: Literal["each", "alike"] | None = None
    """Whether events appear as a generic F and f; see `OpenIntegrals`."""
    by_sets: bool = False
    """Asks for the paper's route. Integrals take it unasked if the sets are few."""
    most_terms: int | None = None
    """In one sum of a closed form; more raise `TooManyTerms`."""
    measure: Literal["F(t)", "Q(t)", "MTTF"] = "F(t)"
    """The unreliability, its rare-event approximation, or the mean time to failure."""


def derived(tree: FaultTree, rule: DependencyRule, style: Style, meter: Meter) -> Derived:
    """The formula of a tree's unreliability, or of another measure."""
    derivation = _Derivation(tree, rule, style, meter)
    if style.measure != "F(t)":
        return derivation.approximation() if style.measure == "Q(t)" else derivation.mean_time()
    unions = None
    if style.by_sets:
        unions = unions_of(tree, rule, meter)
    elif style.integrals and not tree.is_static:
        limits = meter.share(max_states=_FEW_STATES, max_terms=_FEW_SETS)
        few = attempt(partial(unions_of, tree, rule), _LITTLE_WORK, limits)
        unions = few if few and few.timed else None
    return derivation.by_states() if unions is None else derivation.by_sets(unions)


class _Derivation:
    """One derivation, with the symbols, the ring and the bindings that its steps share."""

    def __init__(self, tree: FaultTree, rule: DependencyRule, style: Style, meter: Meter) -> None:
        self._tree, self._generic, self._meter = tree, style.integrals, meter
        self._rule: DependencyRule = rule
        self._has_generic_laws = style.generic is not None
        self._names = Names()
        self._races: dict[str, None] = {}
        self._symbols = parameter_symbols(tree, self._names)
        self._field = RationalFunctions(self._symbols)
        is_rational = not (
            self._symbols or any(isinstance(q, Constant) for q in tree_quantities(tree))
        )
        self._ring = Ring(Rationals() if is_rational else self._field, meter, style.most_terms)
        # All the states of a component hold their sums at once.
        self._numbers = self._ring if is_rational else Ring(Rationals(), meter)
        self._ring.work_left = self._numbers.work_left = _WORK_PER_TERM * meter.budget.max_terms
        self._choices = partial(worst_choices, tree, self._numbers)
        self._bindings = LetBindings(self._names, meter)
        self._integrals = OpenIntegrals(self._bindings, self._symbols, style.generic)

    def by_states(self) -> Derived:
        builder, _ = self._solution(self._tree)
        return self._finished(builder.unreliability())

    def by_sets(self, unions: Unions) -> Derived:
        gates = GateNames(self._tree)
        laws: dict[str, Law] = {}
        expansions: dict[str, Expansions] = {}
        for name, source in unions.sources.items():
            if isinstance(source, FaultTree):
                builder, expansions[name] = self._solution(source)
                laws[name] = builder.law()
                continue
            plan = Plan((Leaf(name, source),))
            expansions[name] = Expansions(plan, self._ring, self._choices, self._generic)
            is_plain = isinstance(source, Probability)
            laws[name] = self._integrals.event_law(name, source, name in gates.forced, is_plain)
        timed = {name: expansions[name] for name in unions.timed & expansions.keys()}
        closed = None
        if not self._generic and all(each.exists[-1] for each in timed.values()):
            closed = {name: each.outcomes(len(each.exists) - 1)[1] for name, each in timed.items()}
        return self._finished(
            formula_of_unions(
                unions, laws, closed, self._ring, gates, self._integrals, self._bindings
            )
        )

    def _solution(self, tree: FaultTree) -> tuple[FormulaBuilder, Expansions]:
        plan = self._plan(tree, self._rule, self._meter)
        self._races.update(dict.fromkeys(map(shown_name, plan.races)))
        expansions = Expansions(plan, self._ring, self._choices, self._generic)
        builder = FormulaBuilder(plan, expansions, self._integrals, GateNames(tree), self._bindings)
        return builder, expansions

    def _plan(self, tree: FaultTree, rule: DependencyRule, meter: Meter) -> Plan:
        """The usual plan, or else one with more leaves for the components that need integrals."""
        solved: list[str] = []
        if not self._has_generic_laws:
            plan = plan_of(tree, rule, meter, with_ageing=True)
            pairs = zip(plan.parts, Expansions(plan, self._ring, self._choices).exists, strict=True)
            closed = {part: exists for part, exists in pairs if isinstance(part, Component)}
            if self._generic or all(closed.values()):
                return plan
            if sum(len(part.kind) for part in closed if not closed[part]) > _MOST_STATES_OVER_DATES:
                return plan_with_few_rates(tree, rule, meter)
            solved = [shown_name(name) for part in closed if closed[part] for name in part.outputs]
        return plan_for_any_laws(tree, rule, meter, solved) or plan_with_few_rates(
            tree, rule, meter
        )

    def approximation(self) -> Derived:
        rare = RareEvents(self._symbols, self._names, self._meter)
        equations = rare.equations(self._tree, self._rule)
        return self._described(equations, equations)

    def mean_time(self) -> Derived:
        builder, expansions = self._solution(self._tree)
        if expansions.exists[-1] and not self._generic:
            mean = mean_time(expansions.outcomes(len(expansions.exists) - 1)[0])
        else:
            failed = EquationWriter(self._bindings, False).equations(builder.unreliability())
            mean = sympy.Integral(1 - failed.expanded(), (TIME, 0, sympy.oo))
        return self._described(Equations(mean, ()), Equations(mean, ()))

    def _finished(self, result: Expr) -> Derived:
        shown = EquationWriter(self._bindings, self._generic).equations(result)
        plain = EquationWriter(self._bindings, False).equations(result) if self._generic else shown
        return self._described(shown, plain)

    def _described(self, shown: Equations, plain: Equations) -> Derived:
        rates = {
            self._symbols[name]
            for event in self._tree.events.values()
            if isinstance(event.lifetime, Exponential | Erlang)
            for name in parameters_of(event.lifetime.rate)
        }
        conditions = self._field.conditions(shown.bodies if self._symbols else [], rates)
        defaults = self._tree.defaults
        own = {s: as_sympy(defaults[n], {}) for n, s in self._symbols.items() if n in defaults}
        return Derived(shown, plain, tuple(conditions), self._names, tuple(self._races), own)


def worst_choices(tree: FaultTree, numbers: Ring, component: Component) -> Choices:
    """The worst way through each choice; with symbolic rates, judged at sample values."""
    if not (component.races and tree.parameters):
        return steady_choices(component, [numbers], worst=True)
    draw = random.Random(0).randint
    points = [
        {name: Fraction(draw(1, 9), 10 ** draw(1, 3)) for name in tree.parameters}
        for _ in range(_POINTS_TO_JUDGE_A_CHOICE)
    ]
    points.append({**points[0], **tree.defaults})
    return steady_choices(
        component, [Ring(Rationals(p), numbers.meter) for p in points], worst=True
    )
