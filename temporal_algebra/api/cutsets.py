"""Minimal cut sets and path sets."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import islice
from typing import Any

import numpy as np

from temporal_algebra.api.arguments import (
    ModelLike,
    Values,
    as_times,
    as_tree,
    check_not_negative,
    check_rule,
)
from temporal_algebra.arrays import Floats
from temporal_algebra.bdd.family import Ranking, min_cut_upper_bound
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import BudgetExceeded, InputError, Location, Unsupported, warn
from temporal_algebra.model.lifetimes import law_at
from temporal_algebra.model.points import Points
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.numeric.measures import changes_with_time
from temporal_algebra.semantics.dependencies import warn_of_rule
from temporal_algebra.studies.cut_sets import MinimalSets, minimal_sets_of, without_order
from temporal_algebra.studies.measures import snapshot
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import Block, Facts, Table


@dataclass(frozen=True)
class CutSetBounds:
    """The top event's probability, and two upper bounds from all of its minimal cut sets.

    >>> from temporal_algebra import Probability, TreeBuilder
    >>> builder = TreeBuilder()
    >>> units = [builder.event(name, Probability(0.1)) for name in "ABC"]
    >>> bounds = cutsets(builder.build(builder.vote("T", 2, *units)), bounds=True).bounds
    >>> print(f"{bounds.exact:g} {bounds.min_cut_upper_bound:g} {bounds.rare_event:g}")
    0.028 0.029701 0.03
    """

    exact: float
    min_cut_upper_bound: float
    rare_event: float


@dataclass(frozen=True, repr=False)
class CutSets(notebook.Shown):
    """What `cutsets` finds. The counts are of all sets within the cut-offs, listed or not.

    >>> from temporal_algebra.algebra.parser import parse
    >>> cutsets(parse("A + B * C"), limit=0).count_by_order
    {1: 1, 2: 1}
    """

    cut_sets: tuple[tuple[str, ...], ...]
    probabilities: tuple[float, ...] | None
    count_by_order: Mapping[int, int]
    paths: bool
    """Whether these are path sets, whose probabilities are those of working."""
    bounds: CutSetBounds | None
    is_ranked: bool = True
    """False for a dynamic tree, whose smallest sets are listed first, however probable."""

    @property
    def count(self) -> int:
        return sum(self.count_by_order.values())

    @property
    def complete(self) -> bool:
        """Whether every set that is counted is listed."""
        return len(self.cut_sets) == self.count

    def to_dict(self) -> dict[str, Any]:
        data: dict[str, Any] = {
            "cut_sets": list(map(list, self.cut_sets)),
            "count": self.count,
            "count_by_order": {str(order): n for order, n in self.count_by_order.items()},
            "complete": self.complete,
            "paths": self.paths,
        }
        if self.probabilities is not None:
            data["probabilities"] = list(self.probabilities)
        return data | (asdict(self.bounds) if self.bounds else {})

    def _blocks(self) -> Iterator[Block]:
        return cut_set_blocks(self)


def cutsets(
    model: ModelLike,
    time: float | None = None,
    *,
    paths: bool = False,
    max_order: int | None = None,
    min_probability: float = 0.0,
    limit: int | None = None,
    bounds: bool = False,
    values: Values | None = None,
    dependencies: DependencyRule = "simultaneous",
    budget: Budget | None = None,
) -> CutSets:
    """The minimal cut sets, or path sets: the most probable first, or else the smallest.

    All are counted, and the first `limit` are listed; 0 only counts. A dynamic tree's cut sets
    are those that fail it in at least one order. The smallest are listed first, each with the
    probability that its events have failed in such an order, whatever else fails.

    >>> from temporal_algebra.algebra.parser import parse
    >>> cutsets(parse("(A + B) * (A + C)")).cut_sets
    (('A',), ('B', 'C'))
    >>> cutsets(parse("(A + B) * (A + C)"), paths=True).cut_sets
    (('A', 'B'), ('A', 'C'))
    """
    check_rule(dependencies)
    as_times(time)
    check_not_negative(max_order=max_order, limit=limit)
    _check_options(min_probability, paths and bounds)
    meter, tree = Meter(budget), as_tree(model, "cutsets", values).with_defaults()
    needs_numbers = bounds or min_probability > 0
    static = without_order(tree, dependencies)
    if needs_numbers and static is None:
        cause = "the order of failures matters here, so there are no bounds or cut-offs over sets"
        raise Unsupported(cause, Location(tree.source), "use form with -t and --limit")
    has_numbers = time is not None or not (changes_with_time(tree) or tree.parameters)
    found = minimal_sets_of(tree, static, paths, dependencies, meter)
    if static is None:
        warn("the order of failures matters here; sequences tells which orders fail the top event")
    if not found.is_monotone:
        others = "have failed" if paths else "work"
        warn(f"the tree has negations, so a set is only sure to do while all others {others}")
    warn_of_rule(tree, dependencies)
    weights = None
    if static is not None and (needs_numbers or has_numbers):
        weights = event_weights(*snapshot(static, time), found.events)[:, :: -1 if paths else 1]
    chances = np.ones(len(found.events)) if weights is None else weights[:, 1]
    ranking = Ranking(found.family, chances, meter, max_order, min_probability)
    counts = ranking.counts_by_size()
    sets = _listed(ranking, sum(counts.values()), limit, found.events, meter)
    position = {name: index for index, name in enumerate(found.events)}
    listed_chances = chances.tolist()
    products = (math.prod(listed_chances[position[name]] for name in names) for names in sets)
    probabilities = None if weights is None else tuple(map(float, products))
    if static is None and time is not None and not (paths or tree.parameters):
        are_all = len(sets) == sum(found.family.counts_by_size().values())
        probabilities = _in_order(tree, sets, are_all, time, dependencies, meter)
    return CutSets(
        cut_sets=sets,
        probabilities=probabilities,
        count_by_order=counts,
        paths=paths,
        bounds=_bounds(found, weights, meter) if bounds and weights is not None else None,
        is_ranked=static is not None,
    )


def _check_options(min_probability: float, bounds_of_paths: bool) -> None:
    if not 0 <= min_probability <= 1:
        raise InputError(f"a cut-off probability must lie in [0, 1], not {min_probability:g}")
    if bounds_of_paths:
        raise InputError("the bounds come from cut sets", hint="ask for paths or for bounds")


def event_weights(tree: FaultTree, time: float, events: list[str]) -> Floats:
    """For each event, the probabilities that it works and that it has failed."""
    laws = (law_at(tree.events[name].lifetime, np.array([time]), Points()) for name in events)
    return np.array([(law.working, law.failed) for law in laws]).reshape(-1, 2)


def _in_order(
    tree: FaultTree,
    sets: Sequence[Sequence[str]],
    are_all: bool,
    time: float,
    rule: DependencyRule,
    meter: Meter,
) -> tuple[float, ...] | None:
    """The probabilities of a dynamic tree's sets. If they cannot be had, the sets still stand."""
    from temporal_algebra.studies.dynamic_cut_sets import set_probabilities
    from temporal_algebra.studies.ranking import Ranker

    try:
        return tuple(set_probabilities(Ranker(tree, time, rule, meter), sets, are_all))
    except (BudgetExceeded, Unsupported) as error:
        warn(f"the sets are given without probabilities: {error.cause}")
        return None


