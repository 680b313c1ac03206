"""Estimates from above how large the chain of independent modules would be."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from temporal_algebra.markov.chain import Chain

_BEYOND_REACH = 10**18


class Size(NamedTuple):
    states: int
    working: int
    failed: int
    shape: int
    """Equal for like chains, whose copies merge."""


def size_of(chain: Chain) -> Size:
    failed = int(chain.failed.sum())
    return Size(chain.size, chain.size - failed, failed, hash(chain.fingerprint))


def joint_size(parts: Sequence[Size], needed: int | None, stop: bool) -> Size:
    """Of static gates over the parts; `needed` is given for a single gate."""
    kinds = Counter(parts)
    shape = hash((needed, frozenset(kinds.items())))
    if needed is None:
        states = min(math.prod(part.states for part in parts), _BEYOND_REACH)
        return Size(states, states, states, shape)
    states = math.prod(_multisets(part.states, count) for part, count in kinds.items())
    by_failures = [1]
    for part, count in kinds.items():
        ways = [
            _multisets(part.failed, k) * _multisets(part.working, count - k)
            for k in range(min(count + 1, needed))
        ]
        joined = [0] * min(needed, len(by_failures) + count)
        for before, earlier in enumerate(by_failures):
            for k, own in enumerate(ways[: needed - before]):
                joined[before + k] += earlier * own
        by_failures = [min(number, _BEYOND_REACH) for number in joined]
    working = min(sum(by_failures), _BEYOND_REACH)
    states = working + 1 if stop else min(states, _BEYOND_REACH)
    return Size(states, working, 1 if stop else states, shape)


def _multisets(kinds: int, count: int) -> int:
    return min(math.comb(kinds + count - 1, count), _BEYOND_REACH) if count else 1
