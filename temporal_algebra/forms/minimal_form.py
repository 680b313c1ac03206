"""The minimal form: the fewest prime implicants, then the fewest factors, then by alphabet.

The prime implicants can be far too many to list. So a few failing sequences, the *witnesses*, are
covered as cheaply as possible by the prime implicants that hold in them. No form can be cheaper
than that. While the choice misses a failing sequence, that one becomes a witness too.

Sequences that cannot happen are don't-cares: the form may say anything about them.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.forms.algorithm_1 import irredundant
from temporal_algebra.forms.boolean_abstraction import BooleanAbstraction, Leaf, Weight
from temporal_algebra.forms.composition import Composer, Product, before, shortest_first
from temporal_algebra.forms.cubes import Cover, Cube, Renumbering, failure_of, has_order, product
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.forms.prime_implicants import PROVING, Witness, all_prime_implicants
from temporal_algebra.forms.terms import Listing, first
from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.tree import COHERENT_KINDS, FaultTree

_ACTIVITY = "listing terms"
_SHARE_FOR_THE_WHOLE = 0.7
_SHARE_FOR_PROVING = 0.8
_MOST_TERMS_PROVEN_TOGETHER = 2000

_Row = frozenset[int]
"""The columns that cover one row of a covering problem."""


@dataclass(frozen=True)
class Sum:
    """The terms of the top event that were listed, and how many it has, if that is known."""

    terms: Listing[Cube]
    count: int | None = None
    is_minimal: bool = False


def sum_of_top(
    logic: FailureLogic, primes: bool, limit: int | None, work: float, listing: Meter | None = None
) -> Sum:
    """The first `limit` terms of the minimal form, or with `primes` of all prime implicants.

    The proof of minimality gets `work` ticks of the meter; without it the form is irredundant. If
    the budget runs out before there is a form, the result has some terms that the top includes, and
    the error. Part of the time limit is kept back for each of these two fallbacks. Listing a
    form that was found is charged to `listing`, if given.
    """
    meter, top = logic.meter, logic.tree.top
    composer = logic.composer(meter)
    try:
        abstraction = composer.abstraction(top)
        excluded = impossible(composer, logic.blockable)
    except BudgetExceeded as error:
        return Sum(Listing([], False, error))
    if meter.budget.timeout is not None:
        composer.meter = meter.share(_SHARE_FOR_THE_WHOLE * meter.seconds_left)
    try:
        proving = meter.share(_SHARE_FOR_PROVING * composer.meter.seconds_left).allowance(work)
        whole = whole_sum(composer, top, excluded, primes, proving)
    except BudgetExceeded as error:
        composer.meter = meter
        part = first(_sound_terms(composer, abstraction, excluded), limit, meter, _ACTIVITY)
        return Sum(replace(part, is_complete=False, stopped=error))
    weight, meter = logic.alphabet.count, listing or meter
    cubes = shortest_first(whole.products(weight, meter), weight, meter)
    return Sum(first(cubes, limit, meter, _ACTIVITY), whole.size, whole.is_minimal)


class WholeSum(NamedTuple):
    """A sum that is not multiplied out: for each cut set of `abstraction`, the product of its sums.

    Without an abstraction it is the one sum in `sums`.
    """

    abstraction: BooleanAbstraction | None
    sums: list[list[Cube]]
    size: int
    is_minimal: bool

    def products(self, weight: Weight, meter: Meter) -> Iterator[tuple[float, Product]]:
        """The products, each with a lower bound on its terms' weight; the lowest first."""
        sets = self.abstraction.cut_sets(weight, meter) if self.abstraction else [(0.0, [0])]
        return ((bound, [self.sums[index] for index in chosen]) for bound, chosen in sets)


def whole_sum(
    composer: Composer, top: str, excluded: list[Cube], primes: bool, proving: Meter
) -> WholeSum:
    """The minimal form, or all prime implicants. Independent leaves are minimised one by one."""
    meter, abstraction = composer.meter, composer.abstraction(top)
    may_stay_apart = not primes or not any(has_order(leaf.cubes) for leaf in abstraction.leaves)
    if may_stay_apart and (near := _excluded_by_leaf(abstraction, excluded)) is not None:
        leaves = zip(abstraction.leaves, near, strict=True)
        best = list(_each_shortest(leaves, meter, proving))
        count = abstraction.total([len(each.cubes) for each in best], meter)
        loose = [int(not each.is_tight) for each in best]
        together = any(loose) and abstraction.total(
            loose, meter, np.maximum, np.add, (-len(best), 0)
        )
        if together < 2 or count > _MOST_TERMS_PROVEN_TOGETHER:
            is_proven = together < 2 and all(each.is_proven for each in best)
            return WholeSum(abstraction, [each.cubes for each in best], count, is_proven)
    cubes = composer.sum_of(top)
    if primes:
        never = Cover(excluded, meter)
        found = [cube for cube in all_prime_implicants(cubes, meter) if not never.includes(cube)]
        is_proven = False
    else:
        found, is_proven, _ = shortest(cubes, excluded, meter, proving)
    return WholeSum(None, [sorted(found, key=Cube.key)], len(found), is_proven)


