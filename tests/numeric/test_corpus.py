"""The public trees against their reference values, and random ones against Storm itself."""

import math
import random

import pytest

from benchmarks.storm import storm_value
from temporal_algebra import convert, quantify
from tests.support.random_trees import random_tree

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")

FOLDERS = [
    "dft/toy",
    "dft/rewritten/hecs",
    "dft/rewritten/mcs",
    "dft/rewritten/rc",
    "dft/rewritten/sap",
    "dft/case_studies/iso26262",
    "dft/case_studies/railway",
    "priority",
]
LEFT_TO_THE_BENCHMARK = ("ftpp_complex.dft", "priority_24c.dft")


@pytest.mark.parametrize("folder", FOLDERS)
def test_reference_values(folder, corpus, expected):
    names = [n for n in expected if n.startswith(folder) and not n.endswith(LEFT_TO_THE_BENCHMARK)]
    assert names
    for name in names:
        row = expected[name]
        result = quantify(corpus / name, row["time"], mttf="mttf" in row, dependencies="sequential")
        tolerance = {"rel": row.get("tolerance", 1e-8), "abs": 0}
        assert result.unreliability[0] == pytest.approx(row["unreliability"], **tolerance), name
        if "unreliability_low" in row:
            low = pytest.approx(row["unreliability_low"], **tolerance)
            assert result.unreliability_low[0] == low, name
        if "mttf" in row:
            assert result.mttf == pytest.approx(float(row["mttf"]), rel=1e-5), name


def test_random_trees_agree_with_storm(tmp_path):
    pytest.importorskip("stormpy", reason="Storm comes with the peers extra")
    for seed in range(40):
        tree = random_tree(random.Random(seed), 7, ("and", "or", "vote", "pand", "por"))
        convert(tree, path := tmp_path / f"{seed}.json")
        ours = quantify(tree, 1).unreliability[0]
        assert math.isclose(ours, storm_value(path, 1, "flat"), rel_tol=1e-7, abs_tol=1e-12), seed
