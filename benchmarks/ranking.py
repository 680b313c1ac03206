"""CPU seconds to rank the terms of each tree; for static trees, a check against `cutsets`.

Usage: python -m benchmarks.ranking FILE...
"""

import math
import sys
import time
import warnings
from pathlib import Path

from benchmarks.measuring import print_table
from temporal_algebra import Budget, TemporalAlgebraError, cutsets, load
from temporal_algebra.budget import Meter
from temporal_algebra.studies.ranking import Ranker

_TERMS = 20


def row(path: str) -> list[str]:
    """The first terms at t = 1."""
    tree = load(path).with_defaults()
    started = time.process_time()
    try:
        ranking = Ranker(tree, 1, "simultaneous", Meter(Budget(timeout=60))).leading(_TERMS)
    except TemporalAlgebraError as error:
        return [Path(path).name, "", error.cause, ""]
    seconds = time.process_time() - started
    over = "minimal form" if ranking.is_minimal else "structure function"
    verdict = ""
    if tree.is_static and not ranking.cut_short:
        expected = cutsets(tree, 1, limit=_TERMS)
        values = expected.probabilities or ()
        # Among sets of equal probability, each list may end with others.
        ahead = {
            frozenset(s)
            for s, p in zip(expected.cut_sets, values, strict=True)
            if p > values[-1] * (1 + 1e-9)
        }
        agrees = (
            len(values) == len(ranking.terms)
            and ahead <= {frozenset(each.events) for each in ranking.terms}
            and all(
                math.isclose(e.probability or 0, p)
                for e, p in zip(ranking.terms, values, strict=True)
            )
        )
        verdict = "agrees" if agrees else "DIFFERS"
    return [Path(path).name, f"{seconds:.2f}", ranking.cut_short or over, verdict]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_table(["Tree", "CPU seconds", "Terms of", "cutsets"], map(row, sys.argv[1:]))
