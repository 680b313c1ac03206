"""Times `analyze` as whole processes: its page, its JSON, and how it grows with the tree."""

import json
import random
import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path

import click

from benchmarks.measuring import print_table
from temporal_algebra import Exponential, FaultTree, TreeBuilder, convert

TE2 = Path(__file__).parent.parent / "examples" / "papers" / "te2.dft"
_TASKS = ("or", "page", "json")
_SLOWEST = 8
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


def beside_te2(path: Path) -> Row:
    """The best of three pages of each, taken in turn, since a machine's speed drifts."""
    own, base = map(
        min, zip(*((analyzed(path)[0], analyzed(TE2)[0]) for _ in range(3)), strict=True)
    )
    return f"Page of {path.name}", "3 times te2", f"{own:.2f} s, {own / base:.1f} times"


def _public(kind: str, paths: list[Path]) -> Iterator[Row]:
    options, is_whole = (["--json"], _is_whole_json) if kind == "JSON" else ([], _is_whole_page)
    seconds, lacking, stopped = {}, [], []
    for path in paths:
        seconds[path.name], text = analyzed(path, *options)
        lacking += [] if is_whole(text) else [path.name]
        # On a busy machine the clock ends such a run early, so its CPU time is too low.
        stopped += [path.name] if "time limit" in " ".join(text.split()) else []
        remark = ", with a part left out" * (path.name in lacking)
        remark += ", stopped by the clock" * (path.name in stopped)
        click.echo(f"{kind} of {path.name}: {seconds[path.name]:.2f} s{remark}", err=True)
    yield f"{kind}, median of {len(paths)}", "", f"{statistics.median(seconds.values()):.2f} s"
    for path in sorted(paths, key=lambda path: -seconds[path.name])[:_SLOWEST]:
        if options:
            yield f"{kind} of {path.name}", "10 s", f"{seconds[path.name]:.1f} s"
        else:
            yield beside_te2(path)
    yield f"{kind}, without ranking, form or formula", "none", ", ".join(lacking) or "none"
    yield f"{kind}, stopped by the clock", "none", ", ".join(stopped) or "none"


def _wide() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        runs = []
        for events in (1000, 10_000):
            convert(wide_or(events), path := Path(folder, f"{events}.dft"))
            runs.append(analyzed(path))
    (small, _), (large, text) = runs
    whole = "" if _is_whole_page(text) else ", with a part left out"
    yield "Page of an OR of 10,000 events", "15 s", f"{large:.1f} s{whole}"
    yield "The same against 1,000 events", "12 times", f"{large / small:.1f} times"


def _rows(paths: list[Path], tasks: Collection[str]) -> Iterator[Row]:
    if "or" in tasks:
        yield from _wide()
    if "page" in tasks and paths:
        yield from _public("Page", paths)
    if "json" in tasks and paths:
        yield from _public("JSON", paths)


@click.command(help=__doc__)
@click.argument("corpus", required=False, type=click.Path(exists=True, path_type=Path))
@click.option("--every", default=1, metavar="N", help="Take only every Nth rewritten tree.")
@click.option("--only", multiple=True, type=click.Choice(_TASKS), help="Leave out the other tasks.")
def main(corpus: Path | None, every: int, only: tuple[str, ...]) -> None:
    def trees(folder: str) -> list[Path]:
        return sorted((corpus / "dft" / folder).glob("*/*")) if corpus else []

    paths = trees("case_studies") + trees("rewritten")[::every]
    print_table(["Task", "Target", "CPU time"], _rows(paths, only or _TASKS))


if __name__ == "__main__":
    main()
