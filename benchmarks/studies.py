"""Simulation, sweeps, importance and fuzzy cuts: python -m benchmarks.studies [CORPUS]"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import temporal_algebra as ta
from benchmarks.measuring import Measurement, measure, print_table

PAPERS = Path(__file__).parent.parent / "examples" / "papers"
RUNS = 10_000_000
# The papers' values: the widest cut of the chain at three times, and the peak of the PAND.
CNC_CUTS = {
    5000: (0.1404007945, 0.1855095113),
    10000: (0.2519763026, 0.3256810500),
    15000: (0.3412521205, 0.4321813968),
}
PAND_PEAK = 0.231322401916314
TE4 = 2.0163518849119235e-10


def simulation(path: Path, jobs: int) -> str:
    result = ta.simulate(path, 1, runs=RUNS, jobs=jobs)
    return "{:.5f} to {:.5f}".format(*result.interval[0])


def rare_event() -> str:
    result = ta.simulate(PAPERS / "te4.dft", 1, rare=True, precision=0.1)
    value, (low, high) = result.unreliability[0], result.interval[0]
    reach = (high - low) / 2 / value
    return f"{value:.3g} ± {reach:.1%} from {result.runs:,} runs, exactly {TE4:.3g}"


def fuzzy_chain() -> str:
    result = ta.fuzzy(PAPERS / "cnc.toml", CNC_CUTS, ta.read_rates(PAPERS / "cnc_rates.csv"))
    error = max(
        abs(found / known - 1)
        for cut in result.cuts
        if cut.alpha == 0
        for found, known in zip((cut.low, cut.high), CNC_CUTS[cut.time], strict=True)
    )
    return f"{len(result.cuts)} cuts, relative error {error:.0e}"


def fuzzy_peak() -> str:
    result = ta.fuzzy(PAPERS / "fuzzy_pand.dft", 1, {"b": "tri(0.2,1.5,8)"})
    return f"{len(result.cuts)} cuts, relative error {abs(result.cuts[0].high / PAND_PEAK - 1):.0e}"


def grid(path: Path) -> str:
    result = ta.sweep(path, 1, {"P": "lin(0.1,1,100)", "MA": "log(0.1,10,100)"})
    return f"{len(result.values['P']):,} points"


def samples(path: Path) -> str:
    values = dict.fromkeys(ta.load(path).events, "lognormal(0.5,3)")
    return f"{len(ta.sweep(path, 1, values, samples=10_000).values['P']):,} points"


def all_importance(path: Path) -> str:
    tree, marks = ta.load(path), []
    for study in (ta.quantify, ta.quantify, ta.importance):
        study(tree, 1, dependencies="sequential")
        marks.append(time.perf_counter())
    once, for_all = marks[1] - marks[0], marks[2] - marks[1]
    return f"{len(tree.events)} events in {for_all:.2g} s, {for_all / once:.2g} times `quantify`"


def row(task: str, found: Measurement, target: str) -> tuple[str, ...]:
    return task, found.value or "", found.time_text, f"{found.cpu_seconds:.3g} s", target


def rows(corpus: Path | None) -> Iterator[tuple[str, ...]]:
    if corpus is not None:
        cas = corpus / "dft" / "toy" / "cas.dft"
        alone = measure(simulation, cas, 1)
        pace = f"{RUNS / alone.seconds / 1e6:.2g} million a second"
        yield row(f"`simulate` cas, {RUNS:,} runs ({pace})", alone, "1 million a second")
        yield row("the same with `--jobs 2`", measure(simulation, cas, 2), "the same interval")
        yield row("`sweep` cas, a grid of two rates", measure(grid, cas), "5 s")
        yield row("`sweep` cas, samples of all ten rates", measure(samples, cas), "5 s")
        for name in ("cas", "priority_24a"):
            found = measure(all_importance, next(corpus.rglob(f"{name}.dft")))
            yield row(f"`importance` {name}", found, "about one pass")
    yield row("`simulate --rare` te4", measure(rare_event), "± 10 % in 30 s")
    yield row("`fuzzy` cnc, 11 levels at 3 times", measure(fuzzy_chain), "1e-6 in 10 s")
    yield row("`fuzzy` PAND with an inner maximum", measure(fuzzy_peak), "1e-6")


if __name__ == "__main__":
    headings = ["Task", "Result", "Time", "CPU time of the main process", "Target"]
    print_table(headings, rows(Path(sys.argv[1]) if sys.argv[1:] else None))
