"""Functions of time as sympy expressions whose integrals are left standing."""

from collections.abc import Iterable, Mapping, Sequence

import sympy
from sympy import Add, Expr, Mul

from temporal_algebra.closed_form.bindings import (
    EARLIER,
    TIME,
    Label,
    LetBindings,
    up_to_now,
)
from temporal_algebra.integrals.calculus import Dual, KnownLaw
from temporal_algebra.model.lifetimes import Lifetime, Notation, quantities_of
from temporal_algebra.model.quantities import MISSION_TIME, Quantity
from temporal_algebra.model.sympy_quantities import as_sympy


class OpenIntegrals:
    """A `Calculus` that binds each integral unsolved.

    It works out only an integrand that is plainly the derivative of a product of known laws.
    """

    def __init__(self, bindings: LetBindings, symbols: Mapping[str, Expr]) -> None:
        self._bindings = bindings
        self._symbols = {**symbols, MISSION_TIME.name: TIME}
        self._laws: dict[Expr, KnownLaw] = {}
        self._slopes: dict[Expr, Expr] = {}
        self._starts: dict[Expr, Expr] = {}

    def law(self, failed: Expr, density: Expr) -> KnownLaw:
        """Make a law, and remember its derivative. One with a density is 0 at time zero."""
        law = KnownLaw(1 - failed, failed, density)
        if density != 0 and not failed.is_Number:
            self._laws[density] = law
            self._slopes |= {law.failed: density, law.working: -density}
            self._starts |= {law.failed: sympy.S.Zero, law.working: sympy.S.One}
        return law

    def constant(self, quantity: Quantity) -> Expr:
        return as_sympy(quantity, self._symbols)

    def total(self, functions: Iterable[Expr | int]) -> Expr:
        return self._bindings.total(map(sympy.S, functions))

    def accumulate(
        self, inflow: Expr | int, start: Expr | int = 0, decay: Sequence[Quantity] = ()
    ) -> Expr:
        rate = Add(*map(self.constant, decay))
        known, rest = self._known_part(sympy.S(inflow)) if rate == 0 else (0, sympy.S(inflow))
        if rest != 0:
            integrand = Mul(rest.xreplace({TIME: EARLIER}), sympy.exp(Mul(rate, EARLIER)))
            known += self._bindings.define(up_to_now(integrand), Label("I", "a nested integral"))
        return (start + known) * sympy.exp(Mul(-1, rate, TIME))

    def standby(self, primary: KnownLaw, spare: KnownLaw, dormancy: Quantity) -> Dual:
        """The distribution and density of a primary with one spare, as `Standby` defines it."""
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
        """A lifetime's distribution and density, if its law has a formula."""
        values = {name: self.constant(value) for name, value in quantities_of(lifetime).items()}

        def named(field: str) -> Expr:
            role, value = lifetime.roles[field], values[field]
            label = Label(role.letter, f"the {role.meaning} of {{}}", [event])
            return self._bindings.constant(value, label) if value.is_Number else value

        return lifetime.formula(Notation(TIME, values, named, self._bindings.total))


def failure_label(name: str | None, is_forced: bool = False) -> Label:
    """The label of a distribution. `is_forced`: it leaves out failure by a dependency."""
    if name is None:
        return Label("M", "the probability that an independent part has failed")
    how = " by itself" if is_forced else ""
    return Label("F", "the probability that {} has failed" + how, [name])


def density_label(name: str | None) -> Label:
    return Label("f", "a density") if name is None else Label("f", "the density of {}", [name])


def event_law(
    name: str,
    lifetime: Lifetime | None,
    is_forced: bool,
    integrals: OpenIntegrals,
    bindings: LetBindings,
) -> KnownLaw:
    """An event's own law; without a lifetime, it is a generic F and f."""
    written = None if lifetime is None else integrals.written_law(name, lifetime)
    labels = failure_label(name, is_forced), density_label(name)
    if written is None:
        return integrals.law(*bindings.generic_law(*labels))
    failed, density = written
    if len(failed.atoms(sympy.Function, sympy.Pow)) > 1 or failed.has(sympy.Max):
        failed = bindings.define(failed, labels[0])
    return integrals.law(failed, bindings.define(density, labels[1]))
