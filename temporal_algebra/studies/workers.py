"""Runs independent tasks in this process, in several, or on a Dask cluster."""

import os
import pickle
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from temporal_algebra.budget import Meter
from temporal_algebra.errors import (
    BudgetExceeded,
    InputError,
    ModelWarning,
    TemporalAlgebraError,
    Unsupported,
    for_caller,
    naming_flags,
)

if TYPE_CHECKING:
    from concurrent.futures import Future

_SECONDS_TO_CONNECT = 10
# The workers already fill the cores, so threads of their own would only get in the way.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SECONDS_BETWEEN_CHECKS = 0.1
_SECONDS_IN_A_PARCEL = 0.5
# For each worker: parcels not yet finished, and those whose results are not yet handed on.
_PARCELS_AHEAD = 2
_PARCELS_HELD = 64
# Neither the catching of warnings nor a function's own caches are safe among a worker's threads.
_ONE_TASK_AT_A_TIME = threading.Lock()

Task = TypeVar("Task")
Result = TypeVar("Result")

_Reply = tuple[Any, TemporalAlgebraError | None, list[str]]
"""A task's result or its error, and its warnings."""


class _Pool(NamedTuple):
    """Local processes or a Dask cluster, behind one interface."""

    submit: Callable[..., "Future[Any]"]
    size: Callable[[], int]
    """How many workers there are now."""


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    alike: bool = False,
    meter: Meter,
    activity: str = "running tasks",
) -> Generator[Result, None, None]:
    """`function` of each task, in order, with its warnings and errors as if it had run here.

    A worker unpickles `function` once, so what that caches lasts from task to task. It should make
    its own `Meter`, since a deadline is local. Closing the generator ends the workers.
    Tasks that are `alike` in cost travel in parcels, which grow until they are worth the trip.
    """
    if jobs < 1:
        raise InputError(f"the number of jobs must be 1 or more, not {jobs}")
    if jobs > 1 and scheduler is not None:
        raise InputError("give either a number of jobs or a scheduler, not both")
    if scheduler is not None and not scheduler.strip():
        raise InputError("the scheduler's address is empty")
    if jobs == 1 and scheduler is None:
        for done, task in enumerate(tasks):
            meter.tick(activity, done)
            yield function(task)
        return

    packed = _pack(function)
    with _process_pool(jobs) if scheduler is None else _cluster_pool(scheduler, meter) as pool:
        replies = _replies(pool, packed, iter(tasks), alike, meter, activity)
        yield from map(_unwrap, replies)


def _replies(
    pool: _Pool, packed: bytes, waiting: Iterator[Any], alike: bool, meter: Meter, activity: str
) -> Iterator[_Reply]:
    """Keeps every worker busy, also behind a slow task, and reads ahead only so far."""
    from concurrent.futures import FIRST_COMPLETED, wait

    sent: deque[Future[tuple[list[_Reply], float]]] = deque()
    done, parcel_size = 0, 1
    while True:
        workers = pool.size()
        meter.tick(activity if workers else "waiting for the cluster's workers", done)
        busy = [future for future in sent if not future.done()]
        while len(busy) <= _PARCELS_AHEAD * workers and len(sent) <= _PARCELS_HELD * workers:
            if not (parcel := list(islice(waiting, parcel_size))):
                break
            sent.append(pool.submit(_work, packed, parcel))
            busy.append(sent[-1])
        if not sent:
            return
        if not sent[0].done():
            wait(busy, _SECONDS_BETWEEN_CHECKS, FIRST_COMPLETED)
        while sent and sent[0].done():
            replies, seconds = sent.popleft().result()
            if alike and len(replies) == parcel_size and seconds < _SECONDS_IN_A_PARCEL / 2:
                parcel_size *= 2
            done += len(replies)
            yield from replies


def _pack(function: Callable[..., Any]) -> bytes:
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
    return pickle.loads(packed)[1]


def _work(packed: bytes, parcel: list[object]) -> tuple[list[_Reply], float]:
    """The replies, and the seconds that they took."""
    with _ONE_TASK_AT_A_TIME:
        function, started = _unpack(packed), time.perf_counter()
        return [_reply(function, task) for task in parcel], time.perf_counter() - started


def _reply(function: Callable[[Any], Any], task: object) -> _Reply:
    result, failure = None, None
    with warnings.catch_warnings(record=True) as caught, naming_flags():
        warnings.simplefilter("always", ModelWarning)
        try:
            result = function(task)
        except TemporalAlgebraError as error:
            failure = error
    return result, failure, [str(w.message) for w in caught if w.category is ModelWarning]


def _unwrap(reply: _Reply) -> Any:
    result, failure, messages = reply
    for message in messages:
        warnings.warn(for_caller(message), ModelWarning, stacklevel=2)
    if failure is not None:
        raise failure
    return result


@contextmanager
def _process_pool(jobs: int) -> Iterator[_Pool]:
    """Fresh processes, which leave Ctrl-C to their parent and are killed when it is done."""
    from concurrent.futures import BrokenExecutor

    from loky import ProcessPoolExecutor

    executor = ProcessPoolExecutor(jobs, env=_ONE_THREAD)

    def submit(*call: Any) -> Any:
        with _interrupts_ignored():
            return executor.submit(*call)

    try:
        yield _Pool(submit, lambda: jobs)
    except BrokenExecutor:
        raise BudgetExceeded(
            "a worker process died, perhaps for lack of memory", hint="lower --jobs"
        ) from None
    finally:
        executor.shutdown(kill_workers=True)


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    """Processes that start meanwhile inherit this, so none prints a traceback on Ctrl-C."""
    try:
        before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    except ValueError:  # Only the main thread may set a handler.
        before = None
    try:
        yield
    finally:
        if before is not None:
            signal.signal(signal.SIGINT, before)


@contextmanager
def _cluster_pool(address: str, meter: Meter) -> Iterator[_Pool]:
    """A running Dask cluster. Its scheduler hands the tasks of a lost worker to the others."""
    from concurrent.futures import CancelledError

    try:
        from distributed import Client, KilledWorker
    except ImportError:
        hint = 'install it with: pip install "temporal-algebra[cluster]"'
        raise Unsupported("a scheduler needs Dask", hint=hint) from None

    patience = max(0.1, min(_SECONDS_TO_CONNECT, meter.seconds_left))
    with _silenced("distributed.client"):
        try:
            client: Any = Client(address, timeout=patience, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f'no Dask scheduler answers at "{address}" ({error})',
                hint="give the address that `dask scheduler` prints",
            ) from None
        try:
            yield _Pool(client.get_executor(pure=False).submit, lambda: len(client.nthreads()))
        except KilledWorker:
            raise BudgetExceeded(
                "several workers died on one task, perhaps for lack of memory",
                hint="give the workers more memory",
            ) from None
        except ImportError as error:
            hint = "install the same temporal-algebra on every worker"
            raise InputError(f"a worker cannot run the task: {error}", hint=hint) from None
        except (CancelledError, OSError, RuntimeError) as error:
            if client.status == "running" and isinstance(error, RuntimeError):
                raise
            raise InputError(f'the scheduler at "{address}" was lost') from None
        finally:
            client.close()


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    """Dask logs a traceback for each fault that we report in one line."""
    import logging

    logger = logging.getLogger(name)
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
