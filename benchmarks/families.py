"""Trees of any size, for measuring how the cost grows."""

import itertools
import random

from temporal_algebra import Exponential, FaultTree, TreeBuilder


def cascade(gates: int, slowing: float = 1) -> FaultTree:
    """PAND gates, each over the one before and a new event that is `slowing` times slower."""
    builder = TreeBuilder()
    below = builder.event("E", Exponential(1))
    for level in range(gates):
        event = builder.event(f"E{level}", Exponential(slowing ** -(level + 1)))
        below = builder.pand(f"G{level}", below, event)
    return builder.build(below)


def deep_chain(gates: int) -> FaultTree:
    """The same with AND and OR gates by turns."""
    builder = TreeBuilder()
    below = builder.event("E", Exponential(1))
    for level in range(gates):
        gate = builder.or_ if level % 2 else builder.and_
        below = gate(f"G{level}", below, builder.event(f"E{level}", Exponential(1)))
    return builder.build(below)


def small_modules(events: int, top: str = "T") -> FaultTree:
    """An OR over modules of five events with random rates: shared spares, or a repeated event."""
    builder, rng = TreeBuilder(), random.Random(0)
    modules = []
    for index in range(events // 5):
        a, b, c, d, e = (
            builder.event(f"{name}{index}", Exponential(rng.randint(1, 999) / 1e4), dormancy=0.5)
            for name in "ABCDE"
        )
        left, right = f"L{index}", f"R{index}"
        if index % 2:
            inputs = builder.spare(left, a, c), builder.spare(right, b, c), d, e
            modules.append(builder.vote(f"M{index}", 3, *inputs))
        else:
            inputs = builder.or_(left, a, b, c), builder.and_(right, c, d, e)
            modules.append(builder.pand(f"M{index}", *inputs))
    builder.or_("T", *modules)
    return builder.build(top)


def priority_tree(events: int, seed: int) -> FaultTree:
    """A random tree whose top and two in five gates are PANDs, with half its events read twice."""
    builder, rng = TreeBuilder(), random.Random(seed)
    names = [builder.event(f"e{i}", Exponential(rng.randint(20, 150) / 100)) for i in range(events)]
    leaves = names + names[: events // 2]
    rng.shuffle(leaves)
    numbers = itertools.count(1)

    def over(inputs: list[str], kind: str = "") -> str:
        if len(inputs := list(dict.fromkeys(inputs)) if len(inputs) <= 3 else inputs) == 1:
            return inputs[0]
        name = f"G{next(numbers)}"
        kind = kind or rng.choice(["pand"] * 4 + ["or_"] * 3 + ["and_"] * 2 + ["vote"])
        count = 2 if kind == "pand" else 3 if kind == "vote" else rng.choice([2, 3])
        if len(inputs) <= 3 and (kind != "pand" or len(inputs) == 2):
            count = len(inputs)
        shares = [inputs[i::count] for i in range(count)]
        below = list(dict.fromkeys(map(over, shares)))
        if kind == "vote":
            return builder.vote(name, min(2, len(below)), *below)
        return str(getattr(builder, kind)(name, *below))

    return builder.build(over(leaves, "pand"))
