import threading
from concurrent.futures import CancelledError

import pytest

from temporal_algebra import Budget, BudgetExceeded
from temporal_algebra.bdd.kernels import interruptibly
from temporal_algebra.budget import Meter


def test_results_and_errors_come_back():
    assert interruptibly(lambda _: 7, lambda: None) == 7
    with pytest.raises(ZeroDivisionError):
        interruptibly(lambda _: 1 / 0, lambda: None)


def test_the_caller_leaves_in_the_middle_of_a_call_and_the_work_ends_after_it():
    call_ends, cancelled = threading.Event(), threading.Event()

    def work(tick):
        call_ends.wait()
        try:
            tick()
        except CancelledError:
            cancelled.set()

    meter = Meter(Budget(timeout=0.01))
    with pytest.raises(BudgetExceeded):
        interruptibly(work, lambda: meter.tick("waiting"))
    call_ends.set()
    assert cancelled.wait(60)
