"""Whatever happens to isolated work, the caller gets an answer and nothing runs on."""

import os
import time
from functools import partial

import psutil
import pytest

from temporal_algebra import Budget, BudgetExceeded, InputError, isolation
from temporal_algebra.budget import Meter
from temporal_algebra.isolation import isolated


@pytest.fixture(autouse=True)
def no_process_is_left():
    before = psutil.Process().children()
    yield
    assert set(psutil.Process().children()) <= set(before)


@pytest.mark.parametrize("forks", sorted({False, isolation._CAN_FORK}))
def test_results_and_errors_come_back(forks, monkeypatch):
    monkeypatch.setattr(isolation, "_CAN_FORK", forks)
    assert isolated(partial(divmod, 7, 2), 0, Meter(), "dividing") == (3, 1)
    with pytest.raises(ZeroDivisionError):
        isolated(partial(divmod, 7, 0), 0, Meter(), "dividing")


def test_work_that_never_ticks_is_stopped():
    with pytest.raises(BudgetExceeded, match=r"time limit of 0\.1 s ran out while waiting"):
        isolated(partial(time.sleep, 600), 0, Meter(Budget(timeout=0.1)), "waiting")


def test_a_process_that_dies_is_a_spent_budget():
    with pytest.raises(BudgetExceeded, match="memory ran out while growing"):
        isolated(partial(os._exit, 134), 0, Meter(), "growing")


def test_the_childs_memory_counts():
    limit = psutil.Process().memory_info().rss + 50 * 2**20
    hoard = partial(exec, "held = b'x' * 10**8; import time; time.sleep(600)", {})
    with pytest.raises(BudgetExceeded, match="MB of memory ran out while growing"):
        isolated(hoard, 0, Meter(Budget(timeout=60, max_memory=limit)), "growing")


def test_sizes_of_memory():
    sizes = [Budget(max_memory=size).max_memory for size in ("2G", "0.5gb", "3 MiB", "100")]
    assert sizes == [2**31, 2**29, 3 * 2**20, 100]
    with pytest.raises(InputError, match="not a size of memory"):
        Budget(max_memory="plenty")
