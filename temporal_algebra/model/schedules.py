"""When inspections at fixed times fall: exactly, so that those that coincide are known to."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from temporal_algebra.errors import InputError, Unsupported
from temporal_algebra.model.quantities import exact, fraction
from temporal_algebra.model.tree import Inspection

MOST_VISITS = 20_000
NO_COMMON_PERIOD = f"the intervals have no common multiple within {MOST_VISITS:,} inspections"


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


def visits_of(schedules: Sequence[Schedule]) -> Iterator[tuple[Fraction, tuple[int, ...]]]:
    """Each time at which some come, with their positions; in order and without end."""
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
        # Times are whole numbers of this fraction of the unit, which are exact and quick.
        scale = math.lcm(*(time.denominator for schedule in own for time in schedule))
        members = defaultdict(list)
        for position, (period, first) in enumerate(own):
            members[int(period * scale), int(first * scale)].append(position)
        periods = [period for period, _ in members]
        cycle = math.lcm(*periods)
        end = min(cycle, (MOST_VISITS + 1) * min(periods))
        due: dict[int, list[int]] = defaultdict(list, {0: [], end: []})
        for (step, start), positions in members.items():
            for time in range(start, end + 1, step):
                due[time] += positions
        times = sorted(due)[: MOST_VISITS + 2]
        self.repeats = times[-1] == cycle
        self.longest = max(periods) / scale
        self.edges = np.array([time / scale for time in times])
        self.lengths = [(end - start) / scale for start, end in pairwise(times)]
        self.due = [tuple(sorted(due[time])) for time in times[1:]]
        self._times, self._scale = times, scale

    @property
    def times(self) -> list[Fraction]:
        """The `edges`, exactly."""
        return [Fraction(time, self._scale) for time in self._times]

    def need(self, time: float) -> None:
        """Raise `Unsupported` if the phases are not known up to that time."""
        if not self.repeats and time > self.edges[-1]:
            raise Unsupported(NO_COMMON_PERIOD, self._where, "round them, or use simulate")
