"""The exported Python against `quantify`, and the approximation, on the corpus's public trees.

python -m benchmarks.formula_files CORPUS
"""

import json
import runpy
import sys
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import print_table
from temporal_algebra import Budget, BudgetExceeded, Unsupported, formula, load, quantify

_BUDGET = Budget(timeout=120)


def exported(path: Path, reference: float, folder: Path) -> tuple[float, int, float]:
    """CPU seconds to write the function, its length, and its largest relative error."""
    tree, times = load(path), [reference / 1000**k for k in range(3)]
    started = time.process_time()
    formula(tree, output=folder / "f.py", budget=_BUDGET)
    seconds = time.process_time() - started
    function = runpy.run_path(str(folder / "f.py"))["unreliability"]
    pairs = zip(map(function, times), quantify(tree, times).unreliability, strict=True)
    error = max(abs(given - true) / max(true, 1e-300) for given, true in pairs)
    return seconds, (folder / "f.py").stat().st_size, error


def family_rows(corpus: Path, folder: Path) -> Iterator[tuple[object, ...]]:
    families = defaultdict(list)
    for row in map(json.loads, (corpus / "expected.jsonl").read_text().splitlines()):
        if {"rewritten", "case_studies"} & set(Path(row["file"]).parts):
            families[Path(row["file"]).parent.name].append(row)
    for family, rows in sorted(families.items()):
        runs, approximations = [], []
        for row in rows:
            try:
                runs.append(exported(corpus / row["file"], row["time"], folder))
                started = time.process_time()
                formula(corpus / row["file"], approximate=True, budget=Budget(timeout=10))
                approximations.append(time.process_time() - started)
            except (BudgetExceeded, Unsupported) as error:
                print(f"{row['file']}: {error}", file=sys.stderr)
        seconds, length, worst = map(max, zip(*runs, strict=True))
        written = f"{len(runs)} of {len(rows)}", f"{seconds:.2g} s", f"{length:,}", f"{worst:.1e}"
        yield family, *written, len(approximations), f"{max(approximations):.2g} s"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    headings = ("trees", "written", "slowest", "most bytes", "largest error (target 1e-8)")
    with tempfile.TemporaryDirectory() as name:
        print_table(
            (*headings, "approximated", "slowest"), family_rows(Path(sys.argv[1]), Path(name))
        )
