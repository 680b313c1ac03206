"""Markov chains: the d-OR paper's example, formulas, many modules, and a tree without repair.

Run from the project's root: python -m benchmarks.repair
"""

import math
import random
import timeit
from pathlib import Path

from benchmarks.measuring import measure, print_table
from temporal_algebra import Exponential, TreeBuilder, chain
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.state_graph import explore
from temporal_algebra.markov.tree_states import unrepaired_chain
from temporal_algebra.semantics.wiring import Wiring

EXAMPLES = Path(__file__).parent.parent / "examples"
D_OR = (72.53845193419639, 0.0852877999944062, 0.015089763494043068)
IMPORTS = ("temporal_algebra", "scipy.sparse.csgraph")


def relative_error(found, wanted):
    return max(abs(a / b - 1) for a, b in zip(found, wanted, strict=True))


def figure_2(rule):
    result = chain(EXAMPLES / "papers" / "d_or.dft", rule=rule)
    error = relative_error((result.mttf, result.unavailability, result.frequency), D_OR)
    return f"{result.states:,} states, {result.failed_states:,} failed; error {error:.0e}"


def pand_formulas():
    formulas = chain(EXAMPLES / "repair" / "alarm.dft", symbolic=True).formulas
    steady = [formulas[name] for name in ("mttf", "unavailability", "frequency")]
    return f"{sum(bool(each.is_rational_function()) for each in steady)} rational functions"


def modules(group):
    """An OR of ANDs of `group` PANDs, all with rates of their own."""
    builder, rng = TreeBuilder(), random.Random(0)
    gates, down = [], []
    for i in range(100):
        a, b, m, n = (rng.uniform(low, 3 * low) for low in (0.01, 0.01, 0.5, 0.5))
        first = builder.event(f"A{i}", Exponential(a), repair=m)
        gates.append(builder.pand(f"P{i}", first, builder.event(f"B{i}", Exponential(b), repair=n)))
        down.append(a / (a + m) * b / (b + n) * n / (m + n))
    starts = range(0, 100, group)
    groups = [builder.and_(f"G{i}", *gates[i : i + group]) for i in starts]
    result = chain(builder.build(builder.or_("T", *groups)))
    wanted = -math.expm1(sum(math.log1p(-math.prod(down[i : i + group])) for i in starts))
    return f"error {relative_error([result.unavailability], [wanted]):.0e}"


def stiff(count):
    """An AND of events with rates of their own, whose joint chain is solved as one."""
    builder = TreeBuilder()
    rates = [(1e-9 * (1 + i / 7), 1 + i / 3) for i in range(count)]
    events = [builder.event(f"E{i}", Exponential(a), repair=m) for i, (a, m) in enumerate(rates)]
    result = chain(builder.build(builder.and_("T", *events)), 1e7)
    # Failures are so rare that their mean distance is the mean time to the first, to about 1e-9.
    gap = relative_error([result.mttf], [result.mtbf])
    return f"{result.states:,} states; MTTF and MTBF differ by {gap:.0e}"


def unrepaired(gates, spares):
    """An AND of spare gates that share a pool: its chain, beside the graph of `quantify`."""
    builder = TreeBuilder()
    pool = [builder.event(f"S{i}", Exponential(2 + i / 7), dormancy=0.5) for i in range(spares)]
    primaries = [builder.event(f"P{i}", Exponential(1 + i / 7)) for i in range(gates)]
    units = [builder.spare(f"G{i}", primary, *pool) for i, primary in enumerate(primaries)]
    wiring = Wiring(builder.build(builder.and_("T", *units)))
    calls = (
        lambda: unrepaired_chain(wiring, "simultaneous", Meter()),
        lambda: explore(wiring, "simultaneous", ["T"], [], Meter()),
    )
    own, graph = (min(timeit.repeat(call, number=1, repeat=5)) for call in calls)
    return f"{calls[0]().size:,} states in {own:.2g} s; the state graph takes {graph:.2g} s"


CASES = (
    ("d_or.dft", figure_2, ["default"], "1e-9, at most 1,744 states, 0.5 s"),
    ("d_or.dft, extended rule", figure_2, ["extended"], "1e-6, 986,410 states, 120 s, 4 GB"),
    ("two-input PAND, symbolic", pand_formulas, [], "3 functions, 2 s"),
    ("OR of 100 PANDs", modules, [1], "2 s"),
    ("OR of 50 ANDs of 2 PANDs", modules, [2], "2 s"),
    ("OR of 10 ANDs of 10 PANDs", modules, [10], "2 s"),
    ("AND of 16, μ/λ = 1e9, μt = 1e7", stiff, [16], ""),
    ("no repair, 5 gates share 4 spares", unrepaired, [5, 4], "about the state graph's time"),
)


def rows():
    for title, function, arguments, target in CASES:
        run = measure(function, *arguments, imports=IMPORTS, seconds=120, gigabytes=4)
        yield title, run.value or "", run.time_text, f"{run.megabytes:.0f} MB", target


if __name__ == "__main__":
    print_table(("Case", "Result", "Time", "Memory", "Target"), rows())
