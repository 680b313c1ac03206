"""Runs us and SCRAM side by side on the Open-PSA trees of a corpus. Needs the `scram` program."""

import json
import math
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import click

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

_OUR_IMPORTS = ("temporal_algebra.api.quantify", "temporal_algebra.formats", "oxidd")
_SCRAM = ("scram", "--bdd", "--probability", "true", "--limit-order", "1")
"""Cut sets of order 1 are the fewest that SCRAM can be asked for."""
_SIX_DIGITS = 1e-5
_SHORTEST_SECONDS = 0.005
_ONE_GATE = """<opsa-mef><define-fault-tree name="tree">
<define-gate name="top"><basic-event name="a"/></define-gate>
<define-basic-event name="a"><float value="0.1"/></define-basic-event>
</define-fault-tree></opsa-mef>"""
_STOPPED = "stops at the budget"


@dataclass(frozen=True)
class Comparison:
    name: str
    ours: Measurement
    scram: Measurement
    reference: float | None
    our_process: Measurement
    scram_process: Measurement

    @property
    def process_ratio(self) -> float:
        return self.scram_process.seconds / self.our_process.seconds

    @property
    def verdict(self) -> str:
        wanted = self.scram.value if self.reference is None else self.reference
        if wanted is None:
            return "no reference"
        is_right = self.ours.value is not None and math.isclose(
            self.ours.value, wanted, rel_tol=_SIX_DIGITS
        )
        return "yes" if is_right else "NO"

    def row(self) -> list[str]:
        runs = (self.ours, self.scram)
        has_both = not any(run.failure for run in runs)
        return [
            self.name,
            *("" if run.value is None else f"{run.value:.6g}" for run in runs),
            self.verdict,
            *(run.time_text for run in runs),
            f"{self.scram.seconds / self.ours.seconds:.3g}" if has_both else "",
            self.our_process.time_text,
            self.scram_process.time_text,
            f"{self.process_ratio:.3g}" if has_both else "",
            "" if math.isnan(self.ours.megabytes) else f"{self.ours.megabytes:.0f}",
        ]


def our_value(path: Path, limit: float) -> float | None:
    from temporal_algebra import Budget, BudgetExceeded, quantify

    try:
        return float(quantify(path, budget=Budget(timeout=limit)).unreliability[0])
    except BudgetExceeded:
        return None


def scram_value(path: Path) -> float:
    report = subprocess.run([*_SCRAM, path], capture_output=True, text=True, check=True).stdout
    return float(re.findall(r'<sum-of-products [^>]*\bprobability="(.+?)"', report)[0])


def scram_fixed_cost(limit: float, cpu: bool) -> float:
    """SCRAM's seconds for a tree of one gate, which are many times those for its version."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "one_gate.xml")).write_text(_ONE_GATE)
        return whole_process([*_SCRAM, path], limit, cpu).seconds


def comparisons(corpus: Path, paths: list[Path], limit: float, cpu: bool) -> Iterator[Comparison]:
    index = corpus / "expected.jsonl"
    rows = map(json.loads, index.read_text().splitlines()) if index.exists() else ()
    references = {row["file"]: row["unreliability"] for row in rows}
    start_up = whole_process(["scram", "--version"], limit, cpu).seconds
    for path in paths:
        ours = measure(our_value, path, limit, imports=_OUR_IMPORTS, seconds=3 * limit).timed_by(
            cpu
        )
        if ours.value is None and not ours.failure:
            ours = replace(ours, failure=f"{_STOPPED}, after {ours.seconds:.3g} s")
        whole = measure(scram_value, path, imports=(), seconds=limit).timed_by(cpu)
        command = our_command("quantify", path)
        our_process = ours if ours.failure else whole_process(command, 6 * limit, cpu)
        if not whole.failure and whole.seconds < 1:
            whole = replace(whole_process([*_SCRAM, path], limit, cpu), value=whole.value)
        scram = replace(whole, seconds=max(whole.seconds - start_up, _SHORTEST_SECONDS))
        reference = references.get(path.relative_to(corpus).as_posix())
        yield Comparison(path.stem, ours, scram, reference, our_process, whole)


def _summary(done: list[Comparison], fixed_cost: float) -> Iterator[list[str]]:
    both = [c for c in done if not (c.ours.failure or c.scram.failure)]
    if both:
        ratios = [c.scram.seconds / c.ours.seconds for c in both]
        mean = f"{geometric_mean(ratios):.3g}"
        yield [f"Times faster, geometric mean of the {len(both)} that both finish", mean, "≥ 3"]
        yield ["Losses", str(sum(ratio < 1 for ratio in ratios)), ""]
        net = (
            max(c.scram_process.seconds - fixed_cost, _SHORTEST_SECONDS) / c.ours.seconds
            for c in both
        )
        label = f"Times faster, without SCRAM's {fixed_cost:.2g} s for a tree of one gate"
        yield [label, f"{geometric_mean(net):.3g}", ""]
        whole = [c.process_ratio for c in both]
        yield ["Times faster as whole processes", f"{geometric_mean(whole):.3g}", ""]
        yield ["Losses as whole processes", str(sum(ratio < 1 for ratio in whole)), ""]
        yield ["Our slowest of these", f"{max(c.ours.seconds for c in both):.3g} s", "< 15 s"]
    peaks = [c.ours.megabytes for c in done if not math.isnan(c.ours.megabytes)]
    yield ["Our peak memory on any tree", f"{max(peaks, default=0):.0f} MB", "< 4,096 MB"]


@click.command(help=__doc__)
@click.argument("corpus", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--match", default="", help="Only trees whose path matches this pattern.")
@click.option("--limit", default=20.0, help="Seconds for each tree, for either program.")
@every_option
@cpu_option
def main(corpus: Path, match: str, limit: float, every: int, cpu: bool) -> None:
    if not shutil.which("scram"):
        raise click.ClickException("scram is not installed")
    paths = sorted(corpus.rglob("*.xml"))
    chosen = [p for p in paths if re.search(match, p.relative_to(corpus).as_posix())][::every]
    done: list[Comparison] = []

    def rows() -> Iterator[list[str]]:
        for comparison in comparisons(corpus, chosen, limit, cpu):
            done.append(comparison)
            yield comparison.row()

    values = ["Our value", "SCRAM's value", "Right"]
    times = ["Our time", "SCRAM's time", "Ratio", "Our process", "SCRAM's process", "Ratio"]
    print_table(["Tree", *values, *times, "Our MB"], rows())
    print_table(["Measure", "Measured", "Target"], _summary(done, scram_fixed_cost(limit, cpu)))
    if wrong := [c.name for c in done if c.verdict == "NO"]:
        raise click.ClickException(f"no right value for {', '.join(wrong)}")


if __name__ == "__main__":
    main()
