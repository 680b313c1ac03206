"""The measures of a chain as formulas in its rates.

Those of the long run are rational functions. Those in time are inverse Laplace transforms, found
by partial fractions where every pole is a root of a linear or quadratic factor.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import sympy
from sympy import Expr

from temporal_algebra.arrays import Flags
from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded, Unsupported
from temporal_algebra.markov.chain import Chain
from temporal_algebra.markov.layout import Layout, SingleChain
from temporal_algebra.markov.long_run import closed_classes
from temporal_algebra.markov.polynomials import (
    ACTIVITY,
    LAPLACE,
    Polynomial,
    PolynomialChain,
    factors_of,
    ratio,
)
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.sympy_quantities import is_hidden_zero

TIME = sympy.Symbol("t")
MOST_STATES = 200
_MOST_TERMS_OF_A_VOTE = 2000


class ExactSolver:
    """Finds formulas, which hold where all rates that are symbols are positive.

    Raises `BudgetExceeded` or `Unsupported` where a formula is too large or has no closed form.
    """

    def __init__(self, layout: Layout, symbols: Mapping[str, Expr], meter: Meter) -> None:
        self._layout, self._symbols, self._meter = layout, symbols, meter

    def mttf(self) -> Expr:
        system = self._system(self._layout.stopped())
        if not system.chain.can_fail.all():
            return sympy.oo
        working = np.flatnonzero(~system.chain.failed).tolist()
        (time,), divisor = system.accumulated(working, system.start, [dict.fromkeys(working, 1)])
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
        scc, is_closed = closed_classes(chain.edges[0], chain.edges[1], chain.size)
        classes = [scc == number for number in np.unique(scc[is_closed])]
        shares = [sympy.S.One]
        if len(classes) > 1:
            passing = np.flatnonzero(~is_closed).tolist()
            entries = [{s: system.total(system.rates[s], c) for s in passing} for c in classes]
            later, divisor = system.accumulated(passing, system.start, entries)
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
        (transform,), divisor = system.accumulated(states, system.start, [down], s)
        return _inverse_transform(transform, system.split(divisor, states, s), self._meter)


def conditions_of(formula: Expr) -> list[Expr]:
    """What a formula divides by that positive rates do not keep from zero."""
    positive = {symbol: sympy.Dummy(positive=True) for symbol in formula.free_symbols}
    divisors = {power.base for power in formula.atoms(sympy.Pow) if power.exp.is_negative}
    doubtful = [d for d in divisors if d.free_symbols and not d.xreplace(positive).is_nonzero]
    return [sympy.Ne(divisor, 0) for divisor in sorted(doubtful, key=sympy.default_sort_key)]


def _balance(system: PolynomialChain, members: Flags, meter: Meter) -> list[Expr]:
    """From the time in each state of a closed class between two visits to the first."""
    failed, states = system.chain.failed, np.flatnonzero(members).tolist()
    rewards = [
        dict.fromkeys(states, 1),
        {state: int(failed[state]) for state in states},
        {s: system.total(system.rates[s], failed) * int(~failed[s]) for s in states},
    ]
    totals, divisor = system.accumulated(states[1:], system.rates[states[0]], rewards)
    cycle, *others = (e + r[states[0]] * divisor for e, r in zip(totals, rewards, strict=True))
    return [ratio(each, [cycle], meter) for each in others]


def _threshold(chances: Sequence[Expr], needed: int) -> Expr:
    if len(chances) == 1 == needed:
        return chances[0]
    if 2 * needed > len(chances) + 1 or needed == len(chances):
        return sympy.Add(*(_exactly(chances, k) for k in range(needed, len(chances) + 1)))
    return 1 - sympy.Add(*(_exactly(chances, k) for k in range(needed)))


def _exactly(chances: Sequence[Expr], count: int) -> Expr:
    """The probability that exactly `count` of some independent events hold.

    Each case is written out, as a reader expects of a vote; the k-of-n recurrence would nest them.
    """
    if math.comb(len(chances), count) * len(chances) > _MOST_TERMS_OF_A_VOTE:
        raise BudgetExceeded("the formula of a gate would have thousands of terms")
    cases = itertools.combinations(range(len(chances)), count)
    return sympy.Add(
        *(sympy.Mul(*(p if i in case else 1 - p for i, p in enumerate(chances))) for case in cases)
    )


def _inverse_transform(numerator: Polynomial, poles: list[Polynomial], meter: Meter) -> Expr:
    """The function of time whose transform is the numerator over the product of `poles`."""
    if not numerator:
        return sympy.S.Zero
    ring = numerator.ring
    powers: Counter[Polynomial] = Counter()
    for pole in poles:
        if (factors := factors_of(pole, meter)) is None:
            raise BudgetExceeded("the characteristic polynomial is too large to factor")
        numerator = numerator.quo_ground(factors[0].LC)
        powers.update(factors[1:])
    s = ring.gens[ring.symbols.index(LAPLACE)]
    for factor in powers:
        meter.count_terms(len(numerator) * len(factor), ACTIVITY)
        while powers[factor] and not numerator.rem(factor):
            numerator, powers[factor] = numerator.exquo(factor), powers[factor] - 1
    if (degree := max((f.degree(s) * powers[f] for f in powers if f.degree(s) > 1), default=0)) > 2:
        raise Unsupported(f"its exponents are the roots of a polynomial of degree {degree}")
    terms = []
    for factor, power in powers.items():
        others = [other for other in powers.elements() if other != factor]
        if power and factor.degree(s) == 1:
            terms.append(_at_a_root(numerator, others, factor, power, s, meter))
        elif power:
            terms.append(_at_a_pair(numerator, others, factor, s, meter))
    formula = sympy.Add(*terms)
    if any(p.exp.is_negative and is_hidden_zero(p.base) for p in formula.atoms(sympy.Pow)):
        raise Unsupported("two of its exponents are one irrational number, spelt in two ways")
    return formula


def _at_a_root(
    numerator: Polynomial,
    others: list[Polynomial],
    factor: Polynomial,
    power: int,
    s: Polynomial,
    meter: Meter,
) -> Expr:
    """The terms of a linear factor: expand about its root, and divide two power series."""
    lead = factor.coeff_wrt(s, 1).LC
    root = -factor.coeff_wrt(s, 0).quo_ground(lead)
    above = _shifted(numerator.quo_ground(lead**power), root, s, power, meter)
    below = [s.ring.one] + [s.ring.zero] * (power - 1)
    at_root = []
    for other in others:
        own = _shifted(other, root, s, power, meter)
        meter.count_terms(len(below[0]) * len(own[0]), ACTIVITY)
        below = [sum(below[j] * own[k - j] for j in range(k + 1)) for k in range(power)]
        at_root.append(own[0])
    base = below[0]
    # Coefficient k of the quotient is series[k] / base ** (k + 1).
    series: list[Polynomial] = []
    for k in range(power):
        term = above[k] * base**k
        for j, earlier in enumerate(series):
            meter.count_terms(len(term) * len(base), ACTIVITY)
            term -= earlier * below[k - j] * base ** (k - j - 1)
        series.append(term)
    polynomial = sympy.Add(
        *(
            ratio(term, at_root * (power - k), meter) * TIME**k / math.factorial(k)
            for k, term in enumerate(reversed(series))
        )
    )
    return polynomial * _decay(-root)


def _shifted(
    polynomial: Polynomial, shift: Polynomial, s: Polynomial, count: int, meter: Meter
) -> list[Polynomial]:
    """The first coefficients in u, where s = u + shift. Horner's scheme."""
    found = [s.ring.zero] * count
    for k in range(polynomial.degree(s), -1, -1):
        meter.count_terms(len(found[0]) * len(shift), ACTIVITY)
        lower = [polynomial.coeff_wrt(s, k), *found[:-1]]
        found = [own * shift + below for own, below in zip(found, lower, strict=True)]
    return found


