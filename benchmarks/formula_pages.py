"""Whether the formulas of the corpus's real trees are fit to print, and how they grow.

python -m benchmarks.formula_pages CORPUS [EVERY]

With EVERY, only each so many-th of the rewritten trees is taken.
"""

import json
import statistics
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import print_table
from temporal_algebra import Budget, BudgetExceeded, Exponential, TreeBuilder, Unsupported, formula
from temporal_algebra.api.formula import Formula, formula_blocks
from temporal_algebra.typesetting.terminal import Terminal
from tests.support.formula_pages import faults_of_page, printed_value

_SECONDS_FOR_A_FORM = 120


def page_of(model: object, **options: object) -> tuple[Formula, float, int]:
    """The formula as the command shows it, the CPU seconds up to its text, and its lines."""
    started = time.process_time()
    found = formula(model, full=False, budget=Budget(timeout=_SECONDS_FOR_A_FORM), **options)
    text = Terminal(100).text(formula_blocks(found))
    return found, time.process_time() - started, len(text.splitlines())


def family_rows(corpus: Path, every: int) -> Iterator[tuple[object, ...]]:
    rows = map(json.loads, (corpus / "expected.jsonl").read_text().splitlines())
    references = {corpus / row["file"]: row for row in rows}
    paths = sorted((corpus / "dft" / "rewritten").glob("*/*"))[::every]
    families = defaultdict(list)
    for path in (*paths, *sorted((corpus / "dft" / "case_studies").glob("*/*"))):
        families[path.parent.name].append(path)
    for family, members in families.items():
        pages, errors, unfit = [], [0.0], 0
        for path in members:
            try:
                found, *measures = page_of(path, dependencies="sequential")
            except (BudgetExceeded, Unsupported) as error:
                print(f"{path.name}: {error}", file=sys.stderr)
                continue
            if "∫" in repr(found):
                print(f"{path.name}: integrals stand in for the closed form", file=sys.stderr)
                continue
            pages.append(measures)
            if faults := faults_of_page(found):
                unfit += 1
                print(f"{path.name}: {', '.join(faults[:5])}", file=sys.stderr)
            if row := references.get(path):
                errors.append(abs(printed_value(found, row["time"]) - row["unreliability"]))
        seconds, lines = zip(*pages, strict=True)
        lengths = f"{statistics.median(lines):.0f}", max(lines)
        counts = len(members), len(pages), unfit
        yield family, *counts, *lengths, f"{max(seconds):.2g} s", f"{max(errors):.0e}"


def single_rows(corpus: Path) -> Iterator[tuple[object, ...]]:
    te4 = Path(__file__).parent.parent / "examples" / "papers" / "te4.dft"
    for path in (corpus / "dft" / "toy" / "cps.dft", te4):
        _, seconds, lines = page_of(path, symbolic=True, alike=True)
        yield f"{path.name} --symbolic --alike", f"{seconds:.2g} s", lines
    for count in (625, 2500):
        builder = TreeBuilder()
        pairs = [[builder.event(f"{s}{k}", Exponential(k + 1)) for s in "ab"] for k in range(count)]
        modules = [builder.pand(f"m{k}", *pair) for k, pair in enumerate(pairs)]
        found, seconds, _ = page_of(builder.build(builder.or_("Top", *modules)))
        yield f"OR of {count:,} unlike PANDs", f"{seconds:.2g} s", 1 + len(found.definitions)


def main(corpus: Path, every: int = 1) -> None:
    warnings.simplefilter("ignore")
    page_of(corpus / "dft" / "toy" / "cas.dft")  # Loads the libraries.
    counts = "trees", "closed forms", "with a long number or an unexplained name"
    measures = "median lines", "most lines", "slowest", "largest absolute error as printed"
    print_table(("family", *counts, *measures), family_rows(corpus, every))
    print_table(("tree", "CPU time", "lines or equations"), single_rows(corpus))


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
