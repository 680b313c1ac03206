"""The ways in which a tree with repair fails, each with its exact part of the long-run frequency.

A way is a minimal set of events that are down when the top fails. Those of a dynamic module are
read from its chain, and the minimal cut sets of the static gates above join them.
"""

import math
from collections.abc import Sequence
from itertools import islice, permutations, product
from typing import NamedTuple

import numpy as np

from temporal_algebra.arrays import Flags, Floats
from temporal_algebra.bdd.family import Ranking
from temporal_algebra.bdd.minimal_sets import minimal_sets
from temporal_algebra.budget import Meter
from temporal_algebra.forms.terms import Term
from temporal_algebra.markov.builder import TreeChains
from temporal_algebra.markov.chain import Chain, reached
from temporal_algebra.markov.generator import flow_at
from temporal_algebra.markov.layout import StaticTop
from temporal_algebra.markov.long_run import limit_distribution
from temporal_algebra.markov.transient import rewards_of
from temporal_algebra.model.points import Points
from temporal_algebra.model.tree import DependencyRule, FaultTree

_CUT_SETS, _WAYS_OF_A_CUT_SET = 200, 20


class Way(NamedTuple):
    term: Term
    """The events, with the order that they must keep if none is repaired meanwhile."""
    frequency: float
    """How often the top fails with all of them down, whatever else is."""
    probability: float = 0.0
    """For a module, how probable it is that it is down, and all of them too."""


def frequent_ways(tree: FaultTree, rule: DependencyRule, meter: Meter) -> list[Way]:
    """The leading ways of a tree without parameters, the most frequent first."""
    chains = TreeChains(tree, rule, meter)
    leaves = chains.leaves(tree.top)
    measures, ways = zip(*(_of_module(chains.unmerged(n), meter) for n in leaves), strict=True)
    top, usual = StaticTop(chains.tree, leaves, meter), np.array(measures)
    if tree.top in leaves:
        return [way for way in ways[0] if way.frequency]
    found, cut_sets = [], likely_cut_sets(top, usual, meter)
    # Each case asks how probable it is that one member is critical, given that the others are down.
    cases = [(members, member) for members in cut_sets for member in members]
    weights = np.repeat(usual[:, None] * [1, 1, 0], len(cases), axis=1)
    for case, (members, member) in enumerate(cases):
        weights[members, case], weights[member, case, 2] = (1, 0, 0), 1
    answers = iter(top.combined(list(weights))[:, 2].tolist())
    for members in cut_sets:
        critical = list(islice(answers, len(members)))
        for parts in _likeliest([ways[member] for member in members]):
            chances = [part.probability for part in parts]
            frequency = sum(
                part.frequency * critical[i] * math.prod(chances[:i] + chances[i + 1 :])
                for i, part in enumerate(parts)
            )
            failed = tuple(name for part in parts for name in part.term.failed)
            before = tuple(pair for part in parts for pair in part.term.before)
            found.append(Way(Term(failed, before), float(frequency)))
    return ranked([way for way in found if way.frequency > 0])


def ranked(ways: list[Way]) -> list[Way]:
    """The most frequent first."""
    return sorted(ways, key=lambda way: (-float(f"{way.frequency:.9g}"), -way.probability))


def _likeliest(choices: Sequence[list[Way]]) -> list[tuple[Way, ...]]:
    """Combinations of one way for each module, from those whose frequencies multiply to most."""
    best: list[tuple[Way, ...]] = [()]
    for ways in choices:
        longer = [(*earlier, way) for earlier, way in product(best, ways)]
        longer.sort(key=lambda parts: -math.prod(p.frequency or p.probability for p in parts))
        best = longer[:_WAYS_OF_A_CUT_SET]
    return best


def likely_cut_sets(top: StaticTop, measures: Floats, meter: Meter) -> list[list[int]]:
    """The most probable ones, and those that lead if all were repaired as fast as the fastest."""
    down, _, frequency = measures.T
    speed = np.divide(frequency, down, out=np.zeros_like(down), where=down > 0).max() or 1
    family, found = minimal_sets(top.diagram, True, meter), {}
    for weights in (down, np.where(frequency > 0, frequency / speed, down)):
        for _, members in islice(
            Ranking(family, weights.clip(max=1), meter).best_first(), _CUT_SETS
        ):
            found[frozenset(members)] = sorted(members)
    return list(filter(None, found.values()))


def _of_module(chain: Chain, meter: Meter) -> tuple[Floats, list[Way]]:
    """A module's long-run probabilities of down and up and its frequency, and its ways."""
    flow, (source, target) = flow_at(chain, Points()), chain.edges[:2]
    mass, by_event = limit_distribution(flow, meter)[0], chain.events_down()
    flux = mass[source] * flow.rates[0] * (chain.failed[target] & ~chain.failed[source])
    down = np.array(list(by_event.values()), bool).reshape(-1, chain.size)
    ways, left = [], chain.failed.copy()
    for state in np.argsort(down.sum(axis=0), kind="stable").tolist():
        if left[state]:
            meter.tick("ranking the ways to fail")
            needed = down[:, state]
            holds = down[needed].all(axis=0) & chain.failed
            left &= ~holds
            own = {name: row for name, row in by_event.items() if row[state]}
            alone = ~down[~needed].any(axis=0)
            term = _in_order(chain, own, alone) if len(own) > 1 else Term(tuple(own))
            ways.append(Way(term, float(flux[holds[target]].sum()), float(mass[holds].sum())))
    return mass @ rewards_of(flow, chain.failed)[0], ranked(ways)


def _in_order(chain: Chain, down: dict[str, Flags], alone: Flags) -> Term:
    """The order that the events keep on every path down that stays in the states `alone`."""
    source, target = chain.edges[:2, alone[chain.edges[:2]].all(axis=0)]
    count = sum(down.values(), np.zeros(chain.size, int))
    source, target = (ends[count[source] <= count[target]] for ends in (source, target))
    passed = reached([state for state, _ in chain.start], source, target, chain.size)
    passed &= reached(np.flatnonzero(chain.failed & alone).tolist(), target, source, chain.size)
    names = sorted(down, key=lambda name: -(down[name] & passed).sum())
    can_lead = {(a, b): (down[a] & ~down[b] & passed).any() for a, b in permutations(names, 2)}
    pairs = [(a, b) for a, b in can_lead if can_lead[a, b] and not can_lead[b, a]]
    before = [
        (a, b) for a, b in pairs if not any((a, c) in pairs and (c, b) in pairs for c in names)
    ]
    return Term(tuple(name for name in names if name not in dict(before)), tuple(before))
