"""Formulas for a tree whose parts are renewed whole, from their closed forms without repair."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache, reduce

import sympy
from sympy import Expr, S

from temporal_algebra.api.formula import formula
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.renewal import MaintainedPart, MaintainedParts
from temporal_algebra.errors import Unsupported
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import Probability
from temporal_algebra.model.quantities import Parameter, Quantity
from temporal_algebra.model.schedules import Schedule, Timetable
from temporal_algebra.model.sympy_quantities import as_sympy
from temporal_algebra.model.tree import BasicEvent, DependencyRule, FaultTree, Inspection
from temporal_algebra.numeric.measures import changes_with_time
from temporal_algebra.semantics.repair_step import times

Terms = dict[tuple[int, Expr], Expr]
"""A sum of c·t^k·exp(−a·t), as c for each k and a."""

_MOST_TERMS, _MOST_PHASES = 200, 50
_ACTIVITY = "deriving a formula"


def with_symbolic_period(tree: FaultTree) -> FaultTree:
    """Each fixed time that is a number becomes a multiple of the shortest interval, T."""
    periods = {i.name: i.period for i in tree.inspections if isinstance(i.period, Fraction)}
    if not periods:
        return tree
    shortest, unit = min(periods.items(), key=lambda pair: pair[1])
    name = f"T_{shortest}" if "T" in tree.parameters else "T"
    while name in {*tree.parameters, *tree.defaults, *tree.events, *tree.house_events}:
        name += "_"
    inspections = tuple(
        each.with_interval(times(periods[each.name] / unit, Parameter(name)))
        if each.name in periods
        else each
        for each in tree.inspections
    )
    return replace(tree, inspections=inspections, defaults={**tree.defaults, name: unit})


class RenewalFormulas:
    """Each method raises `Unsupported` where the tree has no such formula."""

    def __init__(
        self, tree: FaultTree, symbols: Mapping[str, Expr], rule: DependencyRule, meter: Meter
    ) -> None:
        self._parts, self._symbols = MaintainedParts(replace(tree, defaults={})), symbols
        self._rule: DependencyRule = rule
        self._meter, self._t = meter, sympy.Symbol("t")
        self.conditions: dict[Expr, None] = {}

    def exact(self) -> dict[str, Expr]:
        """The long-run measures; for a tree that is renewed whole, also the others."""
        curves = list(map(self._curve, _unrepaired(parts := self._parts)))
        down, frequency = self._means(parts, list(map(self._terms, curves)), leading=False)
        found = {"unavailability": down, "frequency": frequency}
        (part, *others), t = parts.leaves.values(), self._t
        if others or not (renewal := part.renewal) or renewal.offset != 0:
            return found
        found["mttf"] = (1 - down) / frequency
        if renewal.period is not None:
            curve, period = curves[0], self._value(renewal.period)
            count = sympy.ceiling(t / period) - 1
            now = curve.subs(t, t - count * period)
            found["unreliability"] = 1 - (1 - curve.subs(t, period)) ** count * (1 - now)
            found["point_unavailability"] = now
        return found

    def leading(self) -> dict[str, Expr]:
        """The measures to leading order in the failure rates, for each independent way to fail.

        A probability that is settled once leaves no mean time, which would be a mixture.
        """
        means = map(self._leading_means, self._parts.alternatives())
        down, frequency = (sympy.Add(*each) for each in zip(*means, strict=True))
        found = {"unavailability": down, "frequency": frequency}
        laws = (event.lifetime for event in self._parts.tree.events.values())
        if any(isinstance(law, Probability) and law.value != 0 for law in laws):
            return found
        return {"mttf": 1 / frequency if frequency else S.Infinity, **found}

    def _leading_means(self, way: MaintainedPart) -> list[Expr]:
        """A long coefficient is kept out of the algebra, which would multiply it out."""
        parts, curves, coefficients = MaintainedParts(way.tree), [], {}
        for power, coefficient in map(self._lowest, _unrepaired(parts)):
            coefficients[stand_in := sympy.Dummy()] = coefficient
            curves.append({(power, S.Zero): stand_in} if coefficient != 0 else {})
        means = self._means(parts, curves, leading=True)
        return [sympy.factor(each).xreplace(coefficients) for each in means]

    def _means(
        self, parts: MaintainedParts, curves: list[Terms], leading: bool
    ) -> tuple[Expr, Expr]:
        """The mean unavailability and frequency, over the phases between inspections."""
        logic, t = self._logic(parts), self._t
        if leading:
            logic = _lowest_degree(logic, [max((k for k, _ in c), default=None) for c in curves])
        some = next(filter(None, (part.renewal for part in parts.leaves.values())), None)
        if some is None or some.period is None:
            curve = logic.as_expr(*(self._sum(each, t) for each in curves))
            return self._erlang_means(self._terms(curve), some) if some else (curve, S.Zero)
        unit = self._value(some.period)
        scaled = [self._in_units(part.renewal or some, unit) for part in parts.leaves.values()]
        timetable = Timetable(scaled, {})
        if len(timetable.due) > _MOST_PHASES:
            raise Unsupported(f"the inspections repeat only after more than {_MOST_PHASES} of them")
        down = failures = S.Zero
        for start, end in itertools.pairwise(timetable.times):
            ages = (
                t + unit * ((start - first) % period) for period, first in map(Schedule.of, scaled)
            )
            now = logic.as_expr(*map(self._sum, curves, ages))
            down += _integral(self._terms(now), unit * (end - start))
            failures += now.subs(t, unit * (end - start)) - now.subs(t, 0)
        return down / (unit * end), failures / (unit * end)

    def _erlang_means(self, curve: Terms, renewal: Inspection) -> tuple[Expr, Expr]:
        rate, phases = self._value(renewal.rate), renewal.phases
        if phases > _MOST_PHASES:
            raise Unsupported(f"the inspection has more than {_MOST_PHASES} phases")
        # The unreliability at the end of each stage, whose mean length is 1 / rate.
        stages = [
            sum(
                c * math.perm(n - 1 + k, k) * rate**n / (rate + a) ** (n + k)
                for (k, a), c in curve.items()
            )
            for n in range(1, phases + 1)
        ]
        return sympy.Add(*stages) / phases, stages[-1] * rate / phases

    def _in_units(self, inspection: Inspection, unit: Expr) -> Inspection:
        shares = [sympy.cancel(self._value(each) / unit) for each in inspection.quantities]
        if not all(share.is_Rational for share in shares):
            raise Unsupported("it needs fixed times that are multiples of one interval")
        period, offset = (Fraction(share.p, share.q) for share in shares)
        return replace(inspection, period=period, offset=offset)

    def _logic(self, parts: MaintainedParts) -> sympy.Poly:
        """The probability that the top is down, as a polynomial in those of the leaves."""
        tree, names = parts.tree, {root: f"p_{n}" for n, root in enumerate(parts.leaves)}
        if tree.top in names:
            return sympy.Poly(sympy.Dummy())
        above = reachable([tree.top], lambda n: () if n in names else tree.gates[n].inputs)
        events = {n: BasicEvent(n, Probability(Parameter(p))) for n, p in names.items()}
        gates = {n: gate for n, gate in tree.gates.items() if n in above and n not in names}
        self._limit(2 ** len(names) // 8)
        found = formula(FaultTree(tree.top, events, gates), budget=self._meter.share().budget)
        return sympy.Poly(found.expanded(), *map(sympy.Symbol, names.values()))

    def _curve(self, tree: FaultTree, approximate: bool = False) -> Expr:
        budget = self._meter.share().budget
        found = formula(tree, approximate=approximate, dependencies=self._rule, budget=budget)
        if found.races:
            raise Unsupported("the tree without repair leaves a race open")
        self.conditions.update(dict.fromkeys(found.conditions))
        return found.expanded()

    def _value(self, quantity: Quantity) -> Expr:
        return as_sympy(quantity, self._symbols)

    def _sum(self, terms: Terms, t: Expr) -> Expr:
        return sympy.Add(*(c * t**k * sympy.exp(-a * t) for (k, a), c in terms.items()))

    def _terms(self, curve: Expr) -> Terms:
        t = self._t

        def gathered(pairs: Iterable[tuple[tuple[int, Expr], Expr]]) -> Terms:
            found: Terms = defaultdict(lambda: S.Zero)
            for key, coefficient in pairs:
                found[key] += coefficient
                self._limit(len(found))
            return {key: c for key, c in found.items() if c != 0}

        def product(left: Terms, right: Terms) -> Terms:
            pairs = itertools.product(left.items(), right.items())
            return gathered(((k + j, a + b), c * d) for ((k, a), c), ((j, b), d) in pairs)

        @cache
        def terms(part: Expr) -> Terms:
            if not part.has(t) or part == t:
                return {(1, S.Zero): S.One} if part == t else {(0, S.Zero): part}
            if part.is_Add:
                return gathered(pair for arg in part.args for pair in terms(arg).items())
            if part.is_Mul:
                return reduce(product, map(terms, part.args))
            if part.is_Pow and part.exp.is_Integer and part.exp > 0:
                return reduce(product, [terms(part.base)] * int(part.exp))
            if not isinstance(part, sympy.exp) or (slope := part.exp.diff(t)).has(t):
                raise Unsupported("it needs exponential or Erlang lifetimes")
            return {(0, sympy.expand(-slope)): part.subs(t, 0)}

        return terms(curve)

    def _limit(self, terms: int) -> None:
        self._meter.tick(_ACTIVITY)
        if terms > _MOST_TERMS:
            raise Unsupported(f"it would have more than {_MOST_TERMS} terms")

    def _lowest(self, tree: FaultTree) -> tuple[int, Expr]:
        """The k and c of the first term c·tᵏ of its curve: the sum over the shortest sequences."""

        @cache
        def lowest(term: Expr) -> tuple[int, Expr]:
            self._meter.tick(_ACTIVITY)
            if term.is_Atom:
                return (1, S.One) if term == self._t else (0, term)
            orders, factors = zip(*map(lowest, term.args), strict=True)
            if term.is_Add:
                least = min(orders)
                return least, sympy.Add(*itertools.compress(factors, map(least.__eq__, orders)))
            if term.is_Mul or not any(orders):
                return sum(orders), term.func(*factors)
            if not (term.is_Pow and term.exp.is_Integer):
                raise Unsupported("it needs exponential or Erlang lifetimes")
            return orders[0] * int(term.exp), factors[0] ** term.exp

        # The approximation takes a PDEP's probability as small, so each is decided here instead.
        branches = [gate for gate in tree.gates.values() if gate.probability != 1]
        self._limit(2 ** len(branches))
        cases = []
        for sides in itertools.product((0, 1), repeat=len(branches)):
            gates, weight = dict(tree.gates), S.One
            for gate, side in zip(branches, sides, strict=True):
                gates[gate.name] = replace(gate, probability=Fraction(side))
                weight *= (
                    self._value(gate.probability) if side else 1 - self._value(gate.probability)
                )
            cases.append(weight * self._curve(replace(tree, gates=gates), approximate=True))
        return lowest(sympy.Add(*cases))


def _unrepaired(parts: MaintainedParts) -> list[FaultTree]:
    """The leaves without their inspections, if those renew them whole or they never change."""
    renewals = [part.renewal for part in parts.leaves.values() if changes_with_time(part.tree)]
    if not all(renewals) or not all(part.unrepaired for part in parts.leaves.values()):
        raise Unsupported("it needs parts that inspections renew whole, with no repair time")
    if renewals[1:] and any(each and each.period is None for each in renewals):
        raise Unsupported("it needs fixed times where redundant parts are inspected apart")
    return [part.unrepaired for part in parts.leaves.values() if part.unrepaired]


def _lowest_degree(logic: sympy.Poly, weights: list[int | None]) -> sympy.Poly:
    """The monomials of least weight, without those of a leaf that never fails and has none."""
    known = [math.inf if weight is None else weight for weight in weights]
    degree = {m: sum(n * w for n, w in zip(m, known, strict=True) if n) for m in logic.monoms()}
    least = min(degree.values(), default=0)
    return sympy.Poly({m: c for m, c in logic.terms() if degree[m] == least}, *logic.gens)


def _integral(terms: Terms, end: Expr) -> Expr:
    """The integral from zero to `end`."""

    def of(k: int, a: Expr) -> Expr:
        if a == 0:
            return end ** (k + 1) / (k + 1)
        start = sum((a * end) ** n / math.factorial(n) for n in range(k + 1))
        return math.factorial(k) * (1 - sympy.exp(-a * end) * start) / a ** (k + 1)

    return sympy.Add(*(c * of(k, a) for (k, a), c in terms.items()))
