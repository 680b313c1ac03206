"""The state graph of a dynamic component: an acyclic Markov automaton, without its rates.

Every transition clears at least one bit that is never set again, so the count of such bits (the
rank) falls along each edge. States of one rank form a level. They only need comparing with each
other, and are stepped together, as bit slices. Don't-care propagation and symmetry reduction keep
the graph small, as in Volk, Junges and Katoen, "Fast dynamic fault tree analysis by model checking
techniques".
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.arrays import Flags, Positions
from temporal_algebra.budget import Meter, TruncatingMeter
from temporal_algebra.decomposition import priority_automata as automata
from temporal_algebra.decomposition.likeliest import likeliest
from temporal_algebra.decomposition.plan import CHANCE, CHOICE, TIMED
from temporal_algebra.decomposition.symmetry import Symmetries
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.model.lifetimes import Erlang
from temporal_algebra.model.tree import DependencyRule
from temporal_algebra.semantics.bit_slices import (
    Batch,
    Fact,
    Rows,
    distinct_states,
    flags_of,
    in_any,
    rows_of,
    slice_of,
    slices_of,
    without,
)
from temporal_algebra.semantics.dont_care import DontCarePropagator
from temporal_algebra.semantics.failure_step import Action, FailureStep, InstantMove, InstantMoves
from temporal_algebra.semantics.gate_rules import needed_inputs
from temporal_algebra.semantics.wiring import Wiring

_LANES_AT_ONCE = 1 << 17
_FEWEST_EVENTS_FOR_SYMMETRY = 7
_EDGES_PER_ALLOWED_STATE = 10
_ACTIVITY = "exploring states"
_FEWEST_EVENTS_FOR_COMPOSITION = 14


class Cause(Enum):
    """Why an edge is taken."""

    IN_USE = "an active event fails, or passes a stage"
    DORMANT = "a dormant event fails, or passes a stage"
    TAKEN = "a dependency acts"
    NOT_TAKEN = "a dependency does not act"
    CLOCK = "an independent part fails"


class StateGraph(NamedTuple):
    """States and edges, laid out as `plan.Component` describes.

    An edge's label is an index into `causes`, in which the clocks come last.
    """

    causes: list[tuple[Cause, str]]
    kind: NDArray[np.int8]
    running: Flags
    outcome: Positions
    failed_outputs: Flags
    """One row per outcome, one column per output."""
    source: Positions
    target: Positions
    label: Positions
    level_starts: Positions
    unexplored: Flags


def explore(
    wiring: Wiring,
    rule: DependencyRule,
    outputs: Sequence[str],
    clocks: Sequence[str],
    meter: Meter,
    watched: Sequence[str] = (),
) -> StateGraph:
    """The reachable states, merged where the `outputs` cannot tell them apart.

    The `clocks` are the events that stand for other parts; equal rates mean equal laws.
    The `watched` events keep their identity (no symmetry exchanges them), and have columns in
    `running` after those of the clocks.
    """
    explorer = _Explorer(wiring, rule, outputs, clocks, meter, watched)
    return explorer.composed() or _without_idle_branches(explorer.run())


class _Ageing(NamedTuple):
    """Time fails an event, or takes it through a stage."""

    event: str
    cause: Cause
    is_last_stage: bool = True


class _Explorer:
    """Numbers the states level by level, from the highest rank down, and records their edges."""

    def __init__(
        self,
        wiring: Wiring,
        rule: DependencyRule,
        outputs: Sequence[str],
        clocks: Sequence[str],
        meter: Meter,
        watched: Sequence[str],
    ) -> None:
        self._running = [*clocks, *watched]
        self._wiring, self._outputs, self._clocks, self._meter = wiring, outputs, clocks, meter
        self._step = FailureStep(wiring, rule)
        self._can_branch = self._step.can_branch
        self._dont_care = DontCarePropagator(wiring, outputs)
        self._hidden_stages = {
            name: event.lifetime.phases - 1
            for name, event in wiring.tree.events.items()
            if isinstance(event.lifetime, Erlang) and event.lifetime.phases > 1
        }
        self._blank = self._step.start()
        for name, count in self._hidden_stages.items():
            self._blank.stage_ahead.update({(name, stage): 1 for stage in range(count)})
        facts = self._blank.facts()
        self._width = len(facts)
        self._rank_bits = rows_of([int(self._counts_for_rank(fact)) for fact in facts], 1)
        self._symmetries = None
        if len(wiring.tree.events) - len(watched) >= _FEWEST_EVENTS_FOR_SYMMETRY:
            self._symmetries = Symmetries(wiring, self._blank, [*outputs, *watched])
        self._label = {cause: index for index, cause in enumerate(self._causes())}
        self._unnumbered: dict[int, list[tuple[Rows, Positions]]] = defaultdict(list)
        self._sources: list[Positions] = []
        self._labels: list[Positions] = []
        self._edges = 0
        self._likeliest = None
        if isinstance(meter, TruncatingMeter):
            self._likeliest = likeliest(wiring, [(c.name, name) for c, name in self._label], meter)

    def composed(self) -> StateGraph | None:
        """The graph by `priority_automata`, if the component is large and suits them."""
        wiring, tree, names = self._wiring, self._wiring.tree, [name for _, name in self._label]
        if (
            not _FEWEST_EVENTS_FOR_COMPOSITION <= len(names) <= automata.MOST_EVENTS
            or any((self._symmetries, self._likeliest, self._hidden_stages, self._outputs[1:]))
            or any((wiring.transients, wiring.home, wiring.dependencies))
            or (len(self._running), len(names)) != (len(self._clocks), len(tree.events))
            or not all(g.kind in automata.KINDS and needed_inputs(g) for g in tree.gates.values())
        ):
            return None
        known = {name: automata.of_event(n, len(names)) for n, name in enumerate(names)}
        for name, gate in tree.gates.items():
            try:
                known[name] = automata.of_gate(gate, [known[n] for n in gate.inputs], self._meter)
            except BudgetExceeded:
                # A gate below may have fewer states among the others than it has alone.
                if name in self._outputs:
                    raise
                return None
        top = known[self._outputs[0]]
        return (
            None if top.start == automata.NEVER else _graph_of(top, self._label, len(self._clocks))
        )

    def run(self) -> StateGraph:
        start = self._blank.copy()
        self._queue(self._canonical(start, self._step.settle(start), 1), np.array([-1]))
        level_starts, kinds, observed, arrivals = [0], [], [], []
        while self._unnumbered:
            queued = self._unnumbered.pop(max(self._unnumbered))
            states, index = distinct_states(np.concatenate([rows for rows, _ in queued]))
            first = level_starts[-1]
            arrivals.append((np.concatenate([edges for _, edges in queued]), first + index))
            level_starts.append(first + len(states))
            chosen = np.ones(len(states), bool)
            if self._likeliest:
                known = (np.concatenate([index[:0], *e]) for e in (self._sources, self._labels))
                chosen = self._likeliest(next(known), next(known), arrivals[-1][0], index)
            step = max(1, 4 * _LANES_AT_ONCE // len(self._label or [0]))
            for offset in range(0, len(states), step):
                held = max(level_starts[-1], self._edges // _EDGES_PER_ALLOWED_STATE)
                self._meter.count_states(held, _ACTIVITY)
                some = slice(offset, offset + step)
                kind, seen = self._expand(states[some], first + offset, slice_of(chosen[some]))
                kinds.append(kind)
                observed.append(seen)
        target = np.empty(self._edges, np.intp)
        for edges, states_reached in arrivals[1:]:
            target[edges] = states_reached
        return self._graph(np.concatenate(kinds), np.hstack(observed).T, target, level_starts)

    def _causes(self) -> Iterator[tuple[Cause, str]]:
        wiring = self._wiring
        for name, event in wiring.tree.events.items():
            if wiring.wears_out(name):
                if name not in self._clocks:
                    yield Cause.IN_USE, name
                if wiring.can_be_dormant(name) and event.dormancy != 0:
                    yield Cause.DORMANT, name
        for name, dependency in wiring.dependencies.items():
            if dependency.probability != 1:
                yield from ((Cause.TAKEN, name), (Cause.NOT_TAKEN, name))
        yield from ((Cause.CLOCK, name) for name in self._clocks)

    def _counts_for_rank(self, fact: Fact) -> bool:
        """Whether a fact is one of the bits that are cleared and never set again."""
        role, name = fact
        wiring = self._wiring
        if role == "open":
            moved_by_choice = name in wiring.forced_by or name in wiring.dependencies
            return name in wiring.tree.events or (self._can_branch and moved_by_choice)
        if role == "free":
            return len(wiring.claimants[str(name)]) > 1
        return role in ("unchosen", "stage_ahead")

    def _expand(self, states: Rows, first: int, chosen: int) -> tuple[NDArray[np.int8], Flags]:
        """Record the edges out of the `chosen` lanes; return each state's kind and flags."""
        count = len(states)
        batch = self._batch(states)
        moves = self._step.settle(batch) if self._can_branch else {}
        moves = {move: lanes & chosen for move, lanes in moves.items() if lanes & chosen}
        kind = np.zeros(count, np.int8)
        if moves:
            branching = in_any(lanes for move, lanes in moves.items() if move.action.is_chance)
            busy, by_chance = flags_of([in_any(moves.values()), branching], count)
            kind[busy] = CHOICE
            kind[by_chance] = CHANCE
            self._follow(states, first, moves)
        if ageing := self._ageing(batch, without(chosen, in_any(moves.values()))):
            self._follow(states, first, ageing)
        seen = [batch.failed[n] for n in self._outputs]
        seen += [batch.open[n] & chosen for n in self._running]
        left = without(in_any(batch.open.values()), chosen)
        return kind, flags_of([*seen, left], count)

    def _ageing(self, batch: Batch, timed: int) -> dict[_Ageing, int]:
        """What time can do in the `timed` lanes, each with the lanes in which it can."""
        moves = {}
        for cause, name in self._label:
            if cause in (Cause.TAKEN, Cause.NOT_TAKEN) or not (lanes := timed & batch.open[name]):
                continue
            if self._wiring.can_be_dormant(name):
                in_use = self._step.in_use(batch, name)
                lanes = without(lanes, in_use) if cause is Cause.DORMANT else lanes & in_use
            if name in self._hidden_stages:
                early = lanes & batch.stage_ahead[name, self._hidden_stages[name] - 1]
                moves[_Ageing(name, cause, is_last_stage=False)] = early
                lanes ^= early
            moves[_Ageing(name, cause)] = lanes & self._step.may_fail(batch, name)
        return {move: lanes for move, lanes in moves.items() if lanes}

    def _follow(self, states: Rows, first: int, moves: InstantMoves | dict[_Ageing, int]) -> None:
        """Give each pair of a state and a move its own lane, and step them all."""
        listed: list[InstantMove | _Ageing] = list(moves)
        labels = np.array([self._label_of(move) for move in listed], np.intp)
        which, source = np.nonzero(flags_of(list(moves.values()), len(states)))
        for start in range(0, len(which), _LANES_AT_ONCE):
            chosen, origin = (a[start : start + _LANES_AT_ONCE] for a in (which, source))
            bounds = np.searchsorted(chosen, np.arange(len(listed) + 1)).tolist()
            lanes = {m: (1 << bounds[i + 1]) - (1 << bounds[i]) for i, m in enumerate(listed)}
            batch = self._batch(states[origin])
            following, forbidden = self._move(batch, lanes)
            rows = self._canonical(batch, following, len(origin))
            if forbidden:
                allowed = ~flags_of([forbidden], len(origin))[0]
                rows, chosen, origin = rows[allowed], chosen[allowed], origin[allowed]
            self._sources.append(first + origin)
            self._labels.append(labels[chosen])
            self._queue(rows, np.arange(self._edges, self._edges + len(rows)))
            self._edges += len(rows)

    def _label_of(self, move: InstantMove | _Ageing) -> int:
        if isinstance(move, _Ageing):
            return self._label[move.cause, move.event]
        if move.action.is_chance:
            return self._label[
                Cause.TAKEN if move.action is Action.TAKEN else Cause.NOT_TAKEN, move.name
            ]
        return -1

    def _move(
        self, batch: Batch, moves: dict[InstantMove | _Ageing, int]
    ) -> tuple[InstantMoves, int]:
        failing: dict[str, int] = defaultdict(int)
        for move, lanes in moves.items():
            if isinstance(move, InstantMove):
                self._step.make(batch, move, lanes)
            elif move.is_last_stage:
                failing[move.event] |= lanes
            else:
                still_ahead = 0
                for stage in range(self._hidden_stages[move.event]):
                    ahead = batch.stage_ahead[move.event, stage]
                    batch.stage_ahead[move.event, stage] = without(ahead, lanes) | still_ahead
                    still_ahead = ahead & lanes
        if isinstance(next(iter(moves)), InstantMove):
            return self._step.settle(batch), 0
        following, forbidden = self._step.step(batch, failing)
        for name, lanes in batch.binding.items():
            batch.binding[name] = without(lanes, forbidden)
        return following, forbidden

    def _canonical(self, batch: Batch, moves: InstantMoves, count: int) -> Rows:
        """The states as rows, written so that equivalent states are equal."""
        self._dont_care.prune(batch)
        # Don't-care propagation can take the last move from a lane, whose step must then end.
        while moves:
            before = batch.slices()
            moves = self._step.settle(batch)
            if batch.slices() != before:
                self._dont_care.prune(batch)
            if batch.slices() == before:
                break
        slices = batch.slices()
        if self._symmetries:
            self._symmetries.sort(slices, batch.everyone)
        return rows_of(slices, count)

    def _batch(self, rows: Rows) -> Batch:
        return self._blank.with_slices(slices_of(rows, self._width), (1 << len(rows)) - 1)

    def _queue(self, rows: Rows, edges: Positions) -> None:
        """Keep states, with the edges that reach them, until their level is numbered."""
        ranks = np.bitwise_count(rows & self._rank_bits).sum(axis=1, dtype=np.int32)
        for rank in np.flatnonzero(np.bincount(ranks)).tolist():
            same = np.flatnonzero(ranks == rank)
            self._unnumbered[rank].append((rows[same], edges[same]))

    def _graph(
        self, kind: NDArray[np.int8], seen: Flags, target: Positions, starts: list[int]
    ) -> StateGraph:
        nothing = [np.empty(0, np.intp)]
        source = np.concatenate(self._sources or nothing)
        order = np.argsort(source, kind="stable")
        outputs, running = np.hsplit(seen[:, :-1], [len(self._outputs)])
        if len(self._outputs) == 1:
            patterns, outcome = np.array([[False], [True]]), outputs[:, 0].astype(np.intp)
        else:
            patterns, outcome = np.unique(outputs, axis=0, return_inverse=True)
        label = np.concatenate(self._labels or nothing)
        if self._symmetries:
            self._renumber_like_clocks(running, source, label)
        edges = (source[order], target[order], label[order])
        causes = list(self._label)
        return StateGraph(
            causes, kind, running, outcome.ravel(), patterns, *edges, np.array(starts), seen[:, -1]
        )

    def _renumber_like_clocks(self, running: Flags, source: Positions, label: Positions) -> None:
        """Undo, in place, that a symmetry seems to restart a clock by exchanging it for another.

        Only the number of like clocks that run counts: let the first ones run, and the last fail.
        """
        alike = defaultdict(list)
        for column, name in enumerate(self._clocks):
            alike[self._wiring.tree.events[name].lifetime].append(column)
        for columns in (np.array(each) for each in alike.values() if len(each) > 1):
            count = running[:, columns].sum(axis=1)
            running[:, columns] = np.arange(len(columns)) < count[:, None]
            labels = columns + len(self._label) - len(self._clocks)
            failing = np.isin(label, labels)
            label[failing] = labels[count[source[failing]] - 1]


