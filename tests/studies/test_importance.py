import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

from temporal_algebra import (
    Erlang,
    Exponential,
    InputError,
    ModelWarning,
    Probability,
    TreeBuilder,
    Uniform,
    Unsupported,
    Weibull,
    importance,
    parse,
    quantify,
)
from temporal_algebra.api.importance import importance_blocks
from temporal_algebra.model.expression_tree import tree_of_expression
from temporal_algebra.typesetting.terminal import Terminal
from tests.support.lifetime_trees import random_ageing_tree
from tests.support.random_trees import EVERYTHING, PRIORITY, random_tree
from tests.support.reference import Reference, timed_states, value
from tests.support.static_trees import chance_that, random_static_tree

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")


def close(wanted, rel=1e-9, floor=0):
    return pytest.approx(wanted, rel=rel, abs=floor)


def gate_over(kind, dormancy=1, **lifetimes):
    builder = TreeBuilder()
    names = [builder.event(name, law, dormancy=dormancy) for name, law in lifetimes.items()]
    return builder.build(getattr(builder, kind)("T", *names))


def test_static_trees_agree_with_their_truth_tables():
    for seed in range(60):
        tree = random_static_tree(random.Random(seed), negations=seed % 2)
        found, top = importance(tree, pairs=[("E0", "E1")]), chance_that(tree)
        corners = [chance_that(tree, E0=a, E1=b) for a in (0, 1) for b in (0, 1)]
        assert found.joint["E0", "E1"] == close(np.dot(corners, [1, -1, -1, 1]), floor=1e-14)
        for name, measures in found.importance.items():
            never, surely = (chance_that(tree, **{name: p}) for p in (0, 1))
            assert measures.birnbaum == measures.derivative == close(surely - never, floor=1e-14)
            if not top:
                assert measures.fussell_vesely is None
                continue
            assert measures.fussell_vesely == close(measures.probability * surely / top)
            assert measures.criticality == close((top - never) / top, floor=1e-12)
            assert measures.raw == close(surely / top)
            assert measures.rrw == close(top / never if never else math.inf)


def test_a_huge_risk_reduction_keeps_its_digits():
    builder = TreeBuilder()
    a, b = (builder.event(name, Probability(0.5)) for name in "AB")
    c = builder.event("C", Probability(1e-30))
    pairs = (builder.and_(x + y, x, y) for x, y in [(a, b), (b, c), (a, c)])
    assert importance(builder.build(builder.or_("T", *pairs))).importance["A"].rrw == close(5e29)


def dynamic_trees(count, kinds):
    """Trees without races whose events differ in rate, so that a rate tells whose an edge is."""
    for seed in range(count):
        tree = random_tree(random.Random(seed), 4, kinds)
        timed = [n for n, e in tree.events.items() if getattr(e.lifetime, "rate", 0)]
        tree = tree.with_values(dict(zip(timed, [0.7, 1.1, 1.3, 0.3], strict=False)))
        reference = Reference(tree, "sequential")
        if 1e-6 < reference.unreliability(1) < reference.unreliability(1, min) + 1e-10:
            yield tree, reference


def test_dynamic_trees_agree_with_the_reference_chain():
    def top(tree, **rates):
        return Reference(tree.with_values(rates), "sequential").unreliability(1)

    cases = list(dynamic_trees(40, EVERYTHING))
    assert len(cases) > 20
    for tree, _ in cases:
        found = importance(tree, 1, pairs=[("E0", "E1")], dependencies="sequential")
        whole, step = top(tree), Fraction(1, 10**4)
        for name, measures in found.importance.items():
            law = tree.events[name].lifetime
            rate = law.value if isinstance(law, Probability) else law.rate
            never = top(tree, **{name: 0})
            further = [top(tree, **{name: rate + k * step}) for k in (1, 2)]
            slope = np.dot([-3, 4, -1], [whole, *further]) / float(2 * step)
            assert measures.derivative == close(slope, 1e-5, 1e-6)
            assert measures.criticality == close(1 - never / whole, floor=1e-8)
            assert 1 / measures.rrw == close(never / whole, floor=1e-8)
            assert 0 <= measures.fussell_vesely <= 1 + 1e-9
        if both := found.importance["E0"].probability * found.importance["E1"].probability:
            second = whole - top(tree, E0=0) - top(tree, E1=0) + top(tree, E0=0, E1=0)
            assert found.joint["E0", "E1"] == close(second / both, floor=1e-7)


