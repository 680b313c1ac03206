"""The outcomes of a component whose units age at changing speeds, as integrals over dates.

The dates of a run cut its time into intervals, and a unit's age is the sum of their lengths, each
times the unit's speed in it. The states are solved in order. Each keeps, for every way in which the
ages can depend on earlier dates, the joint density of those dates; a date is integrated out once no
age depends on it. This is the method of supplementary variables of Cox, "The analysis of
non-Markovian stochastic processes by the inclusion of supplementary variables".
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import TIMED, Component
from temporal_algebra.integrals.state_graphs import edges_by_state
from temporal_algebra.model.quantities import Quantity

Age = tuple[Quantity | int, ...]
"""A speed for each interval, without the zeros at the end."""
ACTIVITY = "integrating over dates"


class Factor(NamedTuple):
    """A function of some ages.

    `of` is a clock for its density, its survival, or its chance to fail between two ages. It is a
    quantity for a constant or for exp(−rate·age), and an `Integral` for that integral's value.
    """

    kind: Literal["density", "working", "between", "constant", "decay", "integral"]
    of: "int | Quantity | Integral"
    ages: tuple[Age, ...] = ()


Product = tuple[Factor, ...]
"""Factors in a fixed order."""
Sum = dict[Product, Fraction]
"""Products with their coefficients, which are positive."""


@dataclass(frozen=True, eq=False)
class Integral:
    """The integral of `body` over the date that cuts the first argument into intervals 0 and 1.

    The other arguments are the lengths of the body's further intervals.
    """

    body: Sum
    arguments: int
    number: int

    def __str__(self) -> str:
        return f"integral {self.number}"

    @cached_property
    def inner(self) -> list["Integral"]:
        return [f.of for term in self.body for f in term if isinstance(f.of, Integral)]

    @cached_property
    def height(self) -> int:
        """How many integrals stand one inside the other, this one included."""
        return 1 + max((each.height for each in self.inner), default=0)


class _History(NamedTuple):
    """The number of intervals so far, and the age of each clock that still runs."""

    intervals: int
    ages: tuple[tuple[int, Age], ...]

    def idle_dates(self) -> list[int]:
        """The dates at which no speed changed. Date `i` ends interval `i`."""
        dates = range(self.intervals - 1)
        return [i for i in dates if not any(_bends(age, i) for _, age in self.ages)]

    def without(self, date: int) -> "_History":
        return _History(self.intervals - 1, tuple((c, _cut(age, date)) for c, age in self.ages))


_Densities = defaultdict[_History, Sum]


class AgeingIntegrals:
    """Solves a component. Each result is a `Sum` over one interval, from zero to the time.

    `alike` gives each clock the first clock that has the same law.
    """

    def __init__(self, component: Component, alike: Sequence[int], meter: Meter) -> None:
        self._component, self._alike, self._meter = replace(component), alike, meter
        self.integrals: dict[object, Integral] = {}
        """Each after those inside it."""
        self._products = 0
        held: list[_Densities] = [defaultdict(dict) for _ in range(component.outcomes)]
        crossing: dict[tuple[int, int], _Densities] = defaultdict(lambda: defaultdict(dict))
        inflows: dict[int, _Densities] = defaultdict(lambda: defaultdict(dict))
        running = [{c for c, runs in enumerate(row) if runs} for row in component.running.tolist()]
        inflows[0][_History(0, tuple((c, ()) for c in sorted(running[0])))] = {(): Fraction(1)}
        outcome = component.outcome.tolist()
        for state, edges in enumerate(edges_by_state(component)):
            found = inflows.pop(state, defaultdict(dict))
            if is_timed := component.kind[state] == TIMED:
                found = self._after_waiting(found, [label for _, label in edges])
            for history, density in found.items():
                if is_timed:
                    _add(
                        held[outcome[state]][history._replace(ages=())],
                        self._ended(history, density),
                    )
                for target, label in edges:
                    after, flow = self._along(history, density, label, running[target])
                    _add(inflows[target][after], flow)
                    if history.intervals and outcome[state] != outcome[target]:
                        pair = crossing[outcome[state], outcome[target]]
                        _add(pair[after._replace(ages=())], self._ended(after, flow))
        self.outcomes = list(map(self._over_all_dates, held))
        """The probability of each outcome."""
        self.flows = {pair: self._over_all_dates(flow) for pair, flow in crossing.items()}
        """The density of passing from one outcome to another."""

    def _after_waiting(self, inflow: _Densities, labels: list[int]) -> _Densities:
        """The densities of being in a state now, from those of entering it."""
        component, first_clock = self._component, len(self._component.weights)
        speeds: dict[int, Quantity | int] = {n - first_clock: 1 for n in labels if n >= first_clock}
        speeds |= {c: component.weights[n] for n, c in component.dormant if n in labels}
        rated = (n for n in labels if n < first_clock and n not in dict(component.dormant))
        rates = Counter(component.weights[label] for label in rated)
        found: _Densities = defaultdict(dict)
        entered: _Densities = defaultdict(dict)
        for (count, ages), density in inflow.items():
            older = tuple((c, _age([*_padded(age, count), speeds.get(c, 0)])) for c, age in ages)
            history = _History(count + 1, older)
            density = {_decayed(term, rates, count): k for term, k in density.items()}
            # Idle dates stay for as long as that lets later ones be integrated in closed form.
            if count - 1 in history.idle_dates():
                known, density = _elementary(density, count - 1)
                _add(found[history.without(count - 1)], known)
            _add(entered[history], density)
        for history, density in self._without_idle_dates(entered).items():
            _add(found[history], density)
        return defaultdict(dict, {history: each for history, each in found.items() if each})

    def _along(
        self, history: _History, density: Sum, label: int, running: set[int]
    ) -> tuple[_History, Sum]:
        """What an edge carries, with the survival of the other clocks that it stops."""
        weights, factors = self._component.weights, []
        fired = dict(self._component.dormant).get(label, label - len(weights))
        if label < len(weights):
            factors.append(Factor("constant", weights[label]))
        for clock, age in history.ages:
            if clock == fired or (age and clock not in running):
                kind: Literal["density", "working"] = "density" if clock == fired else "working"
                factors.append(Factor(kind, self._alike[clock], (age,)))
        ages = tuple((clock, age) for clock, age in history.ages if clock in running)
        return history._replace(ages=ages), _times(density, *factors)

    def _ended(self, history: _History, density: Sum) -> Sum:
        ages = history.ages
        return _times(density, *(Factor("working", self._alike[c], (a,)) for c, a in ages if a))

    def _over_all_dates(self, densities: _Densities) -> Sum:
        return self._without_idle_dates(densities)[_History(1, ())]

    def _without_idle_dates(self, densities: _Densities) -> _Densities:
        """Integrate them out: in closed form if possible, else where fewest arguments are left."""
        done: _Densities = defaultdict(dict)
        while densities:
            history = max(densities, key=lambda each: each.intervals)
            density = densities.pop(history)
            self._products += len(density)
            self._meter.count_terms(self._products, ACTIVITY)
            if not (dates := history.idle_dates()):
                _add(done[history], density)
                continue
            for date in dates:
                known, density = _elementary(density, date)
                _add(densities[history.without(date)], known)
            if density:
                date = min(dates, key=lambda d: sum(len(_columns([t], d)) for t in density))
                _add(densities[history.without(date)], self._integrated(density, date))
        return done

    def _integrated(self, density: Sum, date: int) -> Sum:
        """An `Integral` over a date, for each product of the factors that do not depend on it."""
        groups: dict[Product, Sum] = defaultdict(dict)
        for term, coefficient in density.items():
            inside = tuple(factor for factor in term if _depends(factor, date))
            groups[tuple(f for f in term if f not in inside)][inside] = coefficient
        total: Sum = {}
        for outside, body in groups.items():
            columns = [[date], [date + 1], *_columns(body, date)]
            scale = min(body.values())
            inner = {
                _product(_with_ages(f, columns) for f in term): coefficient / scale
                for term, coefficient in body.items()
            }
            fresh = Integral(inner, len(columns) - 1, len(self.integrals))
            integral = self.integrals.setdefault(frozenset(inner.items()), fresh)
            lengths = ([int(i in c) for i in range(max(c) + 1)] for c in (columns[0], *columns[2:]))
            value = Factor("integral", integral, tuple(_cut(_age(a), date + 1) for a in lengths))
            rest = (_at_end(factor, date + 1) for factor in outside)
            _add(total, {_product([*rest, value]): scale})
        return total


def _decayed(term: Product, rates: Counter[Quantity], interval: int) -> Product:
    """The term times the chance that no edge with a rate is taken in a further interval."""
    so_far = {factor.of: factor.ages[0] for factor in term if factor.kind == "decay"}
    for rate, count in rates.items():
        so_far[rate] = (*_padded(so_far.get(rate, ()), interval), count)
    others = (factor for factor in term if factor.kind != "decay")
    return _product([*others, *(Factor("decay", rate, (age,)) for rate, age in so_far.items())])


def _elementary(density: Sum, date: int) -> tuple[Sum, Sum]:
    """The integral over a date of the terms that add up to derivatives, and the other terms."""
    known: Sum = {}
    rest = _with_cases_joined(density)
    for term in list(rest):
        for primitive in _primitives(term, date):
            slope = _slope(primitive, date)
            if term in slope and all(each in rest for each in slope):
                share = min(rest[each] / count for each, count in slope.items())
                _add(rest, {each: -share * count for each, count in slope.items()})
                for each in _increase(primitive, date):
                    _add(known, {each: share})
    return known, rest


def _with_cases_joined(density: Sum) -> Sum:
    """Where a clock may have failed since some age or still work, it worked at that age."""
    joined, waiting = dict(density), list(density)
    for term in waiting:
        for index, (kind, clock, ages) in enumerate(term):
            if kind == "between" and term in joined:
                others = term[:index] + term[index + 1 :]
                either, still = (_product([*others, Factor("working", clock, (a,))]) for a in ages)
                if share := min(joined[term], joined.get(still, Fraction(0))):
                    _add(joined, {term: -share, still: -share, either: share})
                    waiting.append(either)
    return joined


def _primitives(term: Product, date: int) -> Iterator[list[Factor]]:
    """Products of chances alone, or of survivals alone, whose derivative may hold this term."""
    moving = [factor for factor in term if _depends(factor, date)]
    densities = [factor for factor in moving if factor.kind == "density"]
    kinds = {factor.kind for factor in moving} - {"density"}
    if len(densities) != 1 or any(len(f.ages[-1]) != date + 1 for f in moving):
        return
    _, clock, (age,) = densities[0]
    others = list(term)
    for used in (densities[0], Factor("constant", age[date])):
        if used in others:
            others.remove(used)
    if kinds <= {"between"}:
        yield [*others, Factor("between", clock, (_age(age[:date]), age))]
    elif kinds == {"working"}:
        yield [*others, Factor("working", clock, (age,))]


def _slope(factors: list[Factor], date: int) -> Sum:
    """The derivative of one of the `_primitives` by a date, without its sign."""
    slope: Sum = {}
    for index, factor in enumerate(factors):
        if _depends(factor, date):
            age = factor.ages[-1]
            own = Factor("density", factor.of, (age,)), Factor("constant", age[date])
            _add(slope, {_product([*factors[:index], *own, *factors[index + 1 :]]): Fraction(1)})
    return slope


def _increase(factors: list[Factor], date: int) -> Iterator[Product]:
    """By how much one of the `_primitives` changes between a date's neighbours, as a sum."""
    early, late = ([_at_end(factor, end) for factor in factors] for end in (date, date + 1))
    if factors[-1].kind == "between":
        yield _product(late)
        return
    for index, (first, last) in enumerate(zip(early, late, strict=True)):
        if first != last:
            change = Factor("between", first.of, first.ages + last.ages)
            yield _product([*late[:index], change, *early[index + 1 :]])