def _graph_of(
    top: automata.Automaton, causes: Iterable[tuple[Cause, str]], clocks: int
) -> StateGraph:
    """An automaton's states in reverse order, with its moves as edges."""
    causes, last = list(causes), top.start
    after, matter = top.after[last::-1], top.matter[last::-1]
    source, label = np.nonzero(after != np.arange(last, -1, -1, dtype=np.int32)[:, None])
    target = np.subtract(last, after[source, label], dtype=np.intp)
    matter = matter[: target.max() + 1]
    columns = np.arange(len(causes) - clocks, len(causes), dtype=np.uint64)
    running = (matter[:, None] >> columns & np.uint64(1)).astype(bool)
    outcome = (np.arange(len(matter)) == last - automata.FAILED).astype(np.intp)
    starts = np.flatnonzero(np.diff(np.bitwise_count(matter), prepend=-1, append=-1))
    kind, patterns = np.zeros(len(matter), np.int8), np.array([[False], [True]])
    edges = source, target, label
    return StateGraph(causes, kind, running, outcome, patterns, *edges, starts, kind.astype(bool))


def _without_idle_branches(graph: StateGraph) -> StateGraph:
    """Skip each probabilistic branch and each choice whose edges all end in one state."""
    if not graph.kind.any():
        return graph
    states = np.arange(len(graph.kind))
    first_edge = np.searchsorted(graph.source, np.append(states, len(states)))
    stand_in = states.copy()
    for start, end in zip(graph.level_starts[-2::-1], graph.level_starts[:0:-1], strict=True):
        level = states[start:end]
        level = level[first_edge[level + 1] > first_edge[level]]
        if graph.kind[level].any():
            targets = stand_in[graph.target[first_edge[start] : first_edge[end]]]
            offsets = first_edge[level] - first_edge[start]
            lowest = np.minimum.reduceat(targets, offsets)
            idle = (lowest == np.maximum.reduceat(targets, offsets)) & (graph.kind[level] != TIMED)
            stand_in[level[idle]] = lowest[idle]
    kept = stand_in == states
    kept_before = np.concatenate([[0], np.cumsum(kept)])
    edges = kept[graph.source]
    return graph._replace(
        kind=graph.kind[kept],
        running=graph.running[kept],
        unexplored=graph.unexplored[kept],
        outcome=graph.outcome[kept],
        source=kept_before[graph.source[edges]],
        target=kept_before[stand_in[graph.target[edges]]],
        label=graph.label[edges],
        level_starts=np.unique(kept_before[graph.level_starts]),
    )
