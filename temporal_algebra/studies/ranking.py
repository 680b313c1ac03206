"""The most probable terms of a tree, found best first without listing the others.

The product of its events' probabilities bounds that of a term. So each module gives its terms by
falling bound, and a term's own probability is worked out only once its bound could beat the best
term that is waiting. Independent modules then multiply.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Set
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from heapq import heappop, heappush
from itertools import chain, count, islice, takewhile
from typing import Any, NamedTuple

from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.symmetry import colours_of
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.forms.boolean_abstraction import HEAVIEST
from temporal_algebra.forms.composition import joined, shortest_first
from temporal_algebra.forms.cubes import START, Cover, Cube, renamed
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.forms.module_forms import ModuleForms, Shapes
from temporal_algebra.forms.terms import Alphabet, Term, count_for_json, first
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import Exponential
from temporal_algebra.model.tree import BasicEvent, DependencyRule, FaultTree
from temporal_algebra.numeric.term_probability import TermProbabilities

_ACTIVITY = "ranking terms"
WORK_FOR_A_FORM = 6_000
_WORK_FOR_A_UNION = 3_000
_STATES_FOR_A_UNION = 20_000
_ROUNDS_OF_COLOURING = 60
_MOST_TIES_READ = 3_000
_TIED = 1 - 1e-10
_WITHOUT_TIME = 0.9
"""The chance of every event where there is no time, which ranks by the number of failures."""


@dataclass(frozen=True)
class RankedTerm:
    """A term with the probability that it has occurred, whatever else fails."""

    term: Term
    probability: float | None
    alike: int = 0
    """How many more terms have the same probability, and like events in like places."""
    more_alike: bool = False
    """Whether there may be still more, which were not counted."""

    @property
    def events(self) -> tuple[str, ...]:
        """All that the term names."""
        return tuple(dict.fromkeys(chain(self.term.failed, *self.term.before)))

    def to_dict(self) -> dict[str, Any]:
        alike = {"alike": count_for_json(self.alike)} if self.alike else {}
        return {**self.term.to_dict(), "probability": self.probability, **alike}


@dataclass(frozen=True)
class Ranking:
    """The leading terms, the most probable first."""

    terms: tuple[RankedTerm, ...]
    complete: bool
    """Whether there are no others."""
    is_minimal: bool
    """Whether they are terms of the minimal form, and not just of the structure function."""
    cut_short: str | None = None
    """Which budget ran out, if one did. The terms that were found until then do lead."""


class Row(NamedTuple):
    """A cube with its probability, which stands for `terms` like terms.

    A row of no terms is only a bound on the rows that follow it.
    """

    probability: float
    cube: Cube
    terms: int = 1
    is_counted: bool = True


class Ranker:
    """Ranks the terms of a tree without repair, at a time or else by their number of failures.

    The minimal form of each module gets `work` ticks of the meter.
    """

    def __init__(
        self,
        tree: FaultTree,
        time: float | None,
        rule: DependencyRule,
        meter: Meter,
        work: float = WORK_FOR_A_FORM,
    ) -> None:
        if any(gate.kind in ("not", "xor") for gate in tree.gates.values()):
            FailureLogic(tree, rule, meter)  # It refuses a negation that can affect the top.
        self.tree, self.time, self.meter = tree, time, meter
        self._rule: DependencyRule = rule
        shapes: Shapes = {}
        self.forms = cache(lambda by_gate: ModuleForms(tree, rule, work, not by_gate, shapes))
        stand_ins = {
            n: BasicEvent(n, law)
            for law in [Exponential(1)]
            for n, g in tree.gates.items()
            if g.probability == 1
        }
        self.alphabet = Alphabet(tree, FaultTree(tree.top, stand_ins, {}))

    @cached_property
    def probabilities(self) -> TermProbabilities:
        assert self.time is not None
        return TermProbabilities(self.tree, self.time, self._rule, self.meter)

    @cached_property
    def modules(self) -> set[str]:
        """The gates that can stand in a term, and be opened."""
        heads = [self.tree.top]
        for head in heads:
            heads += self.forms(True).inner(head)
        return set(heads[1:])

    def probability(self, name: str) -> float:
        """That a module or an event has failed by itself."""
        return self.probabilities.of(Term((name,)))

    def leading(
        self, limit: int, gate: str | None = None, over_gates: bool = False, grouped: bool = False
    ) -> Ranking:
        """The first `limit` terms of the top, or of one of the `modules`.

        `over_gates` leaves the modules below it whole, and `grouped` gives like terms one row.
        """
        return self._ranking(Search(self, over_gates, grouped), gate or self.tree.top, limit)

    def single_points(self, limit: int) -> Ranking:
        """The terms that need one failure, with like ones in one row."""
        return self._ranking(Search(self, False, True, (lambda _: 1, 1)), self.tree.top, limit)

    def within(self, events: Set[str]) -> list[Term]:
        """All the terms that need no failure but of these events."""
        return [self.alphabet.term(cube) for cube in self.cubes_within(events)]

    def cubes_within(self, names: Set[str], over_gates: bool = False) -> list[Cube]:
        """The same as cubes; `over_gates`, the names may be those of modules."""
        above = set() if over_gates else reachable(names, self.forms(False).around)
        search = Search(self, over_gates, False, (lambda n: n not in names and n not in above, 0))
        search.is_valued = False
        return [row.cube for row in search.terms(self.tree.top)]

    def covered(self, ranking: Ranking) -> tuple[float, float]:
        """Bounds on the probability that a listed term has occurred; equal if that is quick.

        The terms that a row only counts are not included.
        """
        with suppress(BudgetExceeded):
            most = min(_STATES_FOR_A_UNION, self.meter.budget.max_states)
            self.probabilities.meter = self.meter.allowance(_WORK_FOR_A_UNION, max_states=most)
            try:
                exact = self.probabilities.of_any([each.term for each in ranking.terms])
                return exact, exact
            finally:
                self.probabilities.meter = self.meter
        values = [each.probability or 0.0 for each in ranking.terms]
        return max(values, default=0.0), min(1.0, sum(values))

    @cached_property
    def colours(self) -> dict[int, int]:
        """Equal for like elements; all different if telling them apart takes too long."""
        try:
            found = colours_of(self.tree, self.meter.allowance(_ROUNDS_OF_COLOURING))
        except BudgetExceeded:
            found = self.alphabet.numbers
        return {START: -len(found) - 1} | {
            n: found[name] for n, name in self.alphabet.names.items()
        }

    def _ranking(self, search: "Search", head: str, limit: int) -> Ranking:
        found = first(search.terms(head), limit, self.meter, _ACTIVITY)
        terms = (
            RankedTerm(
                self.alphabet.term(row.cube),
                None if self.time is None else row.probability,
                row.terms - 1,
                not row.is_counted,
            )
            for row in sorted(found.items, key=lambda row: -row.probability)
        )
        stopped = str(found.stopped) if found.stopped else None
        return Ranking(tuple(terms), found.is_complete, search.is_minimal, stopped)


class _Rows:
    """The rows of a search, which are found when they are first asked for."""

    def __init__(self, rows: Iterator[Row]) -> None:
        self._rows, self._found = rows, list[Row]()

    def at(self, place: int) -> Row | None:
        self._found += islice(self._rows, max(0, place + 1 - len(self._found)))
        return self._found[place] if place < len(self._found) else None


class Search:
    """One best-first search.

    `cap` gives each element a cost, and the most that a module's term over them may cost.
    """

    def __init__(
        self,
        ranker: Ranker,
        over_gates: bool,
        grouped: bool,
        cap: tuple[Callable[[str], int], int] | None = None,
    ) -> None:
        self._ranker, self._meter, self._alphabet = ranker, ranker.meter, ranker.alphabet
        self._forms = ranker.forms(over_gates)
        self._over_gates, self._grouped, self._cap = over_gates, grouped, cap
        self._rows = cache(lambda head: _Rows(self._of_module(head)))
        self._weight = cache(self._weight_of)
        self.is_valued = ranker.time is not None
        """Whether the terms go by their probability, and not by their length."""
        self.is_minimal = True

    def terms(self, head: str) -> Iterator[Row]:
        """The terms of the top or of a module, the most probable first."""
        earlier = Cover((), self._meter)
        for row in self._of_module(head):
            if self.is_minimal or (row.probability and not earlier.absorbs(row.cube)):
                earlier.add(row.cube)
                yield row

    def _is_opened(self, name: str) -> bool:
        return (
            not self._over_gates
            and name in self._ranker.tree.gates
            and self._alphabet.numbers[name] > START
        )

    def _weight_of(self, name: str) -> float:
        """Minus the binary logarithm of a bound on an element's share in a term's probability."""
        if self._is_opened(name):
            return next((weight for weight, _ in self._candidates(name)), HEAVIEST)
        if not self.is_valued:
            return -math.log2(_WITHOUT_TIME) * self._alphabet.count(
                frozenset([self._alphabet.numbers[name]])
            )
        return -math.log2(min(1.0, max(self._ranker.probabilities.at_most(name), 2.0**-HEAVIEST)))

    def _candidates(self, head: str) -> Iterator[tuple[float, Cube]]:
        """A module's terms over its inner modules, each with its weight; the lightest first."""
        meter = self._meter
        form = self._forms.of(head, meter)
        self.is_minimal &= form.is_minimal
        numbers = {START: START} | {
            n: self._alphabet.numbers[name] for n, name in form.names.items()
        }

        def weight(events: frozenset[int]) -> float:
            return sum(self._weight(form.names[event]) for event in events)

        if self._cap is None:
            cubes: Iterable[Cube] = shortest_first(form.products(weight, meter), weight, meter)
        else:
            cost_of, most = self._cap

            def cost(events: frozenset[int]) -> int:
                counted = (e for e in events if numbers[e] not in self._alphabet.branches)
                return sum(cost_of(form.names[event]) for event in counted)

            products = takewhile(lambda each: each[0] <= most, form.products(cost, meter))
            cubes = takewhile(
                lambda c: cost(c.failed) <= most, shortest_first(products, cost, meter)
            )
            cubes = sorted(cubes, key=lambda cube: weight(cube.failed))
        return ((weight(cube.failed), renamed(cube, numbers)) for cube in cubes)

    def _of_module(self, head: str) -> Iterator[Row]:
        sources = ((2.0**-weight, self._expanded(cube)) for weight, cube in self._candidates(head))
        rows = best_first(sources, self._meter)
        return _merged(rows, self._likeness) if self._grouped else rows

    def _expanded(self, cube: Cube) -> Iterator[Row]:
        """The terms that come of putting a term of each inner module in its place."""
        names = self._alphabet.names
        inner = sorted(event for event in cube.failed if self._is_opened(names[event]))
        own = Cube(cube.failed.difference(inner), cube.before)
        factors = [self._rows(names[event]) for event in inner]
        yield from _product(Row(self._chance(own), own), factors)

    def _chance(self, cube: Cube) -> float:
        if self.is_valued:
            return self._ranker.probabilities.of_cube(cube, self._alphabet)
        return _WITHOUT_TIME ** self._alphabet.length(cube)

    def _likeness(self, cube: Cube) -> Hashable:
        colours = self._ranker.colours
        pairs = sorted((colours[one], colours[other]) for one, other in cube.before)
        return *sorted(colours[event] for event in cube.failed), *pairs


