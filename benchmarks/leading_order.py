"""Leading-order formulas, their time and their error: python -m benchmarks.leading_order"""

import time

from benchmarks.measuring import measure, print_table
from temporal_algebra import chain, load

IMPORTS = ("temporal_algebra.api", "temporal_algebra.markov", "scipy.sparse.csgraph")
TREES = ("papers/d_or_small.dft", "papers/d_or.dft", "repair/alarm.dft")
DIVISORS = (10**3, 10**4, 10**5)


def formulas(name):
    """The states, the CPU seconds, and the worst error with the failure rates scaled down."""
    tree, started = load(f"examples/{name}"), time.process_time()
    states = chain(tree, symbolic=True, approximate=True).states
    seconds, errors = time.process_time() - started, []
    for divisor in DIVISORS:
        rare = tree.with_values({n: e.lifetime.rate / divisor for n, e in tree.events.items()})
        errors.append(max(map(abs, chain(rare, approximate=True).approximation_error.values())))
    return states, f"{seconds:.2f} s", *(f"{error:.1e}" for error in errors)


if __name__ == "__main__":
    runs = {name: measure(formulas, name, imports=IMPORTS) for name in TREES}
    print_table(
        ["Tree", "States", "CPU", *(f"Error at λ/{divisor:,}" for divisor in DIVISORS)],
        [(name, *(run.value or (run.failure, "", "", "", ""))) for name, run in runs.items()],
    )
