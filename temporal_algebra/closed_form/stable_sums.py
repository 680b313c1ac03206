"""An exponential polynomial in forms that keep their digits in floats, each for a range of times.

Terms cancel where their rates differ by less than about 1/t. Such a cluster is written as the decay
at its fastest rate times a power series, whose coefficients are found exactly. For a probability
they are all positive once there is one cluster, as in uniformisation.
"""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from temporal_algebra.arrays import Flags, Floats
from temporal_algebra.closed_form.exponential_polynomials import ExpSum, Shape
from temporal_algebra.errors import Unsupported

_MOST_CANCELLATION = 1e4
"""The largest ratio of the terms' sizes to their sum, which leaves about 12 digits."""
_NEGLIGIBLE = Fraction(1, 10**17)
_UNDERFLOW = 750
_ROUND_TIMES = (1, 1.5, 2, 3, 5, 7)


class Piece(NamedTuple):
    """Up to the time `end`, the sum of exp(−rate·t)·Σₖ coefficients[k]·(t/unit)ᵏ over the rates."""

    end: float
    unit: float
    series: dict[Fraction, list[Fraction]]


def stable_pieces(function: ExpSum) -> list[Piece]:
    """The forms of a probability with numeric rates; the last is for the shortest times."""
    rates = sorted({rate for rate, _ in function.terms if rate}) or [Fraction(1)]
    horizon, shortest = _UNDERFLOW / rates[0], 1e-3 / rates[-1]
    decades = range(math.floor(math.log10(shortest)), math.ceil(math.log10(horizon)))
    probes = np.array([0, *(float(f"{m}e{power}") for power in decades for m in _ROUND_TIMES)])
    # Rates that differ in their last digits are joined for all times.
    piece = Piece(math.inf, 1, _clusters(function, horizon, Fraction(1, 10**6), Fraction(1)))
    pieces, reach = list[Piece](), Fraction(2)
    while True:
        probes = probes[probes <= piece.end]
        lost = np.flatnonzero(_loses_digits(piece, probes))
        if not len(lost):
            return [*pieces, piece]
        if lost[-1] + 2 < len(probes):
            pieces.append(piece)
            end, reach = float(probes[lost[-1] + 1]), Fraction(2)
        else:
            end, reach = piece.end, 2 * reach
        if reach > _UNDERFLOW or end == math.inf:
            raise Unsupported("no form of this formula keeps its digits in floats")
        span = Fraction(repr(end))
        piece = Piece(end, end, _clusters(function, span, reach, span))


def _clusters(
    function: ExpSum, span: Fraction, reach: Fraction, unit: Fraction
) -> dict[Fraction, list[Fraction]]:
    """A series in t/unit, good up to `span`, for each run of rates with gaps below reach/span."""
    rates = sorted({rate for rate, _ in function.terms}, reverse=True)
    fastest = {rate: rate for rate in rates}
    for faster, slower in pairwise(rates):
        if (faster - slower) * span <= reach:
            fastest[slower] = fastest[faster]
    clusters: dict[Fraction, dict[Shape, Fraction]] = defaultdict(dict)
    for (rate, power), c in function.terms.items():
        clusters[fastest[rate]][(fastest[rate] - rate) * span, power] = c * span**power
    return {
        rate: [c * (unit / span) ** k for k, c in enumerate(_series(terms, function))]
        for rate, terms in sorted(clusters.items())
    }


def _series(terms: dict[Shape, Fraction], function: ExpSum) -> list[Fraction]:
    """The Taylor coefficients of Σ c·xᵏ·exp(d·x), as far as they matter for x up to 1."""
    coefficients, largest = [], Fraction(0)
    past_the_peak = max(power + 2 * growth for growth, power in terms)
    for n in count():
        function.ring.meter.tick("expanding the closed form as a series")
        terms = {(d, k): c * d / (n - k) if n > k else c for (d, k), c in terms.items()}
        started = [c for (_, k), c in terms.items() if k <= n]
        coefficients.append(sum(started, Fraction(0)))
        largest = max(largest, abs(coefficients[-1]))
        if n >= past_the_peak and max(map(abs, started)) * len(started) <= _NEGLIGIBLE * largest:
            break
    while abs(coefficients[-1]) <= _NEGLIGIBLE * largest:
        coefficients.pop()
    return coefficients


def _loses_digits(piece: Piece, times: Floats) -> Flags:
    """Whether the terms cancel too much at each time; zero stands for a very short one."""
    times = np.maximum(times, times[1] * 1e-20)
    terms = [(r, k, c) for r, series in piece.series.items() for k, c in enumerate(series) if c]
    sizes = np.array([math.log(abs(c.numerator)) - math.log(c.denominator) for *_, c in terms])
    if (sizes > _UNDERFLOW - 50).any():
        raise Unsupported("the coefficients of this formula are too large for floats")
    rates, powers = np.array([term[:2] for term in terms], float).reshape(-1, 2).T
    logs = sizes + np.outer(np.log(times / piece.unit), powers) - np.outer(times, rates)
    scaled = np.exp(logs - logs.max(axis=1, keepdims=True, initial=-np.inf))
    total = scaled @ np.array([1.0 if c > 0 else -1.0 for *_, c in terms])
    lost: Flags = scaled.sum(axis=1) > _MOST_CANCELLATION * total
    return lost
