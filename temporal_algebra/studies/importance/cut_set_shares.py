"""What the minimal cut sets say of each event: how many hold it, and their share of the top.

The share is the importance of Fussell, "How to hand-calculate system reliability and safety
characteristics": the probability that some cut set with the event has occurred, over the
probability that any has.
"""

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.bdd.circuit import FALSE, TRUE, Circuit, Node
from temporal_algebra.bdd.compiler import compile_diagram
from temporal_algebra.bdd.family import FIRST_VARIABLE, Family
from temporal_algebra.budget import Meter

_MOST_WORK_FOR_UNIONS = 40_000
"""Events times nodes of the family: each event's union takes a diagram of its own."""


def shares(family: Family, weights: Floats, meter: Meter) -> tuple[Floats, bool]:
    """Each variable's share, and whether it is exact. `weights` is [variable, (works, failed)].

    In a large family the sum of the sets' probabilities stands for that of their union. Where no
    set can occur, the shares are NaN.
    """
    triples = family.triples()
    is_exact = family.variables * len(triples) <= _MOST_WORK_FOR_UNIONS
    if is_exact:
        whole, *parts = _unions(family, weights, meter)
    else:
        whole, parts = family.total(weights[:, 1]), list(family.totals_with(weights[:, 1]))
    with np.errstate(invalid="ignore"):
        return np.minimum(np.array(parts, float) / whole, 1), is_exact


def _unions(family: Family, weights: Floats, meter: Meter) -> list[float]:
    """The probability that any set has occurred, and then any with each variable in turn."""
    circuit, first = Circuit(), FIRST_VARIABLE + family.variables
    inner = family.triples()[first:]
    any_set = [FALSE, TRUE, *(circuit.literal(circuit.variable()) for _ in weights)]
    for factor, low, high in inner:
        any_set.append(
            circuit.any_of([any_set[low], circuit.all_of([any_set[factor], any_set[high]])])
        )

    def probability(own: Circuit, node: Node) -> float:
        return compile_diagram(own, node, meter).probability(list(weights[..., None]))[1].item()

    found = [probability(circuit, any_set[family.root])]
    for variable in range(FIRST_VARIABLE, first):
        own, holding = circuit.copy(), [FALSE] * first
        holding[variable] = any_set[variable]
        for factor, low, high in inner:
            ways = (holding[factor], any_set[high]), (any_set[factor], holding[high])
            holding.append(own.any_of([holding[low], *map(own.all_of, ways)]))
        found.append(probability(own, holding[family.root]))
    return found
