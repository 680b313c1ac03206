"""Runs independent tasks in this process, in several, or on a Dask cluster."""

import os
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, wait
from functools import lru_cache
from itertools import islice
from typing import Any, TypeVar

from temporal_algebra.budget import Meter
from temporal_algebra.errors import InputError, ModelWarning, TemporalAlgebraError, Unsupported

Task = TypeVar("Task")
Result = TypeVar("Result")

_Reply = tuple[Any, TemporalAlgebraError | None, list[str]]
"""A task's result or its error, and its warnings."""

_SECONDS_BETWEEN_CHECKS = 0.1
_TASKS_AHEAD_PER_WORKER = 4
# Neither the catching of warnings nor a function's own caches are safe among a worker's threads.
_ONE_TASK_AT_A_TIME = threading.Lock()


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    meter: Meter,
    activity: str = "running tasks",
) -> Generator[Result, None, None]:
    """`function` of each task, in order, with its warnings and errors as if it had run here.

    A worker unpickles `function` once, so what that caches lasts from task to task. It should make
    its own `Meter`, since clocks differ between machines. Closing the generator ends the workers.
    """
    if jobs < 1:
        raise InputError(f"the number of jobs must be 1 or more, not {jobs}")
    if jobs > 1 and scheduler is not None:
        raise InputError("give either a number of jobs or a scheduler, not both")
    if jobs == 1 and scheduler is None:
        for done, task in enumerate(tasks):
            meter.tick(activity, done)
            yield function(task)
        return
    from temporal_algebra.studies.pools import cluster_pool, process_pool

    packed, waiting = _pack(function), iter(tasks)
    running: deque[Future[_Reply]] = deque()
    with process_pool(jobs) if scheduler is None else cluster_pool(scheduler, meter) as pool:
        done = 0
        while True:
            room = max(0, _TASKS_AHEAD_PER_WORKER * max(1, pool.size()) - len(running))
            running.extend(pool.submit(_work, packed, task) for task in islice(waiting, room))
            if not running:
                return
            meter.tick(activity if pool.size() else "waiting for the cluster's workers", done)
            if running[0].cancelled() or wait([running[0]], _SECONDS_BETWEEN_CHECKS).done:
                yield _unwrap(running.popleft().result())
                done += 1


def _pack(function: Callable[..., Any]) -> bytes:
    import pickle

    import cloudpickle

    try:
        # The random part keeps a cluster's workers from reusing what an earlier call has cached.
        packed: bytes = cloudpickle.dumps((os.urandom(16), function))
    except (pickle.PicklingError, TypeError) as error:
        raise Unsupported(
            f"the model cannot be sent to workers: {error}", hint="run it as one job"
        ) from None
    return packed


@lru_cache(maxsize=2)
def _unpack(packed: bytes) -> Any:
    import pickle

    return pickle.loads(packed)[1]


def _work(packed: bytes, task: object) -> _Reply:
    result, failure = None, None
    with _ONE_TASK_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ModelWarning)
        try:
            result = _unpack(packed)(task)
        except TemporalAlgebraError as error:
            failure = error
    return result, failure, [str(w.message) for w in caught if w.category is ModelWarning]


def _unwrap(reply: _Reply) -> Any:
    result, failure, messages = reply
    for message in messages:
        warnings.warn(message, ModelWarning, stacklevel=2)
    if failure is not None:
        raise failure
    return result