def test_barlow_proschan_is_the_flow_into_failure_in_the_reference_chain():
    checked = 0
    for tree, reference in dynamic_trees(80, [kind for kind in EVERYTHING if kind != "erlang"]):
        found = importance(tree, 1, dependencies="sequential")
        if found.importance["E0"].barlow_proschan is None:
            continue
        rates = {n: float(getattr(e.lifetime, "rate", 0)) for n, e in tree.events.items()}
        index = {key: i for i, key in enumerate([*reference.edges, *tree.events])}
        generator = np.zeros((len(index), len(index)))
        for state, edges in reference.edges.items():
            for rate, node in edges:
                (cause,) = (name for name, own in rates.items() if rate in (own, own / 2))
                generator[index[state], index[state]] -= rate
                for end in set(timed_states(node)):
                    target = index[cause if tree.top in end.failed else end]
                    generator[index[state], target] += rate * value(node, end.__eq__, max)
        start = [value(reference.start, key.__eq__, max) for key in reference.edges]
        if sum(start) > 1 + 1e-9 or generator.sum(axis=1).max() > 1e-9:
            continue  # An open choice between states that are as bad as each other.
        ends = start @ expm(generator)[: len(start)] / found.unreliability
        for name, measures in found.importance.items():
            assert measures.barlow_proschan == close(ends[index[name]], floor=1e-9)
        checked += 1
    assert checked > 30


def test_barlow_proschan_through_nested_priority_gates():

    tree = tree_of_expression(parse("(A * B * C + D * G) < E")).with_values(
        dict.fromkeys("ABCDEG", 1)
    )
    found = importance(tree, 2)

    def density_by_a(u):
        failed, working = -math.expm1(-u), math.exp(-u)
        return working * failed**2 * (1 - failed**2) * working

    assert found.importance["A"].barlow_proschan == close(
        quad(density_by_a, 0, 2)[0] / found.unreliability
    )
    assert sum(each.barlow_proschan for each in found.importance.values()) == close(1)


@pytest.mark.parametrize("rate", [0, 1e-18, 1e-6, 0.004, 0.006, 3])
def test_a_rare_event_beside_a_common_one_keeps_its_digits(rate):
    builder = TreeBuilder()
    rare, common, last = map(builder.event, "RCL", map(Exponential, (rate, 1, 1)))
    found = importance(builder.build(builder.pand("T", builder.or_("G", rare, common), last)), 1)
    slope = quad(lambda u: u * math.exp(-(2 + rate) * u), 0, 1)[0]
    chance = -math.expm1(-rate)
    gain = quad(lambda u: math.exp(-2 * u) * (-math.expm1(-rate * u) / chance if rate else u), 0, 1)
    assert found.importance["R"].derivative == close(slope, 1e-8)
    assert found.importance["R"].birnbaum == close(gain[0], 1e-8)


def test_an_effect_that_is_lost_in_rounding_is_not_given():
    builder = TreeBuilder()
    rare, common, last = map(
        builder.event, "RCL", [Erlang(1e-9, 2), Exponential(1), Exponential(1)]
    )
    tree = builder.build(builder.pand("T", builder.or_("G", rare, common), last))
    with pytest.warns(ModelWarning, match="rounding"):
        measures = importance(tree, 1).importance["R"]
    assert (measures.birnbaum, measures.derivative) == (None, None)


@pytest.mark.parametrize("dormancy", [0, 0.5, 2])
def test_a_spare_that_wears_out(dormancy):
    tree = gate_over("spare", dormancy, P=Weibull(1, 2), S=Weibull(2, 3))
    found = importance(tree, 1, pairs=[("P", "S")])
    primary, spare = found.importance["P"], found.importance["S"]
    assert found.unreliability == close(quantify(tree, 1).unreliability[0])
    by_primary = quad(
        lambda u: 2 * u * math.exp(-u * u) * -math.expm1(-((dormancy * u / 2) ** 3)), 0, 1
    )[0]
    assert primary.barlow_proschan == close(by_primary / found.unreliability, floor=1e-10)
    assert primary.barlow_proschan + spare.barlow_proschan == close(1)
    assert (spare.rrw, spare.derivative, spare.fussell_vesely) == (math.inf, None, close(1))
    assert found.joint["P", "S"] == close(spare.birnbaum / primary.probability)


