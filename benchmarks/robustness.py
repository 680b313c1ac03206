"""Runs `analyze` and `report` on every model of a corpus, and counts the ways in which they end.

Each tree of a folder named `toy` is also run with each of its gates as --top. A run passes if it
ends with status 0, or is refused with a reason. The status is 1 if any run does not pass.

LOG gets a line for each run. Runs that it already shows as passed are not repeated.
"""

import io
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import click

from benchmarks.measuring import print_table
from temporal_algebra import FaultTree, TemporalAlgebraError, load
from temporal_algebra.cli.main import run

COMMANDS = ("analyze", "report")
_ENDINGS = {0: "done", 2: "refused", 3: "out of budget"}
_FAULT = "FAULT"


def _gates(path: Path) -> list[str]:
    try:
        with warnings.catch_warnings(action="ignore"):
            model = load(path)
    except TemporalAlgebraError:
        return []
    return (
        [name for name in model.gates if name != model.top] if isinstance(model, FaultTree) else []
    )


def _cases(corpus: Path) -> Iterator[tuple[Path, str]]:
    """Each file with its own top, which is the empty name, and then the other tops."""
    paths = sorted(p for p in corpus.rglob("*") if p.suffix in (".dft", ".json", ".xml", ".toml"))
    yield from ((path, "") for path in paths)
    yield from ((path, top) for path in paths if path.parent.name == "toy" for top in _gates(path))


def _ending(arguments: list[str]) -> tuple[str, str]:
    """How one run ended, and its reason if it did not end well."""
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as complaints:
        status = run(arguments)
    if status == 130:
        raise click.Abort
    reason = " ".join(complaints.getvalue().partition("error: ")[2].split())
    return _ENDINGS.get(status, _FAULT) if reason or not status else _FAULT, reason


@click.command(help=__doc__)
@click.argument("corpus", type=click.Path(exists=True, path_type=Path))
@click.argument("log", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--timeout", default=1.0, show_default=True, help="Seconds for each run.")
def main(corpus: Path, log: Path, timeout: float) -> None:
    log.touch()
    rows = (line.split("\t") for line in log.read_text(encoding="utf-8").splitlines())
    endings = {(command, name, top): ending for command, name, top, ending, *_ in rows}
    with tempfile.TemporaryDirectory() as folder, log.open("a", encoding="utf-8") as lines:
        for path, top in _cases(corpus):
            for command in COMMANDS:
                key = command, path.relative_to(corpus).as_posix(), top
                if endings.get(key, _FAULT) != _FAULT:
                    continue
                arguments = [command, str(path), "-t", "1", "--timeout", str(timeout)]
                arguments += ["--top", top] if top else []
                arguments += ["-o", f"{folder}/report.html"] if command == "report" else []
                started = time.perf_counter()
                endings[key], reason = _ending(arguments)
                seconds = f"{time.perf_counter() - started:.2f}"
                print(*key, endings[key], seconds, reason, sep="\t", file=lines, flush=True)
    counts = Counter(
        (command, "another gate" if top else "its own", ending)
        for (command, _, top), ending in endings.items()
    )
    table = ((*key, str(count)) for key, count in sorted(counts.items()))
    print_table(["Command", "Top", "Ending", "Runs"], table)
    sys.exit(_FAULT in endings.values())


if __name__ == "__main__":
    main()