def _columns(terms: Iterable[Product], date: int) -> list[list[int]]:
    """The other intervals that an integral over a date reads, together where only a sum counts."""
    ages = [age for term in terms for f in term if _depends(f, date) for age in f.ages]
    size = max(map(len, ages), default=0)
    groups = defaultdict(list)
    for index, speeds in enumerate(zip(*(_padded(age, size) for age in ages), strict=True)):
        if any(speeds) and index not in (date, date + 1):
            groups[speeds].append(index)
    return list(groups.values())


def _with_ages(factor: Factor, columns: list[list[int]]) -> Factor:
    ages = (_age([_padded(age, c[0] + 1)[c[0]] for c in columns]) for age in factor.ages)
    return factor._replace(ages=tuple(ages))


def _at_end(factor: Factor, interval: int) -> Factor:
    """The factor once an interval has shrunk to nothing."""
    return factor._replace(ages=tuple(_cut(age, interval) for age in factor.ages))


def _depends(factor: Factor, date: int) -> bool:
    return any(_bends(age, date) for age in factor.ages)


def _bends(age: Age, date: int) -> bool:
    return (age[date : date + 1] or (0,)) != (age[date + 1 : date + 2] or (0,))


def _cut(age: Age, interval: int) -> Age:
    return _age(age[:interval] + age[interval + 1 :])


def _padded(age: Age, size: int) -> Age:
    return age + (0,) * (size - len(age))


def _age(speeds: Sequence[Quantity | int]) -> Age:
    return tuple(speeds[: max((i + 1 for i, speed in enumerate(speeds) if speed != 0), default=0)])


def _product(factors: Iterable[Factor]) -> Product:
    kept = (f for f in factors if f != ("constant", 1, ()) and f.ages != ((),))
    return tuple(sorted(kept, key=lambda f: (f.kind, str(f.of), [[*map(str, a)] for a in f.ages])))


def _times(density: Sum, *factors: Factor) -> Sum:
    return {_product([*term, *factors]): k for term, k in density.items()}


def _add(total: Sum, other: Sum) -> None:
    for term, coefficient in other.items():
        total[term] = total.get(term, 0) + coefficient
        if not total[term]:
            del total[term]
