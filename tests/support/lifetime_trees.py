"""Random trees whose events age."""

import math
from dataclasses import replace

from temporal_algebra import Custom, Erlang, Exponential, LogNormal, Uniform, Weibull
from tests.support.random_trees import EVERYTHING, random_tree

LOG_LOGISTIC = Custom(
    cdf=lambda t: t * t / (1 + t * t), pdf=lambda t: 2 * t / (1 + t * t) / (1 + t * t)
)


def random_lifetime(rng):
    scale = rng.choice([0.5, 1, 2])
    return rng.choice(
        [
            Weibull(scale, rng.choice([0.7, 1.5, 3])),
            Weibull(scale, 2, shift=0.25),
            LogNormal(math.log(scale), rng.choice([0.5, 1])),
            Uniform(rng.choice([0, 0.25]), 1.5 * scale),
            Erlang(2 / scale, 3),
            LOG_LOGISTIC,
        ]
    )


def random_ageing_tree(rng, events=4, kinds=EVERYTHING, share=0.5):
    """About `share` of the exponential events get a lifetime with memory."""
    tree = random_tree(rng, events, kinds)
    aged = {
        name: replace(event, lifetime=random_lifetime(rng))
        for name, event in tree.events.items()
        if isinstance(event.lifetime, Exponential) and rng.random() < share
    }
    return replace(tree, events={**tree.events, **aged})