def _each_shortest(
    leaves: Iterable[tuple[Leaf, list[Cube]]], meter: Meter, proving: Meter
) -> Iterator["Shortest"]:
    """The minimal form of each leaf, given its impossible orders. Like leaves share the work."""
    once = cache(lambda cubes, excluded: shortest(list(cubes), excluded, meter, proving))
    for leaf, excluded in leaves:
        like = Renumbering([leaf.cubes, excluded])
        found = once(*like.sums)
        yield found._replace(cubes=like.back(found.cubes))


def _excluded_by_leaf(
    abstraction: BooleanAbstraction, excluded: Sequence[Cube]
) -> list[list[Cube]] | None:
    """The impossible orders that bear on each leaf; None if the leaves cannot be taken apart."""
    if not abstraction.is_apart:
        return None
    if len(abstraction.leaves) == 1:
        return [list(excluded)]
    owner = {event: index for index, leaf in enumerate(abstraction.leaves) for event in leaf.events}
    near: list[list[Cube]] = [[] for _ in abstraction.leaves]
    for cube in excluded:
        owners = {owner.get(event) for event in cube.events()}
        if len(owners) > 1:
            return None
        if (index := owners.pop()) is not None:
            near[index].append(cube)
    return near


def _sound_terms(
    composer: Composer, abstraction: BooleanAbstraction, excluded: list[Cube]
) -> Iterator[Cube]:
    """Terms that can occur and that the top includes; they need not be prime."""
    never, earlier = Cover(excluded, composer.meter), Cover((), composer.meter)
    for cube in composer.terms(abstraction, roughly=True):
        if not earlier.absorbs(cube) and not never.includes(cube):
            earlier.add(cube)
            yield cube


class Shortest(NamedTuple):
    """The best sum that was found."""

    cubes: list[Cube]
    is_proven: bool
    is_tight: bool = False
    """Whether no prime implicant holds in two witnesses, so that each term has its own.

    Then its product with a minimal form over other events is minimal too.
    """


def shortest(
    cubes: list[Cube], impossible: Sequence[Cube], meter: Meter, proving: Meter
) -> Shortest:
    """The minimal form of `cubes`, which is an irredundant sum of prime implicants.

    The sequences of `impossible` need no term. If `proving` runs out, the result is only
    irredundant.
    """
    needed = irredundant(cubes[::-1], meter, impossible) if impossible else cubes
    if len(cubes) < 2 or not has_order(cubes):
        return Shortest(needed, is_proven=True, is_tight=True)
    try:
        return _minimal(cubes, needed, impossible, proving)
    except BudgetExceeded:
        return Shortest(needed, is_proven=False)


def _minimal(
    cubes: list[Cube], needed: list[Cube], impossible: Sequence[Cube], meter: Meter
) -> Shortest:
    """Add witnesses until their cheapest cover includes all of `needed`."""
    whole, others = Cover(cubes, meter), Cover([*needed, *impossible], meter)
    # Few prime implicants hold in a witness whose events come early where terms want them late.
    lateness: Counter[int] = Counter()
    for cube in cubes:
        lateness.update(second for _, second in cube.before)
        lateness.subtract(first for first, _ in cube.before)

    gap_of = cache(whole.gap)
    witnesses: dict[tuple[int, ...], list[Cube]] = {}

    def add_witness(part: Cube, known: Cube) -> None:
        sequence = part.sequence(lambda event: -lateness[event])
        if tuple(sequence) not in witnesses:
            witnesses[tuple(sequence)] = Witness(sequence, known, whole).prime_implicants(gap_of)

    for cube in needed:
        others.remove(cube)
        add_witness(others.gap(cube) or cube, cube)
        others.add(cube)
    while True:
        rows = list(witnesses.values())
        meter.count_terms(len(rows), PROVING)
        chosen = _cheapest(rows, meter)
        covered = Cover([*chosen, *impossible], meter)
        for cube in needed:
            if gap := covered.gap(cube):
                add_witness(gap, cube)
        if len(rows) == len(witnesses):
            are_apart = sum(map(len, rows)) == len(set().union(*rows))
            return Shortest(chosen, is_proven=True, is_tight=are_apart)


def _cheapest(rows: list[list[Cube]], meter: Meter) -> list[Cube]:
    """The best choice of cubes that has one from each row."""
    essential = {row[0] for row in rows if len(row) == 1}
    rows = [row for row in rows if essential.isdisjoint(row)]
    columns = sorted({cube for row in rows for cube in row}, key=Cube.key)
    number = {cube: index for index, cube in enumerate(columns)}
    factors = [cube.factors() for cube in columns]
    # One more term costs more than all factors, and one more factor more than any tie-break.
    term, count = sum(factors) + 2, len(columns)
    costs = [((term + factors[i]) << count) - (1 << count - 1 - i) for i in range(count)]
    chosen = cheapest_cover((frozenset(map(number.__getitem__, row)) for row in rows), costs, meter)
    return [*essential, *(columns[index] for index in chosen)]


