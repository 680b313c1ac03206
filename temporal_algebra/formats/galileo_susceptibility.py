"""Spells out `prob` beside `lambda`, the chance that an event can fail at all, in plain gates.

The event keeps its name and its lifetime. A probability event says whether it is susceptible, and
is never repaired, so the chance is settled once. A gate over the two stands wherever the event
stood, and a dependency fails that gate, susceptible or not. So no engine needs a case for it.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from temporal_algebra.errors import Unsupported, warn
from temporal_algebra.formats.export_names import NameSupply, names_in
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import Erlang, Probability
from temporal_algebra.model.tree import BasicEvent, FaultTree, Gate, Kind
from temporal_algebra.semantics.wiring import Wiring
from temporal_algebra.typesetting.text import listed


def with_susceptibilities(tree: FaultTree, chances: Mapping[str, Probability]) -> FaultTree:
    """The tree in which each of these events fails by itself only with the given chance."""
    if not chances:
        return tree
    rewriter = _Rewriter(tree, chances)
    first = next(iter(chances))
    warn(
        f"prob beside lambda is the chance that {listed(chances)} can fail at all, as in DFTCalc, "
        f'where Storm refuses it; results show the chance as an event, "{rewriter.branches[first]}"'
        + " and so on"
        * (len(chances) > 1),
        tree.events[first].where,
    )
    rewritten = rewriter.rewritten()
    rewritten.with_defaults()  # Refuses a default that puts a chance out of range.
    return rewritten


class _Rewriter:
    def __init__(self, tree: FaultTree, chances: Mapping[str, Probability]) -> None:
        self._tree, self._chances, self._wiring = tree, chances, Wiring(tree)
        self._fresh = NameSupply([*names_in(tree), *tree.parameters, *tree.defaults]).fresh
        self.branches = {name: self._fresh(f"{name}_susceptible") for name in chances}
        self._outputs = {name: self._fresh(f"{name}_fails") for name in chances}
        groups = [each.events for each in tree.crews + tree.inspections]
        self._sharing = {name for group in groups if len(set(group)) > 1 for name in group}
        """The events whose upkeep bears on that of others."""
        self._inspected = {name for each in tree.inspections for name in each.events}
        self._left_neighbours: dict[str, list[str]] = defaultdict(list)
        for gate in self._wiring.constraints:
            for left, right in pairwise(gate.inputs if gate.kind is Kind.SEQ else ()):
                self._left_neighbours[right].append(left)

    def rewritten(self) -> FaultTree:
        tree = self._tree
        below = [each for name in self._chances for each in self._parts(tree.events[name])]
        rewired = [replace(g, inputs=tuple(map(self._read, g.inputs))) for g in tree.gates.values()]
        above = [gate for name in self._chances for gate in self._tie_breakers(tree.events[name])]
        elements = [*tree.events.values(), *below, *rewired, *above]
        return replace(
            tree,
            top=self._read(tree.top),
            events={each.name: each for each in elements if isinstance(each, BasicEvent)},
            gates={each.name: each for each in elements if isinstance(each, Gate)},
        )

    def _read(self, name: str) -> str:
        return self._outputs.get(name, name)

    def _parts(self, event: BasicEvent) -> Iterator[BasicEvent | Gate]:
        """An event that is not susceptible must not call a crew or alarm an inspector either."""
        name, where = event.name, event.where
        pair = (self.branches[name], name)
        yield BasicEvent(self.branches[name], self._chances[name], where=where)
        shows_wear = isinstance(event.lifetime, Erlang) and name in self._inspected
        if shows_wear and name in self._sharing:
            # A SEQ holds back only the last stage, whereas a cold spare passes none.
            self._refuse_warm_wear(event)
            yield replace(event, dormancy=Fraction(0))
            yield (start := Gate(self._fresh(f"{name}_wears"), Kind.SPARE, pair, where=where))
            # A spare gate would not join the modules of its parents, as the event does.
            yield Gate(self._outputs[name], Kind.OR, (start.name,), where=where)
            return
        yield Gate(self._outputs[name], Kind.AND, pair, where=where)
        if name in self._sharing:
            yield Gate(self._fresh(f"{name}_wears"), Kind.SEQ, pair, where=where)

    def _refuse_warm_wear(self, event: BasicEvent) -> None:
        if event.name in self._wiring.home and event.dormancy != 0:
            raise Unsupported(
                f'prob beside lambda is not supported for "{event.name}", a spare that passes '
                "phases while it waits, and that is inspected and maintained with other events",
                event.where,
                "give it dorm=0, one phase, or an inspection and a crew of its own",
            )

    def _tie_breakers(self, event: BasicEvent) -> Iterator[Gate]:
        """In a SEQ, a gate may fail together with its left neighbour, but an event may not."""
        name, wiring = event.name, self._wiring
        for left in self._left_neighbours.get(name, ()):
            if name not in reachable([left], wiring.causes):
                continue
            if name in wiring.forced_by:
                raise Unsupported(
                    f'prob beside lambda is not supported for "{name}", a dependent that can '
                    f'fail "{left}" and must wait for it in a seq',
                    event.where,
                )
            pair = (self._read(left), name)
            yield Gate(self._fresh(f"{name}_waits"), Kind.SEQ, pair, where=event.where)
