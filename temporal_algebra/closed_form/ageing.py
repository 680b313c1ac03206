"""Writes out the integrals of a component whose units can be dormant or held back."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache

import sympy
from sympy import Add, Expr, Mul, S, Symbol

from temporal_algebra.budget import Meter, attempt
from temporal_algebra.closed_form.bindings import EARLIER, TIME, LetBindings, OpenIntegrals
from temporal_algebra.decomposition.components import find_standbys
from temporal_algebra.decomposition.normalisation import normalised
from temporal_algebra.decomposition.plan import Component, Plan
from temporal_algebra.decomposition.planner import plan_of
from temporal_algebra.errors import Unsupported
from temporal_algebra.integrals.ageing import ACTIVITY, Age, AgeingIntegrals, Factor, Integral, Sum
from temporal_algebra.integrals.calculus import KnownLaw
from temporal_algebra.model.lifetimes import Erlang, Exponential
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.semantics.dependencies import contested_gates
from temporal_algebra.semantics.wiring import Wiring

# Past these limits, rates on a component's edges give a far shorter formula. Work is in ticks.
_MOST_STATES, _MOST_PRODUCTS, _MOST_WORK = 5000, 20_000, 200_000


def plan_for_any_laws(
    tree: FaultTree, rule: DependencyRule, meter: Meter, solved: Iterable[str] = ()
) -> Plan | None:
    """A plan in which dormant and held-back events are leaves too, if its integrals are few.

    Rates are kept below the `solved` elements, for an open choice, and for an Erlang event whose
    last stage can be held back.
    """
    if tree.is_static:
        return None
    wiring = prepared(tree).get(Wiring)
    constant = (n for n, event in tree.events.items() if isinstance(event.lifetime, Exponential))
    generic = _unhindered(wiring) | set(filter(wiring.wears_out, constant))
    generic -= wiring.influences(solved)

    def planned(own: Meter) -> Plan | None:
        plan = _plan_with_leaves(tree, rule, own, generic)
        for part in plan.parts if plan else ():
            if isinstance(part, Component) and part.ageing:
                AgeingIntegrals(part, range(len(part.clocks)), own)
        return plan

    limits = meter.share(max_states=_MOST_STATES, max_terms=_MOST_PRODUCTS)
    return attempt(planned, _MOST_WORK, limits)


def plan_with_few_rates(tree: FaultTree, rule: DependencyRule, meter: Meter) -> Plan:
    """A plan in which an event becomes a rate on a component's edges only where it has to.

    The other events stay leaves, so their laws can stand under an integral.
    """
    if tree.is_static:
        return plan_of(tree, rule, meter)
    wiring = prepared(tree).get(Wiring)
    free = _unhindered(wiring)
    awake, _ = find_standbys(normalised(tree, rule), generic=free)
    free -= {name for name in awake.tree.events if awake.can_be_dormant(name)}
    return _plan_with_leaves(tree, rule, meter, free) or plan_of(
        tree, rule, meter, with_ageing=True
    )


def _plan_with_leaves(
    tree: FaultTree, rule: DependencyRule, meter: Meter, leaves: set[str]
) -> Plan | None:
    # A nondeterministic choice can only be resolved over rates, so the second try leaves it those.
    wiring = prepared(tree).get(Wiring)
    for generic in (leaves, leaves - wiring.influences(contested_gates(wiring))):
        with suppress(Unsupported):
            return plan_of(tree, rule, meter, generic=frozenset(generic), with_ageing=True)
    return None


def _unhindered(wiring: Wiring) -> set[str]:
    """The events with stages that wear out, are not transient, and that nothing holds back."""
    return {
        name
        for name, event in wiring.tree.events.items()
        if isinstance(event.lifetime, Exponential | Erlang) and wiring.wears_out(name)
        if not (event.transient or name in wiring.restricted)
    }


class AgeingFormula:
    """A component's outcomes in sympy, given the law of each of its clocks."""

    def __init__(
        self,
        component: Component,
        laws: Sequence[KnownLaw],
        integrals: OpenIntegrals,
        bindings: LetBindings,
    ) -> None:
        self._laws, self._integrals, self._bindings = laws, integrals, bindings
        self._solved = AgeingIntegrals(component, list(map(laws.index, laws)), bindings.meter)
        self._bound = cache(self._as_binding)
        # An integral's variable goes by its height, so none can capture that of another.
        self._variable: Callable[[int], Symbol] = cache(
            lambda _: Symbol(bindings.names.new("v", None, "a variable of integration"))
        )

    def chance(self, outcomes: tuple[int, ...]) -> Expr:
        """The probability of some outcomes."""
        return self._bindings.total(self._sum(self._solved.outcomes[o], [TIME]) for o in outcomes)

    def density(self) -> Expr:
        """The density of failure, for a component with two outcomes."""
        return self._sum(self._solved.flows.get((0, 1), {}), [TIME])

    def _sum(self, terms: Sum, lengths: list[Expr]) -> Expr:
        self._bindings.meter.tick(ACTIVITY)
        products = [Mul(k, *(self._factor(f, lengths) for f in term)) for term, k in terms.items()]
        common = set.intersection(*(set(Mul.make_args(p)) for p in products)) if products else set()
        rests = (Mul(*(f for f in Mul.make_args(p) if f not in common)) for p in products)
        return Mul(*common, self._bindings.total(rests))

    def _factor(self, factor: Factor, lengths: list[Expr]) -> Expr:
        kind, of, _ = factor
        ages = [self._age(age, lengths) for age in factor.ages]
        if isinstance(of, Integral):
            if of.arguments == 1:
                return self._bound(of).xreplace({TIME: ages[0]})
            date = self._variable(of.height)
            start = -Add(*(t for t in Add.make_args(ages[0]) if t.could_extract_minus_sign()))
            body = self._sum(of.body, [date - start, start + ages[0] - date, *ages[1:]])
            limits = date, start, start + ages[0]
            known, rest = self._integrals.elementary(body, limits)
            return known + (sympy.Integral(rest, limits) if rest != 0 else 0)
        if not isinstance(of, int):
            value = self._integrals.constant(of)
            return sympy.exp(-value * ages[0]) if kind == "decay" else value
        function = getattr(self._laws[of], "failed" if kind == "between" else kind)
        values = [S(function).xreplace({TIME: age}) for age in ages if age != 0]
        return values[-1] - sum(values[:-1])

    def _age(self, age: Age, lengths: list[Expr]) -> Expr:
        speeds = (S(s) if isinstance(s, int) else self._integrals.constant(s) for s in age)
        return sympy.expand_mul(Add(*map(Mul, speeds, lengths)))

    def _as_binding(self, integral: Integral) -> Expr:
        return self._integrals.integral(self._sum(integral.body, [EARLIER, TIME - EARLIER]))
