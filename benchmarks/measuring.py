"""Times one call in a fresh process, under caps on time and memory, and prints tables."""

import math
import multiprocessing
import os
import pkgutil
import resource
import signal
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import click

_MAXRSS_PER_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10
_PROCESS_RUNS = 3
_LONG_SECONDS = 1.0

every_option = click.option(
    "--every", default=1, type=click.IntRange(1), metavar="N", help="Sample every Nth tree."
)
cpu_option = click.option("--cpu", is_flag=True, help="Compare CPU seconds, as on a busy machine.")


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

    def timed_by(self, cpu: bool) -> "Measurement":
        """With `cpu`, its `seconds` are CPU seconds, those of all threads and child processes."""
        return replace(self, seconds=self.cpu_seconds) if cpu and not self.failure else self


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
    started, cpu_started = time.perf_counter(), _cpu_seconds()
    try:
        value = function(*arguments)
    except Exception as error:
        pipe.send(f"{type(error).__name__}: {error}".splitlines()[0][:100])
        return
    elapsed, cpu = time.perf_counter() - started, _cpu_seconds() - cpu_started
    pipe.send(Measurement(value, elapsed, cpu, _peak_megabytes()))


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def whole_process(command: Sequence[object], seconds: float, cpu: bool) -> Measurement:
    """What a user waits for, from the start of a program to its end; the median of three runs.

    A run of over a second is not repeated. Python's bytecode is cached, as after an installation:
    a run that had to compile some does not count.
    """
    words = list(map(str, command))
    run = measure(_median_run, words, _bytecode().name, cpu, imports=(), seconds=seconds)
    return run if run.failure else Measurement(None, run.value)


@cache
def _bytecode() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory()


def _median_run(words: list[str], bytecode: str, cpu: bool) -> float:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ["PYTHONPYCACHEPREFIX"] = bytecode
    clock = _cpu_seconds if cpu else time.perf_counter
    runs: list[float] = []
    while len(runs) < _PROCESS_RUNS and sum(runs[:1]) < _LONG_SECONDS:
        cached = len(list(Path(bytecode).rglob("*.pyc")))
        started = clock()
        subprocess.run(words, capture_output=True, check=True)
        elapsed = clock() - started
        if len(list(Path(bytecode).rglob("*.pyc"))) == cached:
            runs.append(elapsed)
    return statistics.median(runs)


def our_command(*arguments: object) -> list[object]:
    return [sys.executable, "-m", "temporal_algebra", *arguments]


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
