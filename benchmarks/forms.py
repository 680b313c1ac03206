"""Times minimal forms and cut sequences: python -m benchmarks.forms CORPUS"""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import measure, print_table
from temporal_algebra import Budget, form, sequences

_TARGET_SECONDS = 5
_LISTED = 10_000
_BUDGET = Budget(timeout=12)
_LARGE = [
    "priority/priority_16?.dft",
    "priority/priority_2?b.dft",
    "priority/priority_24c.dft",
    "dft/toy/mas.dft",
    "dft/toy/ftpp_complex.dft",
    "dft/rewritten/mcs/cm_3_2_4_dp_x.dft",
    "dft/rewritten/mcs/cm_1_1_13_sp_x.dft",
    "dft/case_studies/*/vgs_[14].json",
    "dft/case_studies/*/Aachen_scheduled_refined.json",
    "aralia/edf9206.xml",
]


def minimal_form(path: Path) -> tuple[int | None, bool]:
    found = form(path)
    return found.count, found.proven_minimal


def first_terms(path: Path) -> str:
    found = form(path, limit=_LISTED, partial=True, budget=_BUDGET)
    notes = ["minimal"] * found.proven_minimal + ["factored"] * bool(found.factored)
    return ", ".join([_share(len(found.terms), found.count), *notes])


def first_sequences(path: Path) -> str:
    found = sequences(path, limit=_LISTED, partial=True, budget=_BUDGET)
    return _share(len(found.sequences), found.count)


def _share(listed: int, count: int | None) -> str:
    if count is None:
        return f"{listed:,}, not counted"
    return f"all {count:,}" if listed == count else f"{listed:,} of {count:.3g}"


def _small_rows(corpus: Path) -> Iterator[list[object]]:
    for path in sorted(corpus.glob("priority/*.dft")):
        if int(path.stem[-3:-1]) <= 10:
            result = measure(minimal_form, path, seconds=4 * _TARGET_SECONDS)
            terms, is_proven = result.value or ("", False)
            target = f"under {_TARGET_SECONDS} s"
            yield [path.stem, terms, "yes" if is_proven else "no", result.time_text, target]


def _large_rows(corpus: Path) -> Iterator[list[object]]:
    for path in (path for pattern in _LARGE for path in sorted(corpus.glob(pattern))):
        results = [measure(task, path, seconds=30) for task in (first_terms, first_sequences)]
        yield [path.name, *(cell for each in results for cell in (each.value, each.time_text))]


def main(corpus: Path) -> None:
    print_table(["tree", "terms", "proven minimal", "time", "target"], _small_rows(corpus))
    print(f"The first {_LISTED:,} terms and minimal sequences, in {_BUDGET.timeout} s at most:\n")
    print_table(["tree", "terms", "time", "sequences", "time"], _large_rows(corpus))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
