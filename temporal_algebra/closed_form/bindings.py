"""Let-bindings: the sub-results of a formula, each stored once and referred to by its number.

A body is a sympy expression in `TIME` and the placeholders below. Which bindings get a name, and
which are written in place, is decided afterwards, in `equations`.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import sympy
from sympy import Add, Expr, Function, Mul, Symbol

from temporal_algebra.budget import Meter
from temporal_algebra.closed_form.coefficients import size
from temporal_algebra.closed_form.symbols import Names, listed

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
_ANONYMOUS = ("S", "I")
"""The letters of partial results and integrals, which take any better name that comes along."""


@dataclass
class Label:
    """What a sub-result is called if it keeps a name; `meaning` has {} for its subjects."""

    letter: str
    meaning: str
    subjects: list[str] = field(default_factory=list)
    is_named_after_subject: bool = True
    is_always_named: bool = False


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
        self._variables: list[Symbol] = []

    def define(self, body: Expr | None, label: Label | None = None) -> Expr:
        """Bind a body, and return an expression for its value at `TIME`.

        Equal bodies share one binding, and a short atom stands for itself.
        """
        self.meter.count_terms(len(self.entries), ACTIVITY)
        label = label or Label("S", "a partial result")
        if body is not None and body.is_Atom and size(body) <= 2:
            return body
        if body is not None and body.func == use_of:
            binding = self.entries[body.args[0]]
            if binding.label.letter in _ANONYMOUS and label.letter not in _ANONYMOUS:
                binding.label = label
            return body
        if body in self._numbers:
            known = self.entries[self._numbers[body]].label
            if known.meaning == label.meaning:
                known.subjects.extend(s for s in label.subjects if s not in known.subjects[-9:])
            return use_of(self._numbers[body], TIME)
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
        """A symbol for a number."""
        self.constants.append((Symbol(self._new_name(label)), value))
        return self.constants[-1][0]

    def total(self, terms: Iterable[Expr]) -> Expr:
        return self._in_portions(Add, list(terms), _MOST_TERMS_IN_A_SUM)

    def product(self, factors: Iterable[Expr]) -> Expr:
        return self._in_portions(Mul, list(factors), _MOST_FACTORS_IN_A_PRODUCT)

    def _in_portions(self, join: type[Expr], parts: list[Expr], most: int) -> Expr:
        """Bind a long sum or product in portions: Python cannot parse thousands of operators."""
        while len(parts) > most:
            parts = [self.define(join(*parts[i : i + most])) for i in range(0, len(parts), most)]
        return join(*parts)

    def name_of(self, binding: Binding) -> str:
        binding.name = binding.name or self._new_name(binding.label)
        return binding.name

    def _new_name(self, label: Label) -> str:
        subjects = list(dict.fromkeys(label.subjects))
        subject = subjects[0] if subjects and label.is_named_after_subject else None
        meaning = label.meaning.format(listed(subjects[:1] if subject else subjects))
        if subject and subjects[1:]:
            meaning += f"; the same for {listed(subjects[1:])}"
        return self.names.new(label.letter, subject, meaning)

    def variable(self, depth: int) -> Symbol:
        """The variable of an integral that stands inside `depth` others."""
        while len(self._variables) <= depth:
            meaning = "a variable of integration"
            name = self.names.new("u", None, meaning)
            self._variables.append(Symbol(name))
        return self._variables[depth]


def uses_in(body: Expr) -> Iterable[Expr]:
    """Each `use_of` in a body."""
    stack = [body]
    while stack:
        if (node := stack.pop()).func == use_of:
            yield node
        else:
            stack.extend(node.args)
