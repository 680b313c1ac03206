"""Seeded random trees over the whole language."""

import warnings

from temporal_algebra import Erlang, Exponential, InputError, Probability, TreeBuilder

STATIC = ("and", "or", "vote")
PRIORITY = (*STATIC, "pand", "por", "pand-excl", "por-excl")
EVERYTHING = (*PRIORITY, "spare", "seq", "mutex", "fdep", "pdep", "prob", "erlang", "transient")


def random_tree(rng, events=5, kinds=EVERYTHING, loose=0):
    """A valid tree with repeated events. `kinds` has gates and sorts of events, as above.

    `loose` more gates stand outside the top, over its elements or over events of their own.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _ in range(1000):
            try:
                return _attempt(rng, events, kinds, loose)
            except InputError:
                continue
    raise AssertionError("the builder refuses every random tree")


def _attempt(rng, count, kinds, loose):
    builder = TreeBuilder()
    events = [_event(builder, rng, f"E{i}", kinds) for i in range(count)]
    with_output = [kind for kind in kinds if kind in (*PRIORITY, "spare")]
    names, unused, spares = list(events), rng.sample(events, count), []
    while len(unused) > 1 or len(names) == count:
        kind = rng.choice(with_output + ["spare"] * 2 * ("spare" in kinds))
        inputs = [unused.pop() for _ in range(min(len(unused), rng.choice([1, 2, 2, 3])))]
        if len(inputs) < 2 or rng.random() < 0.3:
            repeated = rng.choice(spares if kind == "spare" and spares else names)
            inputs += [repeated] * (repeated not in inputs)
        if kind == "spare":
            spares += inputs[1:]
        else:
            rng.shuffle(inputs)
        names.append(_gate(builder, rng, f"G{len(names) - count}", kind, inputs))
        unused.insert(rng.randint(0, len(unused)), names[-1])
    top = names.pop()
    for index in range(loose):
        own = [_event(builder, rng, f"X{index}{i}", kinds) for i in range(rng.randint(0, 2))]
        inputs = own + rng.sample([*names, top], 2 - len(own))
        rng.shuffle(inputs)
        events += own
        names += [*own, _gate(builder, rng, f"L{index}", rng.choice(with_output), inputs)]
    sides = [kind for kind in kinds if kind in ("seq", "mutex", "fdep", "pdep")]
    for index in range(rng.randint(0, 3) if sides and count > 1 else 0):
        _side_gate(builder, rng, f"S{index}", rng.choice(sides), events, names)
    return builder.build(top)


def _event(builder, rng, name, kinds):
    rate = rng.choice([0.5, 1, 1, 1.5, 2, 0.3])
    draw = rng.random()
    if "prob" in kinds and draw < 0.1:
        return builder.event(name, Probability(rng.choice([0.2, 0.5])))
    if "erlang" in kinds and draw > 0.9:
        lifetime = Erlang(rate, rng.choice([2, 3]))
    else:
        lifetime = Exponential(0 if "fdep" in kinds and draw > 0.8 else rate)
    transient = "transient" in kinds and rng.random() < 0.05
    dormancy = rng.choice([0, 0.5, 1]) if "spare" in kinds else 1
    return builder.event(name, lifetime, dormancy=dormancy, transient=transient)


def _gate(builder, rng, name, kind, inputs):
    if kind == "vote":
        return builder.vote(name, rng.randint(1, len(inputs)), *inputs)
    if kind.endswith("-excl"):
        return getattr(builder, kind.removesuffix("-excl"))(name, *inputs, inclusive=False)
    return getattr(builder, {"and": "and_", "or": "or_"}.get(kind, kind))(name, *inputs)


def _side_gate(builder, rng, name, kind, events, names):
    if kind in ("seq", "mutex"):
        return getattr(builder, kind)(name, *rng.sample(rng.choice([events, names]), 2))
    trigger = rng.choice(names)
    others = [other for other in rng.choice([events] * 5 + [names]) if other != trigger]
    dependents = rng.sample(others, min(len(others), rng.randint(1, 2)))
    return builder.fdep(name, trigger, *dependents, probability=0.4 if kind == "pdep" else 1)
