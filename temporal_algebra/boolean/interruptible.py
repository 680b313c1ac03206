"""Keeps the time limit and Ctrl-C working while one call to oxidd takes many seconds."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from threading import Event, Thread
from typing import TypeVar

Result = TypeVar("Result")
Tick = Callable[[], None]

_SECONDS_BETWEEN_TICKS = 0.1


def interruptibly(work: Callable[[Tick], Result], tick: Tick) -> Result:
    """Run `work` on a thread while this one ticks. Once given up, it ends at its own next tick."""
    results: list[Result] = []
    errors: list[BaseException] = []
    given_up = Event()

    def own_tick() -> None:
        if given_up.is_set():
            raise CancelledError

    def run() -> None:
        try:
            results.append(work(own_tick))
        except BaseException as error:
            # An error that stayed in the list would keep the diagram's memory alive.
            if not given_up.is_set():
                errors.append(error)

    # A pool's thread would be waited for when the program ends.
    thread = Thread(target=run, daemon=True)
    thread.start()
    try:
        while thread.is_alive():
            tick()
            thread.join(_SECONDS_BETWEEN_TICKS)
    finally:
        given_up.set()
    if errors:
        raise errors.pop()
    return results[0]
