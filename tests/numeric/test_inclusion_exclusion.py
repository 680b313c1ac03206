import math
import random

import pytest

from temporal_algebra import (
    Budget,
    BudgetExceeded,
    Custom,
    Exponential,
    LogNormal,
    ModelWarning,
    TreeBuilder,
    Uniform,
    Weibull,
    load,
    quantify,
)
from tests.support.formula_trees import drawn, with_lifetimes
from tests.support.paper_values import PAPER_VALUES
from tests.support.random_trees import PRIORITY, random_tree

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")


def by_sets(tree, times, **options):
    return quantify(tree, times, method="inclusion-exclusion", **options)


@pytest.mark.parametrize("name", PAPER_VALUES)
def test_the_papers_values(papers, name):
    time, expected = PAPER_VALUES[name]
    found = by_sets(papers / f"{name}.dft", time)
    assert found.method == "inclusion-exclusion"
    assert found.unreliability == pytest.approx([expected], rel=1e-11, abs=0)


def test_a_tiny_value_keeps_its_digits(papers):
    tree = load(papers / "te2.dft")
    tree = tree.with_values({n: event.lifetime.rate / 10**8 for n, event in tree.events.items()})
    assert by_sets(tree, 1).unreliability == pytest.approx([1.74999998775e-26], rel=1e-11, abs=0)


@pytest.mark.parametrize("seed", range(400, 460))
def test_random_trees_agree_with_the_default(seed):
    tree, rule = drawn(seed, most_events=6)
    times = [0, 1e-3, 1.3]
    found, expected = (
        by_sets(tree, times, dependencies=rule),
        quantify(tree, times, dependencies=rule),
    )
    assert found.unreliability == pytest.approx(expected.unreliability, rel=1e-9, abs=0)
    assert (found.unreliability_low or ()) == pytest.approx(
        expected.unreliability_low or (), 1e-9, 0
    )


@pytest.mark.parametrize("seed", range(12))
def test_any_lifetime(seed):
    rng = random.Random(seed)
    own = Custom(lambda t: -math.expm1(-t * t), lambda t: 2 * t * math.exp(-t * t))
    laws = [Weibull(1, 0.6), Weibull(1, 1.5, 0.3), LogNormal(0, 0.7), Uniform(0.2, 1.1), own]
    tree = random_tree(rng, 5, PRIORITY)
    tree = with_lifetimes(tree, dict(zip(tree.events, rng.sample(laws, 5), strict=True)))
    expected = quantify(tree, [0, 1.3]).unreliability
    assert by_sets(tree, [0, 1.3]).unreliability == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_survival_below_rounding_is_not_lost():
    builder = TreeBuilder()
    rival = builder.and_("G", *(builder.event(name, Exponential(45)) for name in "AB"))
    tree = builder.build(builder.por("Top", builder.event("Late", Uniform(1, 2)), rival))
    expected = 2 * math.exp(-45) / 45
    assert by_sets(tree, 2).unreliability == pytest.approx([expected], rel=1e-9, abs=0)


def test_a_module_of_dependent_events_counts_as_one_and_says_so():
    builder = TreeBuilder()
    pair = (builder.event(name, Exponential(1), dormancy=0) for name in "AB")
    inputs = builder.spare("Pumps", *pair), builder.event("C", Weibull(1, 2))
    tree = builder.build(builder.pand("Top", *inputs))
    with pytest.warns(ModelWarning, match='takes "Pumps" as one event'):
        found = by_sets(tree, 1)
    assert found.unreliability == pytest.approx(quantify(tree, 1).unreliability, rel=1e-9)


def test_too_many_products_are_a_spent_budget():
    builder = TreeBuilder()
    events = [builder.event(f"E{k}", Exponential(1)) for k in range(8)]
    with pytest.raises(BudgetExceeded, match="100 terms ran out while including and excluding"):
        by_sets(builder.build(builder.vote("Top", 2, *events)), 1, budget=Budget(max_terms=100))