def impossible(composer: Composer, events: list[str]) -> list[Cube]:
    """The sequences in which one of these events fails by itself although it cannot."""
    numbers, cubes = composer.explorer.alphabet.numbers, []
    ahead = cache(lambda left, right: before(left, right, False, composer.meter))
    for name, *others in _orbits(composer.explorer.wiring.tree, events):
        own = numbers[name]
        like = Renumbering([[failure_of(own)], composer.sum_of(name)])
        found = like.back(ahead(*like.sums))
        cubes += found
        cubes += [_swapped(cube, own, numbers[other]) for other in others for cube in found]
    return cubes


def dont_care_set(composer: Composer, events: list[str]) -> list[Cube]:
    """The sequences in which one of these events fails by itself after a dependency failed it."""
    cubes, meter = [], composer.meter
    for name in events:
        own = [failure_of(composer.explorer.alphabet.numbers[name])]
        cubes += product(before(composer.sum_of(name), own, False, meter), own, meter)
    return cubes


def _orbits(tree: FaultTree, events: list[str]) -> Iterable[list[str]]:
    """The events, together where they are alike and feed the same static gates and no others."""
    if len(events) < 2:
        return [[name] for name in events]
    readers = defaultdict(list)
    for gate in tree.gates.values():
        for place, name in enumerate(gate.inputs):
            readers[name].append((gate.name, 0 if gate.kind in COHERENT_KINDS else place))
    groups = defaultdict(list)
    for name in events:
        event = tree.events[name]
        groups[name == tree.top, event.transient, event.dormancy, *readers[name]].append(name)
    return groups.values()


def _swapped(cube: Cube, one: int, other: int) -> Cube:
    def image(event: int) -> int:
        return other if event == one else one if event == other else event

    pairs = frozenset((image(first), image(second)) for first, second in cube.before)
    return Cube(frozenset(map(image, cube.failed)), pairs)


def cheapest_cover(rows: Iterable[_Row], costs: Sequence[int], meter: Meter) -> set[int]:
    """The cheapest set of columns that meets every row. No row is empty, and costs are positive.

    This is exact, by reduction and branch and bound: see Coudert, "On solving covering problems".
    """
    chosen, left = _reduced_table(list(rows), costs)
    meets = _rows_by_column(left)

    def touching(index: int) -> set[int]:
        return set().union(*(meets[column] for column in left[index]))

    for part in strong_components(range(len(left)), touching):
        chosen |= _branch_and_bound([left[index] for index in part], costs, meter)
    return chosen


def _branch_and_bound(rows: list[_Row], costs: Sequence[int], meter: Meter) -> set[int]:
    best = set().union(*rows)
    ceiling = sum(costs[column] for column in best) + 1
    stack = [(set[int](), rows)]
    while stack:
        meter.tick("choosing the fewest prime implicants")
        chosen, left = stack.pop()
        forced, left = _reduced_table(left, costs)
        chosen = chosen | forced
        spent = sum(costs[column] for column in chosen)
        if spent + _lower_bound(left, costs) >= ceiling:
            continue
        if not left:
            best, ceiling = chosen, spent
            continue
        column = min(left[0], key=lambda c: (-sum(c in row for row in left), costs[c]))
        stack.append((chosen, [row - {column} for row in left]))
        stack.append((chosen | {column}, [row for row in left if column not in row]))
    return best


def _reduced_table(rows: list[_Row], costs: Sequence[int]) -> tuple[set[int], list[_Row]]:
    """The columns that are surely chosen, and the rows, shortest first, that then need a choice."""
    forced: set[int] = set()
    while True:
        forced.update(column for row in rows if len(row) == 1 for column in row)
        kept: list[_Row] = []
        for row in sorted({row for row in rows if row.isdisjoint(forced)}, key=len):
            if not any(other <= row for other in kept):
                kept.append(row)
        meets = _rows_by_column(kept)
        beaten = {
            column
            for column, met in meets.items()
            if any(costs[c] < costs[column] and met <= meets[c] for c in kept[min(met)])
        }
        if not beaten:
            return forced, kept
        rows = [row - beaten for row in kept]


def _rows_by_column(rows: list[_Row]) -> dict[int, set[int]]:
    meets = defaultdict(set)
    for index, row in enumerate(rows):
        for column in row:
            meets[column].add(index)
    return meets


def _lower_bound(rows: list[_Row], costs: Sequence[int]) -> int:
    """Each row in turn pays what its columns have left of their costs: a dual solution."""
    left = {column: costs[column] for row in rows for column in row}
    bound = 0
    for row in rows:
        price = min(left[column] for column in row)
        bound += price
        for column in row:
            left[column] -= price
    return bound
