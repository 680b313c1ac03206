"""The top event as a sum of products over basic events, as far as the budget goes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.qualitative.barring import impossible
from temporal_algebra.qualitative.composing import Composer
from temporal_algebra.qualitative.covers import Cover, has_order
from temporal_algebra.qualitative.cubes import Cube
from temporal_algebra.qualitative.listing import Listing, first
from temporal_algebra.qualitative.minimising import shortest
from temporal_algebra.qualitative.multiplying import shortest_first
from temporal_algebra.qualitative.primes import all_primes
from temporal_algebra.qualitative.skeleton import Skeleton
from temporal_algebra.qualitative.structure import Structure

_ACTIVITY = "listing terms"
_SHARE_FOR_THE_WHOLE = 0.7
_SHARE_FOR_PROVING = 0.8
_WORTH_PROVING_AT_ONCE = 2000


@dataclass(frozen=True)
class Sum:
    terms: Listing[Cube]
    count: int | None = None
    is_minimal: bool = False


def sum_of_top(structure: Structure, primes: bool, limit: int | None, patience: float) -> Sum:
    """The minimal form, or all primes; `patience` is the most seconds to spend on minimality."""
    meter, top = structure.meter, structure.tree.top
    composer = structure.composer(meter)
    try:
        skeleton = composer.skeleton(top)
        blockable = [name for name in structure.explorer.blockable if name in structure.relevant]
        barred = impossible(composer, blockable)
    except BudgetExceeded as error:
        return Sum(Listing([], False, error))
    if meter.budget.timeout is not None:
        composer.meter = meter.share(_SHARE_FOR_THE_WHOLE * meter.seconds_left)
    try:
        proving = meter.share(min(patience, _SHARE_FOR_PROVING * composer.meter.seconds_left))
        cubes, count, is_minimal = _whole(composer, top, barred, primes, proving)
    except BudgetExceeded as error:
        composer.meter = meter
        part = first(_sound_terms(composer, skeleton, barred), limit, meter, _ACTIVITY)
        return Sum(replace(part, is_complete=False, stopped=error))
    return Sum(first(cubes, limit, meter, _ACTIVITY), count, is_minimal)


def _whole(
    composer: Composer, top: str, barred: list[Cube], primes: bool, proving: Meter
) -> tuple[Iterator[Cube], int, bool]:
    meter, skeleton = composer.meter, composer.skeleton(top)
    may_stay_apart = not primes or not any(has_order(leaf.cubes) for leaf in skeleton.leaves)
    if may_stay_apart and (near := _barred_by_leaf(skeleton, barred)) is not None:
        leaves = zip(skeleton.leaves, near, strict=True)
        best = [shortest(leaf.cubes, each, meter, proving) for leaf, each in leaves]
        count = skeleton.total([len(each.cubes) for each in best], meter)
        loose = [int(not each.is_tight) for each in best]
        together = any(loose) and skeleton.total(loose, meter, np.maximum, np.add, (-len(best), 0))
        if together < 2 or count > _WORTH_PROVING_AT_ONCE:
            whole, alphabet = composer.explorer.meter, composer.explorer.alphabet
            products = (
                (bound, [best[index].cubes for index in chosen])
                for bound, chosen in skeleton.cut_sets(alphabet.coins, whole)
            )
            is_proven = together < 2 and all(each.is_proven for each in best)
            return shortest_first(products, alphabet.length, whole), count, is_proven
    cubes = composer.sum_of(top)
    if primes:
        never = Cover(barred, meter)
        found = [cube for cube in all_primes(cubes, meter) if not never.includes(cube)]
        is_proven = False
    else:
        found, is_proven, _ = shortest(cubes, barred, meter, proving)
    return iter(sorted(found, key=Cube.key)), len(found), is_proven


def _barred_by_leaf(skeleton: Skeleton, barred: Sequence[Cube]) -> list[list[Cube]] | None:
    """The impossible orders that bear on each leaf; None if the leaves cannot be taken apart."""
    if not skeleton.is_apart:
        return None
    if len(skeleton.leaves) == 1:
        return [list(barred)]
    owner = {event: index for index, leaf in enumerate(skeleton.leaves) for event in leaf.events}
    near: list[list[Cube]] = [[] for _ in skeleton.leaves]
    for cube in barred:
        owners = {owner.get(event) for event in cube.events()}
        if len(owners) > 1:
            return None
        if (index := owners.pop()) is not None:
            near[index].append(cube)
    return near


def _sound_terms(composer: Composer, skeleton: Skeleton, barred: list[Cube]) -> Iterator[Cube]:
    """Terms that can occur and that the top includes; they need not be prime."""
    never, earlier = Cover(barred, composer.meter), Cover((), composer.meter)
    for cube in composer.terms(skeleton, roughly=True):
        if not earlier.absorbs(cube) and not never.includes(cube):
            earlier.add(cube)
            yield cube
