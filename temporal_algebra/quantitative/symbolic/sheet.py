"""Collects sub-results as drafts, then names those worth a name and writes the others in place."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import sympy
from sympy import Add, Expr, Function, Mul, Symbol

from temporal_algebra.budget import Meter
from temporal_algebra.quantitative.symbolic.coefficients import size
from temporal_algebra.quantitative.symbolic.naming import Names, listed

TIME = Symbol("t")
EARLIER = sympy.Dummy("u")
"""In a draft, the variable of its integral."""

up_to_now = Function("integral")
"""In a draft, the integral over `EARLIER` from 0 to `TIME`."""
slope = Function("slope")
"""In a draft, the derivative in `TIME`."""
_use = Function("draft")

ACTIVITY = "writing the formula"
_LONGEST_IN_PLACE = 30
_LONGEST_GATE_IN_PLACE = 9
_LONGEST_UNDER_AN_INTEGRAL = 250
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
class _Draft:
    body: Expr | None
    """None for a generic function."""
    label: Label
    reads: list[Expr]
    is_nested: bool


class Sheet:
    """With `generic`, every name is a function of time; otherwise only where it has to be."""

    def __init__(self, names: Names, generic: bool, meter: Meter) -> None:
        self.names, self.meter, self._generic = names, meter, generic
        self._drafts: list[_Draft] = []
        self._numbers: dict[Expr, int] = {}
        self._heads: dict[int, Callable[[Expr], Expr]] = {}
        self._variables: list[Symbol] = []

    def define(self, body: Expr | None, label: Label | None = None) -> Expr:
        """Something that stands for the body at `TIME`. Equal bodies share a name."""
        self.meter.count_terms(len(self._drafts), ACTIVITY)
        label = label or Label("S", "a partial result")
        if body is not None and body.is_Atom and size(body) <= 2:
            return body
        if body is not None and body.func == _use:
            draft = self._drafts[body.args[0]]
            if draft.body is not None and draft.label.letter in _ANONYMOUS:
                draft.label = label if label.letter not in _ANONYMOUS else draft.label
            return body
        if body in self._numbers:
            known = self._drafts[self._numbers[body]].label
            if known.meaning == label.meaning:
                known.subjects.extend(s for s in label.subjects if s not in known.subjects[-9:])
            return _use(self._numbers[body], TIME)
        reads = [] if body is None else list(_uses(body))
        is_nested = body is not None and body.has(up_to_now)
        is_nested = is_nested or any(self._drafts[use.args[0]].is_nested for use in reads)
        if body is not None:
            self._numbers[body] = len(self._drafts)
        self._drafts.append(_Draft(body, label, reads, is_nested))
        return _use(len(self._drafts) - 1, TIME)

    def total(self, terms: Iterable[Expr]) -> Expr:
        return self._in_portions(Add, list(terms), _MOST_TERMS_IN_A_SUM)

    def product(self, factors: Iterable[Expr]) -> Expr:
        return self._in_portions(Mul, list(factors), _MOST_FACTORS_IN_A_PRODUCT)

    def _in_portions(self, join: type[Expr], parts: list[Expr], most: int) -> Expr:
        """Python cannot read back a line of thousands of operators."""
        while len(parts) > most:
            parts = [self.define(join(*parts[i : i + most])) for i in range(0, len(parts), most)]
        return join(*parts)

    def finish(self, result: Expr) -> tuple[Expr, list[tuple[Expr, Expr]]]:
        """The result, and the definitions that it needs, each after those it uses."""
        if result.func == _use and (body := self._drafts[result.args[0]].body) is not None:
            result = body
        definitions = []
        for number, as_function in self._worth_a_name(result):
            self.meter.tick(ACTIVITY)
            draft = self._drafts[number]
            body = None if draft.body is None else self._written(draft.body, TIME, 0)
            self._heads[number] = self._head(draft.label, as_function or body is None)
            if body is not None:
                definitions.append((self._heads[number](TIME), body))
        return self._written(result, TIME, 0), definitions

    def _worth_a_name(self, result: Expr) -> list[tuple[int, bool]]:
        """The drafts to name, and whether each is needed at other times than `TIME`."""
        uses = Counter(int(use.args[0]) for use in _uses(result))
        moved = self._moved_by(result, list(_uses(result)))
        for number in reversed(range(len(self._drafts))):
            if uses[number] and (draft := self._drafts[number]).body is not None:
                uses.update(int(use.args[0]) for use in draft.reads)
                moved |= self._moved_by(draft.body, draft.reads, number in moved)
        named, lengths = [], {}
        for number in sorted(+uses):
            draft = self._drafts[number]
            if draft.body is not None:
                read = (lengths.get(int(use.args[0]), 1) for use in draft.reads)
                length = size(draft.body) + sum(each - 2 for each in read)
                if length <= self._room(draft, uses[number], number in moved):
                    lengths[number] = length
                    continue
            named.append((number, self._generic or number in moved))
        return named

    @staticmethod
    def _moved_by(body: Expr, reads: list[Expr], is_moved: bool = False) -> set[int]:
        is_moved = is_moved or body.func == slope
        return {int(use.args[0]) for use in reads if is_moved or use.args[1] != TIME}

    def _room(self, draft: _Draft, uses: int, is_moved: bool) -> int:
        """How long a draft may be and still be written in place."""
        assert draft.body is not None
        if draft.label.is_always_named:
            return 0
        if is_moved and not self._generic:
            return _LONGEST_UNDER_AN_INTEGRAL
        if draft.body.func == slope or (is_moved and not draft.is_nested and draft.label.subjects):
            return 0
        if uses > 1:
            return 3
        is_gate = draft.label.subjects and draft.label.is_named_after_subject
        return _LONGEST_GATE_IN_PLACE if is_gate and not draft.is_nested else _LONGEST_IN_PLACE

    def _head(self, label: Label, as_function: bool) -> Callable[[Expr], Expr]:
        subjects = list(dict.fromkeys(label.subjects))
        subject = subjects[0] if subjects and label.is_named_after_subject else None
        meaning = label.meaning.format(listed(subjects[:1] if subject else subjects))
        if subject and subjects[1:]:
            meaning += f"; the same for {listed(subjects[1:])}"
        name = self.names.new(label.letter, subject, meaning)
        head: Callable[[Expr], Expr] = Function(name) if as_function else lambda _: Symbol(name)
        return head

    def _written(self, draft: Expr, time: Expr, depth: int) -> Expr:
        """A draft at some time, inside so many integrals."""
        if draft == TIME:
            return time
        if draft == EARLIER:
            return self._variable(depth - 1)
        if draft.func == _use:
            number, at = int(draft.args[0]), self._written(draft.args[1], time, depth)
            if number in self._heads:
                return self._heads[number](at)
            return self._written(self._drafts[number].body, at, depth)
        if draft.func == up_to_now:
            integrand = self._written(draft.args[0], time, depth + 1)
            return sympy.Integral(integrand, (self._variable(depth), 0, time))
        if draft.func == slope:
            return self._written(draft.args[0], time, depth).diff(time)
        parts = tuple(self._written(part, time, depth) for part in draft.args)
        written = draft if parts == draft.args else draft.func(*parts)
        return _with_one_exponential(written) if written.is_Mul else written

    def _variable(self, depth: int) -> Symbol:
        while len(self._variables) <= depth:
            meaning = "a variable of integration"
            name = self.names.new("u", None, meaning)
            self._variables.append(Symbol(name))
        return self._variables[depth]


def _uses(body: Expr) -> Iterable[Expr]:
    stack = [body]
    while stack:
        if (node := stack.pop()).func == _use:
            yield node
        else:
            stack.extend(node.args)


def _with_one_exponential(product: Expr) -> Expr:
    exponentials = [factor for factor in product.args if factor.func == sympy.exp]
    if len(exponentials) < 2:
        return product
    exponent = sympy.factor_terms(sympy.expand_mul(Add(*(each.exp for each in exponentials))))
    return Mul(sympy.exp(exponent), *(f for f in product.args if f.func != sympy.exp))
