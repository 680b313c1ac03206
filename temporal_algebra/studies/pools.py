"""Local processes and Dask clusters behind one small interface."""

import logging
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import contextmanager
from typing import Any, NamedTuple

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded, InputError, Unsupported

_SECONDS_TO_CONNECT = 10
# The workers already fill the cores, so threads of their own would only get in the way.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Pool(NamedTuple):
    submit: Callable[..., Future[Any]]
    size: Callable[[], int]
    """How many workers there are now."""


@contextmanager
def process_pool(jobs: int) -> Iterator[Pool]:
    """Fresh processes, which leave Ctrl-C to their parent and are killed when it is done."""
    from loky import ProcessPoolExecutor

    executor = ProcessPoolExecutor(jobs, env=_ONE_THREAD)

    def submit(*call: Any) -> Any:
        with _interrupts_ignored():
            return executor.submit(*call)

    try:
        yield Pool(submit, lambda: jobs)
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
def cluster_pool(address: str, meter: Meter) -> Iterator[Pool]:
    """A running Dask cluster. Its scheduler hands the tasks of a lost worker to the others."""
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
            yield Pool(client.get_executor(pure=False).submit, lambda: len(client.nthreads()))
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
    logger = logging.getLogger(name)
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
