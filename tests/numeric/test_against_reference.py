"""The solver against one plain chain of the whole tree."""

import random

import pytest

from temporal_algebra import Unsupported
from temporal_algebra.budget import Meter
from temporal_algebra.numeric.solver import Solver
from tests.support.coverage import is_covered
from tests.support.random_trees import EVERYTHING, PRIORITY, random_tree
from tests.support.reference import Reference

TREES = 40
# The reference tries every order in which they can claim.
MOST_SPARE_GATES = 4


@pytest.mark.parametrize("rule", ["sequential", "simultaneous"])
@pytest.mark.parametrize(
    ("kinds", "events"),
    [(EVERYTHING, 3), (EVERYTHING, 5), ((*PRIORITY, "fdep"), 5), (("and", "or", "spare"), 5)],
    ids=["small", "everything", "priority", "spares"],
)
def test_random_trees(kinds, events, rule):
    compared = 0
    for seed in range(TREES):
        tree = random_tree(random.Random(seed), events, kinds)
        if sum(gate.kind == "spare" for gate in tree.gates.values()) > MOST_SPARE_GATES:
            continue
        if not is_covered(tree, rule):
            continue
        try:
            solver = Solver(tree, rule, Meter())
        except Unsupported:
            continue
        reference = Reference(tree, rule)
        for worst in (True, False) if solver.races else (True,):
            found = solver.unreliability([0.8], worst=worst).item(), solver.mttf(worst=worst).item()
            more, less = (max, min) if worst else (min, max)
            wanted = reference.unreliability(0.8, more), reference.mttf(less)
            assert found == pytest.approx(wanted, rel=1e-8, abs=1e-13), f"seed {seed}"
        compared += 1
    assert compared > TREES / 2
