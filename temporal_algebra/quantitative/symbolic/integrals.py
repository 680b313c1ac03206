"""Functions of time as drafts with integrals left standing."""

from collections.abc import Iterable, Mapping, Sequence

import sympy
from sympy import Add, Expr, Mul

from temporal_algebra.integrals.calculus import KnownLaw, Sloped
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
from temporal_algebra.quantitative.symbolic.sheet import EARLIER, TIME, Label, Sheet, up_to_now


class Integrals:
    """A `Calculus` that only works out what is plainly the derivative of a product of laws."""

    def __init__(self, sheet: Sheet, symbols: Mapping[str, Expr]) -> None:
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

    def standby(self, primary: KnownLaw, spare: KnownLaw, dormancy: Quantity) -> Sloped:
        speed = self.constant(dormancy)
        weight = primary.density.xreplace({TIME: EARLIER})
        failed, density = (
            up_to_now(weight * each.xreplace({TIME: TIME - (1 - speed) * EARLIER}))
            for each in (spare.failed, spare.density)
        )
        worn_out = spare.failed.xreplace({TIME: speed * TIME}) if speed != 0 else 0
        return Sloped(failed, density + primary.density * worn_out)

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
