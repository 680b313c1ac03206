"""Runs us and Storm side by side on the dynamic trees of a corpus. Needs the `peers` extra."""

import json
import math
import re
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import click

from benchmarks import storm_script
from benchmarks.measuring import (
    Measurement,
    cpu_option,
    every_option,
    geometric_mean,
    measure,
    our_command,
    print_table,
    whole_process,
)
from benchmarks.storm_script import storm_value

SETTINGS = ("modular+symmetry", "modular", "flat+symmetry", "flat")
OUR_IMPORTS = ("temporal_algebra.api.quantify", "temporal_algebra.formats", "numpy.ma", "oxidd")
_HARD_SECONDS = 1.0
_PROCESS_SECONDS = 120
_LARGE_PRIORITY_TREE = 20


@dataclass(frozen=True)
class Case:
    path: Path
    name: str
    time: float
    reference: float | None = None
    tolerance: float = 1e-8
    setting: str | None = None
    """Storm's best setting, if the corpus records one."""


@dataclass(frozen=True)
class Comparison:
    case: Case
    ours: Measurement
    storm: Measurement
    setting: str
    our_process: Measurement
    storm_process: Measurement

    @property
    def process_ratio(self) -> float:
        return self.storm_process.seconds / self.our_process.seconds

    @property
    def ratio(self) -> float:
        return self.storm.seconds / self.ours.seconds

    @property
    def is_right(self) -> bool:
        value = self.ours.value
        reference = self.storm.value if self.case.reference is None else self.case.reference
        return value is not None and (
            reference is None or math.isclose(value, reference, rel_tol=self.case.tolerance)
        )


def our_value(path: Path, time: float, mttf: bool = False) -> float:
    from temporal_algebra import quantify

    return float(quantify(path, time, mttf=mttf, dependencies="sequential").unreliability[0])


def compare(case: Case, limit: float, cpu: bool, recorded: bool) -> Comparison:
    """Storm gets its fastest setting among those that give the right value."""
    ours = measure(our_value, case.path, case.time, imports=OUR_IMPORTS).timed_by(cpu)
    right = ours.value if case.reference is None else case.reference
    best, chosen = Measurement(None, limit, failure=f"none in {limit:g} s"), ""
    for setting in (case.setting,) if recorded and case.setting else SETTINGS:
        arguments = (case.path, case.time, setting)
        seconds = limit if cpu else best.seconds
        run = measure(storm_value, *arguments, imports=("stormpy.dft",), seconds=seconds)
        run = run.timed_by(cpu)
        if run.failure or run.seconds > best.seconds:
            continue
        if right is None or math.isclose(run.value, right, rel_tol=max(case.tolerance, 1e-6)):
            best, chosen = run, setting
        elif best.failure:
            best = replace(best, failure=f"gives {run.value:.10g}")
    command = our_command("quantify", case.path, "-t", case.time, "--dependencies", "sequential")
    script = [sys.executable, storm_script.__file__, case.path, case.time, chosen]
    our_process = ours if ours.failure else whole_process(command, _PROCESS_SECONDS, cpu)
    storm_process = best if best.failure else whole_process(script, _PROCESS_SECONDS, cpu)
    return Comparison(case, ours, best, chosen, our_process, storm_process)


def cases(corpus: Path) -> Iterator[Case]:
    """The trees that `expected.jsonl` lists with a time; without that file, all, at time 1."""
    if not (index := corpus / "expected.jsonl").exists():
        for path in sorted([*corpus.rglob("*.dft"), *corpus.rglob("*.json")]):
            yield Case(path, str(path.relative_to(corpus)), 1)
        return
    for row in map(json.loads, index.read_text().splitlines()):
        if "time" in row:
            values = row["time"], row["unreliability"], row.get("tolerance", 1e-8)
            yield Case(corpus / row["file"], row["file"], *values, row.get("storm_setting"))


