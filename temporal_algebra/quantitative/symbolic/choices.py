"""Decides an island's open races once and for all, where one way is the worst at every time."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from temporal_algebra.decomposition.plan import CHOICE, TIMED, Island
from temporal_algebra.errors import Unsupported
from temporal_algebra.integrals.state_graphs import Choices, edges_by_state
from temporal_algebra.model.precision import mp
from temporal_algebra.quantitative.symbolic.ring import ExpSum, Ring
from temporal_algebra.quantitative.symbolic.ring_values import real, value_at

_PROBE_RATIO = 2**0.3


class UnsteadyChoice(Unsupported):
    """No one way of deciding a race is the worst throughout."""


def steady_choices(
    island: Island, rings: Sequence[Ring], worst: bool, horizon: float | None = None
) -> Choices:
    """The choices that are best in each ring of numbers, for any time left up to the horizon."""
    if not island.races:
        return {}
    edges = edges_by_state(island)
    failing: list[dict[int, ExpSum]] = [{} for _ in rings]
    verdicts: dict[frozenset[object], bool] = {}

    def is_no_better(state: int, other: int) -> bool:
        for chance in failing:
            gap = (chance[state] - chance[other]) * (1 if worst else -1)
            if (key := frozenset(gap.terms.items())) not in verdicts:
                verdicts[key] = _is_never_negative(gap, horizon)
            if not verdicts[key]:
                return False
        return True

    choices = {}
    for state in reversed(range(len(edges))):
        leaving = edges[state]
        if island.kind[state] == CHOICE:
            options = list(dict.fromkeys(target for target, _ in leaving))
            best = next((s for s in options if all(is_no_better(s, o) for o in options)), None)
            if best is None:
                gates = ", ".join(f'"{name}"' for name in island.races)
                raise UnsteadyChoice(
                    f"the {'worst' if worst else 'best'} order in the race at {gates} depends on "
                    "the time or the rates, so no one closed form bounds it",
                    hint="quantify gives both bounds in double precision",
                )
            choices[state] = best
        for ring, chance in zip(rings, failing, strict=True):
            if state in choices:
                chance[state] = chance[choices[state]]
                continue
            weights = [island.weights[label] for _, label in leaving]
            chance[state] = ring.total(
                ring.constant(weight) * chance[target]
                for weight, (target, _) in zip(weights, leaving, strict=True)
            )
            if island.kind[state] == TIMED:
                chance[state] = ring.accumulate(chance[state], int(island.outcome[state]), weights)
    return choices


def _is_never_negative(gap: ExpSum, horizon: float | None) -> bool:
    """Judged by the term that lasts longest, and by probes over all the time scales in between."""
    if all(coefficient > 0 for coefficient in gap.terms.values()):
        return True
    if horizon is None and gap.terms[min(gap.terms, key=lambda shape: (shape[0], -shape[1]))] < 0:
        return False
    rates = sorted({rate for rate, _ in gap.terms} | {Fraction(0)})
    if len(rates) == 1:
        return False
    nearest = min(faster - slower for slower, faster in pairwise(rates))
    with mp.workdps(8):
        time = min(mp.mpf(horizon or mp.inf), real(200 / nearest))
        earliest = min(time, real(1 / rates[-1])) / 100
        probes = [earliest * 1e-20, earliest * 1e-4, earliest * 1e-2]
        while time > earliest:
            probes.append(time)
            time /= _PROBE_RATIO
        return all(value_at(gap, probe) >= 0 for probe in probes)
