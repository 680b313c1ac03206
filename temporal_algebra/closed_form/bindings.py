"""Collects the sub-results of a formula as drafts, which refer to each other by number."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import sympy
from sympy import Add, Expr, Function, Mul, Symbol

from temporal_algebra.budget import Meter
from temporal_algebra.closed_form.coefficients import size
from temporal_algebra.closed_form.symbols import Names, listed

TIME = Symbol("t")
EARLIER = sympy.Dummy("u")
"""In a draft, the variable of its integral."""

up_to_now = Function("integral")
"""In a draft, the integral over `EARLIER` from 0 to `TIME`."""
slope = Function("slope")
"""In a draft, the derivative in `TIME`."""
use_of = Function("draft")
"""The draft of some number, at some time."""

ACTIVITY = "writing the formula"
_MOST_TERMS_IN_A_SUM = 500
_MOST_FACTORS_IN_A_PRODUCT = 60


@dataclass
class Label:
    """What a sub-result is called if it keeps a name; `meaning` has {} for its subjects."""

    letter: str
    meaning: str
    subjects: list[str] = field(default_factory=list)
    is_named_after_subject: bool = True
    is_always_named: bool = False


_ANONYMOUS = ("S", "I")
"""The letters of partial results and integrals, which take any better name that comes along."""


@dataclass
class Draft:
    body: Expr | None
    """None for a generic function."""
    label: Label
    reads: list[Expr]
    is_nested: bool
    name: str | None = None
    density: "Draft | None" = None
    """The derivative of a generic distribution."""


class LetBindings:
    def __init__(self, names: Names, meter: Meter) -> None:
        self.names, self.meter = names, meter
        self.drafts: list[Draft] = []
        self._numbers: dict[Expr, int] = {}
        self.constants: list[tuple[Expr, Expr]] = []
        self._variables: list[Symbol] = []

    def define(self, body: Expr | None, label: Label | None = None) -> Expr:
        """Something that stands for the body at `TIME`. Equal bodies share a name."""
        self.meter.count_terms(len(self.drafts), ACTIVITY)
        label = label or Label("S", "a partial result")
        if body is not None and body.is_Atom and size(body) <= 2:
            return body
        if body is not None and body.func == use_of:
            draft = self.drafts[body.args[0]]
            if draft.label.letter in _ANONYMOUS and label.letter not in _ANONYMOUS:
                draft.label = label
            return body
        if body in self._numbers:
            known = self.drafts[self._numbers[body]].label
            if known.meaning == label.meaning:
                known.subjects.extend(s for s in label.subjects if s not in known.subjects[-9:])
            return use_of(self._numbers[body], TIME)
        reads = [] if body is None else list(uses_in(body))
        is_nested = body is not None and body.has(up_to_now)
        is_nested = is_nested or any(self.drafts[use.args[0]].is_nested for use in reads)
        if body is not None:
            self._numbers[body] = len(self.drafts)
        self.drafts.append(Draft(body, label, reads, is_nested))
        return use_of(len(self.drafts) - 1, TIME)

    def generic_law(self, failed: Label, density: Label) -> tuple[Expr, Expr]:
        uses = self.define(None, failed), self.define(None, density)
        self.drafts[-2].density = self.drafts[-1]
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
        """Python cannot read back a line of thousands of operators."""
        while len(parts) > most:
            parts = [self.define(join(*parts[i : i + most])) for i in range(0, len(parts), most)]
        return join(*parts)

    def name_of(self, draft: Draft) -> str:
        draft.name = draft.name or self._new_name(draft.label)
        return draft.name

    def _new_name(self, label: Label) -> str:
        subjects = list(dict.fromkeys(label.subjects))
        subject = subjects[0] if subjects and label.is_named_after_subject else None
        meaning = label.meaning.format(listed(subjects[:1] if subject else subjects))
        if subject and subjects[1:]:
            meaning += f"; the same for {listed(subjects[1:])}"
        return self.names.new(label.letter, subject, meaning)

    def variable(self, depth: int) -> Symbol:
        """That of an integral inside so many others."""
        while len(self._variables) <= depth:
            meaning = "a variable of integration"
            name = self.names.new("u", None, meaning)
            self._variables.append(Symbol(name))
        return self._variables[depth]


def uses_in(body: Expr) -> Iterable[Expr]:
    stack = [body]
    while stack:
        if (node := stack.pop()).func == use_of:
            yield node
        else:
            stack.extend(node.args)
