"""Turns a piece of a tree into an island, exploring each shape of piece only once."""

from collections.abc import Hashable
from dataclasses import replace
from fractions import Fraction

from temporal_algebra.budget import Meter
from temporal_algebra.model.lifetimes import Erlang, Exponential, quantities_of
from temporal_algebra.model.quantities import Quantity, combine
from temporal_algebra.model.tree import DependencyRule
from temporal_algebra.quantitative.islands.exploration import explore
from temporal_algebra.quantitative.islands.state_graph import Cause, StateGraph, has_open_choice
from temporal_algebra.quantitative.plan import Island
from temporal_algebra.quantitative.planning.pieces import Piece
from temporal_algebra.semantics.dependencies import contested_gates
from temporal_algebra.semantics.wiring import HIDDEN, Wiring, shown_name


class Explorations:
    """Large trees repeat a few small shapes many times, with other names and rates."""

    def __init__(self, rule: DependencyRule, meter: Meter) -> None:
        self._rule: DependencyRule = rule
        self._meter = meter
        self._known: dict[Hashable, tuple[list[str], StateGraph]] = {}

    def graph_of(self, piece: Piece) -> StateGraph:
        tree = piece.wiring.tree
        names = [*tree.events, *tree.gates]
        shape = _shape(piece, names)
        if shape not in self._known:
            graph = explore(
                piece.wiring, self._rule, piece.outputs, list(piece.clocks), self._meter
            )
            self._known[shape] = names, graph
        first_names, graph = self._known[shape]
        renamed = dict(zip(first_names, names, strict=True))
        renamed |= {HIDDEN + old: HIDDEN + new for old, new in renamed.items()}
        return replace(graph, causes=[(cause, renamed[name]) for cause, name in graph.causes])


def island_of(piece: Piece, graph: StateGraph, clocks: tuple[int, ...]) -> Island:
    wiring = piece.wiring
    return Island(
        name=", ".join(map(shown_name, piece.outputs)),
        weights=tuple(
            _weight(wiring, *edge) for edge in graph.causes if edge[0] is not Cause.CLOCK
        ),
        clocks=clocks,
        kind=graph.kind,
        running=graph.running,
        outcome=graph.outcome,
        outcomes=len(graph.failed_outputs),
        source=graph.source,
        target=graph.target,
        label=graph.label,
        level_starts=graph.level_starts,
        races=tuple(contested_gates(wiring)) if has_open_choice(graph) else (),
        outputs=tuple(piece.outputs),
    )


def _weight(wiring: Wiring, cause: Cause, name: str) -> Quantity:
    if cause is Cause.HEADS:
        return wiring.dependencies[name].probability
    if cause is Cause.TAILS:
        return combine("-", Fraction(1), wiring.dependencies[name].probability)
    event = wiring.tree.events[name]
    assert isinstance(event.lifetime, Exponential | Erlang)
    rate = event.lifetime.rate
    return rate if cause is Cause.IN_USE else combine("*", event.dormancy, rate)


def _shape(piece: Piece, names: list[str]) -> tuple[object, ...]:
    """All that exploration can see: of the numbers, only which are 0, 1 or equal to each other."""
    wiring = piece.wiring
    index = {name: position for position, name in enumerate(names)}
    kinds: dict[Quantity, int] = {Fraction(0): 0, Fraction(1): 1}

    def kind_of(quantity: Quantity) -> int:
        return kinds.setdefault(quantity, len(kinds))

    events = tuple(
        (
            type(event.lifetime),
            event.lifetime.phases if isinstance(event.lifetime, Erlang) else 1,
            *map(kind_of, quantities_of(event.lifetime).values()),
            kind_of(event.dormancy) if name in wiring.home else None,
            event.transient,
        )
        for name, event in wiring.tree.events.items()
    )
    gates = tuple(
        (g.kind, g.threshold, g.inclusive, kind_of(g.probability), *map(index.get, g.inputs))
        for g in wiring.tree.gates.values()
    )
    homes = frozenset((index[member], index[head]) for member, head in wiring.home.items())
    outputs, clocks = (tuple(map(index.get, each)) for each in (piece.outputs, piece.clocks))
    return events, gates, homes, outputs, clocks
