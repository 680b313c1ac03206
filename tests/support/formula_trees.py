"""Small trees for the tests of formulas."""

import random
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from temporal_algebra import TreeBuilder, Unsupported
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.planner import plan_of
from tests.support.random_trees import EVERYTHING, PRIORITY, random_tree

_MIXES = (EVERYTHING, (*PRIORITY, "fdep", "pdep", "prob", "erlang"), (*PRIORITY, "spare"), PRIORITY)


def gate_over(kind, *lifetimes, dormancy=1):
    """One gate over the events A, B, C and so on."""
    builder = TreeBuilder()
    events = [builder.event(chr(65 + i), law, dormancy=dormancy) for i, law in enumerate(lifetimes)]
    return builder.build(getattr(builder, kind)("Top", *events))


def drawn(seed, most_events=5):
    """A random tree of one of several mixes of gates, and a rule for its dependencies."""
    rng = random.Random(seed)
    for _ in range(100):
        tree = random_tree(rng, rng.randint(3, most_events), _MIXES[seed % len(_MIXES)])
        rule = rng.choice(["simultaneous", "sequential"])
        # A few trees have no meaning under the simultaneous rule.
        with suppress(Unsupported):
            plan_of(tree, rule, Meter())
            return tree, rule
    raise AssertionError(f"seed {seed} does not give a tree that the planner takes")


def with_lifetimes(tree, lifetimes):
    changed = {name: replace(tree.events[name], lifetime=law) for name, law in lifetimes.items()}
    return replace(tree, events={**tree.events, **changed})


def with_unrelated_rates(tree, seed):
    """No sum of these rates is likely to equal another."""
    rng = random.Random(seed)
    rates = {
        name: Fraction(rng.randint(10_000, 200_000), 100_003)
        for name, event in tree.events.items()
        if getattr(event.lifetime, "rate", 0)
    }
    return tree.with_values(rates)


def symbol_values(tree):
    return {
        f"{letter}_{name}": getattr(event.lifetime, field)
        for name, event in tree.events.items()
        for letter, field in (("lambda", "rate"), ("p", "value"))
        if hasattr(event.lifetime, field)
    }
