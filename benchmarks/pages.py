"""Times `analyze` as whole processes: its page, its JSON, and how it grows with the tree."""

import json
import random
import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import click

from benchmarks.measuring import print_table
from temporal_algebra import Exponential, FaultTree, TreeBuilder, convert

TE2 = Path(__file__).parent.parent / "examples" / "papers" / "te2.dft"
Row = tuple[str, str, str]


def wide_or(events: int) -> FaultTree:
    """An OR of independent modules of four events, with random rates."""
    builder, rng = TreeBuilder(), random.Random(0)
    modules = []
    for i in range(events // 4):
        a, b, c, d = (
            builder.event(f"{name}{i}", Exponential(rng.randint(1, 999) / 1e4), dormancy=0.5)
            for name in "ABCD"
        )
        inputs = builder.pand(f"P{i}", a, b), builder.spare(f"S{i}", c, d)
        modules.append(builder.and_(f"M{i}", *inputs))
    return builder.build(builder.or_("T", *modules))


def analyzed(path: Path, *options: str) -> tuple[float, str]:
    """The CPU seconds of one process, start-up included, and what it printed."""
    command = [sys.executable, "-m", "temporal_algebra", "analyze", str(path), "-t", "1", *options]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    text = subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, text


def _is_whole_page(text: str) -> bool:
    return all(f"\n{part}" in text for part in ("Leading ways to fail", "Minimal form", "Formula"))


def _is_whole_json(text: str) -> bool:
    data = json.loads(text)
    return bool(
        data.get("ranked") and data.get("formula") and (data.get("terms") or "factored" in data)
    )


def _public(paths: list[Path], base: float) -> Iterator[Row]:
    kinds = [("Page", (), 3 * base, _is_whole_page), ("JSON", ("--json",), 10, _is_whole_json)]
    for kind, options, limit, is_whole in kinds:
        seconds, lacking = {}, []
        for path in paths:
            seconds[path.name], text = analyzed(path, *options)
            lacking += [] if is_whole(text) else [path.name]
        slowest = max(seconds, key=seconds.__getitem__)
        over = [f"{name} {each:.1f} s" for name, each in seconds.items() if each > limit]
        yield f"{kind}, median of {len(paths)}", "", f"{statistics.median(seconds.values()):.2f} s"
        yield f"{kind}, slowest ({slowest})", f"{limit:.3g} s", f"{seconds[slowest]:.2f} s"
        yield f"{kind}, over the target", "none", ", ".join(over) or "none"
        yield f"{kind}, without ranking, form or formula", "none", ", ".join(lacking) or "none"


def _rows(paths: list[Path]) -> Iterator[Row]:
    base = statistics.median(analyzed(TE2)[0] for _ in range(3))
    yield "Page of te2.dft", "", f"{base:.2f} s"
    with tempfile.TemporaryDirectory() as folder:
        runs = []
        for events in (1000, 10_000):
            convert(wide_or(events), path := Path(folder, f"{events}.dft"))
            runs.append(analyzed(path))
    (small, _), (large, text) = runs
    whole = "" if _is_whole_page(text) else ", with a part left out"
    yield "Page of an OR of 10,000 events", "15 s", f"{large:.1f} s{whole}"
    yield "The same against 1,000 events", "12 times", f"{large / small:.1f} times"
    if paths:
        yield from _public(paths, base)


@click.command(help=__doc__)
@click.argument("corpus", required=False, type=click.Path(exists=True, path_type=Path))
@click.option("--every", default=1, metavar="N", help="Take only every Nth public tree.")
def main(corpus: Path | None, every: int) -> None:
    folders = [corpus / "dft" / name for name in ("rewritten", "case_studies")] if corpus else []
    paths = sorted(path for folder in folders for path in folder.glob("*/*"))
    print_table(["Task", "Target", "CPU time"], _rows(paths[::every]))


if __name__ == "__main__":
    main()
