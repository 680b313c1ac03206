"""The probability of a decision diagram's module, in the shape an engineer would write."""

from collections import Counter
from collections.abc import Callable, Sequence
from math import comb

import sympy
from sympy import Add, Expr, Mul

from temporal_algebra.bdd.diagram import Decisions, Threshold
from temporal_algebra.quantitative.symbolic.sheet import Sheet

Chance = Callable[[tuple[int, ...]], Expr]
"""The probability that a source has one of some outcomes."""


def two_sided(failed: Expr) -> Chance:
    return lambda outcomes: Add(*((1 - failed, failed)[outcome] for outcome in outcomes))


def module_draft(module: Threshold | Decisions, sources: Sequence[Chance], sheet: Sheet) -> Expr:
    if isinstance(module, Decisions):
        return _decisions(module, sources, sheet)
    holding = [sources[source](outcomes) for source, outcomes in module.inputs]
    if module.needed == len(holding):
        return sheet.product(holding)
    if module.needed == 1:
        return 1 - sheet.product(1 - chance for chance in holding)
    against = len(holding) - module.needed + 1
    if against < module.needed:
        return _vote(against, [1 - chance for chance in holding], False, sheet)
    return _vote(module.needed, holding, True, sheet)


def _vote(count: int, chances: list[Expr], is_reached: bool, sheet: Sheet) -> Expr:
    """The probability that so many inputs hold, or that fewer do. Equal inputs go together."""
    fewer_than = [sympy.S.Zero, *[sympy.S.One] * count]
    groups = Counter(chances)
    for position, (chance, alike) in enumerate(groups.items(), 1):
        exactly = [
            Mul(comb(alike, k), chance**k, (1 - chance) ** (alike - k))
            for k in range(min(alike, count - 1) + 1)
        ]
        still_to_come = sum(list(groups.values())[position:])
        fewer_than = [
            sympy.S.Zero
            if limit < count - still_to_come
            else _mixture(list(zip(exactly, fewer_than[limit:0:-1], strict=False)), alike, sheet)
            for limit in range(count + 1)
        ]
        if still_to_come:
            fewer_than = list(map(sheet.define, fewer_than))
    return 1 - fewer_than[count] if is_reached else fewer_than[count]


def _mixture(branches: list[tuple[Expr, Expr]], alike: int, sheet: Sheet) -> Expr:
    if len(branches) > alike and all(value == 1 for _, value in branches):
        return sympy.S.One
    return sheet.total(weight * value for weight, value in branches)


def _decisions(module: Decisions, sources: Sequence[Chance], sheet: Sheet) -> Expr:
    sheet.meter.count_terms(module.size, "writing the formula")
    nodes = [sympy.S.Zero, sympy.S.One]
    body = nodes[0]
    for level in module.levels:
        for children in level.children.tolist():
            leading_to: dict[Expr, list[int]] = {}
            for group, child in zip(level.groups, children, strict=True):
                if child:
                    leading_to.setdefault(nodes[child], []).extend(group)
            chance = sources[level.source]
            body = sheet.total(
                chance(tuple(sorted(outcomes))) * value for value, outcomes in leading_to.items()
            )
            nodes.append(sheet.define(body))
    return body
