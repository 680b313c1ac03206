"""Seeded random inspected trees, and a simulation of fixed times that shares no engine code."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from temporal_algebra.model.tree import Inspection
from tests.support.random_trees import random_tree
from tests.support.repair_reference import Rules
from tests.support.repairable_trees import REPAIRABLE


def random_inspected_tree(rng, fixed, events=4, can_replace=True):
    """Half of them are inspected whole; the others in two groups, with some events left out."""
    kinds = [kind for kind in REPAIRABLE if rng.random() < 0.7 or kind in ("and", "or")]
    tree = random_tree(rng, events, kinds)
    names = rng.sample(list(tree.events), len(tree.events))
    cut = rng.randint(1, len(names) - 1)
    groups = [names] if rng.random() < 0.5 else [names[:cut], names[cut + rng.randint(0, 1) :]]
    inspections = []
    for number, group in enumerate(filter(None, groups)):
        each = Inspection(
            f"I{number}", tuple(group), rng.randint(1, 3), Fraction(rng.randint(1, 6))
        )
        if fixed:
            period = Fraction(rng.choice([2, 3, 4]), 4)
            offset = period * rng.choice([0, 0, Fraction(1, 3)])
            each = replace(each, phases=1, rate=Fraction(0), period=period, offset=offset)
        inspections.append(replace(each, replaces=can_replace and rng.random() < 0.3))
    changed = {
        name: replace(
            event,
            inspection_threshold=rng.choice([None, 1, 1, 1]),
            repair=Fraction(3 * (rng.random() < 0.06)),
        )
        for name, event in tree.events.items()
    }
    return replace(tree, events=changed, inspections=tuple(inspections))


def simulated(tree, end, runs, rng):
    """For each run: whether the top has failed, whether it is down, its down time, its failures."""
    rules, visits = Rules(tree), {end: []}
    for each in tree.inspections:
        for count in range(math.ceil(end / each.period) + 1):
            if 0 < (time := each.offset + count * each.period) < end:
                visits.setdefault(float(time), []).append(each)

    def drawn(cases):
        return rng.choices([state for _, state in cases], [weight for weight, _ in cases])[0]

    def run():
        state, now, down_time = drawn(rules.start()), 0.0, 0.0
        failures = is_down = tree.top in rules.down(state)
        for time, due in sorted(visits.items()):
            while now < time:
                moves = rules.moves(state)
                wait = rng.expovariate(sum(rate for rate, _ in moves)) if moves else math.inf
                down_time += is_down * min(wait, time - now)
                now = min(now + wait, time)
                state = drawn(moves if now < time else inspected(state, tuple(due)))
                was_down, is_down = is_down, tree.top in rules.down(state)
                failures += is_down and not was_down
        return failures > 0, is_down, down_time, failures

    known = {}

    def inspected(state, due):
        if (state, due) not in known:
            later = state
            for each in due:
                later = rules._inspect(later, each)
            known[state, due] = rules._settled(later)
        return known[state, due]

    return np.array([run() for _ in range(runs)], float)
