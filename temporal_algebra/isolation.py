"""Runs work in a process of its own, where it can be stopped and where a crash harms nothing.

A call into oxidd cannot be interrupted, recurses once for each level of a diagram, and aborts when
it gets no memory.
"""

import os
import pickle
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from temporal_algebra.budget import Meter, Result, out_of_memory

_SECONDS_BETWEEN_CHECKS = 0.05
_CAN_FORK = sys.platform == "linux"
_LEAST_STACK, _STACK_FOR_A_LEVEL = 1 << 24, 1 << 10


def isolated(work: Callable[[], Result], depth: int, meter: Meter, activity: str) -> Result:
    """The result or the error of `work`, which may recurse `depth` levels. Nothing outlives it."""
    with tempfile.TemporaryDirectory() as folder:
        reply = Path(folder, "reply")
        inherited = _heap(psutil.Process()) if _CAN_FORK else 0
        child = _started(partial(_serve, work, depth, reply, os.getpid()), folder)
        try:
            while True:
                with suppress(psutil.TimeoutExpired):
                    status = child.wait(_SECONDS_BETWEEN_CHECKS)
                    break
                meter.check_clock(activity)
                with suppress(psutil.NoSuchProcess):
                    meter.check_memory(activity, _heap(child) - inherited)
        finally:
            with suppress(psutil.NoSuchProcess):
                child.kill()
                child.wait()
        if status or not reply.exists():
            raise out_of_memory(activity)
        outcome: Result | Exception = pickle.loads(reply.read_bytes())
    if isinstance(outcome, Exception):
        raise out_of_memory(activity) if isinstance(outcome, MemoryError) else outcome
    return outcome


def _heap(process: psutil.Process) -> int:
    """The resident size without mapped files, which a child does not inherit as resident."""
    memory = process.memory_info()
    return int(memory.rss - getattr(memory, "shared", 0))


def _started(job: Callable[[], None], folder: str) -> Any:
    if _CAN_FORK:
        # Python warns of any thread at a fork, but the child takes none of their locks.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            if not (number := os.fork()):
                job()
        return psutil.Process(number)
    (path := Path(folder, "job")).write_bytes(pickle.dumps(job))
    program = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb'))()"
    paths = {"PYTHONPATH": os.pathsep.join(sys.path)}
    return psutil.Popen([sys.executable, "-P", "-c", program, path], env=os.environ | paths)


def _serve(work: Callable[[], object], depth: int, reply: Path, parent: int) -> None:
    """Write the reply and end the process, at once if the parent is gone."""

    def answer() -> None:
        try:
            outcome = work()
        except Exception as error:
            outcome = error
        (draft := reply.with_name("draft")).write_bytes(pickle.dumps(outcome))
        draft.rename(reply)

    try:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        sys.stderr, tempfile.tempdir = None, str(reply.parent)
        caller = psutil.Process(parent)
        threading.stack_size(_LEAST_STACK + _STACK_FOR_A_LEVEL * (depth & -4096))
        (thread := threading.Thread(target=answer)).start()
        while thread.is_alive() and caller.is_running() and caller.status() != "zombie":
            thread.join(_SECONDS_BETWEEN_CHECKS)
    finally:
        os._exit(0)
