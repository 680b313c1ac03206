import itertools
import random
from dataclasses import astuple, replace

import pytest

from temporal_algebra import Budget, BudgetExceeded, Exponential, TreeBuilder, importance
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.symmetry import orbit_representatives
from temporal_algebra.model.tree import Gate, Kind
from temporal_algebra.semantics.wiring import Wiring
from temporal_algebra.studies.importance import sensitivity
from tests.support.random_trees import EVERYTHING, random_tree

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")


def pool(units):
    """Like units that share one cold spare; the top fails once all of them are without."""
    builder = TreeBuilder()
    spare = builder.event("S", Exponential(2), dormancy=0)
    names = [builder.event(f"U{i}", Exponential(1)) for i in range(units)]
    return builder.build(builder.and_("T", *(builder.spare(f"G{n}", n, spare) for n in names)))


def mirrored(tree):
    """Two copies under an AND, which share one event unless a spare gate holds it."""
    held = Wiring(tree).below(g.name for g in tree.gates.values() if g.kind is Kind.SPARE)
    shared = {"E0"} - held
    copy = {name: name if name in shared else f"{name}'" for name in [*tree.events, *tree.gates]}
    events = {copy[name]: replace(e, name=copy[name]) for name, e in tree.events.items()}
    gates = {
        copy[name]: replace(g, name=copy[name], inputs=tuple(map(copy.get, g.inputs)))
        for name, g in tree.gates.items()
    }
    gates["both"] = Gate("both", Kind.AND, (tree.top, copy[tree.top]))
    return replace(tree, top="both", events=tree.events | events, gates=tree.gates | gates)


def test_symmetric_events_have_the_measures_that_they_get_one_by_one(monkeypatch):
    for seed in range(25):
        tree = mirrored(random_tree(random.Random(seed), 3, EVERYTHING))
        first = orbit_representatives(tree, Meter())
        assert first["E1"] == first["E1'"]
        results = []
        for few_states in (10**6, 0):
            monkeypatch.setattr(sensitivity, "_FEW_STATES", few_states)
            results.append(importance(tree, 1, pairs=[("E0", "E1")], dependencies="sequential"))
        alone, together = results
        assert together.joint == pytest.approx(alone.joint, abs=1e-9)
        for name, measures in alone.importance.items():
            assert astuple(together.importance[name]) == pytest.approx(astuple(measures), abs=1e-8)


def test_events_that_only_look_alike_nearby_are_in_different_orbits():
    builder = TreeBuilder()
    gates = []
    for ring in ("ABC", "DEF", "UVWXYZ"):
        names = [builder.event(name, Exponential(1)) for name in ring]
        gates += [builder.and_(a + b, a, b) for a, b in itertools.pairwise([*names, names[0]])]
    first = orbit_representatives(builder.build(builder.or_("T", *gates)), Meter())
    assert {first[name] for name in "ABCDEF"} == {"A"}
    assert {first[name] for name in "UVWXYZ"}.isdisjoint("ABCDEF")


def test_a_symmetric_component_keeps_its_few_states():
    with pytest.raises(BudgetExceeded):
        distinct = {f"U{i}": 1 + i for i in range(12)}
        importance(pool(12).with_values(distinct), 1, budget=Budget(max_states=500))
    found = importance(pool(12), 1, budget=Budget(max_states=500)).importance
    assert found["U0"] == found["U11"]
    assert sum(each.barlow_proschan for each in found.values()) == pytest.approx(1)
