"""Finds the easier identities inside a hard one."""

import random
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import islice

from temporal_algebra.algebra.dates import date_of, timing
from temporal_algebra.algebra.nodes import (
    NEVER,
    And,
    Or,
    TemporalEvent,
    events_of,
    in_order,
    operands,
    subexpressions,
)
from temporal_algebra.budget import Meter
from temporal_algebra.proof.deciding import counterexample
from temporal_algebra.rewriting.derivation import hollowed
from temporal_algebra.rewriting.matcher import LATTICE, without
from temporal_algebra.rewriting.rules import new_hole

_MOST_PARTS = 24
_SAMPLES = 32
_PARTNERS = 3


def generalised(
    left: TemporalEvent, right: TemporalEvent, basic: Collection[str], meter: Meter
) -> tuple[TemporalEvent, TemporalEvent, dict[TemporalEvent, TemporalEvent]]:
    """The identity with variables for the parts whose insides do not matter, and their values."""
    values = {}
    for part in islice(_repeated_parts(left, right), _MOST_PARTS):
        hole = new_hole()
        sides = hollowed(left, {part: hole}), hollowed(right, {part: hole})
        if sides != (left, right) and counterexample(*sides, basic, meter) is None:
            left, right = sides
            values[hole] = part
    return left, right, values


def simpler_parts(
    left: TemporalEvent, right: TemporalEvent, basic: Collection[str], meter: Meter
) -> dict[TemporalEvent, TemporalEvent]:
    """The outermost parts that equal a shorter part, or the sum or product of their events."""
    nodes = [*subexpressions(left, right), *_unshared(left, right)]
    parts = [node for node in in_order(set(nodes) - {left, right}) if node.args]
    plain = (kind(*events_of(part)) for part in parts[: 8 * _MOST_PARTS] for kind in LATTICE)
    alike = _by_sampled_dates(in_order({NEVER, *nodes, *plain}))
    simpler: dict[TemporalEvent, TemporalEvent] = {}
    covered: set[TemporalEvent] = set()
    for part in reversed(parts):
        for other in alike[part][:_PARTNERS]:
            if part in covered or other is part:
                break
            if counterexample(part, other, basic, meter) is None:
                simpler[part] = other
                covered.update(subexpressions(part))
    return simpler


def _repeated_parts(left: TemporalEvent, right: TemporalEvent) -> Iterator[TemporalEvent]:
    """The largest first. A sum or a product may recur as some operands of a longer one."""
    nodes = [node for node in subexpressions(left, right) if node.args]
    uses = Counter(arg for node in nodes for arg in node.args) + Counter([left, right])
    shared = set(subexpressions(left)) & set(subexpressions(right))
    for node in reversed(in_order(nodes)):
        flat = type(node) in LATTICE and not any(arg.args for arg in node.args)
        if flat or uses[node] > 1 or node in shared:
            yield node


def _unshared(left: TemporalEvent, right: TemporalEvent) -> Iterator[TemporalEvent]:
    """What is left of each side without the terms, or the factors, that both have."""
    for kind in (Or, And):
        for side, other in ((left, right), (right, left)):
            yield kind(*without(operands(side, kind), operands(other, kind)))


def _by_sampled_dates(nodes: Sequence[TemporalEvent]) -> dict[TemporalEvent, list[TemporalEvent]]:
    """For each node, those that have its date in a few fixed orders of the events."""
    names = [event.name for event in events_of(*nodes)]
    orders = random.Random(0)
    dates: dict[TemporalEvent, list[float]] = {}
    for _ in range(_SAMPLES):
        orders.shuffle(names)
        for row in timing(nodes, {name: date for date, name in enumerate(names, start=1)}):
            dates.setdefault(row.expression, []).append(row.date)
    groups: dict[tuple[float, ...], list[TemporalEvent]] = {}
    keys = {node: tuple(dates.get(node) or [date_of(node, {})] * _SAMPLES) for node in nodes}
    for node, key in keys.items():
        groups.setdefault(key, []).append(node)
    return {node: groups[key] for node, key in keys.items()}
