"""Seeded static trees with fixed probabilities, and their truth tables."""

import itertools
import math

from temporal_algebra import Probability, TreeBuilder


def random_static_tree(rng, negations):
    builder = TreeBuilder()
    chances = [0, 0.01, 0.1, 0.1, 0.1, 0.3, 0.3, 0.75, 0.9, 1]
    count = rng.randint(2, 8)
    pool = [builder.event(f"E{i}", Probability(rng.choice(chances))) for i in range(count)]
    kinds = ["and_", "or_", "or_", "and_", "vote"] + ["not_", "xor"] * negations
    while len(pool) > 1:
        kind, name = rng.choice(kinds), f"G{(count := count + 1)}"
        inputs = rng.sample(pool, 1 if kind == "not_" else min(len(pool), rng.randint(2, 4)))
        threshold = [rng.randint(1, len(inputs))] * (kind == "vote")
        pool = [other for other in pool if other not in inputs or rng.random() < 0.4]
        pool.append(getattr(builder, kind)(name, *threshold, *inputs))
    return builder.build(pool[0])


def subsets(names):
    sizes = range(len(names) + 1)
    return [frozenset(s) for size in sizes for s in itertools.combinations(names, size)]


def holds(tree, failed_events):
    failed = set(failed_events)
    for gate in tree.gates.values():
        down = sum(name in failed for name in gate.inputs)
        needed = {"and": len(gate.inputs), "or": 1}.get(gate.kind, gate.threshold)
        if {"not": not down, "xor": down % 2}.get(gate.kind, down >= needed):
            failed.add(gate.name)
    return tree.top in failed


def chance_that(tree, **given):
    """The exact probability of the top event, with some events' probabilities replaced."""
    chance = {name: event.lifetime.value for name, event in tree.events.items()} | given
    return sum(
        math.prod(float(p if name in failed else 1 - p) for name, p in chance.items())
        for failed in subsets(chance)
        if holds(tree, failed)
    )
