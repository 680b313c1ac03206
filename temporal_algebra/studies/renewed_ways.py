"""How often each way to fail occurs in an inspected tree that has no chain, or too large a one."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.renewal import MaintainedParts
from temporal_algebra.errors import Unsupported
from temporal_algebra.forms.terms import Term
from temporal_algebra.markov.layout import StaticTop
from temporal_algebra.markov.outages import Way, frequent_ways, likely_cut_sets, ranked
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.quantities import fraction
from temporal_algebra.model.tree import DependencyRule, FaultTree, Gate, Inspection, Kind
from temporal_algebra.numeric.maintenance import RenewalSolver
from temporal_algebra.numeric.term_probability import TermProbabilities
from temporal_algebra.semantics.wiring import HIDDEN
from temporal_algebra.studies.ranking import Ranker

_CANDIDATES = 25
_TAIL = 1e-7


def renewed_ways(tree: FaultTree, rule: DependencyRule, meter: Meter) -> list[Way]:
    """The leading ways, the most frequent first. One also counts if the top is down already."""
    ways: list[Way] = []
    for part in prepared(tree).get(MaintainedParts).alternatives():
        if part.tree.is_static:
            ways += _of_cut_sets(part.tree, rule, meter)
        elif part.unrepaired and part.renewal:
            ways += _of_terms(part.unrepaired, part.renewal, rule, meter)
        elif part.tree.has_fixed_times:
            raise Unsupported("under fixed times, one test must renew all below a dynamic gate")
        else:
            ways += frequent_ways(part.tree, rule, meter)
    return ranked([way for way in ways if way.frequency > 0])


def _of_cut_sets(tree: FaultTree, rule: DependencyRule, meter: Meter) -> Iterator[Way]:
    """Each cut set becomes the top event. The means of its events say which are worth that."""

    def means(*names: str) -> Floats:
        top = Gate(f"{HIDDEN}cut set", Kind.AND, names)
        alone = replace(tree, top=top.name, gates={top.name: top})
        return np.ravel(RenewalSolver(alone, rule, meter).long_run())

    names = list(tree.events)
    own = np.array(list(map(means, names)))

    def estimate(members: list[int]) -> float:
        down, _, frequency = own[members].T
        return float(down.prod() and down.prod() * (frequency / down).sum())

    cut_sets = likely_cut_sets(StaticTop(tree, names, meter), own, meter)
    for members in sorted(cut_sets, key=estimate, reverse=True)[:_CANDIDATES]:
        events = tuple(names[member] for member in members)
        yield Way(Term(events), float(means(*events)[2]))


def _of_terms(
    tree: FaultTree, renewal: Inspection, rule: DependencyRule, meter: Meter
) -> Iterator[Way]:
    """A term occurs once in an interval at most, so its chance by the end of one decides."""
    from scipy.special import gammainccinv, gammaincinv

    phases, scale = renewal.phases, float(fraction(renewal.quantities[0]))
    mean = phases / scale if renewal.period is None else scale
    terms = Ranker(tree, mean, rule, meter).leading(_CANDIDATES).terms
    times, weights = np.array([mean]), np.ones(1)
    if renewal.period is None:
        # The trapezoidal rule in log(t). A term of n events moves the weight as n more phases do.
        shape = phases + max((len(each.events) for each in terms), default=0)
        low, high = np.log([gammaincinv(phases, _TAIL), gammainccinv(shape, _TAIL)])
        logs = np.arange(low, high, step := 0.8 / math.sqrt(shape))
        times = np.exp(logs) / scale
        weights = step * np.exp(phases * logs - np.exp(logs) - math.lgamma(phases))
    chances = [TermProbabilities(tree, time, rule, meter) for time in times.tolist()]
    for each in terms:
        yield Way(each.term, float(weights @ [at.of(each.term) for at in chances]) / mean)
