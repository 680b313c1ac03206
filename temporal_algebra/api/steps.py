"""The paper's route one step at a time: from a tree to the integral of a cut sequence set."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING, Any, TypeVar

from temporal_algebra.algebra.names import written_name
from temporal_algebra.algebra.nodes import (
    And,
    Basics,
    Event,
    Or,
    TemporalEvent,
    as_expression,
    basic_names,
    operands,
    to_unicode,
)
from temporal_algebra.algebra.parser import parse
from temporal_algebra.api.arguments import ModelLike, Values
from temporal_algebra.api.sequences import tree_without_repair, warn_of_open_orders
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import InputError
from temporal_algebra.forms import structure_function as structure
from temporal_algebra.forms.derivations import TermVerdict, term_verdicts
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.forms.terms import Term
from temporal_algebra.model.tree import DependencyRule
from temporal_algebra.rewriting.canonical_form import canonical_derivation
from temporal_algebra.rewriting.catalogue import catalogue, named, no_such_theorem, title
from temporal_algebra.rewriting.derivation import Derivation, Step
from temporal_algebra.rewriting.rules import RuleSet, rule_of
from temporal_algebra.rewriting.strategies import LARGEST_SEARCHED, single_rewrites
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import Block, Table
from temporal_algebra.typesetting.text import counted

if TYPE_CHECKING:
    from temporal_algebra.api.formula import Formula

Line = TemporalEvent | Derivation | str
"""An expression, its text, or a derivation, which stands for its last line."""
_Given = TypeVar("_Given", TemporalEvent, Derivation)


def structure_function(
    model: ModelLike,
    *,
    values: Values | None = None,
    dependencies: DependencyRule = "simultaneous",
    budget: Budget | None = None,
) -> TemporalEvent:
    """The top event as an expression over the basic events, with each gate's model in its place.

    >>> structure_function("examples/papers/te2.dft")
    C * ((B * (A <= B)) <= C)
    """
    tree = tree_without_repair(model, "structure_function", dependencies, values)
    logic = FailureLogic(tree, dependencies, Meter(budget))
    top = structure.structure_function(logic)
    warn_of_open_orders(logic)
    return top


@dataclass(frozen=True)
class Match:
    """One place where a theorem applies: `part` turns into `becomes`, and the whole to `result`."""

    theorem: str
    part: TemporalEvent
    becomes: TemporalEvent
    result: TemporalEvent


class Matches(notebook.Shown, tuple[Match, ...]):
    """The places where theorems apply, each with `theorem`, `part`, `becomes` and `result`.

    >>> matches("c * (a <= a)", 2)[0].result
    a * c
    """

    def _blocks(self) -> list[Block]:
        rows = [
            (name, str(at), to_unicode(match.part), to_unicode(match.becomes))
            for name, places in groupby(self, key=lambda match: match.theorem)
            for at, match in enumerate(places)
        ]
        return [Table("matches", ["theorem", "at", "part", "becomes"], rows) if rows else "nowhere"]


def matches(
    expression: Line,
    theorem: int | str | None = None,
    *,
    backwards: bool = False,
    basic: Basics = False,
    where: Mapping[str, TemporalEvent | str] | None = None,
) -> Matches:
    """Where a theorem, or any theorem, applies; the outer places come first.

    `backwards` reads it from right to left. `where` gives values to its variables, as it must for
    those that only the new side has. `basic` declares distinct basic events: all, or those listed.

    >>> matches("(a * b) <= (c + d)")
    theorem  at  part             becomes
    1        0   (a·b) ⊴ (c + d)  ((a·b) ◁ (c + d)) + ((a·b) △ (c + d))
    6        0   (a·b) ⊴ (c + d)  ((a·b) ⊴ c)·((a·b) ⊴ d)
    10       0   (a·b) ⊴ (c + d)  (a ⊴ (c + d))·(b ⊴ (c + d))
    """
    so_far = _derivation(expression, basic)
    if so_far.result.size > LARGEST_SEARCHED:
        raise InputError(f"theorems are matched in expressions of up to {LARGEST_SEARCHED} signs")
    theorems = catalogue() if theorem is None else named([str(theorem)])
    if not theorems:
        raise InputError(no_such_theorem(str(theorem), catalogue()))
    values = {Event(name): _derivation(value).result for name, value in (where or {}).items()}
    found: dict[tuple[str, TemporalEvent], Match] = {}
    for each in theorems:
        rule = rule_of(each, backwards)
        if theorem is not None and (missing := [v for v in rule.unbound if v not in values]):
            cause = f"{title(each.name)} brings in {missing[0]} when it is read this way"
            raise InputError(cause, hint=f'say what that is: where={{"{missing[0]}": ...}}')
        rules = RuleSet([rule], so_far.basic, Meter(), thorough=True, guesses=[*values.values()])
        for edge in single_rewrites(so_far.result, rules):
            redex = edge.redex
            if all(redex.bindings.get(name) is value for name, value in values.items()):
                match = Match(each.name, redex.part, redex.result, edge.after)
                found.setdefault((each.name, edge.after), match)
    return Matches(found.values())


def rewrite(
    expression: _Given | str,
    theorem: int | str,
    at: int | TemporalEvent | str = 0,
    *,
    backwards: bool = False,
    basic: Basics = False,
    where: Mapping[str, TemporalEvent | str] | None = None,
) -> _Given:
    """The expression after one use of a theorem. A derivation comes back one step longer.

    `at` is the place: its number in `matches`, or the part to be rewritten. The other arguments
    are those of `matches`.

    >>> rewrite("(a * b) <= c", 10)
    (a <= c) * (b <= c)
    >>> print(rewrite(Derivation(parse("(a <= c) * (b <= c)")), 10, backwards=True))
    (a <= c) * (b <= c)
    = (a * b) <= c    by 10
    """
    so_far: Derivation = _derivation(expression, basic)
    name = str(theorem)
    places = matches(so_far, name, backwards=backwards, where=where)
    if not places:
        stated = named([name])[0]
        hint = f"it says {stated.statement}" + ("" if backwards else "; or try backwards=True")
        if stated.basic and not so_far.basic:
            hint = "it holds only for distinct basic events, which basic=True declares"
        raise InputError(f"{title(name)} does not apply to {so_far.result}", hint=hint)
    part = None if isinstance(at, int) else _derivation(at).result
    chosen = [each for index, each in enumerate(places) if each.part is part or index == at]
    if not chosen:
        listed = ", ".join(f"{index} for {each.part}" for index, each in enumerate(places))
        raise InputError(f"{title(name)} does not apply at {at}", hint=f"at is {listed}")
    longer = replace(so_far, steps=(*so_far.steps, Step(chosen[0].result, (name,))))
    result: Any = longer if isinstance(expression, Derivation) else longer.result
    return result  # type: ignore[no-any-return]


def canonical_form(
    expression: Line, basic: Basics = True, *, budget: Budget | None = None
) -> Derivation:
    """The derivation of a sum of products, which is its `result` and is not yet minimised.

    The events are distinct basic events, or just those listed in `basic`. A derivation is led on
    from its last line.

    >>> canonical_form("PAND(A, PAND(B, C))").result
    C * (A < B) * (B < C) + C * (A < C) * (B < C)
    """
    so_far = _derivation(expression, basic)
    rest = canonical_derivation(so_far.result, so_far.basic, Meter(budget), absorb=False)
    return replace(so_far, steps=so_far.steps + rest.steps)


@dataclass(frozen=True, repr=False)
class Trace(notebook.Shown):
    """Algorithm 1's verdict on each term: its `term`, `kept`, and `witness` or `included_in`.

    >>> [verdict.kept for verdict in algorithm_1("a + b * (a < b)").verdicts]
    [True, False]
    """

    verdicts: tuple[TermVerdict, ...]

    @property
    def terms(self) -> tuple[TemporalEvent, ...]:
        """Those that are kept."""
        return tuple(verdict.term for verdict in self.verdicts if verdict.kept)

    @property
    def result(self) -> TemporalEvent:
        return Or(*self.terms)

    def to_dict(self) -> dict[str, Any]:
        verdicts = [
            {
                "term": str(v.term),
                "kept": v.kept,
                "witness": v.witness,
                "included_in": [*v.included_in],
            }
            for v in self.verdicts
        ]
        return {"verdicts": verdicts, "result": str(self.result)}

    def _blocks(self) -> Iterator[Block]:
        return trace_blocks(self)


def algorithm_1(
    expression: Line, basic: Basics | None = None, *, budget: Budget | None = None
) -> Trace:
    """Drop in turn each term of a sum that the others include, and say why each stays or goes.

    The events are distinct basic events, unless `basic` or a derivation says otherwise.

    >>> algorithm_1(canonical_form("PAND(A, PAND(B, C))"))
       term               verdict  why
    1  C·(A ◁ B)·(B ◁ C)  dropped  included in 2
    2  C·(A ◁ C)·(B ◁ C)  kept     needed for A → B → C
    Algorithm 1 keeps 1 of 2 terms.
    """
    so_far = _derivation(
        expression, not isinstance(expression, Derivation) if basic is None else basic
    )
    return algorithm_1_within(so_far.result, so_far.basic, Meter(budget))


def algorithm_1_within(total: TemporalEvent, basic: Collection[str], meter: Meter) -> Trace:
    return Trace(tuple(term_verdicts(operands(total, Or), basic, meter)))


def integral(term: Line | Term, *, budget: Budget | None = None) -> "Formula":
    """The probability of one cut sequence set over independent events, as nested integrals.

    >>> print(integral("B * (A < B)"))
    F(t) = ∫[0, t] f_B(u_1)*F_A(u_1) du_1
    """
    from temporal_algebra.api.formula import formula

    product = term.expression if isinstance(term, Term) else _derivation(term).result
    if any(isinstance(f, Or) or any(arg.args for arg in f.args) for f in operands(product, And)):
        hint = "take a term of its canonical_form, or call formula(..., integrals=True)"
        raise InputError(f"{product} is not one product of events and pairs", hint=hint)
    return formula(product, integrals=True, budget=budget)


def _derivation(given: Line, basic: Basics = False) -> Derivation:
    """What is given as a derivation, with the events of `basic` declared too."""
    if not isinstance(given, Derivation):
        given = Derivation(parse(given) if isinstance(given, str) else as_expression(given))
    names = (*given.basic, *basic_names(basic, *given.lines))
    gates = dict(given.gates)
    return replace(given, basic=tuple(name for name in dict.fromkeys(names) if name not in gates))


def trace_blocks(trace: Trace) -> Iterator[Block]:
    """A row for each term, numbered from 1, and how many are left."""
    rows = [
        (str(number), to_unicode(each.term), "kept" if each.kept else "dropped", _why(each))
        for number, each in enumerate(trace.verdicts, start=1)
    ]
    yield Table("algorithm_1", ["", "term", "verdict", "why"], rows)
    yield f"Algorithm 1 keeps {len(trace.terms)} of {counted(len(rows), 'term')}."


def _why(verdict: TermVerdict) -> str:
    if verdict.witness is None:
        others = " + ".join(str(index + 1) for index in verdict.included_in)
        return f"included in {others}" if others else "never occurs"
    dated = sorted((date, name) for name, date in verdict.witness.items() if date is not None)
    order = (
        " with ".join(written_name(name) for _, name in tied) + ("" if date else " at the start")
        for date, tied in groupby(dated, key=lambda pair: pair[0])
    )
    return f"needed for {' → '.join(order)}" if dated else "needed at the start"
