"""Uniformisation by squaring a matrix, held against the one that moves the mass jump by jump."""

import numpy as np
import pytest

from temporal_algebra import load
from temporal_algebra.budget import Meter
from temporal_algebra.numeric import flows
from temporal_algebra.numeric.solver import Solver

_BRANCHING = """
param x;
toplevel T;
T pand S C;
S wsp A B;
D pdep=0.3 E A;
F pdep=0.6 A C;
A lambda=x; B lambda=0.7 dorm=0.2; C lambda=1e-9; E lambda=2;
"""


def test_squaring_agrees_with_single_jumps_at_several_points_and_times(tmp_path, monkeypatch):
    (path := tmp_path / "tree.dft").write_text(_BRANCHING)
    solver = Solver(load(path), "simultaneous", Meter())
    question = [0, 1e-6, 1, 20], {"x": [1e-7, 0.5, 3]}
    squarings, after_jumps = [], flows._after_jumps
    monkeypatch.setattr(flows, "_after_jumps", lambda *a: squarings.append(a) or after_jumps(*a))
    squared = solver.unreliability(*question)
    assert squarings
    assert np.all(squared[:, 1:] > 0)
    monkeypatch.setattr(flows, "_DENSE_PRODUCTS", 0)
    assert squared == pytest.approx(solver.unreliability(*question), rel=1e-12, abs=0)
