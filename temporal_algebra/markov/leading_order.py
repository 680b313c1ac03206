"""The measures of a tree with repair, to leading order in its failure rates.

Every failure rate is taken as a multiple of one small number, and of each quantity only the lowest
power of that number is kept. Eliminating states as Grassmann, Taksar and Heyman do ("Regenerative
Analysis and Steady State Distributions for Markov Chains") never subtracts, so these leading terms
are all that it needs. Where repairs always lead back to the start, only the states on the shortest
ways down take part (Gertsbakh, "Asymptotic Methods in Reliability Theory: A Review").
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from sympy import Expr, S

from temporal_algebra.arrays import Flags
from temporal_algebra.bdd.diagram import diagram_outcomes
from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.markov.chain import ONE, Chain, reached
from temporal_algebra.markov.layout import ModularChains, StaticTop
from temporal_algebra.markov.long_run import closed_classes
from temporal_algebra.model.lifetimes import Erlang, Exponential
from temporal_algebra.model.quantities import Parameter, Quantity, parameters_of
from temporal_algebra.model.sympy_quantities import as_sympy
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.semantics.repair_step import times
from temporal_algebra.semantics.wiring import HIDDEN

_SMALL = Parameter(f"{HIDDEN}small")
_MOST_TERMS, _SIGNS_TO_FACTOR, _MOST_SIGNS = 500, 60, 2000
_ACTIVITY = "finding the leading order"


@dataclass(frozen=True)
class _Lowest:
    """The term of lowest order in a power series."""

    order: float
    terms: Mapping[Expr, Expr] | None
    """Each product of failure rates, with its coefficient; None if that is too long to write."""

    def __add__(self, other: "_Lowest") -> "_Lowest":
        if self.order != other.order:
            return other if other.order < self.order else self
        if self.terms is None or other.terms is None:
            return _Lowest(self.order, None)
        return _gathered(self.order, [*self.terms.items(), *other.terms.items()])

    def __mul__(self, other: "_Lowest") -> "_Lowest":
        order, left, right = self.order + other.order, self.terms, other.terms
        if order == math.inf:
            return _ZERO
        if left is None or right is None or len(left) * len(right) > 4 * _MOST_TERMS:
            return _Lowest(order, None)
        return _gathered(order, ((a * b, c * d) for a, c in left.items() for b, d in right.items()))

    def inverse(self) -> "_Lowest":
        rate = 1 / _shortest(self.formula)[0]
        return _Lowest(-self.order, {rate: S.One} if self.order else {S.One: rate})

    @property
    def formula(self) -> Expr:
        if self.terms is None:
            raise BudgetExceeded("the leading order is too long to write")
        return sympy.Add(*(rates * factor for rates, factor in self.terms.items()))


_ZERO, _ONE, _MINUS = _Lowest(math.inf, {}), _Lowest(0, {S.One: S.One}), _Lowest(0, {S.One: -S.One})


def _gathered(order: float, terms: Iterable[tuple[Expr, Expr]]) -> _Lowest:
    found: dict[Expr, Expr] = {}
    for rates, factor in terms:
        if rates in found:
            factor, signs = _shortest(found[rates] + factor)
            if signs > _MOST_SIGNS:
                return _Lowest(order, None)
        found[rates] = factor
    found = {rates: factor for rates, factor in found.items() if factor != 0}
    return _Lowest(order, found if len(found) <= _MOST_TERMS else None)


@lru_cache(maxsize=4096)
def _shortest(formula: Expr) -> tuple[Expr, int]:
    """The formula, factored if that is quick and makes it shorter, and its number of signs."""
    signs = sympy.count_ops(formula)
    can_cancel = any(power.base.is_Add for power in formula.atoms(sympy.Pow))
    factored = sympy.factor(formula) if can_cancel and signs <= _SIGNS_TO_FACTOR else formula
    return (factored, fewer) if (fewer := sympy.count_ops(factored)) < signs else (formula, signs)


@dataclass(frozen=True)
class _Chance:
    """A probability, and how fast failures change it. It mixes with the numbers 0 and 1."""

    value: _Lowest
    slope: _Lowest

    def __add__(self, other: Any) -> "_Chance":
        other = _as_chance(other)
        return _Chance(self.value + other.value, self.slope + other.slope)

    def __mul__(self, other: Any) -> "_Chance":
        other = _as_chance(other)
        slope = self.value * other.slope + self.slope * other.value
        return _Chance(self.value * other.value, slope)

    __radd__, __rmul__ = __add__, __mul__


def _as_chance(value: Any) -> _Chance:
    return value if isinstance(value, _Chance) else _Chance(_ONE if value else _ZERO, _ZERO)


class LeadingOrder:
    """Raises `BudgetExceeded` where a formula is too long, and `Unsupported` without a chain."""

    def __init__(
        self, tree: FaultTree, symbols: Mapping[str, Expr], rule: DependencyRule, meter: Meter
    ) -> None:
        events = dict(tree.events)
        for name, event in events.items():
            if isinstance(law := event.lifetime, Exponential | Erlang):
                events[name] = replace(event, lifetime=replace(law, rate=times(_SMALL, law.rate)))
        self._layout = ModularChains(replace(tree, events=events), rule, meter)
        self._symbols, self._meter = {**symbols, _SMALL.name: S.One}, meter
        self._regenerates = True
        """Whether each module so far is soon as new again, having failed once at most."""

    def long_run(self) -> tuple[Expr, Expr]:
        """The unavailability and the frequency, for each independent input of an OR at the top."""
        chains = self._layout.chains
        roots, found = [chains.tree.top], []
        for root in roots:
            if chains.modules[root].needed == 1 and chains.modules[root].parts:
                roots += chains.modules[root].parts
            else:
                found.append(self._down(root))
        if any(each.value.order <= 0 for each in found):
            self._regenerates = False
            found = found if len(found) == 1 else [self._down(chains.tree.top)]
        down, frequency = zip(*((e.value.formula, e.slope.formula) for e in found), strict=True)
        return sympy.Add(*down), sympy.Add(*frequency)

    def mttf(self, frequency: Expr) -> Expr:
        """The mean time to the first failure; `frequency` is what `long_run` gave."""
        if self._regenerates:
            return 1 / frequency if frequency != 0 else S.Infinity
        chain = self._layout.stopped()
        if not chain.can_fail.all():
            return S.Infinity
        chain = _shortest_ways(chain, chain.failed) or chain
        return _shortest(self._eliminated(chain)["start"]["up"].formula)[0]

    def _down(self, root: str) -> _Chance:
        chains = self._layout.chains
        leaves = chains.leaves(root)
        weights = [self._of_chain(chains.chain(leaf)) for leaf in leaves]
        if root in leaves:
            return weights[0][1]
        diagram = StaticTop(replace(chains.tree, top=root), leaves, self._meter).diagram
        down = _as_chance(diagram_outcomes(diagram, weights, self._meter)[1])
        # The slopes of up and down have opposite signs, and may leave nothing of their order.
        has_cancelled = down.slope.terms == {} and down.slope.order < math.inf
        return self._of_chain(chains.chain(root))[1] if has_cancelled else down

    def _of_chain(self, chain: Chain) -> tuple[_Chance, _Chance]:
        """The long-run probabilities of being up and of being down."""
        lasting = _lasting(chain)
        short = _shortest_ways(lasting, np.zeros(lasting.size, bool))
        self._regenerates &= lasting is chain and short is not None and _fails_once(short)
        rows = self._eliminated(short or lasting)
        means = dict.fromkeys(("up", "down", "failures"), _ZERO)
        for state, share in rows["start"].items():
            if state in rows:
                per_time = share * (rows[state]["up"] + rows[state]["down"]).inverse()
                means = {key: mean + per_time * rows[state][key] for key, mean in means.items()}
        up, down, failures = means.values()
        return _Chance(up, _MINUS * failures), _Chance(down, failures)

    def _eliminated(self, chain: Chain) -> dict[Hashable, dict[Hashable, _Lowest]]:
        """The rows of the start and of one state in each closed class, with all others gone.

        A row has the rates into other states, and what its state and those that went before the
        next return add to the time "up", the time "down" and the number of "failures".
        """
        rates, failed = list(map(self._lowest, chain.rates)), chain.failed.tolist()
        rows: dict[Any, dict[Any, _Lowest]] = defaultdict(lambda: defaultdict(lambda: _ZERO))
        sources: dict[Any, dict[Any, None]] = defaultdict(dict)
        for state, chance in chain.start:
            rows["start"][state], sources[state]["start"] = self._lowest(chance), None
        for source, target, rate, count in chain.edges.T.tolist():
            flow = rates[rate] * _Lowest(0, {S.One: S(count)})
            rows[source][target] += flow
            rows[source]["failures"] += flow if failed[target] > failed[source] else _ZERO
            sources[target][source] = None
        # The first states go last, so that each term reads as a way down from them.
        states = sorted(sources, key=lambda state: ("start" in sources[state], state))
        for state in states:
            rows[state]["down" if failed[state] else "up"] = _ONE
        for state in states:
            row = rows[state]
            row.pop(state, None)
            targets = [key for key in row if isinstance(key, int)]
            if not targets:
                continue
            stay = sum((row[target] for target in targets), _ZERO).inverse()
            del rows[state]
            for source in filter(rows.__contains__, sources[state]):
                visits = rows[source].pop(state) * stay
                for key, value in row.items():
                    self._meter.tick(_ACTIVITY)
                    if key != source and visits.order + value.order <= rows[source][key].order:
                        rows[source][key] += visits * value
                    sources[key][source] = None
        return rows

    def _lowest(self, quantity: Quantity) -> _Lowest:
        if (value := as_sympy(quantity, self._symbols)) == 0:
            return _ZERO
        return _Lowest(1, {value: S.One}) if _is_small(quantity) else _Lowest(0, {S.One: value})


def _is_small(rate: Quantity) -> bool:
    return _SMALL.name in parameters_of(rate)


def _fails_once(chain: Chain) -> bool:
    """Whether every end of an outage leads straight to the start."""
    source, target = chain.edges[:2]
    first, ends = chain.start[0][0], chain.failed[source] & ~chain.failed[target]
    return bool(not chain.failed[first] and (target[ends] == first).all())


def _lasting(chain: Chain) -> Chain:
    """The chain without the states that it leaves for good, if they lead to one closed class."""
    source, target, rate, _ = chain.edges
    scc, is_closed = closed_classes(source, target, chain.size)
    if (is_closed.all() and len(chain.start) == 1) or len(set(scc[is_closed])) > 1:
        return chain
    fast = ~np.array(list(map(_is_small, chain.rates)), bool)[rate]
    is_repaired = is_closed & closed_classes(source[fast], target[fast], chain.size)[1]
    chain = replace(chain, start=((int(is_repaired.argmax()), ONE),))
    return chain.regrouped(
        np.cumsum(is_closed, dtype=np.int32) - 1, np.flatnonzero(is_closed).astype(np.int32)
    )


def _shortest_ways(chain: Chain, ends: Flags) -> Chain | None:
    """The chain of the ways down with the fewest failures; a repair off them leads to the start.

    From a failed start they are ways up. None unless every state but the `ends` returns to the
    start without a failure.
    """
    from scipy.sparse import csgraph, csr_array

    (first, _), *others = chain.start
    source, target, rate, _ = chain.edges
    slow = np.array(list(map(_is_small, chain.rates)), bool)[rate]
    returns = reached([first, *np.flatnonzero(ends)], target[~slow], source[~slow], chain.size)
    if others or not returns.all():
        return None
    # Of parallel edges the cheapest counts. A repair costs next to nothing, as 0 is no edge.
    costs = np.where(slow, 1, 0.25 / chain.size)
    cheapest = np.lexsort((costs, target, source))
    cheapest = cheapest[np.diff(chain.edges[:2, cheapest], prepend=-1).any(axis=0)]
    graph = csr_array((costs[cheapest], tuple(chain.edges[:2, cheapest])), (chain.size,) * 2)
    depth = np.floor(csgraph.dijkstra(graph, indices=first))
    differs = chain.failed != chain.failed[first]
    if (fewest := depth[differs].min(initial=math.inf)) == 0:
        return None
    tight = depth[source] + slow == depth[target]
    goals = np.flatnonzero(differs & (depth == fewest)).tolist()
    on_a_way = reached(goals, target[tight], source[tight], chain.size)
    tight &= on_a_way[target]
    edges = np.array([source, np.where(tight, target, first), *chain.edges[2:]])
    return replace(chain, edges=edges[:, on_a_way[source] & (tight | ~slow)])
