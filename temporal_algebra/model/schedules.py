"""When inspections at fixed times fall: exactly, so that those that coincide are known to."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from temporal_algebra.errors import InputError
from temporal_algebra.model.quantities import Quantity, fraction
from temporal_algebra.model.tree import Inspection

Visit = tuple[Fraction, tuple[int, ...]]
"""A time, and the positions of the schedules that fall on it."""


class Schedule(NamedTuple):
    """The times `first`, `first` + `period` and so on, where 0 < `first` ≤ `period`."""

    period: Fraction
    first: Fraction

    @classmethod
    def of(cls, inspection: Inspection, values: Mapping[str, Quantity] | None = None) -> "Schedule":
        """That of an inspection at fixed times, for these values of the parameters."""
        period, offset = (fraction(quantity, values) for quantity in inspection.quantities)
        if period <= 0 or not 0 <= offset <= period:
            cause = f'"{inspection.name}" needs a positive interval, and its first time within it'
            raise InputError(cause, inspection.where)
        return cls(period, offset or period)


def visits_of(schedules: Sequence[Schedule]) -> Iterator[Visit]:
    """Each time at which some inspection comes, in order and without end."""
    due = [schedule.first for schedule in schedules]
    while due:
        now = min(due)
        present = tuple(index for index, time in enumerate(due) if time == now)
        yield now, present
        for index in present:
            due[index] += schedules[index].period


def common_period(schedules: Sequence[Schedule]) -> Fraction:
    """The least time after which all the schedules repeat."""
    numerators, denominators = zip(*(s.period.as_integer_ratio() for s in schedules), strict=True)
    return Fraction(math.lcm(*numerators), math.gcd(*denominators))
