import itertools
import math
import random
from collections import Counter
from dataclasses import replace

import pytest

from temporal_algebra import (
    Budget,
    BudgetExceeded,
    Exponential,
    InputError,
    ModelWarning,
    Probability,
    TreeBuilder,
    Unsupported,
    cutsets,
    parse,
)
from tests.support.random_trees import EVERYTHING, random_tree
from tests.support.reference import Reference
from tests.support.static_trees import chance_that, holds, random_static_tree, subsets

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")


def minimal(sets):
    sets = list(sets)
    return {tuple(sorted(one)) for one in sets if not any(other < one for other in sets)}


def by_brute_force(tree, paths):
    """Each minimal set with its probability."""
    names = set(tree.events)
    chance = {name: float(event.lifetime.value) for name, event in tree.events.items()}
    if paths:
        found = minimal(s for s in subsets(names) if not holds(tree, names - s))
    else:
        found = minimal(s for s in subsets(names) if holds(tree, s))
    return {s: math.prod(1 - chance[n] if paths else chance[n] for n in s) for s in found}


def voting(count, needed, chance=0.01):
    builder = TreeBuilder()
    units = [builder.event(f"U{i}", Probability(chance)) for i in range(count)]
    return builder.build(builder.vote("T", needed, *units))


@pytest.mark.parametrize("paths", [False, True])
def test_random_trees_agree_with_brute_force(paths):
    for seed in range(150):
        rng = random.Random(seed)
        tree = random_static_tree(rng, negations=seed % 3 == 0)
        wanted = by_brute_force(tree, paths)
        options = {}
        if seed % 2:
            options = {
                "max_order": rng.randint(1, 4),
                "min_probability": rng.choice([0, 0.01, 0.2]),
            }
            wanted = {
                names: chance
                for names, chance in wanted.items()
                if len(names) <= options["max_order"]
                and chance >= options["min_probability"] - 1e-12
            }
        found = cutsets(tree, paths=paths, **options)
        assert sorted(found.cut_sets) == sorted(wanted)
        assert found.count_by_order == Counter(map(len, wanted))
        assert found.probabilities == pytest.approx([wanted[names] for names in found.cut_sets])
        best = sorted(wanted.values(), reverse=True)
        assert found.probabilities == pytest.approx(best)
        assert cutsets(tree, paths=paths, limit=2, **options).probabilities == pytest.approx(
            best[:2]
        )


def test_the_bounds_are_those_of_the_listed_sets():
    for seed in range(80):
        tree = random_static_tree(random.Random(seed), negations=seed % 3 == 0)
        chances = by_brute_force(tree, paths=False).values()
        bounds = cutsets(tree, bounds=True, max_order=1).bounds
        assert bounds.exact == pytest.approx(chance_that(tree), rel=1e-12)
        assert bounds.rare_event == pytest.approx(sum(chances), rel=1e-12)
        product = math.prod(1 - chance for chance in chances)
        assert bounds.min_cut_upper_bound == pytest.approx(1 - product, rel=1e-12, abs=1e-15)


@pytest.mark.parametrize("rule", ["simultaneous", "sequential"])
def test_a_dynamic_trees_sets_are_the_least_that_can_fail_it(rule):
    left_out = {"pdep", "seq", "mutex", "por-excl"} if rule == "simultaneous" else {"pdep"}
    kinds = [kind for kind in EVERYTHING if kind not in left_out]

    def can_fail(tree, names):
        events = {
            name: e if name in names else replace(e, lifetime=type(e.lifetime)(0))
            for name, e in tree.events.items()
        }
        return Reference(replace(tree, events=events), rule).unreliability(1) > 0

    for seed in range(60):
        tree = random_tree(random.Random(seed), 4, [kind for kind in kinds if kind != "erlang"])
        if not tree.is_static:
            wanted = minimal(s for s in subsets(tree.events) if can_fail(tree, s))
            assert set(cutsets(tree, dependencies=rule).cut_sets) == wanted, seed
            hitting = (s for s in subsets(tree.events) if all(s & set(cut) for cut in wanted))
            assert set(cutsets(tree, paths=True, dependencies=rule).cut_sets) == minimal(hitting)


