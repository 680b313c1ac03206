"""Inspected trees against their reference values: python -m benchmarks.maintenance FOLDER

The folder has the trees and an expected.jsonl; TEMPORAL_ALGEBRA_MAINTENANCE may name it too.
"""

import json
import os
import sys
import time
from collections import defaultdict
from pathlib import Path

from benchmarks.measuring import measure, print_table
from temporal_algebra import chain, quantify

IMPORTS = (
    "temporal_algebra.api",
    "temporal_algebra.numeric",
    "scipy.special",
    "scipy.sparse.csgraph",
)
THOUSAND_INTERVALS = 1000
"""The mean intervals of these trees are 0.5 and 1."""


def family(folder, rows):
    """The worst error, and the most CPU seconds for a tree at its own time and at a late one."""
    error = early = late = 0.0
    for row in rows:
        solve, path = chain if "mttf" in row else quantify, folder / row["file"]
        started = time.process_time()
        found = solve(path, row["time"])
        early = max(early, time.process_time() - started)
        values = {key: getattr(found, key) for key in row.keys() & {"mttf", "unavailability"}}
        values["unreliability"] = found.unreliability[0]
        error = max(error, *(abs(value / row[key] - 1) for key, value in values.items()))
        started = time.process_time()
        solve(path, THOUSAND_INTERVALS)
        late = max(late, time.process_time() - started)
    return f"{error:.0e}", f"{early:.2f} s", f"{late:.2f} s"


def table(folder):
    families = defaultdict(list)
    for row in map(json.loads, (folder / "expected.jsonl").read_text().splitlines()):
        families[row["file"].partition(".")[0]].append(row)
    for name, rows in families.items():
        run = measure(family, folder, rows, imports=IMPORTS, gigabytes=2)
        yield name, len(rows), *(run.value or (run.failure, "", "")), f"{run.megabytes:.0f} MB"


if __name__ == "__main__":
    given = sys.argv[1] if sys.argv[1:] else os.environ.get("TEMPORAL_ALGEBRA_MAINTENANCE")
    if not given:
        sys.exit(__doc__)
    headings = "Family", "Trees", "Worst error", "Slowest, t = 1", "Slowest, t = 1000", "Memory"
    print_table(headings, table(Path(given)))
