"""Functions of time as drafts with integrals left standing.

The drafts of single laws, and what they are called.

Writes unions onto a sheet, with a name for the probability of each cut sequence set.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import starmap

import sympy
from sympy import Add, Expr, Mul, S

from temporal_algebra.algebra.printers import to_unicode
from temporal_algebra.closed_form.bindings import (
    ACTIVITY,
    EARLIER,
    TIME,
    Label,
    LetBindings,
    slope,
    up_to_now,
)
from temporal_algebra.closed_form.exponential_polynomials import ExpSum, Ring, Scalar
from temporal_algebra.closed_form.static_formulas import GateNames
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.forms.cubes import START, Cube
from temporal_algebra.forms.terms import Term
from temporal_algebra.integrals.calculus import Dual, KnownLaw, Law
from temporal_algebra.integrals.cut_sequence_sets import Nesting, laws_of_unions
from temporal_algebra.integrals.unions import Union, Unions
from temporal_algebra.model.lifetimes import (
    Erlang,
    Exponential,
    Lifetime,
    LogNormal,
    Probability,
    Unavailability,
    Uniform,
    Weibull,
    quantities_of,
)
from temporal_algebra.model.quantities import MISSION_TIME, Quantity
from temporal_algebra.model.sympy_quantities import as_sympy
from temporal_algebra.semantics.wiring import shown_name


class Integrals:
    """A `Calculus` that only works out what is plainly the derivative of a product of laws."""

    def __init__(self, sheet: LetBindings, symbols: Mapping[str, Expr]) -> None:
        self._sheet = sheet
        self._symbols = {**symbols, MISSION_TIME.name: TIME}
        self._laws: dict[Expr, KnownLaw] = {}
        self._slopes: dict[Expr, Expr] = {}
        self._starts: dict[Expr, Expr] = {}

    def law(self, failed: Expr, density: Expr) -> KnownLaw:
        """A law with a density has no mass at time zero."""
        law = KnownLaw(1 - failed, failed, density)
        if density != 0 and not failed.is_Number:
            self._laws[density] = law
            self._slopes |= {law.failed: density, law.working: -density}
            self._starts |= {law.failed: sympy.S.Zero, law.working: sympy.S.One}
        return law

    def constant(self, quantity: Quantity) -> Expr:
        return as_sympy(quantity, self._symbols)

    def total(self, functions: Iterable[Expr | int]) -> Expr:
        return self._sheet.total(map(sympy.S, functions))

    def accumulate(
        self, inflow: Expr | int, start: Expr | int = 0, decay: Sequence[Quantity] = ()
    ) -> Expr:
        rate = Add(*map(self.constant, decay))
        known, rest = self._known_part(sympy.S(inflow)) if rate == 0 else (0, sympy.S(inflow))
        if rest != 0:
            integrand = Mul(rest.xreplace({TIME: EARLIER}), sympy.exp(Mul(rate, EARLIER)))
            known += self._sheet.define(up_to_now(integrand), Label("I", "a nested integral"))
        return (start + known) * sympy.exp(Mul(-1, rate, TIME))

    def standby(self, primary: KnownLaw, spare: KnownLaw, dormancy: Quantity) -> Dual:
        speed = self.constant(dormancy)
        weight = primary.density.xreplace({TIME: EARLIER})
        failed, density = (
            up_to_now(weight * each.xreplace({TIME: TIME - (1 - speed) * EARLIER}))
            for each in (spare.failed, spare.density)
        )
        worn_out = spare.failed.xreplace({TIME: speed * TIME}) if speed != 0 else 0
        return Dual(failed, density + primary.density * worn_out)

    def _known_part(self, inflow: Expr) -> tuple[Expr, Expr]:
        """The integral of the terms that make up derivatives, and the other terms."""
        terms = dict.fromkeys(Add.make_args(inflow))
        known = []
        for term in list(terms):
            for product in self._primitives(term) if term in terms else ():
                powers = product.as_powers_dict()
                if all(base in self._slopes or base.is_Number for base in powers):
                    derivative = [
                        Mul(power, self._slopes[base], product, 1 / base)
                        for base, power in powers.items()
                        if not base.is_Number
                    ]
                    if all(each in terms for each in derivative):
                        known.append(product - product.xreplace(self._starts))
                        terms = {each: None for each in terms if each not in derivative}
                        break
        return Add(*known), Add(*terms)

    def _primitives(self, term: Expr) -> Iterable[Expr]:
        for factor in Mul.make_args(term):
            if law := self._laws.get(factor):
                yield Mul(term, law.failed, 1 / factor)
                yield Mul(-1, term, law.working, 1 / factor)

    def written_law(self, event: str, lifetime: Lifetime) -> tuple[Expr, Expr] | None:
        """A lifetime's distribution and density, unless it is a user's own."""
        given = {name: self.constant(value) for name, value in quantities_of(lifetime).items()}
        match lifetime:
            case Exponential() | Erlang():
                phases = lifetime.phases if isinstance(lifetime, Erlang) else 1
                stages = [(given["rate"] * TIME) ** k / sympy.factorial(k) for k in range(phases)]
                decay = sympy.exp(Mul(-1, given["rate"], TIME))
                return 1 - self._sheet.total(stages) * decay, given["rate"] * stages[-1] * decay
            case Weibull():
                if not given["shape"].is_Integer and given["scale"] != 1:
                    given["scale"] = self._named(given["scale"], "eta", "Weibull scale", event)
                return _weibull(**given)
            case LogNormal():
                sigma = self._named(given["sigma"], "sigma", "log-normal sigma", event)
                z = (sympy.log(TIME) - given["mu"]) / (sigma * sympy.sqrt(2))
                spread = TIME * sigma * sympy.sqrt(2 * sympy.pi)
                return (1 + sympy.erf(z)) / 2, sympy.exp(-(z**2)) / spread
            case Uniform():
                low, high = given["low"], given["high"]
                inside = sympy.Heaviside(TIME - low) - sympy.Heaviside(TIME - high)
                reached = sympy.Min(sympy.Max(TIME, low), high)
                return (reached - low) / (high - low), inside / (high - low)
            case Probability() | Unavailability():
                return given["value"], sympy.S.Zero
        return None

    def _named(self, value: Expr, letter: str, role: str, event: str) -> Expr:
        """Sympy would pull a number out of its root, and leave a law that nobody recognises."""
        label = Label(letter, f"the {role} of {{}}", [event])
        return self._sheet.constant(value, label) if value.is_Number else value


def _weibull(scale: Expr, shape: Expr, shift: Expr) -> tuple[Expr, Expr]:
    def hazard(age: Expr, power: Expr) -> Expr:
        return sympy.Pow(age / scale, power, evaluate=bool(power.is_Integer))

    working = sympy.exp(-hazard(sympy.Max(TIME - shift, 0) if shift != 0 else TIME, shape))
    if shift == 0:
        return 1 - working, shape / scale * hazard(TIME, shape - 1) * working
    rate = shape / scale * hazard(abs(TIME - shift), shape - 1) * sympy.Heaviside(TIME - shift)
    return 1 - working, rate * working


_UNREADABLE = 10**4000


def failure_label(name: str | None, is_forced: bool = False) -> Label:
    """`is_forced` says that a dependency can fail it too, which the draft leaves out."""
    if name is None:
        return Label("M", "the probability that an independent part has failed")
    return Label("F", "the probability that {} has failed" + " by itself" * is_forced, [name])


def density_label(name: str | None) -> Label:
    return Label("f", "a density") if name is None else Label("f", "the density of {}", [name])


def closed_form(function: ExpSum, sheet: LetBindings) -> Expr:
    """The terms of one rate share their exponential."""
    polynomials = defaultdict(list)
    for (rate, power), coefficient in function.terms.items():
        sheet.meter.tick(ACTIVITY)
        polynomials[rate].append(_scalar(coefficient) * TIME**power)

    def term(rate: Scalar, monomials: list[Expr]) -> Expr:
        sign = -1 if all(each.could_extract_minus_sign() for each in monomials) else 1
        decay = sympy.exp(Mul(-1, _scalar(rate), TIME))
        return Mul(sign, sheet.total(sign * each for each in monomials), decay)

    return sheet.total(starmap(term, polynomials.items()))


def _scalar(value: Scalar) -> Expr:
    if not isinstance(value, Fraction):
        return value
    if max(abs(value.numerator), value.denominator) >= _UNREADABLE:
        # Python refuses to print such an integer, and to read it back.
        cause = "a coefficient of the closed form has more than 4,000 digits"
        raise BudgetExceeded(cause, hint="use --integrals, or give the rates fewer digits")
    return as_sympy(value, {})


def event_law(
    name: str, lifetime: Lifetime | None, is_forced: bool, integrals: Integrals, sheet: LetBindings
) -> KnownLaw:
    """An event's own law; without a lifetime, it is a generic F and f."""
    written = None if lifetime is None else integrals.written_law(name, lifetime)
    labels = failure_label(name, is_forced), density_label(name)
    if written is None:
        return integrals.law(*sheet.generic_law(*labels))
    failed, density = written
    if len(failed.atoms(sympy.Function, sympy.Pow)) > 1 or failed.has(sympy.Max):
        failed = sheet.define(failed, labels[0])
    return integrals.law(failed, sheet.define(density, labels[1]))


