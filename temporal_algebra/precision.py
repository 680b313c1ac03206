"""An mpmath whose precision is neither the caller's nor another thread's."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import mpmath

Real = Any
"""An mpmath number."""


class _PerThread(threading.local, mpmath.MPContext):  # type: ignore[misc]
    """Each thread gets its own settings, and its own class of numbers that obey them."""


mp = _PerThread()

_global_lock = threading.RLock()


def real(value: Fraction) -> Real:
    """The fraction, rounded to the working precision."""
    return mp.fdiv(value.numerator, value.denominator)


@contextmanager
def global_precision(bits: int) -> Iterator[None]:
    """For code that is not ours and uses mpmath's global context: one thread at a time."""
    with _global_lock, mpmath.workprec(bits):
        yield