def best_first(sources: Iterable[tuple[float, Iterator[Row]]], meter: Meter) -> Iterator[Row]:
    """The rows of all the sources, the most probable first.

    Each source has its rows in that order, and comes with an upper bound. The bounds must not rise.
    """
    heap: list[tuple[float, int, Row, Iterator[Row]]] = []
    ages = count()

    def wait(rows: Iterator[Row]) -> None:
        meter.count_terms(len(heap), _ACTIVITY)
        if (row := next(rows, None)) is not None:
            heappush(heap, (-row.probability, next(ages), row, rows))

    for bound, source in chain(sources, [(0.0, iter(()))]):
        while heap and -heap[0][0] >= bound * _TIED - 2.0**-HEAVIEST:
            _, _, row, rows = heappop(heap)
            if row.terms:
                yield row
            wait(rows)
        wait(source)


def _product(fixed: Row, factors: list[_Rows]) -> Iterator[Row]:
    """`fixed` times a row of each independent factor, the most probable first."""
    if not all(factor.at(0) for factor in factors):
        return
    # A choice is reached in one way only: by raising its places from left to right.
    heap = [(0.0, (0,) * len(factors), 0)]
    while heap:
        _, chosen, raised = heappop(heap)
        rows = [fixed, *filter(None, map(_Rows.at, factors, chosen))]
        probability = math.prod(row.probability for row in rows)
        terms, is_counted = math.prod(row.terms for row in rows), all(r.is_counted for r in rows)
        yield Row(probability, joined([row.cube for row in rows]), terms, is_counted)
        for place, index in enumerate(chosen[raised:], raised):
            if later := factors[place].at(index + 1):
                less = probability and probability * (
                    later.probability / rows[place + 1].probability
                )
                heappush(heap, (-less, (*chosen[:place], index + 1, *chosen[place + 1 :]), place))


def _merged(rows: Iterator[Row], likeness: Callable[[Cube], Hashable]) -> Iterator[Row]:
    """The rows, with those of one probability and likeness taken together."""
    tied: dict[Hashable, Row] = {}
    level, read = math.inf, 0
    for row in rows:
        if row.probability < level * _TIED:
            yield from tied.values() if read < _MOST_TIES_READ else ()
            tied, level, read = {}, row.probability, 0
        if (read := read + 1) <= _MOST_TIES_READ:
            known = tied.setdefault(likeness(row.cube), row)
            if known is not row:
                both = known.terms + row.terms, known.is_counted and row.is_counted
                tied[likeness(row.cube)] = Row(known.probability, known.cube, *both)
        if read == _MOST_TIES_READ:
            yield from (each._replace(is_counted=False) for each in tied.values())
        elif read > _MOST_TIES_READ:
            raise BudgetExceeded(f"over {_MOST_TIES_READ:,} further terms are equally probable")
    yield from tied.values() if read < _MOST_TIES_READ else ()
