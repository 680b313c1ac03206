"""The fault tree that an expression of the algebra stands for."""

from itertools import count

from temporal_algebra.algebra.nodes import (
    Always,
    And,
    Before,
    Event,
    InclusiveBefore,
    Simultaneous,
    TemporalEvent,
    events_of,
    subexpressions,
)
from temporal_algebra.errors import InputError
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import Exponential
from temporal_algebra.model.quantities import Parameter
from temporal_algebra.model.tree import BasicEvent, FaultTree, Gate, Kind
from temporal_algebra.model.validation import assemble

_Shape = tuple[Kind, tuple[TemporalEvent, ...]]


def tree_of_expression(expression: TemporalEvent) -> FaultTree:
    """A tree with the expression's date, in which event X fails at the rate `lambda_X`.

    >>> from temporal_algebra.algebra.parser import parse
    >>> tree = tree_of_expression(parse("B * (A < B)"))
    >>> print(tree.gates[tree.top].kind, tree.parameters)
    pand ('lambda_A', 'lambda_B')
    """
    if not isinstance(expression, TemporalEvent):
        raise InputError(f"expected a model, an expression or a path, not {expression!r}")
    names: dict[TemporalEvent, str] = {event: event.name for event in events_of(expression)}
    events = [BasicEvent(name, Exponential(Parameter(f"lambda_{name}"))) for name in names.values()]
    taken = set(names.values())
    unused = (name for number in count(1) if (name := f"G{number}") not in taken)
    shapes = _shapes(expression)
    for node in shapes:
        names[node] = "top" if node is expression and "top" not in taken else next(unused)
    gates = [
        Gate(names[node], kind, tuple(names[i] for i in inputs), inclusive=not _is_strict(node))
        for node, (kind, inputs) in shapes.items()
    ]
    return assemble(names[expression], [*events, *gates])


def _shapes(expression: TemporalEvent) -> dict[TemporalEvent, _Shape]:
    """The gate for each compound part, from the top down."""
    shapes: dict[TemporalEvent, _Shape] = {}

    def inputs(node: TemporalEvent) -> tuple[TemporalEvent, ...]:
        if isinstance(node, Event):
            return ()
        shapes[node] = _shape(node)
        return shapes[node][1]

    reachable([expression], inputs)
    written = [node for node in subexpressions(expression) if node in shapes]
    return {node: shapes[node] for node in reversed(written)} | shapes


def _shape(node: TemporalEvent) -> _Shape:
    if (priority := _priority_factor(node)) is not None:
        return Kind.PAND, priority.args
    if isinstance(node, Before | InclusiveBefore):
        return Kind.POR, node.args
    if isinstance(node, Simultaneous) and node.args[0] is not node.args[1]:
        return Kind.AND, (InclusiveBefore(*node.args), InclusiveBefore(*reversed(node.args)))
    kind = Kind.AND if isinstance(node, And | Always) else Kind.OR
    return kind, tuple(dict.fromkeys(node.args))


def _priority_factor(node: TemporalEvent) -> TemporalEvent | None:
    """In b * (a < b) or b * (a <= b), which are priority ANDs, the second factor."""
    for factor in node.args if isinstance(node, And) else ():
        if isinstance(factor, Before | InclusiveBefore) and And(factor, factor.args[1]) is node:
            return factor
    return None


def _is_strict(node: TemporalEvent) -> bool:
    return isinstance(node, Before) or isinstance(_priority_factor(node), Before)
