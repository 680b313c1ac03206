"""Rational functions for the long run, and closed forms in time."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import sympy
from sympy import Expr

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.markov.chain import Chain, Flags, reached
from temporal_algebra.markov.exact.bareiss import ACTIVITY
from temporal_algebra.markov.exact.closed_forms import inverse_transform
from temporal_algebra.markov.exact.factoring import ratio
from temporal_algebra.markov.exact.polynomials import PolynomialChain
from temporal_algebra.markov.layout import Layout, SingleChain
from temporal_algebra.markov.numeric.long_run import closed_classes
from temporal_algebra.model.graph import reachable

MOST_STATES = 200
_MOST_TERMS_OF_A_VOTE = 2000


class ExactSolver:
    """Each formula holds where all rates that are symbols are positive."""

    def __init__(self, layout: Layout, symbols: Mapping[str, Expr], meter: Meter) -> None:
        self._layout, self._symbols, self._meter = layout, symbols, meter

    def mttf(self) -> Expr:
        system = self._system(self._layout.stopped())
        chain = system.chain
        failed = np.flatnonzero(chain.failed).tolist()
        if not reached(failed, chain.edges[1], chain.edges[0], chain.size).all():
            return sympy.oo
        working = np.flatnonzero(~chain.failed).tolist()
        (time,), divisor = system.earnings(working, system.start, [dict.fromkeys(working, 1)])
        return ratio(time, system.split(divisor, working), self._meter)

    def unreliability(self) -> Expr:
        factors = [self._down_at_a_time(chain)[0] for chain in self._layout.factors]
        return _threshold(factors, 1)

    def point_unavailability(self) -> Expr:
        return self._over_modules(self._down_at_a_time)[0]

    def long_run(self) -> tuple[Expr, Expr]:
        """The steady unavailability and frequency."""
        down, frequency = self._over_modules(self._long_run)
        return down, frequency

    def _system(self, chain: Chain, symbols: Mapping[str, Expr] | None = None) -> PolynomialChain:
        if chain.size > MOST_STATES:
            raise BudgetExceeded(f"formulas are sought for up to {MOST_STATES} states")
        return PolynomialChain(chain, symbols or self._symbols, self._meter)

    def _over_modules(self, solve: Callable[[Chain], list[Expr]]) -> list[Expr]:
        """The probability of being down, and after it the frequency if `solve` gives one."""
        if isinstance(self._layout, SingleChain):
            return solve(self._layout.whole())
        chains, found = self._layout.chains, {}
        modules = chains.modules
        needed = reachable(
            [chains.tree.top], lambda n: modules[n].parts if modules[n].needed is not None else ()
        )
        for module in (module for module in self._layout.modules if module.root in needed):
            self._meter.tick(ACTIVITY)
            if not module.needed or not module.parts:
                found[module.root] = solve(chains.chain(module.root))
                continue
            down, *frequencies = zip(*(found[name] for name in module.parts), strict=True)
            found[module.root] = [_threshold(down, module.needed)] + [
                sympy.Add(
                    *(
                        own * _exactly([*down[:i], *down[i + 1 :]], module.needed - 1)
                        for i, own in enumerate(frequency)
                    )
                )
                for frequency in frequencies
            ]
        return found[chains.tree.top]

    def _long_run(self, chain: Chain) -> list[Expr]:
        system = self._system(chain)
        component, is_closed = closed_classes(chain.edges[0], chain.edges[1], chain.size)
        classes = [component == number for number in np.unique(component[is_closed])]
        shares = [sympy.S.One]
        if len(classes) > 1:
            passing = np.flatnonzero(~is_closed).tolist()
            entries = [{s: system.total(system.rates[s], c) for s in passing} for c in classes]
            later, divisor = system.earnings(passing, system.start, entries)
            shares = [
                ratio(
                    system.total(system.start, members) * divisor + arriving, [divisor], self._meter
                )
                for members, arriving in zip(classes, later, strict=True)
            ]
        limits = zip(*(_balance(system, members, self._meter) for members in classes), strict=True)
        return [sympy.Add(*map(sympy.Mul, shares, values)) for values in limits]

    def _down_at_a_time(self, chain: Chain) -> list[Expr]:
        if self._symbols and chain.size > 3:
            # Where there is no closed form, arbitrary numbers show it far sooner than symbols.
            numbers = {name: sympy.Integer(97 + 31 * i**3) for i, name in enumerate(self._symbols)}
            self._inverted(self._system(chain, numbers))
        return [self._inverted(self._system(chain))]

    def _inverted(self, system: PolynomialChain) -> Expr:
        chain = system.chain
        down = dict.fromkeys(np.flatnonzero(chain.failed).tolist(), 1)
        states, s = range(chain.size), system.laplace
        (transform,), divisor = system.earnings(states, system.start, [down], s)
        return inverse_transform(transform, system.split(divisor, states, s), self._meter)


def _balance(system: PolynomialChain, members: Flags, meter: Meter) -> list[Expr]:
    """From the time in each state of a closed class between two visits to the first."""
    failed, states = system.chain.failed, np.flatnonzero(members).tolist()
    rewards = [
        dict.fromkeys(states, 1),
        {state: int(failed[state]) for state in states},
        {s: system.total(system.rates[s], failed) * int(~failed[s]) for s in states},
    ]
    earned, divisor = system.earnings(states[1:], system.rates[states[0]], rewards)
    cycle, *others = (e + r[states[0]] * divisor for e, r in zip(earned, rewards, strict=True))
    return [ratio(each, [cycle], meter) for each in others]


def _threshold(chances: Sequence[Expr], needed: int) -> Expr:
    if len(chances) == 1 == needed:
        return chances[0]
    if 2 * needed > len(chances) + 1 or needed == len(chances):
        return sympy.Add(*(_exactly(chances, k) for k in range(needed, len(chances) + 1)))
    return 1 - sympy.Add(*(_exactly(chances, k) for k in range(needed)))


def _exactly(chances: Sequence[Expr], count: int) -> Expr:
    """The probability that just so many of some independent things hold."""
    if math.comb(len(chances), count) * len(chances) > _MOST_TERMS_OF_A_VOTE:
        raise BudgetExceeded("the formula of a gate would have thousands of terms")
    cases = itertools.combinations(range(len(chances)), count)
    return sympy.Add(
        *(sympy.Mul(*(p if i in case else 1 - p for i, p in enumerate(chances))) for case in cases)
    )