def _is_large_priority_tree(case: Case) -> bool:
    size = re.fullmatch(r"priority/priority_(\d+)\D*", case.name)
    return size is not None and int(size[1]) >= _LARGE_PRIORITY_TREE


GROUPS: dict[str, Callable[[Comparison], bool]] = {
    "Storm needs over 1 s": lambda c: (
        not c.case.name.startswith("priority/") and c.storm.seconds > _HARD_SECONDS
    ),
    "Storm needs under 1 s": lambda c: (
        not c.case.name.startswith("priority/") and c.storm.seconds <= _HARD_SECONDS
    ),
    "Priority trees of 20 events and more": lambda c: _is_large_priority_tree(c.case),
    "Smaller priority trees": lambda c: (
        c.case.name.startswith("priority/") and not _is_large_priority_tree(c.case)
    ),
}


def _row(c: Comparison) -> list[str]:
    values = [f"{run.value:.10g}" if run.failure is None else "" for run in (c.ours, c.storm)]
    memory = [f"{run.megabytes:.0f}" if run.failure is None else "" for run in (c.ours, c.storm)]
    times = [c.ours.time_text, c.storm.time_text, c.setting, f"{c.ratio:.3g}"]
    whole = [c.our_process.time_text, c.storm_process.time_text, f"{c.process_ratio:.3g}"]
    return [c.case.name, *values, "yes" if c.is_right else "NO", *times, *whole, *memory]


def _summary(name: str, group: list[Comparison]) -> list[object]:
    ratios = [c.ratio for c in group]
    return [
        name,
        len(group),
        sum(c.storm.failure is not None for c in group),
        f"{geometric_mean(ratios):.3g}",
        f"{sum(ratio < 1 for ratio in ratios)}",
        f"{min(ratios):.2g}",
        f"{geometric_mean(c.process_ratio for c in group):.3g}",
        f"{min(c.process_ratio for c in group):.2g}",
        f"{max(c.ours.seconds for c in group):.2g} s",
        f"{max(c.ours.megabytes for c in group):.0f} MB",
    ]


@click.command(help=__doc__)
@click.argument("corpus", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--match", default="", help="Only trees whose path matches this pattern.")
@click.option("--limit", default=20.0, help="Seconds for each of Storm's four settings.")
@click.option("--jobs", default=1, help="Trees measured at a time; at most one for each core.")
@click.option(
    "--recorded", is_flag=True, help="Only trees with a `storm_setting`, and Storm only at that."
)
@every_option
@cpu_option
def main(
    corpus: Path, match: str, limit: float, jobs: int, recorded: bool, every: int, cpu: bool
) -> None:
    matching = (case for case in cases(corpus) if re.search(match, case.name))
    chosen = [case for case in matching if case.setting or not recorded][::every]
    done: list[Comparison] = []

    def rows() -> Iterator[list[str]]:
        with ThreadPoolExecutor(jobs) as pool:
            for comparison in pool.map(
                partial(compare, limit=limit, cpu=cpu, recorded=recorded), chosen
            ):
                done.append(comparison)
                yield _row(comparison)

    values = ["Our value", "Storm's value", "Right"]
    times = ["Our time", "Storm's time", "Setting", "Ratio"]
    whole = ["Our process", "Storm's process", "Ratio"]
    print_table(["Tree", *values, *times, *whole, "Our MB", "Storm's MB"], rows())
    groups = {name: [c for c in done if belongs(c)] for name, belongs in GROUPS.items()}
    speed = ["Times faster (geometric mean)", "Losses", "Worst ratio"]
    speed += ["As whole processes", "Worst ratio"]
    print_table(
        ["Group", "Trees", "Storm unfinished", *speed, "Our slowest", "Our peak"],
        (_summary(name, group) for name, group in groups.items() if group),
    )
    if wrong := [c.case.name for c in done if not c.is_right]:
        raise click.ClickException(f"no right value for {', '.join(wrong)}")


if __name__ == "__main__":
    main()
