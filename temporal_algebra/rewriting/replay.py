"""The trusted part of the checker. It substitutes and compares, and searches for nothing.

A verdict rests on this module, on the statements it is given, and on the nodes' constructors,
which apply associativity, commutativity, idempotence and the laws of the two constants.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from temporal_algebra.algebra.nodes import Event, TemporalEvent, events_of, substitute

Bindings = Mapping[TemporalEvent, TemporalEvent]


class Refusal(Exception):
    """The evidence does not show what it is said to show."""


@dataclass(frozen=True)
class Theorem:
    """`left` and `right` have one date, provided that `basic` are distinct basic events.

    An assumption has no variables: it speaks of the very events that it names.

    >>> from temporal_algebra.rewriting.catalogue import catalogue
    >>> print(catalogue()[19])
    20: a ~ b = never  for basic a b
    """

    name: str
    left: TemporalEvent
    right: TemporalEvent
    basic: tuple[Event, ...] = ()
    meaning: str = ""
    is_assumption: bool = False

    @property
    def fixed(self) -> Bindings:
        """The bindings that every instance has: an assumption's events stand for themselves."""
        return {e: e for e in events_of(self.left, self.right)} if self.is_assumption else {}

    @property
    def statement(self) -> str:
        return f"{self.left} = {self.right}"

    def __str__(self) -> str:
        condition = f"  for basic {' '.join(map(str, self.basic))}" if self.basic else ""
        return f"{self.name}: {self.statement}{condition}"

    def allows(self, bindings: Bindings, basic: Collection[str]) -> bool:
        """Whether the variables that must be distinct basic events are bound to such."""
        values = {bindings[variable] for variable in self.basic}
        return len(values) == len(self.basic) and all(
            isinstance(value, Event) and value.name in basic for value in values
        )


@dataclass(frozen=True)
class Rewrite:
    """One instance of a theorem, read from left to right unless `backwards`."""

    theorem: Theorem
    backwards: bool
    bindings: Bindings


@dataclass(frozen=True)
class Application:
    """Rewrites applied side by side. Each one's position is a placeholder in `context`.

    A position cannot be a path of indices: an instance may be some operands of a product, may share
    them with another instance, or may be a constant that leaves no trace.
    """

    context: TemporalEvent
    rewrites: Mapping[TemporalEvent, Rewrite]


def replay(
    before: TemporalEvent,
    after: TemporalEvent,
    applications: Iterable[Application],
    cited: Sequence[Theorem],
    basic: Collection[str],
) -> set[Theorem]:
    """The theorems used, if `cited` ones alone lead from `before` to `after`; else `Refusal`."""
    used = set()
    current = before
    for application in applications:
        sources, targets = {}, {}
        for place, rewrite in application.rewrites.items():
            sources[place], targets[place] = _instance(rewrite, cited, basic)
            used.add(rewrite.theorem)
        if substitute(application.context, sources) is not current:
            raise Refusal("the instance of the theorem does not stand at that position")
        current = substitute(application.context, targets)
    if current is not after:
        raise Refusal("the rewrites do not end at the stated line")
    return used


def confirm_ends(
    first: TemporalEvent, last: TemporalEvent, left: TemporalEvent, right: TemporalEvent
) -> None:
    """Refuse a derivation that does not join the two sides of its claim."""
    if {first, last} != {left, right}:
        raise Refusal("the first and last lines are not the two sides of the claim")


def _instance(
    rewrite: Rewrite, cited: Sequence[Theorem], basic: Collection[str]
) -> tuple[TemporalEvent, TemporalEvent]:
    theorem, bindings = rewrite.theorem, rewrite.bindings
    if theorem not in cited:
        raise Refusal(f"{theorem.name} is not among the cited theorems")
    if set(bindings) != set(events_of(theorem.left, theorem.right)):
        raise Refusal(f"the bindings are not those of the variables of {theorem.name}")
    if theorem.is_assumption and bindings != theorem.fixed:
        raise Refusal(f"{theorem.name} is assumed only of the events that it names")
    if not theorem.allows(bindings, basic):
        raise Refusal(f"{theorem.name} holds only for distinct events that are declared basic")
    left, right = substitute(theorem.left, bindings), substitute(theorem.right, bindings)
    return (right, left) if rewrite.backwards else (left, right)
