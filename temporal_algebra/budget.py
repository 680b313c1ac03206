"""Limits on time, memory, states and terms; the meter that enforces them and reports progress."""

import math
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from copy import copy
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TypeVar

from temporal_algebra.errors import BudgetExceeded, InputError

progress_listener: ContextVar[Callable[[str], None] | None] = ContextVar("progress", default=None)
_ticks_left: ContextVar[Iterator[int] | None] = ContextVar("ticks left", default=None)
command_meter: "ContextVar[Meter | None]" = ContextVar("command meter", default=None)
"""The meter of a whole command, which no meter made meanwhile outlasts."""
OUT_OF_WORK = "the work set aside for this step ran out"
"""How the cause begins where ticks ran out, and not time, states or terms."""
_SECONDS_BETWEEN_REPORTS = 0.25
_USUAL_SHARE_OF_MEMORY = 0.75
_FEWEST_STATES_FOR_BOUNDS = 10_000
Result = TypeVar("Result")
_READABLE_LINE = 1_500


class _DefaultTimeout(float):
    """Tells the default time limit from one of the same length that a user asks for."""


class _TimeShare(float):
    """The seconds of one part of the work. Messages name the limit that the user knows."""

    whole: float | None
    is_all_that_is_left: bool


@dataclass(frozen=True, kw_only=True)
class Budget:
    """How much one analysis may spend: seconds (``None`` for no limit), states, terms and memory.

    `max_memory` is for the whole process with its child, in bytes or written like "2G". By
    default it is three quarters of what the machine, or its container, has.

    >>> Budget(timeout=5).max_terms, Budget(max_memory="1.5K").max_memory
    (100000, 1536)
    """

    timeout: float | None = _DefaultTimeout(600)
    max_states: int = 5_000_000
    max_terms: int = 100_000
    max_memory: int | str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.max_memory, str):
            object.__setattr__(self, "max_memory", _bytes_in(self.max_memory))
        for name, limit in vars(self).items():
            if limit is not None and not limit >= 0:
                raise InputError(f"{name} must be zero or more, not {limit}")


def _bytes_in(size: str) -> int:
    if not (found := re.fullmatch(r"(\d{1,20}(?:\.\d+)?) ?(?:([KMGT])I?)?B?", size.upper())):
        raise InputError(f'"{size}" is not a size of memory', hint="write it like 500M or 2G")
    return int(float(found[1]) * 1024 ** " KMGT".index(found[2] or " "))


@cache
def _usual_memory() -> int:
    if sys.platform == "win32":
        import psutil

        return int(_USUAL_SHARE_OF_MEMORY * psutil.virtual_memory().total)
    sizes = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            sizes.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return int(_USUAL_SHARE_OF_MEMORY * min(sizes))


def out_of_memory(activity: str, limit: int | None = None) -> BudgetExceeded:
    """The error for the budget's `limit`, or without one for memory that the system refused."""
    if limit is None:
        return BudgetExceeded(f"memory ran out while {activity}", hint="try simulate")
    cause = f"the limit of {limit / 2**20:,.0f} MB of memory ran out while {activity}"
    return BudgetExceeded(cause, hint="raise --max-memory")