@dataclass(frozen=True)
class Closed:
    """The laws in a ring of the sources that some order reads."""

    ring: Ring
    sources: Mapping[str, ExpSum]


def draft_of_unions(
    unions: Unions,
    sources: Mapping[str, Law],
    closed: Closed | None,
    gates: GateNames,
    integrals: Integrals,
    sheet: LetBindings,
) -> Expr:
    laws, timed, meter = dict(sources), unions.timed, sheet.meter
    if closed:
        inner = (union for union in unions.unions if union.name in timed)
        in_ring = laws_of_unions(inner, closed.sources, timed, closed.ring, meter)
    for union in unions.unions:
        name = shown_name(union.name) if gates.is_users(shown_name(union.name)) else None
        nesting = Nesting(union, laws, integrals, meter)
        chance: Callable[[Cube], Expr] = nesting.probability
        if closed and union.has_order:
            chance = _closed(Nesting(union, in_ring, closed.ring, meter), closed.ring, sheet)
        body = _probability(union, chance, sheet)
        failed = sheet.define(body, failure_label(name, name in gates.forced))
        if closed or union.name not in timed:
            laws[union.name] = KnownLaw(1 - failed, failed, S.Zero)
        else:
            [first, *others] = [cube for group in union.groups for cube in group] or [Cube()]
            is_nested = first.before and not others
            density = nesting.sloped(first).slope if is_nested else slope(failed)
            density = sheet.define(S(density), density_label(name))
            laws[union.name] = KnownLaw(1 - failed, failed, density)
    return laws[unions.top].failed


def _closed(nesting: Nesting, ring: Ring, sheet: LetBindings) -> Callable[[Cube], Expr]:
    return lambda cube: closed_form(ring.element(nesting.probability(cube)), sheet)


def _probability(union: Union, chance: Callable[[Cube], Expr], sheet: LetBindings) -> Expr:
    is_sum = union.has_order and sum(map(len, union.groups)) > 1

    def named(cube: Cube) -> Expr:
        if not is_sum:
            return S(chance(cube))
        written = _written(cube, union).replace("{", "{{").replace("}", "}}")
        meaning = f"the probability of {written}"
        return sheet.define(S(chance(cube)), Label("P", meaning, is_always_named=True))

    sums = [sheet.total(k * named(cube) for cube, k in group.items()) for group in union.groups]
    return 1 - sheet.product(1 - each for each in sums)


def _written(cube: Cube, union: Union) -> str:
    name = {number: shown_name(each) for number, each in union.inputs.items()}
    pairs = [(name[x], name[y]) for x, y in cube.links() if x != START]
    term = Term(tuple(name[x] for x in cube.unordered()), tuple(pairs))
    absent = [Term((name[y],)).expression for x, y in cube.links() if x == START]
    return " without ".join(map(to_unicode, (term.expression, *absent)))
