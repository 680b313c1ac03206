"""What makes components smaller leaves every value as the plain chain of the whole tree has it."""

import os
import random
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.families import priority_tree
from temporal_algebra import InputError, Unsupported
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition import state_graph
from temporal_algebra.decomposition.normalisation import normalised
from temporal_algebra.decomposition.plan import Component
from temporal_algebra.decomposition.transients import branches_with_transients
from temporal_algebra.formats.galileo_reader import parse_galileo
from temporal_algebra.numeric import flows, mesh
from temporal_algebra.numeric.solver import Solver
from tests.support.coverage import is_covered
from tests.support.random_trees import PRIORITY, random_tree
from tests.support.reference import Reference

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")
both_rules = pytest.mark.parametrize("rule", ["sequential", "simultaneous"])
TREES = int(os.environ.get("TEMPORAL_ALGEBRA_RANDOM_TREES", "12").partition(",")[0])


def states(tree, rule="simultaneous"):
    parts = Solver(tree, rule, Meter()).plan.parts
    return max((len(part.kind) for part in parts if isinstance(part, Component)), default=0)


def compared(make, rule):
    """The trees from `make` that both sides can solve, once they are found to agree."""
    for seed in range(TREES):
        try:
            tree = make(random.Random(seed))
            solver = Solver(tree, rule, Meter())
        except (InputError, Unsupported):
            continue
        if is_covered(tree, rule):
            reference = Reference(tree, rule)
            for worst in (True, False) if solver.races else (True,):
                wanted = reference.unreliability(0.8, max if worst else min)
                found = solver.unreliability([0.8], worst=worst).item()
                assert found == pytest.approx(wanted, rel=1e-8, abs=1e-13), f"seed {seed}"
            yield tree


def with_transients(rng):
    kinds = ("or", "or", "or", "and", "vote", "pand", "spare", "seq", "fdep", "pdep", "prob")
    tree = random_tree(rng, 6, kinds)
    top = replace(tree.gates[tree.top], kind=type(tree.gates[tree.top].kind)("or"), threshold=0)
    timed = [name for name, event in tree.events.items() if hasattr(event.lifetime, "rate")]
    passing = {n: replace(tree.events[n], transient=True) for n in rng.sample(timed, 2)}
    return replace(tree, events={**tree.events, **passing}, gates={**tree.gates, top.name: top})


@both_rules
def test_transient_events(rule):
    wirings = [normalised(tree, rule) for tree in compared(with_transients, rule)]
    assert any(len(branches_with_transients(wiring)) > 1 for wiring in wirings)
    assert any(len(wiring.transients) < 2 for wiring in wirings)


def test_a_transient_event_ties_only_its_own_branch():
    text = "toplevel T; T or " + " ".join(f"B{n}" for n in range(30)) + ";"
    text += "".join(f"B{n} and a{n} t{n}; a{n} lambda={n + 1}; t{n} lambda=1;" for n in range(30))
    tree = parse_galileo(text)
    events = {n: replace(e, transient=n[0] == "t") for n, e in tree.events.items()}
    assert states(replace(tree, events=events)) == 3


def beside_a_transient_event(rng, count=3):
    def kind():
        return rng.choice(["and", "or"])

    others = [f"G{n}" for n in range(count)]
    lines = [f"toplevel T; T and z U; U {kind()} B {' '.join(others)}; B {kind()} a t;"]
    lines += [f"G{n} {kind()} x{n} x{n + 1};" for n in range(count)]
    lines += [f"x{n} lambda={n + 1};" for n in range(count + 1)]
    if count == 3:
        lines += [rng.choice(["", "F fdep x0 a;", "F fdep t x1;", "S seq x0 z;", "F fdep z G1;"])]
    tree = parse_galileo(" ".join([*lines, "a lambda=1; t lambda=2; z lambda=0.5;"]))
    return replace(tree, events={**tree.events, "t": replace(tree.events["t"], transient=True)})


@both_rules
def test_what_stands_beside_a_transient_event_is_one_clock(rule):
    assert list(compared(beside_a_transient_event, rule))
    assert states(beside_a_transient_event(random.Random(0), 30), rule) < 20


