"""Times one call in a fresh process, under caps on time and memory, and prints tables."""

import math
import multiprocessing
import os
import pkgutil
import resource
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

_MAXRSS_PER_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10


@dataclass(frozen=True)
class Measurement:
    """A call that did not return has a `failure`, and its time limit as `seconds`."""

    value: Any
    seconds: float
    cpu_seconds: float = math.nan
    megabytes: float = math.nan
    failure: str | None = None

    @property
    def time_text(self) -> str:
        return self.failure or f"{self.seconds:.3g} s"


def measure(
    function: Callable[..., Any],
    *arguments: Any,
    imports: Sequence[str] = ("temporal_algebra",),
    seconds: float = 120,
    gigabytes: float = 8,
) -> Measurement:
    """Call a module-level function whose arguments and result pickle.

    The clock starts after `imports`, each with all of its submodules: start-up is set aside.
    The memory is the peak resident size of the whole process or of a program that it ran.
    """
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    task = (theirs, function, arguments, imports, seconds, gigabytes)
    child = context.Process(target=_work, args=task)
    child.start()
    theirs.close()
    try:
        ours.recv()
        reply = ours.recv() if ours.poll(seconds) else f"over {seconds:.3g} s"
    except EOFError:
        reply = "crashed"
    finally:
        assert child.pid is not None
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        child.kill()
        child.join()
    return reply if isinstance(reply, Measurement) else Measurement(None, seconds, failure=reply)


def _work(
    pipe: Connection,
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    imports: Sequence[str],
    seconds: float,
    gigabytes: float,
) -> None:
    os.setsid()
    # A peer's own messages would break the table.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    warnings.simplefilter("ignore")
    for name in imports:
        _import_all(name)
    resource.setrlimit(resource.RLIMIT_AS, (int(gigabytes * 2**30),) * 2)
    # Should the parent be killed, its child must not run for ever.
    signal.alarm(math.ceil(seconds) + 10)
    pipe.send("started")
    started, cpu_started = time.perf_counter(), time.process_time()
    try:
        value = function(*arguments)
    except Exception as error:
        pipe.send(f"{type(error).__name__}: {error}".splitlines()[0][:100])
        return
    elapsed, cpu = time.perf_counter() - started, time.process_time() - cpu_started
    pipe.send(Measurement(value, elapsed, cpu, _peak_megabytes()))


def _peak_megabytes() -> float:
    own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux that figure starts from the size of the parent.
    with suppress(OSError):
        own = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    return max(own, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) / _MAXRSS_PER_MEGABYTE


def _import_all(name: str) -> None:
    module = import_module(name)
    if name.startswith("temporal_algebra"):
        for inner in pkgutil.iter_modules(getattr(module, "__path__", [])):
            if inner.name not in ("__main__", "reporting"):
                _import_all(f"{name}.{inner.name}")


def geometric_mean(values: Iterable[float]) -> float:
    logarithms = [math.log(value) for value in values]
    return math.exp(math.fsum(logarithms) / len(logarithms)) if logarithms else math.nan


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table; each row is printed as soon as it is known."""
    print(f"| {' | '.join(headings)} |\n|{'---|' * len(headings)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print(flush=True)