def _decay(rate: Polynomial) -> Expr:
    return sympy.exp(-(rate.as_expr() * TIME))


def _at_a_pair(
    numerator: Polynomial, others: list[Polynomial], factor: Polynomial, s: Polynomial, meter: Meter
) -> Expr:
    """With s = u − middle, the factor is u² − spread, and both sides reduce to a + b·u."""
    lead = factor.coeff_wrt(s, 2).LC
    middle = factor.coeff_wrt(s, 1).quo_ground(2 * lead)
    spread = middle**2 - factor.coeff_wrt(s, 0).quo_ground(lead)

    def reduced(polynomial: Polynomial) -> tuple[Polynomial, Polynomial]:
        a = b = s.ring.zero
        for coefficient in _shifted(polynomial, -middle, s, polynomial.degree(s) + 1, meter)[::-1]:
            meter.count_terms(len(b) * len(spread), ACTIVITY)
            a, b = b * spread + coefficient, a
        return a, b

    (a, b), (c, d) = reduced(numerator), reduced(_product(others, s.ring, meter).mul_ground(lead))
    meter.count_terms(max(len(a), len(b), len(c), len(d)) ** 2, ACTIVITY)
    norm, speed = c**2 - d**2 * spread, sympy.sqrt(ratio(spread, [], meter))
    even = ratio(b * c - a * d, [norm], meter) * sympy.cosh(speed * TIME)
    odd = ratio(a * c - b * d * spread, [norm], meter) * sympy.sinh(speed * TIME) / speed
    return (even + odd) * _decay(middle)


def _product(factors: list[Polynomial], ring: Polynomial, meter: Meter) -> Polynomial:
    product = ring.one
    for factor in factors:
        meter.count_terms(len(product) * len(factor), ACTIVITY)
        product *= factor
    return product
