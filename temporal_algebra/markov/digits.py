"""Unreliability and mean time to failure with as many digits as are asked for.

The methods are those for floats. They subtract nothing, so a few spare digits are enough.
"""

import decimal
import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.markov.chain import Chain
from temporal_algebra.markov.generator import Flow, Numbers
from temporal_algebra.markov.layout import layout_of
from temporal_algebra.markov.long_run import mean_time_to_failure
from temporal_algebra.markov.transient import exponential_series, matrix_exponential, with_even_pace
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.quantities import fraction
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.precision import mp

_SPARE_DIGITS = 20
_MOST_DENSE_STATES = 2000


def precise_unreliability(
    model: FaultTree | ChainModel,
    times: Sequence[Fraction],
    digits: int,
    rule: DependencyRule,
    meter: Meter,
) -> list[Any]:
    """The probability of a first failure by each time, as mpmath numbers."""
    with _precision(digits):
        failed, working = [Decimal(0)] * len(times), [Decimal(1)] * len(times)
        for chain in layout_of(model, rule, meter).factors:
            flow = _flow(chain)
            for index, time in enumerate(times):
                mass = _distribution(flow, _decimal(time), meter)
                failed[index] += working[index] * mass[chain.failed].sum()
                working[index] *= mass[~chain.failed].sum()
    return [_in_mpmath(value, digits) for value in failed]


def precise_mttf(
    model: FaultTree | ChainModel, digits: int, rule: DependencyRule, meter: Meter
) -> Any:
    """The mean time to the first failure, as an mpmath number."""
    chain = layout_of(model, rule, meter).stopped()
    if chain.size > _MOST_DENSE_STATES:
        cause = f"--digits gives a mean time for up to {_MOST_DENSE_STATES:,} states"
        raise BudgetExceeded(f"{cause}, and the chain has {chain.size:,}", hint="leave it out")
    with _precision(digits):
        return _in_mpmath(mean_time_to_failure(_flow(chain), chain.failed, meter)[0], digits)


def _precision(digits: int) -> AbstractContextManager[decimal.Context]:
    context = decimal.Context(digits + _SPARE_DIGITS, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
    return decimal.localcontext(context)


def _in_mpmath(value: object, digits: int) -> Any:
    with mp.workdps(digits + _SPARE_DIGITS):
        return mp.mpf(str(value))


def _decimal(value: Fraction) -> Decimal:
    return Decimal(value.numerator) / value.denominator


def _flow(chain: Chain) -> Flow:
    values = [_decimal(fraction(quantity)) for quantity in chain.quantities]
    return Flow.of(chain, np.array([values], object))


def _distribution(flow: Flow, time: Decimal, meter: Meter) -> Numbers:
    digits = decimal.getcontext().prec
    tolerance, leaving = Decimal(10) ** -digits, flow.rate_into()
    jumps = leaving.max() * time
    squarings = max(0, math.ceil((jumps.adjusted() + 3) * math.log2(10)))
    if flow.size**3 * squarings < jumps * len(flow.source) and flow.size <= _MOST_DENSE_STATES:
        power = matrix_exponential(with_even_pace(flow)[0] * time, squarings, tolerance, meter)
        return np.asarray(flow.start[0] @ power[0])
    staying, moving = (leaving.max() - leaving) * time, flow.rates * time

    def advance(mass: Numbers) -> Numbers:
        return np.asarray(mass * staying + flow.sum_by(flow.target, mass[:, flow.source] * moving))

    return np.asarray(exponential_series(flow.start * Decimal(1), advance, tolerance, meter)[0])