def _listed(
    ranking: Ranking, count: int, limit: int | None, events: list[str], meter: Meter
) -> tuple[tuple[str, ...], ...]:
    wanted = count if limit is None else min(count, limit)
    if wanted > meter.budget.max_terms:
        raise BudgetExceeded(
            f"{wanted:,} sets are more than the limit of {meter.budget.max_terms:,} terms",
            hint="use --count, --limit, --max-order or --min-probability, or raise --max-terms",
        )
    named = (
        (cost, tuple(sorted(events[variable] for variable in variables)))
        for cost, variables in islice(ranking.best_first(), wanted)
    )
    return tuple(names for _, names in sorted(named))


def _bounds(found: MinimalSets, weights: Floats, meter: Meter) -> CutSetBounds:
    return CutSetBounds(
        exact=found.diagram.probability(list(weights[..., None]))[1].item(),
        min_cut_upper_bound=min_cut_upper_bound(found.family, weights[:, 1], meter),
        rare_event=found.family.total(weights[:, 1]),
    )


def cut_set_blocks(result: CutSets) -> Iterator[Block]:
    """The counts, the sets that are listed, and any bounds."""
    noun = f"minimal {'path' if result.paths else 'cut'} set{'' if result.count == 1 else 's'}"
    orders = ", ".join(f"{n:,} of order {order}" for order, n in result.count_by_order.items())
    yield f"{result.count:,} {noun}{orders and ': '}{orders}"
    if result.cut_sets:
        if not result.complete:
            which = "first" if result.is_ranked else "smallest"
            yield f"The {which} {len(result.cut_sets):,}:"
        rows = [[f"{{{', '.join(names)}}}"] for names in result.cut_sets]
        if result.probabilities is not None:
            pairs = zip(result.probabilities, rows, strict=True)
            rows = [[f"{chance:.4e}", *row] for chance, row in pairs]
            rows.sort(key=lambda row: -float(row[0]))
        yield Table("cut-sets", ["" for _ in rows[0]], rows)
    if bounds := result.bounds:
        facts = [
            ("Exact probability", bounds.exact),
            ("Min-cut upper bound", bounds.min_cut_upper_bound),
            ("Rare-event bound", bounds.rare_event),
        ]
        yield Facts("bounds", facts, digits=10)
