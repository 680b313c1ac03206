import itertools
import math
import random

import pytest

from temporal_algebra import Probability, TreeBuilder, cutsets, importance


def random_static_tree(rng):
    builder = TreeBuilder()
    chances = {f"E{i}": rng.randint(1, 9) / 10 for i in range(6)}
    names = [builder.event(name, Probability(p)) for name, p in chances.items()]
    for i in range(5):
        inputs = {names[-1], *rng.sample(names, 2)}
        names.append(builder.vote(f"G{i}", rng.randint(1, len(inputs)), *sorted(inputs)))
    return builder.build(names[-1]), chances


def union(sets, chances):
    total = 0.0
    for bits in itertools.product((0, 1), repeat=len(chances)):
        down = set(itertools.compress(chances, bits))
        if any(down.issuperset(each) for each in sets):
            total += math.prod(p if name in down else 1 - p for name, p in chances.items())
    return total


def summed(sets, chances):
    return sum(math.prod(chances[name] for name in each) for each in sets)


@pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")
@pytest.mark.parametrize(("method", "reference"), [("exact", union), ("sums", summed)])
def test_shares_and_counts_agree_with_the_listed_sets(method, reference, monkeypatch):
    if method == "sums":
        module = "temporal_algebra.studies.importance.cut_set_shares"
        monkeypatch.setattr(f"{module}._MOST_WORK_FOR_UNIONS", 0)
    rng, partial = random.Random(1), 0
    for _ in range(30):
        tree, chances = random_static_tree(rng)
        sets, found = cutsets(tree).cut_sets, importance(tree)
        assert found.cut_set_method == method
        for name, measures in found.importance.items():
            own = [each for each in sets if name in each]
            share = reference(own, chances) / reference(sets, chances)
            assert measures.cut_sets == len(own)
            assert measures.cut_set_fussell_vesely == pytest.approx(share, rel=1e-12)
            partial += 0 < share < 1
    assert partial > 50


def test_an_event_in_no_cut_set_has_no_share():
    builder = TreeBuilder()
    a, b = builder.event("A", Probability(0.1)), builder.event("B", Probability(0.2))
    found = importance(builder.build(builder.or_("T", a, builder.and_("G", a, b)))).importance["B"]
    assert (found.cut_set_fussell_vesely, found.cut_sets) == (0, 0)
    assert found.fussell_vesely == pytest.approx(0.2)
