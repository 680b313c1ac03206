"""Random identities, and a brute-force judge of them that shares no code with the product.

An expression is a name, "never", "always", or a tuple (sign, left, right).
"""

import math
from functools import cache, reduce
from itertools import product

import numpy as np

SIGNS = ("+", "*", "<", "<=", "~")


def written(expression):
    if isinstance(expression, str):
        return expression
    sign, left, right = expression
    return f"({written(left)} {sign} {written(right)})"


def date(expression, dates):
    """The date, or an array of them if `dates` holds arrays."""
    if isinstance(expression, str):
        return {"never": math.inf, "always": 0.0, **dates}[expression]
    sign, left, right = expression[0], date(expression[1], dates), date(expression[2], dates)
    if sign in "+*":
        return np.minimum(left, right) if sign == "+" else np.maximum(left, right)
    holds = left < right if sign == "<" else left <= right if sign == "<=" else left == right
    return np.where(holds, left, math.inf)


@cache
def arrangements(names, basic=""):
    """Every arrangement of dates, as an array for each name. Those in `basic` never tie."""

    def allowed(row):
        held = [d for name, d in zip(names, row, strict=True) if name in basic and d < math.inf]
        return 0 not in held and len(set(held)) == len(held)

    rows = filter(allowed, product([*range(len(names) + 1), math.inf], repeat=len(names)))
    return dict(zip(names, np.array(list(rows), dtype=float).T, strict=True))


def all_dates(expression, names, basic=""):
    dates = arrangements(names, basic)
    return np.broadcast_to(date(expression, dates), dates[names[0]].shape)


def random_expression(rng, names, leaves, constants=0.04):
    if leaves == 1:
        return rng.choice(["never", "always"] if rng.random() < constants else names)
    cut = rng.randint(1, leaves - 1)
    sign = rng.choices(SIGNS, weights=(3, 3, 2, 2, 1))[0]
    return sign, *(random_expression(rng, names, size, constants) for size in (cut, leaves - cut))


def random_identities(rng, count):
    """Tuples (left, right, names, basic), of which half are true.

    True ones are not made by rewriting: they are random expressions that happen to be equal.
    """
    last_with_dates = {}
    made = 0
    while made < count:
        names = "abcd"[: rng.choice((2, 3, 3, 4, 4, 4))]
        basic = names if rng.random() < 0.3 else ""
        left = random_expression(rng, names, rng.randint(2, 7))
        dates = all_dates(left, names, basic)
        key = names, basic, dates.tobytes()
        right, last_with_dates[key] = last_with_dates.get(key), left
        # Most coincidences are with never or a single event, and would crowd out the others.
        dull = np.isinf(dates).all() or any(
            (dates == each).all() for each in arrangements(names, basic).values()
        )
        if right is None or _sorted(left) == _sorted(right) or (dull and rng.random() < 0.95):
            continue
        yield left, _mutated(rng, right, names) if made % 2 else right, names, basic
        made += 1


def _sorted(expression):
    return sorted(written(expression))


def _mutated(rng, expression, names):
    if isinstance(expression, str):
        return rng.choice(names)
    sign, left, right = expression
    return rng.choice(
        [
            (rng.choice(SIGNS), left, right),
            (sign, _mutated(rng, left, names), right),
            (sign, left, _mutated(rng, right, names)),
        ]
    )


def from_node(node):
    """One of the product's expressions in the form used here."""
    signs = {"Or": "+", "And": "*", "Before": "<", "InclusiveBefore": "<=", "Simultaneous": "~"}
    if not node.args:
        return str(node)
    sign = signs[type(node).__name__]
    return reduce(lambda left, right: (sign, left, right), map(from_node, node.args))


def differ(left, right, names, basic=""):
    """For each arrangement, whether the dates of two expressions differ."""
    return all_dates(left, names, basic) != all_dates(right, names, basic)