def test_a_rival_for_a_spare_is_in_a_cut_set():
    builder = TreeBuilder()
    a, b, spare = (builder.event(name, Exponential(1)) for name in "ABS")
    builder.spare("H", b, spare)
    tree = builder.build(builder.spare("G", a, spare))
    with pytest.warns(ModelWarning, match="order of failures"):
        found = cutsets(tree, 1)
    assert found.cut_sets == (("A", "B"), ("A", "S"))
    both = (1 - math.exp(-1)) ** 2
    assert found.probabilities == pytest.approx((both / 2, both))
    with pytest.raises(Unsupported, match="no bounds"):
        cutsets(tree, 1, bounds=True)


@pytest.mark.parametrize("gate", ["and_", "pand"])
def test_the_branch_of_a_dependency_is_a_member(gate):
    builder = TreeBuilder()
    a, b, c = (builder.event(name, Exponential(1)) for name in "ABC")
    builder.fdep("coin", a, c, probability=0.5)
    tree = builder.build(getattr(builder, gate)("T", b, c))
    assert cutsets(tree).cut_sets == (("B", "C"), ("A", "B", "coin"))


def test_a_repaired_event_counts_with_its_unavailability():
    builder = TreeBuilder()
    tree = builder.build(builder.or_("T", builder.event("A", Exponential(1), repair=3)))
    with pytest.warns(ModelWarning, match="being down"):
        assert cutsets(tree, 0.5).probabilities == pytest.approx([(1 - math.exp(-2)) / 4])


def test_counts_are_exact_beyond_any_list():
    tree = voting(200, 100)
    found = cutsets(tree, limit=3, min_probability=1e-200)
    assert found.count_by_order == {100: math.comb(200, 100)}
    assert len(set(found.cut_sets)) == 3 and not found.complete
    with pytest.raises(BudgetExceeded, match="limit=0"):
        cutsets(tree)
    with pytest.raises(BudgetExceeded, match="10 sets"):
        cutsets(voting(5, 2), budget=Budget(max_terms=9))


def test_a_deep_tree_fits_on_the_stack():
    builder = TreeBuilder()
    events = [builder.event(f"E{i}", Probability(0.01)) for i in range(3001)]
    top = builder.and_("G0", *events[:2])
    for i, pair in enumerate(itertools.pairwise(events[1:]), 1):
        top = builder.or_(f"G{i}", top, builder.and_(f"P{i}", *pair))
    found = cutsets(builder.build(top))
    assert set(found.cut_sets) == {tuple(sorted(pair)) for pair in itertools.pairwise(events)}


def test_the_surveys_computer():
    memory = "(M1*M2 + M1*M3 + M2*M3)"
    found = cutsets(parse(f"U * (B + (C1 + PS + {memory}) * (C2 + PS + {memory}))"))
    assert found.cut_sets[:2] == (("B", "U"), ("PS", "U"))
    assert found.count_by_order == {2: 2, 3: 4}


@pytest.mark.parametrize(
    "options",
    [{"max_order": -1}, {"limit": 1.5}, {"min_probability": math.nan}, {"paths": 1, "bounds": 1}],
)
def test_senseless_options_are_refused(options):
    with pytest.raises(InputError):
        cutsets(voting(3, 2), **options)


def test_the_command(cli):
    arguments = ("cutsets", "-e", "A + B * C", *["--set", "A=0.01", "--set", "B=1", "--set", "C=1"])
    assert cli(*arguments, "--json").json["cut_sets"] == [["A"], ["B", "C"]]
    assert cli(*arguments, "-t", 1, "--json").json["cut_sets"] == [["B", "C"], ["A"]]
    assert cli(*arguments, "--paths", "--json").json["cut_sets"] == [["A", "B"], ["A", "C"]]
    counted = cli(*arguments, "--count", "--max-order", 1, "--json").json
    assert (counted["count"], counted["cut_sets"], counted["complete"]) == (1, [], False)
    assert "3.9958e-01  {B, C}" in cli(*arguments, "-t", 1).out
    untimed = cli(*arguments, "--bounds")
    assert untimed.status == 2 and "-t" in untimed.err
    assert cli(*arguments, "--max-terms", 1).status == 3


def test_names_stay_text_in_a_notebook():
    assert "&lt;b&gt;" in cutsets(parse('"<b>" + A'))._repr_html_()


@pytest.mark.parametrize("few_nodes", [0, 10**6])
def test_both_makers_of_minimal_sets_agree_with_brute_force(few_nodes, monkeypatch):
    monkeypatch.setattr("temporal_algebra.bdd.minimal_sets._FEW_NODES", few_nodes)
    for seed in range(200, 240):
        tree = random_static_tree(random.Random(seed), negations=False)
        assert sorted(cutsets(tree).cut_sets) == sorted(by_brute_force(tree, paths=False))