class Meter:
    """A budget that is being spent. Searches call it often; it raises `BudgetExceeded`."""

    def __init__(self, budget: Budget | None = None) -> None:
        self.budget = budget or Budget()
        started = time.monotonic()
        timeout = self.budget.timeout
        self.deadline = math.inf if timeout is None else started + timeout
        if command := command_meter.get():
            self.deadline = min(self.deadline, command.deadline)
        self._ticks_left = _ticks_left.get()
        self._next_report = started + _SECONDS_BETWEEN_REPORTS

    @property
    def has_usual_timeout(self) -> bool:
        """Whether the user set no time limit, so that optional work should be kept short."""
        return isinstance(self.budget.timeout, _DefaultTimeout)

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    @property
    def max_memory(self) -> int:
        """The limit in bytes."""
        return _usual_memory() if self.budget.max_memory is None else int(self.budget.max_memory)

    def holding_back(self, seconds: float) -> "Meter":
        """The same meter, but it ends so much earlier."""
        early = copy(self)
        early.deadline -= seconds if self.deadline < math.inf else 0
        return early

    def share(self, seconds: float = math.inf, **limits: int) -> "Meter":
        """A meter for one part of the work, which ends after `seconds` or when this one does.

        `limits` replace those on states and terms.
        """
        own, left = self.budget.timeout, self.seconds_left
        timeout = _TimeShare(min(seconds, left))
        timeout.whole = getattr(own, "whole", own)
        timeout.is_all_that_is_left = seconds > left and getattr(own, "is_all_that_is_left", True)
        return Meter(
            replace(self.budget, timeout=timeout if timeout < math.inf else None, **limits)
        )

    def allowance(self, work: float, **limits: int) -> "Meter":
        """A meter for optional work, which ends after `work` ticks or when this one does.

        Unlike a `share` of the time, it ends at the same point on any machine and under any load.
        """
        return _WorkMeter(self, work, **limits)

    def by_default(self, seconds: float) -> "Meter":
        """A meter with a command's own default time limit, unless the user has set one."""
        return Meter(replace(self.budget, timeout=seconds)) if self.has_usual_timeout else self

    def tick(self, activity: str, done: int | None = None) -> None:
        """Check the deadline; `activity` reads like "exploring states"."""
        if self._ticks_left and next(self._ticks_left, None) is None:
            raise BudgetExceeded(f"{OUT_OF_WORK} while {activity}")
        self.check_clock(activity, done)

    def check_clock(self, activity: str, done: int | None = None) -> None:
        """A `tick` that counts as no work. A few times a second it checks the memory too."""
        now = time.monotonic()
        if now > self.deadline:
            cause = f"{_time_limit_text(self.budget.timeout)} ran out while {activity}"
            raise BudgetExceeded(cause, hint="raise --timeout")
        if now > self._next_report:
            self._next_report = now + _SECONDS_BETWEEN_REPORTS
            self.check_memory(activity)
            if listener := progress_listener.get():
                listener(activity if done is None else f"{activity}: {done:,}")

    def check_memory(self, activity: str, child_bytes: int = 0) -> None:
        """Check the resident size of this process, with that of its child."""
        import psutil

        if psutil.Process().memory_info().rss + child_bytes > self.max_memory:
            raise out_of_memory(activity, self.max_memory)

    def count_states(self, count: int, activity: str) -> None:
        """Check the deadline and the number of states held."""
        if count > self.budget.max_states:
            raise BudgetExceeded(
                f"the limit of {self.budget.max_states:,} states ran out while {activity}",
                hint="raise --max-states, or estimate the value with simulate",
            )
        self.tick(activity, count)

    def count_terms(self, count: int, activity: str) -> None:
        """Check the deadline and the number of terms held."""
        if count > self.budget.max_terms:
            raise BudgetExceeded(
                f"the limit of {self.budget.max_terms:,} terms ran out while {activity}",
                hint="raise --max-terms",
            )
        self.tick(activity, count)


class TruncatingMeter(Meter):
    """Asks for a plan that leaves out what is too large, from which only bounds can be had.

    Of each level of a component, only the `width` states that are likeliest by `time` are explored.
    """

    def __init__(self, outer: Meter, width: int, time: float) -> None:
        most = max(outer.budget.max_states, _FEWEST_STATES_FOR_BOUNDS)
        super().__init__(replace(outer.budget, max_states=most))
        self.deadline, self.width, self.time = outer.deadline, width, time


class _WorkMeter(Meter):
    def __init__(self, outer: Meter, work: float, **limits: int) -> None:
        super().__init__(replace(outer.budget, **limits))
        self._outer, self._work, self.deadline = outer, work, outer.deadline
        self._ticks = iter(range(1, sys.maxsize))

    def share(self, seconds: float = math.inf, **limits: int) -> Meter:
        """The share's ticks count against this allowance too."""
        own = {"max_states": self.budget.max_states, "max_terms": self.budget.max_terms}
        part = _WorkMeter(self._outer.share(seconds), self._work, **(own | limits))
        part._ticks = self._ticks
        return part

    def tick(self, activity: str, done: int | None = None) -> None:
        if next(self._ticks) > self._work:
            raise BudgetExceeded(f"{OUT_OF_WORK} while {activity}")
        self._outer.tick(activity, done)


@contextmanager
def work_limit(ticks: int | None) -> Iterator[None]:
    """An `allowance` for a call that takes a `Budget`: all meters made meanwhile share `ticks`."""
    token = _ticks_left.set(_ticks_left.get() if ticks is None else iter(range(ticks)))
    try:
        yield
    finally:
        _ticks_left.reset(token)


def _time_limit_text(limit: float | None) -> str:
    share = ""
    if isinstance(limit, _TimeShare):
        share = "" if limit.is_all_that_is_left else "its share of "
        limit = limit.whole
    if limit is None:
        return "the time set aside for this step"
    return f"{share}the time limit of {float(limit):.10g} s"


def attempt(
    method: Callable[[Meter], Result], work: int, meter: Meter, longest_line: int = _READABLE_LINE
) -> Result | None:
    """The method's result, or None if it needs over `work` ticks or `longest_line` terms."""
    try:
        return method(meter.allowance(work, max_terms=min(longest_line, meter.budget.max_terms)))
    except BudgetExceeded:
        meter.tick("deriving")
        return None
