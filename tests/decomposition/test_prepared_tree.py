"""A tree is prepared once, and no call can tell what an earlier one left behind."""

import gc
import pickle
import weakref
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

from temporal_algebra import Budget, Exponential, analyze, load, quantify, report
from temporal_algebra.budget import Meter, attempt
from temporal_algebra.closed_form.approximation import _regrouped
from temporal_algebra.decomposition import planner
from temporal_algebra.decomposition.modules import Modules, Subtrees, independent_modules
from temporal_algebra.decomposition.planner import plan_of
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.tree import BasicEvent
from temporal_algebra.semantics.wiring import Wiring

EXAMPLES = Path(__file__).parents[2] / "examples"
RULE = "simultaneous"


@pytest.fixture
def tree():
    return load(EXAMPLES / "cooling.dft")


@pytest.fixture
def built(monkeypatch, tree):
    """Counts what is built for the whole tree: as it is, and in any rewritten form."""
    counts = Counter()

    def count(owner, name, label, tree_of):
        original = getattr(owner, name)

        def counting(*arguments):
            seen = tree_of(*arguments)
            if seen.events.keys() >= tree.events.keys():
                is_same = (seen.events, seen.gates) == (tree.events, tree.gates)
                counts[label if is_same else f"rewritten {label}"] += 1
            return original(*arguments)

        monkeypatch.setattr(owner, name, counting)

    count(Wiring, "__init__", "wiring", lambda _, tree, *rest: tree)
    count(Modules, "__init__", "modules", lambda _, wiring, *rest: wiring.tree)
    count(planner, "_dynamic_plan", "plan", lambda wiring, *rest: wiring.tree)
    return counts


def test_analyze_prepares_the_tree_once(tree, built):
    assert not analyze(tree, 1).skipped
    assert (built["wiring"], built["modules"]) == (1, 1)
    # The numbers need the tree normalised, and the approximation needs tied inputs grouped.
    assert (built["rewritten wiring"], built["rewritten modules"]) == (2, 2)
    assert built["plan"] + built["rewritten plan"] == 1


def test_an_approximation_rewrites_no_tree_without_need():
    tree = load(EXAMPLES / "papers" / "te5.dft")
    wiring = prepared(tree).get(Wiring)
    assert _regrouped(wiring) is wiring.tree


def test_a_report_prepares_the_tree_once_for_each_purpose(tree, built):
    assert not report(tree, 1).skipped
    # The modules of the Markov chain are sought on a wiring of their own.
    assert built["wiring"] <= 2
    assert built["modules"] == 1
    # The numbers need the rates, importance needs them as parameters, its cut sets need the
    # edges named, and integrals need any law.
    assert built["plan"] + built["rewritten plan"] == 4
    assert built["rewritten wiring"] <= 12
    assert built["rewritten modules"] <= 6


def test_each_rule_has_one_plan(tree):
    plan = plan_of(tree, RULE, Meter())
    assert plan_of(tree, RULE, Meter(Budget(timeout=30)), most_warm_spares=50) is plan
    assert plan_of(tree, "sequential", Meter()) is not plan
    assert plan_of(tree, RULE, Meter(), as_one_component=True) is not plan


@pytest.mark.parametrize("budget", [Budget(max_states=2), Budget(timeout=0)])
def test_a_small_budget_fails_before_and_after_a_large_one(tree, budget):
    with pytest.raises(BudgetExceeded):
        plan_of(tree, RULE, Meter(budget))
    assert quantify(tree, 1).unreliability == quantify(tree.source, 1).unreliability
    with pytest.raises(BudgetExceeded):
        plan_of(tree, RULE, Meter(budget))


def test_a_kept_plan_costs_the_work_that_it_took(tree):
    def fits(tree, work):
        return attempt(lambda meter: plan_of(tree, RULE, meter), work, Meter()) is not None

    needed = next(work for work in range(1000) if fits(tree, work))
    assert needed > 1
    assert not fits(tree, needed - 1)
    assert fits(tree, needed)


def test_a_pickle_holds_only_the_tree(tree):
    before = pickle.dumps(tree)
    found = quantify(tree, 1).unreliability
    assert pickle.dumps(tree) == before
    assert quantify(pickle.loads(before), 1).unreliability == found


def test_threads_share_one_plan(tree):
    with ThreadPoolExecutor(8) as pool:
        plans = list(pool.map(lambda _: plan_of(tree, RULE, Meter()), range(32)))
    assert all(plan is plans[0] for plan in plans)


def test_all_is_freed_with_the_tree_without_a_garbage_collection():
    tree = load(EXAMPLES / "cooling.dft")
    gc.collect()
    gc.disable()
    try:
        wiring = prepared(tree).get(Wiring)
        kept = [tree, wiring, independent_modules(wiring), plan_of(tree, RULE, Meter())]
        references = list(map(weakref.ref, kept))
        del tree, wiring, kept
        assert [reference() for reference in references] == [None] * 4
    finally:
        gc.enable()


def test_an_event_changed_in_place_is_seen(tree):
    before = quantify(tree, 100).unreliability
    changed = tree.with_values(dict.fromkeys(tree.events, 0.01))
    tree.events.update(changed.events)
    assert quantify(tree, 100).unreliability == quantify(changed, 100).unreliability != before


def test_a_subtree_keeps_the_order_and_loses_outside_dependents(tmp_path):
    path = tmp_path / "tree.dft"
    path.write_text(
        "toplevel top; top and left c; left pand inner b; inner or a d; link fdep d b c;"
        + "".join(f"{name} lambda=1;" for name in "abcd")
    )
    tree = load(path)
    stand_in = BasicEvent("inner", Exponential(2))
    cut = Subtrees(tree).cut("left", ["link", "d", "inner", "b", "left"], [stand_in])
    assert (cut.top, list(cut.events)) == ("left", ["b", "d", "inner"])
    assert cut.gates == {
        "left": tree.gates["left"],
        "link": replace(tree.gates["link"], inputs=("d", "b")),
    }


def test_a_diagram_in_a_second_process_ends_with_the_meter_of_the_plan(tree, monkeypatch):
    def waits_for_a_child(circuit, root, meter):
        meter.check_clock("waiting")
        raise AssertionError("the time that is held back is being spent")

    monkeypatch.setattr(planner, "compile_diagram", waits_for_a_child)
    monkeypatch.setattr(Meter, "tick", lambda *_: None)
    with pytest.raises(BudgetExceeded, match="waiting"):
        plan_of(tree, RULE, Meter(Budget(timeout=100)).holding_back(101))
