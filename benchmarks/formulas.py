"""Closed forms of the corpus's rewritten trees, and the cost of many digits.

python -m benchmarks.formulas CORPUS
"""

import json
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import measure, print_table
from temporal_algebra import (
    Exponential,
    FaultTree,
    LogNormal,
    TreeBuilder,
    Weibull,
    formula,
    load,
    quantify,
)

_SECONDS_FOR_A_FORM = 10
_TOLERANCE = 1e-8
_DIGITS = 50


def closed_forms(corpus: Path, rows: list[dict]) -> list[tuple[float, int, float]]:
    """For each tree: seconds from its file to the JSON, the JSON's length, and the error."""
    found = []
    for row in rows:
        started = time.perf_counter()
        result = formula(corpus / row["file"], dependencies="sequential")
        length = len(json.dumps(result.to_dict()))
        seconds = time.perf_counter() - started
        found.append(
            (seconds, length, abs(result.evaluate(row["time"]) / row["unreliability"] - 1))
        )
    return found


def family_rows(corpus: Path) -> Iterator[tuple[object, ...]]:
    families = defaultdict(list)
    for row in map(json.loads, (corpus / "expected.jsonl").read_text().splitlines()):
        if "rewritten" in Path(row["file"]).parts:
            families[Path(row["file"]).parent.name].append(row)
    for family, rows in sorted(families.items()):
        run = measure(closed_forms, corpus, rows, seconds=_SECONDS_FOR_A_FORM * len(rows))
        if run.failure:
            yield family, len(rows), run.failure, "", "", ""
            continue
        seconds, lengths, errors = zip(*run.value, strict=True)
        middle, slowest = f"{statistics.median(seconds):.2g} s", f"{max(seconds):.2g} s"
        yield family, len(rows), middle, slowest, f"{max(lengths):,}", f"{max(errors):.1e}"


def one_gate(kind: str, *lifetimes: object) -> FaultTree:
    builder = TreeBuilder()
    events = [builder.event(f"E{k}", law, dormancy=0) for k, law in enumerate(lifetimes)]
    return builder.build(getattr(builder, kind)("Top", *events))


def many_digits(tree: FaultTree, is_mean: bool) -> float:
    """How far double precision is from the many digits."""
    precise, plain = (quantify(tree, None if is_mean else 1, digits=d) for d in (_DIGITS, None))
    pair = (precise.mttf, plain.mttf) if is_mean else (*precise.unreliability, *plain.unreliability)
    return abs(pair[1] / float(pair[0]) - 1)


def digit_rows(corpus: Path) -> Iterator[tuple[object, ...]]:
    laws = Weibull(1, 0.5), Weibull(2, 1.7), Exponential(3)
    cas = load(corpus / "dft" / "toy" / "cas.dft")
    for name, tree, is_mean in (
        ("te4", load(Path(__file__).parent.parent / "examples" / "papers" / "te4.dft"), False),
        ("cas, mean time to failure", cas, True),
        ("PAND of two Weibull events and an exponential one", one_gate("pand", *laws), False),
        ("cold spare of two Weibull events", one_gate("spare", *laws[:2]), False),
        ("cold spare of two Weibull events, mean", one_gate("spare", *laws[:2]), True),
        (
            "AND of a Weibull and a log-normal, mean",
            one_gate("and_", laws[1], LogNormal(0, 1)),
            True,
        ),
    ):
        run = measure(many_digits, tree, is_mean)
        yield name, run.time_text, "" if run.failure else f"{run.value:.1e}"


def main(corpus: Path) -> None:
    slowest, error = f"slowest (target {_SECONDS_FOR_A_FORM} s)", f"error (target {_TOLERANCE:g})"
    headings = ("closed forms of", "trees", "median", slowest, "longest JSON", f"largest {error}")
    print_table(headings, family_rows(corpus))
    print_table((f"{_DIGITS} digits of", "time", "error of the default solver"), digit_rows(corpus))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
