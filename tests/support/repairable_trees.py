"""Seeded random trees with repair, crews and inspections."""

from dataclasses import replace
from fractions import Fraction

from temporal_algebra.model.tree import Crew, Inspection
from tests.support.random_trees import EVERYTHING, random_tree

REPAIRABLE = tuple(kind for kind in EVERYTHING if kind != "transient")


def random_repairable_tree(rng, events=4, kinds=REPAIRABLE, upkeep=True):
    """Most events are repaired, the first always."""
    tree = random_tree(rng, events, kinds)
    names = list(tree.events)
    changed = {
        name: replace(
            event,
            repair=Fraction(rng.choice([1, 2, 2, 5, 0] if index else [1, 2]), 2),
            repair_priority=rng.randint(0, 2),
            inspection_threshold=rng.choice([None, 1]),
        )
        for index, (name, event) in enumerate(tree.events.items())
    }
    crews, inspections = (), ()
    if upkeep and rng.random() < 0.3:
        shared = tuple(rng.sample(names, rng.randint(2, min(4, events))))
        crews = (Crew("crew", shared, rng.choice(["first-come", "priority"])),)
    if upkeep and rng.random() < 0.25:
        seen = tuple(rng.sample(names, rng.randint(1, 2)))
        inspections = (Inspection("round", seen, rng.randint(1, 2), Fraction(3, 2)),)
    return replace(tree, events=changed, crews=crews, inspections=inspections)
