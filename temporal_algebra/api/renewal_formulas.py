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
from temporal_algebra.semantics.repair_step import times

Terms = dict[tuple[int, Expr], Expr]
"""A sum of c·t^k·exp(−a·t), as c for each k and a."""

_MOST_TERMS, _MOST_PHASES = 200, 50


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
        down, frequency = self._means(self._parts, leading=False)
        found = {"unavailability": down, "frequency": frequency}
        (part, *others), t = self._parts.leaves.values(), self._t
        if others or not (renewal := part.renewal) or renewal.offset != 0:
            return found
        found["mttf"] = (1 - down) / frequency
        if renewal.period is not None:
            curve, period = self._closed_form(part), self._value(renewal.period)
            count = sympy.ceiling(t / period) - 1
            now = curve.subs(t, t - count * period)
            found["unreliability"] = 1 - (1 - curve.subs(t, period)) ** count * (1 - now)
            found["point_unavailability"] = now
        return found

    def leading(self) -> dict[str, Expr]:
        """The measures to leading order in the failure rates, for each independent way to fail."""
        ways = (MaintainedParts(part.tree) for part in self._parts.alternatives())
        means = [self._means(way, leading=True) for way in ways]
        down, frequency = (sympy.Add(*map(sympy.factor, each)) for each in zip(*means, strict=True))
        return {
            "mttf": 1 / frequency if frequency else S.Infinity,
            "unavailability": down,
            "frequency": frequency,
        }

    def _means(self, parts: MaintainedParts, leading: bool) -> tuple[Expr, Expr]:
        """The mean unavailability and frequency, over the phases between inspections."""
        renewals = [part.renewal for part in parts.leaves.values() if part.renewal]
        is_fixed = all(each.period is not None for each in renewals)
        if len(renewals) < len(parts.leaves) or (len(renewals) > 1 and not is_fixed):
            raise Unsupported(
                "it needs parts that are all renewed whole, together or at fixed times"
            )
        expand = self._lowest if leading else self._terms
        curves = [expand(self._closed_form(part)) for part in parts.leaves.values()]
        if not is_fixed:
            return self._erlang_means(curves[0], renewals[0])
        unit = self._value(renewals[0].quantities[0])
        scaled = [self._in_units(each, unit) for each in renewals]
        timetable, logic, t = Timetable(scaled, {}), self._logic(parts), self._t
        if len(timetable.due) > _MOST_PHASES:
            raise Unsupported(f"the inspections repeat only after more than {_MOST_PHASES} of them")
        if leading:
            logic = _lowest_degree(logic, [max((k for k, _ in c), default=0) for c in curves])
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
        above = reachable([tree.top], lambda n: () if n in names else tree.gates[n].inputs)
        events = {n: BasicEvent(n, Probability(Parameter(p))) for n, p in names.items()}
        gates = {n: gate for n, gate in tree.gates.items() if n in above and n not in names}
        self._limit(2 ** len(names) // 8)
        found = formula(FaultTree(tree.top, events, gates), budget=self._meter.share().budget)
        return sympy.Poly(found.expanded(), *map(sympy.Symbol, names.values()))

    def _closed_form(self, part: MaintainedPart) -> Expr:
        assert part.unrepaired
        found = formula(part.unrepaired, dependencies=self._rule, budget=self._meter.share().budget)
        if found.races:
            raise Unsupported("the tree without repair leaves a race open")
        self.conditions.update(dict.fromkeys(found.conditions))
        return found.expanded()

    def _value(self, quantity: Quantity) -> Expr:
        return as_sympy(quantity, self._symbols)

    def _sum(self, terms: Terms, t: Expr) -> Expr:
        return sympy.Add(*(c * t**k * sympy.exp(-a * t) for (k, a), c in terms.items()))

    def _terms(self, curve: Expr, order: int | None = None) -> Terms:
        """A closed form as terms; with an `order`, those of its power series up to that."""
        t = self._t

        def gathered(pairs: Iterable[tuple[tuple[int, Expr], Expr]]) -> Terms:
            found: Terms = defaultdict(lambda: S.Zero)
            for key, coefficient in pairs:
                if order is None or key[0] <= order:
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
            if order is None:
                return {(0, sympy.expand(-slope)): part.subs(t, 0)}
            return {(k, S.Zero): slope**k / math.factorial(k) for k in range(order + 1)}

        return terms(curve)

    def _limit(self, terms: int) -> None:
        self._meter.tick("deriving a formula")
        if terms > _MOST_TERMS:
            raise Unsupported(f"it would have more than {_MOST_TERMS} terms")

    def _lowest(self, curve: Expr) -> Terms:
        """The first term of the series in t, which is also that of lowest order in the rates."""
        for order in itertools.count(1) if curve != 0 else ():
            self._limit(order)
            key = order, S.Zero
            if (coefficient := sympy.cancel(self._terms(curve, order).get(key, S.Zero))) != 0:
                return {key: coefficient}
        return {}


def _lowest_degree(logic: sympy.Poly, weights: list[int]) -> sympy.Poly:
    """The monomials of least weight, without those of a leaf that never fails."""
    live = {
        m: c for m, c in logic.terms() if all(w or not n for n, w in zip(m, weights, strict=True))
    }
    degree = {m: sum(n * w for n, w in zip(m, weights, strict=True)) for m in live}
    least = min(degree.values(), default=0)
    return sympy.Poly({m: c for m, c in live.items() if degree[m] == least}, *logic.gens)


def _integral(terms: Terms, end: Expr) -> Expr:
    """The integral from zero to `end`."""

    def of(k: int, a: Expr) -> Expr:
        if a == 0:
            return end ** (k + 1) / (k + 1)
        start = sum((a * end) ** n / math.factorial(n) for n in range(k + 1))
        return math.factorial(k) * (1 - sympy.exp(-a * end) * start) / a ** (k + 1)

    return sympy.Add(*(c * of(k, a) for (k, a), c in terms.items()))
