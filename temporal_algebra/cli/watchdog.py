"""Holds a whole command to its budget, also where no search ticks: in a reader, or inside sympy."""

import _thread
import signal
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
_SIGNAL = getattr(signal, "SIGBREAK", None) or signal.SIGUSR1


@contextmanager
def held_to(budget: Budget | None, spent: float = 0.0) -> Iterator[None]:
    """End all meters when the user's limit does, and interrupt work that does not notice.

    The `spent` seconds count against the limit, and the loading of libraries does not.
    """
    if budget is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    meter, done = Meter(budget), threading.Event()
    grace = _GRACE * max(1, meter.seconds_left / 10)
    meter.deadline -= spent
    looked = interrupted = time.monotonic()

    def look(_: int, frame: FrameType | None) -> None:
        nonlocal looked, interrupted
        before, looked = looked, time.monotonic()
        modules = [each.f_globals.get("__name__", "") for each, _ in walk_stack(frame)]
        if any(name.startswith("importlib") for name in modules):
            meter.deadline += looked - before
        elif not (done.is_set() or modules[0].startswith(("click", str(__package__)))):
            is_late = looked > meter.deadline + grace and not meter.has_usual_timeout
            if looked > interrupted + _GRACE:
                last, interrupted = interrupted, looked
                activity = "reading" if any(".formats." in name for name in modules) else "working"
                meter.check_memory(activity)
                if is_late:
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