def with_a_trigger_on_spares(rng):
    lines = [f"toplevel T; T {rng.choice(['and', 'or', '2of3', 'pand'])} G0 G1 G2;"]
    lines += [f"G{n} wsp P{n} S{rng.choice([n, n, n, 0])};" for n in range(3)]
    spares = sorted({line[-3:-1] for line in lines[1:]})
    lines += [f"P{n} lambda={n + 1};" for n in range(3)]
    lines += [f"{name} lambda=0.7 dorm={rng.choice([0, 0.5])};" for name in spares]
    cause = f"{rng.choice(['and', 'or', 'pand'])} N {rng.choice(['M', 'M', 'P0', 'G1'])}"
    lines += [f"F fdep C {' '.join(spares)}; C {cause}; N lambda=2; M lambda=1;"]
    return parse_galileo(" ".join(lines))


@both_rules
def test_triggers_on_spares(rule):
    trees = list(compared(with_a_trigger_on_spares, rule))
    assert any("G0\0own" in normalised(tree, rule).tree.gates for tree in trees)


def test_a_cause_stays_in_groups_that_others_tie_together():
    lines = ["toplevel T; T or V0 V1 V2 V3; N lambda=1; F fdep N S0 S1 S2 S3;"]
    lines += [f"F{c} fdep N{c} {c}0 {c}1 {c}2 {c}3; N{c} lambda=1;" for c in "abc"]
    for n in range(4):
        lines += [f"V{n} 2of3 Ga{n} Gb{n} Gc{n}; S{n} lambda=1;"]
        lines += [f"G{c}{n} csp {c}{n} S{n}; {c}{n} lambda=1;" for c in "abc"]
    assert states(parse_galileo(" ".join(lines))) < 2000


def with_like_clocks(rng):
    clock, unit = rng.choice(["and", "pand", "csp"]), rng.choice(["pand", "por", "and", "or"])
    lines = [f"toplevel T; T pand V N; V {rng.choice(['and', 'or', '2of3'])} U0 U1 U2; N lambda=1;"]
    for n in range(3):
        inputs = " ".join(rng.choice([[f"C{n}", "X"]] * 5 + [["X", f"C{n}"]]))
        lines += [f"U{n} {unit} {inputs}; C{n} {clock} a{n} b{n};"]
        lines += [f"a{n} lambda=2; b{n} lambda={rng.choice([1] * 5 + [3])};"]
    return parse_galileo(" ".join([*lines, "X lambda=0.5;"]))


def test_like_clocks_are_exchanged(monkeypatch):
    monkeypatch.setattr(state_graph, "_FEWEST_EVENTS_FOR_SYMMETRY", 0)
    merged = [states(tree) for tree in compared(with_like_clocks, "simultaneous")]
    monkeypatch.setattr(state_graph, "_FEWEST_EVENTS_FOR_SYMMETRY", 99)
    assert sum(merged) < sum(states(with_like_clocks(random.Random(n))) for n in range(TREES))


def test_the_composed_automaton_is_right_and_never_larger(monkeypatch):
    def make(rng):
        return random_tree(rng, 7, (*PRIORITY, "pand", "pand"))

    explored = [states(make(random.Random(seed))) for seed in range(TREES)]
    monkeypatch.setattr(state_graph, "_FEWEST_EVENTS_FOR_COMPOSITION", 0)
    composed = [states(tree) for tree in compared(make, "simultaneous")]
    assert all(ours <= theirs for ours, theirs in zip(composed, explored, strict=True))
    assert sum(composed) < sum(explored)


def test_the_methods_for_large_components_agree_with_those_for_small(monkeypatch):
    def curves():
        trees = (priority_tree(12, seed) for seed in range(6))
        solvers = [Solver(tree, "simultaneous", Meter()) for tree in trees]
        assert any(getattr(solver.plan.parts[-1], "clocks", ()) for solver in solvers)
        # By the last time, some survivals are too small to divide by.
        times = [0.5, 2], [0.5, 900]
        return np.array([[*s.curves(times[0]), *map(s.unreliability, times)] for s in solvers])

    wanted = curves()
    monkeypatch.setattr(flows, "_MANY_EDGES", 0)
    monkeypatch.setattr(flows, "_DENSE_PRODUCTS", 0)
    monkeypatch.setattr(flows, "_STATES_IN_CACHE", 50)
    monkeypatch.setattr(mesh, "_EDGES_FOR_A_COARSE_START", 0)
    assert curves() == pytest.approx(wanted, rel=1e-10)
    monkeypatch.setattr(state_graph, "_FEWEST_EVENTS_FOR_COMPOSITION", 0)
    assert curves() == pytest.approx(wanted, rel=1e-10)
