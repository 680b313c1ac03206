"""Holds a whole command to its budget, also where no search ticks: in a reader, or inside sympy."""

import _thread
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_stack
from types import FrameType

from temporal_algebra.budget import Budget, Meter, command_meter

_SECONDS_BETWEEN_LOOKS = 0.05
_GRACE = 0.5
"""For handing in a partial result: so many seconds, or tenths of the limit if that is more."""
_LEAST_SECONDS_FOR_WORK = 1.0
_NOT_INTERRUPTED = ("click", "contextlib", "weakref", str(__package__))
"""An error raised in these could skip a clean-up, or be printed with its traceback and lost."""
_SIGNAL = getattr(signal, "SIGBREAK", None) or signal.SIGUSR1


@contextmanager
def held_to(budget: Budget | None, spent: float = 0.0) -> Iterator[None]:
    """End all meters when the user's limit does, and interrupt work that does not notice.

    The `spent` seconds count against the limit. So does the loading of libraries, as long as it
    leaves the work a second.
    """
    if budget is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    meter, done = Meter(budget), threading.Event()
    grace = _GRACE * max(1, meter.seconds_left / 10)
    meter.deadline -= spent
    end_of_work = time.monotonic() + min(meter.seconds_left, _LEAST_SECONDS_FOR_WORK)
    looked = interrupted = time.monotonic()

    def look(_: int, frame: FrameType | None) -> None:
        nonlocal looked, interrupted, end_of_work
        before, looked = looked, time.monotonic()
        modules = [each.f_globals.get("__name__", "") for each, _ in walk_stack(frame)]
        if any(name.startswith("importlib") for name in modules):
            end_of_work += looked - before
            meter.deadline = max(meter.deadline, end_of_work)
            return
        # What cleans up after an interruption, or prints what is left, gets time of its own.
        is_ending = sys.exception() or f"{__package__}.output" in modules
        if (
            modules[0].startswith(_NOT_INTERRUPTED)
            or __name__ in modules
            or (is_ending and looked < interrupted + _GRACE)
        ):
            return
        last, interrupted = interrupted, looked
        is_reading = any(name.endswith(".formats.loader") for name in modules)
        activity = "reading" if is_reading else "working"
        meter.check_memory(activity)
        if looked > meter.deadline + (0 if is_reading else grace) and not meter.has_usual_timeout:
            meter.check_clock(activity)
        interrupted = last

    def prompt() -> None:
        while not done.wait(_SECONDS_BETWEEN_LOOKS):
            _thread.interrupt_main(_SIGNAL)

    handler = signal.signal(_SIGNAL, look)
    token = command_meter.set(None if meter.has_usual_timeout else meter)
    (thread := threading.Thread(target=prompt, daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        signal.signal(_SIGNAL, handler)
        command_meter.reset(token)
