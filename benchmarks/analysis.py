"""Measures `analyze` and `quantify` against their targets for time, memory and growth."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import click

from benchmarks.families import cascade, deep_chain, small_modules
from benchmarks.measuring import Measurement, measure, print_table
from benchmarks.storm import OUR_IMPORTS, Case, cases, our_value
from temporal_algebra import FaultTree, convert

PAPERS = Path(__file__).parent.parent / "examples" / "papers"
ENTANGLED = {"mas": 1, "ftpp_standard": 1, "ftpp_large": 10, "ftpp_complex": 60}
HARD_TO_ANALYZE = (
    "*/ftpp_complex.dft",
    "*/vgs_6.json",
    "*/priority_24c.dft",
    "*/Aachen_alt*d.json",
)

Row = tuple[str, str, str, str]


def run_analyze(path: Path, mission: float) -> int:
    from temporal_algebra.cli.main import run

    return run(["analyze", str(path), "-t", str(mission)])


def _row(what: str, target: str, run: Measurement) -> Row:
    return what, target, run.time_text, f"{run.megabytes:.0f} MB"


def _help() -> Row:
    seconds = []
    for _ in range(5):
        started = time.perf_counter()
        command = [sys.executable, "-m", "temporal_algebra", "--help"]
        subprocess.run(command, check=True, capture_output=True)
        seconds.append(time.perf_counter() - started)
    return "`--help`, start-up included (median of 5)", "0.3 s", f"{sorted(seconds)[2]:.2g} s", ""


def _quantified(tree: FaultTree, mission: float = 1) -> Measurement:
    with tempfile.TemporaryDirectory() as folder:
        convert(tree, path := Path(folder, "tree.dft"))
        return measure(our_value, path, mission, imports=OUR_IMPORTS)


def _generated() -> Iterator[Row]:
    yield _help()
    yield _row("`analyze` of te4", "1 s", measure(run_analyze, PAPERS / "te4.dft", 1))
    yield _row("A cascade of 200 PANDs", "1 s", _quantified(cascade(200, 1.03), 1000))
    yield _row("A chain of gates 5,000 deep", "no overflow", _quantified(deep_chain(5000)))
    small, large = (_quantified(small_modules(events)) for events in (1000, 10_000))
    yield _row("10,000 events in small modules", "10 s", large)
    growth = f"{large.seconds / small.seconds:.1f} times"
    yield "The same against 1,000 events", "15 times", growth, ""


def _slowest(what: str, target: str, group: list[Case]) -> Iterator[Row]:
    runs = {
        c.path.name: measure(our_value, c.path, c.time, True, imports=OUR_IMPORTS) for c in group
    }
    if runs:
        name = max(runs, key=lambda name: runs[name].seconds)
        memory = max(run.megabytes for run in runs.values())
        label = f"Slowest of {len(runs)} {what}, with mean time to failure ({name})"
        yield label, target, runs[name].time_text, f"{memory:.0f} MB"


def _public(corpus: Path) -> Iterator[Row]:
    every = list(cases(corpus))
    transient = [case for case in every if case.path.match("vgs_*.json")]
    real = [c for c in every if {"rewritten", "case_studies"} & set(c.path.parts)]
    ordinary = [case for case in real if case not in transient]
    yield from _slowest("rewritten trees and case studies", "2 s, 1 GB", ordinary)
    yield from _slowest("trees with transient events", "10 s", transient)
    for case in every:
        if target := ENTANGLED.get(case.path.stem):
            run = measure(our_value, case.path, case.time, imports=OUR_IMPORTS)
            yield _row(case.path.name, f"{target} s", run)
    for case in every:
        if any(map(case.path.match, HARD_TO_ANALYZE)):
            run = measure(run_analyze, case.path, case.time)
            yield _row(f"`analyze` of {case.path.name}", "about 30 s", run)


@click.command(help=__doc__)
@click.argument("corpus", required=False, type=click.Path(exists=True, path_type=Path))
def main(corpus: Path | None) -> None:
    rows = [_generated(), *([_public(corpus)] if corpus else [])]
    print_table(["Task", "Target", "Measured", "Peak memory"], (r for part in rows for r in part))


if __name__ == "__main__":
    main()
