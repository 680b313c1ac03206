"""How budgets hold, and what is known when they end.

Usage: python -m benchmarks.limits CORPUS [hard] [wide] [timeouts] [random]
"""

import json
import random
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.measuring import print_table
from temporal_algebra import Budget, BudgetExceeded, TemporalAlgebraError, load, quantify
from tests.support.random_trees import EVERYTHING, PRIORITY, STATIC, random_tree

Rows = Iterator[tuple[str, str]]


def whole_process(*arguments: object) -> str:
    """What `quantify` answers, with its status, its time and the peak memory of its processes."""
    command = [sys.executable, "-m", "temporal_algebra", "quantify", "--json", *map(str, arguments)]
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children())))
        time.sleep(0.05)
    seconds, answer = time.perf_counter() - started, json.loads(process.stdout.read())
    found = answer.get("unreliability") or answer.get("bounds")
    return f"status {process.returncode}, {found}, {seconds:.1f} s, {peak / 2**20:,.0f} MB"


def hard(corpus: Path) -> Rows:
    limits = ("--timeout", 60, "--max-memory", "2G")
    yield "nus9601 in 60 s and 2 GB", whole_process(corpus / "aralia/nus9601.xml", *limits)


def wide(_: Path, count: int = 100_000) -> Rows:
    """A vote over two long ORs that share their events, so that the diagram is very deep."""
    lines = ["toplevel T; T 2of3 G H z; z lambda=1;", f"e{count} lambda=1e-3;"]
    for top, gate in ("Ga", "Hb"):
        lines.append(f"{top} or {' '.join(f'{gate}{i}' for i in range(count))};")
    for i in range(count):
        lines.append(f"a{i} and e{i} e{i + 1}; b{i} and e{i} f{i};")
        lines.append(f"e{i} lambda=1e-3; f{i} lambda=1e-3;")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "wide.dft")).write_text("\n".join(lines))
        for seconds in (3, 120):
            label = f"{2 * count + 2:,} events in {seconds} s"
            yield label, whole_process(path, "-t", 1, "--timeout", seconds)


def timeouts(corpus: Path, count: int = 50, seconds: float = 1) -> Rows:
    """Every diagram is isolated here, so that each timeout has a process to stop."""
    from temporal_algebra.bdd import kernels

    tree, own, late, ended = load(corpus / "aralia/nus9601.xml"), psutil.Process(), 0.0, 0
    kernels.SMALL_ROOM = 0
    for _ in range(count):
        started = time.perf_counter()
        try:
            quantify(tree, budget=Budget(timeout=seconds))
        except BudgetExceeded:
            ended += 1
        late = max(late, time.perf_counter() - started - seconds)
    spent = time.process_time()
    time.sleep(1)
    yield (
        f"{count} timeouts of {seconds} s in a row",
        f"{ended} ended, at most {late:.2f} s late; left: {len(own.children())} processes, "
        f"{time.process_time() - spent:.2f} s of CPU in 1 s, {own.memory_info().rss >> 20} MB",
    )


def random_trees(_: Path, count: int = 300) -> Rows:
    rng, times, bounded, telling, wrong = random.Random(0), (0.05, 1), 0, 0, 0
    for number in range(count):
        tree = random_tree(rng, 8, (STATIC, PRIORITY, EVERYTHING)[number % 3])
        try:
            exact = quantify(tree, times)
        except TemporalAlgebraError:
            continue
        for budget in (Budget(max_states=4), Budget(max_states=40), Budget(timeout=0.01)):
            try:
                quantify(tree, times, budget=budget)
            except BudgetExceeded as error:
                lows, highs = zip(*error.bounds or (), strict=True)
                best = exact.unreliability_low or exact.unreliability
                bounded += 1
                telling += highs[0] < 1
                wrong += any(map(float.__gt__, lows + exact.unreliability, best + highs))
    yield f"{count} random trees", f"{bounded} bounded, {telling} of them below 1, {wrong} wrong"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"hard": hard, "wide": wide, "random": random_trees, "timeouts": timeouts}
    folder, *chosen = sys.argv[1:]
    print_table(["Trial", "Result"], (r for n in chosen or parts for r in parts[n](Path(folder))))
