"""Let-bindings: the sub-results of a formula, each stored once and referred to by its number.

A body is a sympy expression in `TIME` and the placeholders below. Which bindings get a name, and
which are written in place, is decided afterwards, in `equations`. `OpenIntegrals` binds the
integrals that are left standing.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import sympy
from sympy import Add, Expr, Function, Mul, Symbol

from temporal_algebra.budget import Meter
from temporal_algebra.closed_form.coefficients import size
from temporal_algebra.closed_form.elementary import elementary_part
from temporal_algebra.closed_form.symbols import Names, index_key, listed
from temporal_algebra.integrals.calculus import Dual, KnownLaw
from temporal_algebra.model.lifetimes import Lifetime, Notation, quantities_of
from temporal_algebra.model.quantities import MISSION_TIME, Quantity
from temporal_algebra.model.sympy_quantities import as_sympy

TIME = Symbol("t")
EARLIER = sympy.Dummy("u")
"""In a body, the variable of its integral."""

up_to_now = Function("integral")
"""In a body, the integral over `EARLIER` from 0 to `TIME`."""
slope = Function("slope")
"""In a body, the derivative in `TIME`."""
use_of = Function("binding")
"""In a body, `use_of(number, time)` is the value of an earlier binding at that time."""

ACTIVITY = "writing the formula"
_MOST_TERMS_IN_A_SUM = 500
_MOST_FACTORS_IN_A_PRODUCT = 60
_LONGEST_CASES_SPELT = 90
_LONGEST_SPELT_OUT = 40


@dataclass
class Label:
    """What a sub-result is called if it keeps a name; `meaning` has {} for its subjects."""

    letter: str
    meaning: str
    subjects: list[str] = field(default_factory=list)
    is_always_named: bool = False
    condition: str | None = None
    """For a gate: under what its probability is meant, as ", given that …", or "" if always."""
    alike: list["Label"] = field(default_factory=list)
    """The labels of the gates that have the same probability."""

    @property
    def weight(self) -> int:
        """A sub-result takes any label that comes along and says more."""
        return 2 if self.subjects or self.is_always_named else self.letter not in ("S", "I")


@dataclass
class Binding:
    """One sub-result, with the uses of earlier ones that its body `reads`."""

    body: Expr | None
    """None for a generic function."""
    label: Label
    reads: list[Expr]
    is_nested: bool
    """Whether it holds an integral, or reads a binding that does."""
    name: str | None = None
    density: "Binding | None" = None
    """The derivative of a generic distribution."""


class LetBindings:
    """The bindings of one formula, each after those that it reads."""

    def __init__(self, names: Names, meter: Meter) -> None:
        self.names, self.meter = names, meter
        self.entries: list[Binding] = []
        self._numbers: dict[Expr, int] = {}
        self.constants: list[tuple[Expr, Expr]] = []
        self._constants: dict[tuple[Expr, str], Symbol] = {}
        self._variables: list[Symbol] = []

    def define(self, body: Expr | None, label: Label | None = None) -> Expr:
        """Bind a body, and return an expression for its value at `TIME`.

        Equal bodies share one binding, and a short atom stands for itself.
        """
        self.meter.count_terms(len(self.entries), ACTIVITY)
        label = label or Label("S", "a partial result")
        if body is not None and body.is_Atom and size(body) <= 2:
            return body
        if body in self._numbers:
            body = use_of(self._numbers[body], TIME)
        if body is not None and body.func == use_of:
            binding = self.entries[body.args[0]]
            known = binding.label
            if label.weight > known.weight:
                binding.label = label
            elif binding.body is None:
                pass  # A generic law keeps the name of its event.
            elif label.condition is not None and known.letter == label.letter:
                known.alike.append(label)
            elif known.meaning == label.meaning:
                known.subjects.extend(s for s in label.subjects if s not in known.subjects[-9:])
            return body
        reads = [] if body is None else list(uses_in(body))
        is_nested = body is not None and body.has(up_to_now)
        is_nested = is_nested or any(self.entries[use.args[0]].is_nested for use in reads)
        if body is not None:
            self._numbers[body] = len(self.entries)
        self.entries.append(Binding(body, label, reads, is_nested))
        return use_of(len(self.entries) - 1, TIME)

    def generic_law(self, failed: Label, density: Label) -> tuple[Expr, Expr]:
        """A distribution F and its density f, as functions without a body."""
        uses = self.define(None, failed), self.define(None, density)
        self.entries[-2].density = self.entries[-1]
        return uses

    def constant(self, value: Expr, label: Label) -> Expr:
        """A symbol for a number; equal numbers in one role share it."""
        if known := self._constants.get((value, label.meaning)):
            self.names.meanings[known.name] += f", {listed(label.subjects)}"
            return known
        self.constants.append((Symbol(self._new_name(label)), value))
        return self._constants.setdefault((value, label.meaning), self.constants[-1][0])

    def total(self, terms: Iterable[Expr]) -> Expr:
        return self._in_portions(Add, list(terms), _MOST_TERMS_IN_A_SUM)

    def product(self, factors: Iterable[Expr]) -> Expr:
        merged = Mul.make_args(with_one_exponential(Mul(*factors)))
        return self._in_portions(Mul, list(merged), _MOST_FACTORS_IN_A_PRODUCT)

    def _in_portions(self, join: type[Expr], parts: list[Expr], most: int) -> Expr:
        """Bind a long sum or product in portions: Python cannot parse thousands of operators."""
        while len(parts) > most:
            kind = "terms of a long sum" if join is Add else "factors of a long product"
            portions = (join(*parts[i : i + most]) for i in range(0, len(parts), most))
            parts = [self.define(each, Label("S", f"some of the {kind}")) for each in portions]
        return join(*parts)

    def spelt_out(self, term: Expr) -> Expr:
        """A term with closed bindings written in their place, for as long as it stays short."""
        while (uses := set(uses_in(term))) and size(term) <= _LONGEST_SPELT_OUT:
            bodies: dict[Expr, Any] = {use: self.entries[use.args[0]].body for use in uses}
            if any(body is None or body.has(up_to_now, slope) for body in bodies.values()):
                break
            term = term.xreplace(
                {u: body.xreplace({TIME: u.args[1]}) for u, body in bodies.items()}
            )
        return term

    def name_of(self, binding: Binding) -> str:
        binding.name = binding.name or self._new_name(binding.label)
        return binding.name

    def _new_name(self, label: Label) -> str:
        label, *alike = sorted(
            (label, *label.alike),
            key=lambda e: (len(e.condition or ""), index_key(str(e.subjects))),
        )
        subjects = list(dict.fromkeys(label.subjects))
        subject, *same = subjects or [""]
        meaning = label.meaning.format(listed(subjects[:1]))
        same += dict.fromkeys(
            e.subjects[0] for e in alike if e.subjects != subjects and not e.condition
        )
        cases = {(e.subjects[0], e.condition): None for e in alike if e.condition}
        cases.pop((subject, label.condition or ""), None)
        if same:
            meaning += f"; the same for {listed(same)}"
        spelt = "; for ".join(f"{listed([gate])}{condition}" for gate, condition in cases)
        if len(spelt) > _LONGEST_CASES_SPELT:
            spelt = f"{listed(list(dict.fromkeys(gate for gate, _ in cases)))} in other cases"
        meaning += spelt and f"; the same for {spelt}"
        return self.names.new(label.letter, subject or None, meaning, bool(label.condition))

    def variable(self, depth: int) -> Symbol:
        """The variable of an integral that stands inside `depth` others."""
        while len(self._variables) <= depth:
            self._variables.append(Symbol(self.names.new("u", None, "a variable of integration")))
        return self._variables[depth]


def with_one_exponential(product: Expr) -> Expr:
    """A product with its exponential factors joined."""
    exponentials = [factor for factor in Mul.make_args(product) if factor.func == sympy.exp]
    if len(exponentials) < 2:
        return product
    exponent = sympy.expand_mul(Add(*(each.exp for each in exponentials)))
    exponent = sympy.factor_terms(exponent) if len(exponent.free_symbols) > 1 else exponent
    return Mul(sympy.exp(exponent), *(f for f in product.args if f.func != sympy.exp))


def uses_in(body: Expr) -> Iterable[Expr]:
    """Each `use_of` in a body."""
    stack = [body]
    while stack:
        if (node := stack.pop()).func == use_of:
            yield node
        else:
            stack.extend(node.args)


class OpenIntegrals:
    """A `Calculus` that binds each integral unsolved.

    It works out only the derivative of a product of known laws, and what is elementary.
    `generic` says which events get an F and f without a formula: "each" its own, or all that are
    "alike" in their lifetime one together.
    """

    def __init__(
        self,
        bindings: LetBindings,
        symbols: Mapping[str, Expr],
        generic: Literal["each", "alike"] | None = None,
    ) -> None:
        self._bindings, self._generic = bindings, generic
        self._alike: dict[object, tuple[KnownLaw, tuple[Label, Label]]] = {}
        self._symbols = {**symbols, MISSION_TIME.name: TIME}
        self._laws: dict[Expr, KnownLaw] = {}
        self._distributions: dict[Expr, Expr] = {}
        """For the number of a density's binding, that of its distribution."""
        self._slopes: dict[Expr, Expr] = {}
        self._starts: dict[Expr, Expr] = {}

    def law(self, failed: Expr, density: Expr) -> KnownLaw:
        """Make a law, and remember its derivative. One with a density is 0 at time zero."""
        law = KnownLaw(1 - failed, failed, density)
        if density != 0 and not failed.is_Number:
            self._laws[density] = law
            if density.func == use_of and (bound := self._bindings.define(failed)).func == use_of:
                self._distributions[density.args[0]] = bound.args[0]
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
            known += self.integral(integrand)
        return (start + known) * sympy.exp(Mul(-1, rate, TIME))

    def integral(self, integrand: Expr) -> Expr:
        """The integral over `EARLIER` up to `TIME`; the part that is not elementary is bound."""
        known, rest = self.elementary(integrand, (EARLIER, sympy.S.Zero, TIME))
        if rest == 0:
            return known
        return known + self._bindings.define(up_to_now(rest), Label("I", "a nested integral"))

    def elementary(self, integrand: Expr, limits: tuple[Expr, Expr, Expr]) -> tuple[Expr, Expr]:
        """Like `elementary_part`, which each term is also given with its laws written out."""
        known, rest = elementary_part(integrand, limits, self._distributions)
        for term in Add.make_args(rest):
            if term.has(use_of) and not (plain := self._bindings.spelt_out(term)).has(use_of):
                part, left = elementary_part(plain, limits, {})
                known, rest = (known + part, rest - term) if left == 0 else (known, rest)
        return known, rest

    def standby(self, primary: KnownLaw, spare: KnownLaw, dormancy: Quantity) -> Dual:
        """The distribution and density of a primary with one spare, as `Standby` defines it."""
        speed = self.constant(dormancy)
        weight = primary.density.xreplace({TIME: EARLIER})
        failed, density = (
            self.integral(weight * each.xreplace({TIME: TIME - (1 - speed) * EARLIER}))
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

    def event_law(self, name: str, lifetime: Lifetime, is_forced: bool, is_plain: bool) -> KnownLaw:
        """An event's own law. One that `is_plain` is written out even among generic ones."""
        labels = failure_label(name, is_forced), density_label(name)
        written = self._written_law(name, lifetime) if is_plain or not self._generic else None
        kind = (lifetime, is_forced) if self._generic == "alike" else object()
        if written is None:
            if kind not in self._alike:
                self._alike[kind] = self.law(*self._bindings.generic_law(*labels)), labels
            law, labels = self._alike[kind]
            for label in labels:
                label.subjects.append(name)
            return law
        failed, density = written
        if len(failed.atoms(sympy.Function, sympy.Pow)) > 1 or failed.has(sympy.Max):
            failed = self._bindings.define(failed, labels[0])
        return self.law(failed, self._bindings.define(density, labels[1]))

    def _written_law(self, event: str, lifetime: Lifetime) -> tuple[Expr, Expr] | None:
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