def test_a_priority_gate_can_make_a_failure_welcome():
    found = importance(gate_over("por", A=Exponential(1), B=Exponential(1)), 1).importance["B"]
    assert max(found.birnbaum, found.criticality, found.derivative) < 0
    assert max(found.raw, found.rrw) < 1


def test_an_erlang_event_in_a_static_tree():
    found = importance(gate_over("and_", A=Erlang(2, 3), B=Probability(0.5)), 1.5).importance
    assert found["A"].derivative == close(0.5 * 1.5 * 3**2 * math.exp(-3) / 2)
    assert (found["A"].barlow_proschan, found["B"].barlow_proschan) == (close(1), 0)


def test_bad_requests_are_refused():
    tree = gate_over("pand", A=Exponential(1), B=Exponential(1))
    for time, pairs, cause in [
        (None, [], "depend on time"),
        (0, [], "above zero"),
        (1, [("A", "A")], "two different"),
        (1, [("A", "b")], 'did you mean "B"'),
    ]:
        with pytest.raises(InputError, match=cause):
            importance(tree, time, pairs=pairs)
    with pytest.raises(InputError, match="lambda_A"):
        importance(parse("A < B"), 1)
    repaired = {name: replace(event, repair=Fraction(1)) for name, event in tree.events.items()}
    with pytest.raises(Unsupported, match="repair"):
        importance(replace(tree, events=repaired), 1)


def test_the_command(cli, papers):
    arguments = ("importance", papers / "te5.dft", "-t", 5, "--pair", "P", "S")
    data = cli(*arguments, "--json").json
    assert data["unreliability"] == close(0.5383005602488864)
    assert data["importance"]["P"]["rrw"] == "inf"
    assert data["joint"][0]["events"] == ["P", "S"]
    assert "Joint importance of P and S" in cli(*arguments).out


def test_a_narrow_terminal_loses_no_figure():
    result = importance(gate_over("pand", A_long_name=Exponential(1), B=Exponential(1)), 1)

    def words(width):
        return set(Terminal(width).text(importance_blocks(result)).split())

    assert words(50) == words(200) >= {"A_long_name", "derivative"}


def test_it_warns_where_the_rule_for_dependencies_matters():
    builder = TreeBuilder()
    a, b, trigger = (builder.event(name, Exponential(1)) for name in "ABX")
    builder.fdep("both", trigger, a, b)
    with pytest.warns(ModelWarning, match="dependencies="):
        importance(builder.build(builder.pand("T", a, b)), 1)


@pytest.mark.parametrize("rare", [1e-7, 1e-20])
def test_an_event_that_all_but_rules_out_the_top_keeps_its_digits(rare):
    tree = gate_over("por", A=Exponential(rare), B=Exponential(1000))
    found = importance(tree, 1e5).importance["B"]
    assert found.derivative == close(-rare / (rare + 1000) ** 2, 1e-8)
    assert (found.raw, found.fussell_vesely) == (close(1), close(1))


@pytest.mark.parametrize("command", ["importance", "cutsets"])
def test_a_second_time_is_not_dropped_in_silence(cli, papers, command):
    run = cli(command, papers / "te5.dft", "-t", 1, "-t", 2)
    assert run.status == 2 and "one mission time" in run.err


def test_a_lifetime_that_surely_ends_within_the_mission_gets_its_share():
    builder = TreeBuilder()
    a, c = (builder.event(name, Exponential(1)) for name in "AC")
    b = builder.event("B", Uniform(0.25, 0.75))
    found = importance(builder.build(builder.pand("T", a, builder.or_("G", b, c))), 1)
    by_b = quad(lambda t: -math.expm1(-t) * math.exp(-t) * 2, 0.25, 0.75)[0]
    assert found.importance["B"].barlow_proschan == close(by_b / found.unreliability)
    assert found.importance["C"].barlow_proschan == close(1 - by_b / found.unreliability)


def test_the_shares_of_events_that_age_add_up():
    for seed in range(40):
        found = importance(random_ageing_tree(random.Random(seed), 4, PRIORITY, share=0.8), 2)
        if found.unreliability > 1e-12:
            assert sum(each.barlow_proschan for each in found.importance.values()) == close(1)
