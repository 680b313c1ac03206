"""When inspections at fixed times fall: exactly, so that those that coincide are known to."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice, pairwise, takewhile
from typing import Any, NamedTuple

from temporal_algebra.errors import InputError, Unsupported
from temporal_algebra.model.quantities import exact, fraction
from temporal_algebra.model.tree import Inspection

MOST_VISITS = 20_000
NO_COMMON_PERIOD = f"the intervals have no common multiple within {MOST_VISITS:,} inspections"
Visit = tuple[Fraction, tuple[int, ...]]
"""A time, and the positions of the schedules that fall on it."""


class Schedule(NamedTuple):
    """The times `first`, `first` + `period` and so on, where 0 < `first` ≤ `period`."""

    period: Fraction
    first: Fraction

    @classmethod
    def of(cls, inspection: Inspection, values: Mapping[str, Any] | None = None) -> "Schedule":
        """That of an inspection at fixed times, at one point: `values` has arrays of one number."""
        point = {name: exact(value.item()) for name, value in (values or {}).items()}
        period, offset = (fraction(quantity, point) for quantity in inspection.quantities)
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


class Timetable:
    """The phases between some inspections, until they all repeat or `MOST_VISITS` have come.

    Phase i runs from ``edges[i]`` to ``edges[i + 1]``, where the inspections ``due[i]`` end it.
    """

    def __init__(self, inspections: Sequence[Inspection], values: Mapping[str, Any]) -> None:
        import numpy as np

        self._where = inspections[0].where
        own = [Schedule.of(each, values) for each in inspections]
        schedules = list(dict.fromkeys(own))
        ratios = [schedule.period.as_integer_ratio() for schedule in schedules]
        period = Fraction(math.lcm(*(n for n, _ in ratios)), math.gcd(*(d for _, d in ratios)))
        within = takewhile(lambda visit: visit[0] <= period, visits_of(schedules))
        visits = list(islice(within, MOST_VISITS + 1))
        self.repeats = len(visits) <= MOST_VISITS
        if self.repeats and visits[-1][0] < period:
            visits.append((period, ()))
        self.times = times = [Fraction(0), *(time for time, _ in visits)]
        self.longest = float(max(schedule.period for schedule in schedules))
        self.edges = np.array(times, float)
        self.lengths = [float(end - start) for start, end in pairwise(times)]
        members = {
            due: tuple(i for i, schedule in enumerate(own) if schedules.index(schedule) in due)
            for due in {due for _, due in visits}
        }
        self.due = [members[due] for _, due in visits]

    def need(self, time: float) -> None:
        """Raise `Unsupported` if the phases are not known up to that time."""
        if not self.repeats and time > self.edges[-1]:
            raise Unsupported(NO_COMMON_PERIOD, self._where, "round them, or use simulate")
