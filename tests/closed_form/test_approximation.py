import math
import random
from fractions import Fraction

import pytest
import sympy

from temporal_algebra import (
    Erlang,
    Exponential,
    LogNormal,
    Probability,
    TreeBuilder,
    Unsupported,
    Weibull,
    formula,
    quantify,
    sequences,
)
from temporal_algebra.semantics.stepper import Stepper
from tests.support.random_trees import EVERYTHING, random_tree

pytestmark = pytest.mark.filterwarnings("ignore")
t = sympy.Symbol("t")
DEFINED = [kind for kind in EVERYTHING if kind not in ("por-excl", "transient")]


def one_gate(kind, *lifetimes, dormancy=0):
    builder = TreeBuilder()
    events = [builder.event(f"E{k}", law, dormancy=dormancy) for k, law in enumerate(lifetimes)]
    return builder.build(getattr(builder, kind)("Top", *events))


def test_the_worked_approximations(papers, corpus):
    def found(path, **options):
        return formula(path, approximate=True, **options).expanded()

    assert found(papers / "te2.dft", symbolic=True) == sympy.S("lambda_A*lambda_B*lambda_C*t**3/6")
    assert found(corpus / "dft/toy/cps.dft") == t**12 / 3
    assert found(corpus / "dft/toy/cas.dft") == sympy.S("2*t/5 + 277*t**2/400 + 2*t**3/3")


def sum_over_listed_sequences(tree):
    stepper, total = Stepper(tree), Fraction(0)
    for sequence in sequences(tree, limit=None).sequences:
        (outcome,) = stepper.start()
        product = Fraction(1, math.factorial(len(sequence)))
        for name in sequence:
            event, state = tree.events[name], outcome.state
            speed = event.dormancy if stepper.is_dormant(state, name) else 1
            product *= speed * event.lifetime.rate
            if stepper.is_open(state, name):
                outcome, *others = stepper.after(state, name)
                if others:
                    return None
        total += product
    return total


def test_it_is_the_sum_over_the_listed_sequences():
    compared = 0
    for seed in range(150):
        tree = random_tree(
            random.Random(seed), 5, ("and", "or", "vote", "pand", "por", "spare", "fdep", "seq")
        )
        if (expected := sum_over_listed_sequences(tree)) is not None:
            compared += expected > 0
            assert formula(tree, approximate=True).expanded().subs(t, 1) == expected, seed
    assert compared > 70


@pytest.mark.parametrize(
    "tree",
    [
        one_gate("pand", Weibull(3, 1.5), Erlang(2, 3), Exponential(5)),
        one_gate("and_", Probability(0.1), Weibull(2, 0.7)),
        one_gate("spare", Weibull(3, 1.5), Weibull(2, 2.5), Weibull(1, 1.2)),
        one_gate("spare", Weibull(3, 1.5), Weibull(2, 2), dormancy=0.3),
        one_gate("spare", Erlang(2, 2), Erlang(1, 3), dormancy=0.5),
    ],
)
def test_other_lifetimes_have_their_leading_term(tree):
    is_warm = tree.events["E1"].dormancy == Fraction(3, 10)
    for symbolic in (False, True):
        options = {"symbolic": symbolic, "values": {"beta_E1": 2} if symbolic and is_warm else {}}
        found = formula(tree, 1e-7, approximate=True, **options).to_dict()
        assert found["unreliability"] == pytest.approx(quantify(tree, 1e-7).unreliability, abs=0)
        assert abs(found["relative_error"][0]) < 1e-4


def test_the_error_vanishes_at_short_times():
    compared, kinds = 0, [kind for kind in DEFINED if kind not in ("prob", "pdep")]
    for seed in range(70):
        found = formula(random_tree(random.Random(seed), 5, kinds), 1e-8, approximate=True)
        if not found.races:
            compared += found.to_dict()["unreliability"][0] > 0
            assert abs(found.to_dict()["relative_error"][0]) < 1e-5, seed
    assert compared > 25


def test_what_has_no_leading_power_is_refused():
    for tree in (
        one_gate("and_", LogNormal(0, 1), Exponential(1)),
        one_gate("spare", Exponential(1), Weibull(1, 1.5), dormancy=0.5),
    ):
        with pytest.raises(Unsupported, match=r'"E[01]"'):
            formula(tree, approximate=True)


def test_the_true_error_is_shown(cli, papers):
    run = cli("formula", papers / "te2.dft", "--approximate", "-t", 1)
    assert "Q(t) = 0.0175*t**3" in run.out and "+94.6 %" in run.out


def test_a_closed_form_that_cancels_says_so(cli, papers):
    assert "cancel" not in cli("formula", papers / "te2.dft", "-t", 1).out
    assert "keeps none of" in cli("formula", papers / "te2.dft", "-t", 1e-7).out


def test_the_worked_mean_time(papers):
    C, P, S = sympy.symbols("lambda_C lambda_P lambda_S")
    k = P / (C + P)
    found = formula(papers / "te5.dft", mttf=True, symbolic=True).expanded()
    assert sympy.cancel(found - (1 / P + k / S - k / (C + P + S))) == 0


def test_the_mean_of_cold_spares_needs_no_condition():
    found = formula(one_gate("spare", *map(Exponential, (1, 1, 2))), mttf=True, symbolic=True)
    assert found.expression == sympy.S("1/lambda_E0 + 1/lambda_E1 + 1/lambda_E2")
    assert not found.conditions


def test_the_mean_of_another_law_is_an_integral():
    tree = one_gate("and_", Weibull(2, 1.5), Exponential(1))
    found = formula(tree, mttf=True).expanded().evalf(10)
    assert float(found) == pytest.approx(quantify(tree).mttf, rel=1e-8)


def test_mean_times_agree_with_the_solver():
    finite = 0
    for seed in range(40):
        tree = random_tree(random.Random(seed), 4, DEFINED)
        try:
            expected = quantify(tree, mttf=True).mttf
        except Unsupported:
            continue
        assert float(formula(tree, mttf=True).expanded()) == pytest.approx(expected, rel=1e-8)
        finite += expected < math.inf
    assert finite > 10
