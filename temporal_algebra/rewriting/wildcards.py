"""sympy's `match` and `replace` for patterns with `Wild`, in any order of the operands."""

from collections.abc import Callable, Iterator
from typing import Any

from temporal_algebra.algebra.nodes import (
    And,
    Or,
    TemporalEvent,
    Wildcard,
    as_expression,
    events_of,
    fold,
    operands,
    substitute,
)
from temporal_algebra.budget import Meter
from temporal_algebra.rewriting.replay import Bindings
from temporal_algebra.rewriting.rules import LATTICE, Matcher, Nodes, Pool, without

Match = dict[Any, TemporalEvent]
"""What each of sympy's `Wild` symbols stands for."""
_WORK = 100_000


def matches(
    pattern: TemporalEvent, subject: TemporalEvent, *, partly: bool = False
) -> Iterator[tuple[Match, Nodes]]:
    """Each instance of the pattern that is the subject, or `partly` some of its operands.

    The operands that an instance leaves come with it.
    """
    matcher = Matcher(None, Meter().allowance(_WORK))
    fixed: dict[TemporalEvent, TemporalEvent] = {
        event: event for event in events_of(pattern) if not isinstance(event, Wildcard)
    }
    kind = type(pattern)
    found: Iterator[tuple[Bindings, Nodes]]
    if isinstance(pattern, Wildcard):
        found = iter([({pattern: subject}, subject.args)])
    elif partly and kind in LATTICE and type(subject) is kind:
        found = matcher.part(pattern, Pool(subject, kind), fixed)
    else:
        found = ((bound, subject.args) for bound in matcher.whole(pattern, subject, fixed))
    for bound, taken in found:
        match = {each.wild: value for each, value in bound.items() if isinstance(each, Wildcard)}
        if all(wild.matches(value) is not None for wild, value in match.items()):
            yield match, without(subject.args, taken)


def replaced(
    root: TemporalEvent,
    pattern: TemporalEvent,
    value: TemporalEvent | Callable[..., TemporalEvent],
    exact: bool,
) -> tuple[TemporalEvent, dict[TemporalEvent, TemporalEvent]]:
    """The expression with each instance replaced, from the leaves up, and the changes made.

    If `exact`, no wildcard may stand for an empty sum or product.
    """
    changes = {}
    kind = type(pattern)

    def instance(match: Match) -> TemporalEvent:
        if isinstance(value, TemporalEvent):
            return substitute(value, {Wildcard(wild): part for wild, part in match.items()})
        return as_expression(value(**{wild.name: part for wild, part in match.items()}))

    def is_wanted(match: Match) -> bool:
        return not exact or all(operands(v, Or) and operands(v, And) for v in match.values())

    def rebuilt(old: TemporalEvent, args: list[TemporalEvent]) -> TemporalEvent:
        rest = node = type(old)(*args) if args else old
        made = []
        while hit := next((m for m in matches(pattern, rest, partly=True) if is_wanted(m[0])), ()):
            match, others = hit
            made.append(instance(match))
            if not others:
                rest = made.pop()
                break
            rest = kind(*others)
        if (new := kind(*made, rest) if made else rest) is not node:
            changes[node] = new
        return new

    return fold(root, rebuilt), changes
