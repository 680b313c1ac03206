import math

import pytest
from scipy.integrate import quad

from temporal_algebra import Erlang, Exponential, Unsupported, Weibull, load, quantify, sequences
from temporal_algebra.model.lifetimes import Unavailability
from temporal_algebra.model.quantities import MISSION_TIME
from tests.support.formula_trees import drawn, gate_over
from tests.support.paper_values import PAPER_VALUES

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")


def chances(tree, time, **options):
    found = sequences(tree, time, minimal=False, **options)
    return dict(
        zip(map("".join, found.sequences), (p for (p,) in found.probabilities), strict=True)
    )


@pytest.mark.parametrize("name", ["te1", "te2", "te3", "te5", "te5_erlang"])
def test_the_papers_sequences_add_up(papers, name):
    time, expected = PAPER_VALUES[name]
    total = sum(chances(papers / f"{name}.dft", time).values())
    assert total == pytest.approx(expected, rel=1e-10)


def test_other_events_must_not_fail_meanwhile(papers):
    # In te5, C and then P fail while S works.
    expected, _ = quad(lambda u: 0.3 * math.exp(-0.5 * u) * -math.expm1(-0.1 * u), 0, 5)
    assert chances(load(papers / "te5.dft"), 5)["CP"] == pytest.approx(expected, rel=1e-10)


def test_like_events_share_the_probability_evenly():
    found = chances(gate_over("and_", *[Weibull(1e6, 0.7)] * 3), 1)
    each = (-math.expm1(-(1e-6**0.7))) ** 3 / 6
    assert list(found.values()) == pytest.approx([each] * 6, rel=1e-9, abs=0)


def test_a_spare_ages_at_its_dormant_speed():
    found = chances(gate_over("spare", Exponential(1), Exponential(1), dormancy=0.5), 1)
    spare_first, _ = quad(lambda u: math.exp(-u) * -math.expm1(-u / 2), 0, 1)
    assert found == pytest.approx({"BA": spare_first, "AB": 0.342621996783 - spare_first}, 1e-9)
    cold = chances(gate_over("spare", Exponential(1), Erlang(1, 2), dormancy=0), 1)
    assert cold == pytest.approx({"AB": 1 - 2.5 / math.e}, 1e-9)


def test_what_has_no_such_probability_is_refused():
    with pytest.raises(Unsupported, match='Erlang lifetime for "B"'):
        chances(gate_over("spare", Weibull(1, 2), Weibull(1, 2), dormancy=0), 1)
    with pytest.raises(Unsupported, match='"A" has no date'):
        chances(gate_over("and_", Unavailability(MISSION_TIME), Exponential(1)), 0.5)


@pytest.mark.parametrize("seed", range(500, 560))
def test_random_trees_add_up_to_the_unreliability(seed):
    tree, rule = drawn(seed, most_events=4)
    expected = quantify(tree, 1.3, dependencies=rule)
    total = sum(chances(tree, 1.3, dependencies=rule).values())
    if expected.races:
        assert total >= expected.unreliability[0] * (1 - 1e-9)
    else:
        assert total == pytest.approx(expected.unreliability[0], rel=1e-9, abs=0)
