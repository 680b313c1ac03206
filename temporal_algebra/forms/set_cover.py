"""The cheapest set of columns that meets every row, exactly."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from temporal_algebra.budget import Meter
from temporal_algebra.model.graph import strong_components

_Row = frozenset[int]


def cheapest_cover(rows: Iterable[_Row], costs: Sequence[int], meter: Meter) -> set[int]:
    """No row is empty, and every cost is positive."""
    chosen, left = _reduced(list(rows), costs)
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
        meter.tick("choosing the fewest primes")
        chosen, left = stack.pop()
        forced, left = _reduced(left, costs)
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


def _reduced(rows: list[_Row], costs: Sequence[int]) -> tuple[set[int], list[_Row]]:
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
