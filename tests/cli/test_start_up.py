"""A command loads only the libraries that it needs, since loading is most of a short run."""

import subprocess
import sys

import pytest

_SCRIPT = """
import sys
from temporal_algebra.cli.main import run
status = run(sys.argv[1:])
print(*sys.modules)
sys.exit(status)
"""
_TREE = "examples/papers/te2.dft"
_FOR_DOCUMENTS = {"matplotlib", "jinja2", "openpyxl", "latex2mathml", "temporal_algebra.reporting"}
_FOR_LARGE_WORK = {"oxidd", "loky", "distributed", "cloudpickle", "multiprocessing", "scipy"}
_FOR_FORMULAS = {"sympy", "mpmath"}
_FOR_OTHER_TREES = {
    "numpy.ma",
    "numpy.polynomial",
    "temporal_algebra.formats.openpsa",
    "temporal_algebra.formats.storm_reader",
    "temporal_algebra.forms",
    "temporal_algebra.integrals",
    "temporal_algebra.markov",
}


@pytest.mark.parametrize(
    ("command", "unwanted"),
    [
        ("--help", {"numpy", "temporal_algebra.model", *_FOR_FORMULAS}),
        (f"quantify {_TREE} -t 1 --mttf", _FOR_FORMULAS | _FOR_OTHER_TREES),
        (f"importance {_TREE} -t 1", _FOR_FORMULAS),
        (f"sequences {_TREE}", _FOR_FORMULAS),
        (f"cutsets {_TREE}", _FOR_FORMULAS),
        (f"analyze {_TREE} -t 1", set()),
        ("prove A+A=A", {"numpy"}),
    ],
    ids=lambda value: value.split()[0] if isinstance(value, str) else "",
)
def test_a_command_loads_nothing_heavy_that_it_does_not_need(command, unwanted):
    words = [sys.executable, "-c", _SCRIPT, *command.split()]
    output = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    loaded = set(output.splitlines()[-1].split())
    assert "click" in loaded
    assert not loaded & (unwanted | _FOR_DOCUMENTS | _FOR_LARGE_WORK)
