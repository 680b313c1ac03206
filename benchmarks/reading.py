"""How long it takes to read large models: python -m benchmarks.reading [CORPUS]"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import measure, print_table
from temporal_algebra import convert, load


def wide(events: int) -> str:
    """Modules of four events, no two of the same rate."""
    modules = range(events // 4)
    lines = ["toplevel T;", f"T or {' '.join(f'G{i}' for i in modules)};"]
    lines += [f"G{i} and {' '.join(f'E{4 * i + k}' for k in range(4))};" for i in modules]
    return "\n".join(lines + [f"E{i} lambda={events + i}e-9 dorm=1;" for i in range(events)])


def deep(gates: int) -> str:
    lines = [f"G{i} {'or' if i % 2 else 'and'} E{i} G{i + 1}; E{i} lambda=1;" for i in range(gates)]
    return "\n".join([f"toplevel G0; G{gates} lambda=1;", *lines])


def events_read(paths: list[Path]) -> int:
    return sum(len(load(path).events) for path in paths)


def cases(folder: Path, corpus: list[str]) -> Iterator[tuple[str, list[Path]]]:
    for title, text in (("wide", wide(10_000)), ("wide", wide(100_000)), ("deep", deep(5000))):
        source = folder / "source.dft"
        source.write_text(text)
        tree = load(source)
        for ending in ("dft", "json", "xml"):
            path = folder / f"model.{ending}"
            convert(tree, path)
            yield f"a {title} tree, .{ending}", [path]
    for root in corpus:
        paths = sorted(Path(root, "aralia").glob("*.xml"))
        yield f"all {len(paths)} Aralia trees, .xml", paths


def row(title: str, paths: list[Path]) -> list[str]:
    found = measure(events_read, paths, imports=["temporal_algebra.formats"])
    size = sum(path.stat().st_size for path in paths) / 1e6
    events = "" if found.failure else f"{found.value:,}"
    return [title, events, f"{size:.1f} MB", found.time_text]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_table(
            ["Model", "Events", "Size", "Time to read"],
            (row(*case) for case in cases(Path(scratch), sys.argv[1:])),
        )
