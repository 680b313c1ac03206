"""Formulas as people read them: their shape, their numbers and their symbols."""

import math
import random
import re
from fractions import Fraction

import pytest

from temporal_algebra import (
    Exponential,
    InputError,
    Probability,
    TreeBuilder,
    formula,
    load,
    quantify,
)
from temporal_algebra.api.formula import formula_blocks
from temporal_algebra.closed_form import builder as formula_builder
from temporal_algebra.typesetting.terminal import Terminal
from tests.support.formula_pages import faults_of_page, printed_value
from tests.support.formula_trees import gate_over

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")


def page(found):
    return Terminal(200).text(formula_blocks(found))


def tangled(seed):
    """Static gates over shared events, and over spare gates that share a spare."""
    draw, builder = random.Random(seed), TreeBuilder()
    rates = [0, 0.5, 0.5, 1, 1, 1, 2]
    pool = [builder.event(f"e{k}", Exponential(draw.choice(rates))) for k in range(7)]
    if seed % 2:
        spare = builder.event("spare", Exponential(1), dormancy=0.5)
        pool += [
            builder.spare(f"s{k}", builder.event(f"m{k}", Exponential(1)), spare) for k in "ab"
        ]
    for k in range(8):
        inputs, kind = draw.sample(pool[-9:], 3), draw.choice(["and_", "or_", "or_", "vote", "not"])
        if kind == "not" and seed % 4 == 0:
            pool.append(builder.xor(f"g{k}", *inputs[:2]))
        elif kind in ("vote", "not"):
            pool.append(builder.vote(f"g{k}", 2, *inputs))
        else:
            pool.append(getattr(builder, kind)(f"g{k}", *inputs[: draw.randint(2, 3)]))
    return builder.build(builder.vote("top", draw.randint(1, 3), *pool[-3:]))


@pytest.mark.parametrize("seed", range(40))
def test_splits_agree_with_the_solver(seed, monkeypatch):
    if seed % 5 == 4:
        monkeypatch.setattr(formula_builder, "_WORK_TO_SPLIT", -1000)
    tree = tangled(seed)
    found, expected = formula(tree), quantify(tree, 0.7).unreliability[0]
    assert found.evaluate(0.7) == pytest.approx(expected, rel=1e-9)
    assert printed_value(found, 0.7) == pytest.approx(expected, rel=1e-9)


def test_each_name_has_the_value_that_its_legend_states():
    compared = 0
    for tree in map(tangled, range(0, 60, 2)):
        found = formula(tree)
        for name, meaning in found.symbols.items():
            stated = re.fullmatch(
                r"the probability that (\w+) (works|has failed)(, given that [^;()]+)?(;.*)?",
                meaning,
            )
            if not stated or " or " in (stated[3] or ""):
                continue
            clauses = re.findall(r"(.+?) (works?|ha\w+ failed)", (stated[3] or "")[13:])
            given = {
                element: verb.endswith("failed")
                for names, verb in clauses
                for element in re.findall(r"\b[eg]\d\b", names)
            }
            chance = chance_of(tree, given | {stated[1]: stated[2] != "works"}) / chance_of(
                tree, given
            )
            assert printed_value(found, 0.7, name) == pytest.approx(chance, rel=1e-9), meaning
            compared += bool(given)
    assert compared > 10


def chance_of(tree, wanted):
    """By brute force, that each of some elements of a static tree has failed or not, at t = 0.7."""
    total = 0
    for bits in range(2 ** len(tree.events)):
        state, weight = {}, 1
        for place, (name, event) in enumerate(tree.events.items()):
            state[name] = bool(bits >> place & 1)
            working = math.exp(-0.7 * event.lifetime.rate)
            weight *= 1 - working if state[name] else working
        for name, gate in tree.gates.items():
            count = sum(state[each] for each in gate.inputs)
            needed = {"and": len(gate.inputs), "or": 1}.get(gate.kind, gate.threshold)
            state[name] = count % 2 == 1 if gate.kind == "xor" else count >= needed
        total += weight * (wanted.items() <= state.items())
    return total


def test_a_shared_bus_is_split_on_where_it_is_shared():
    builder = TreeBuilder()
    bus = builder.event("Bus", Exponential(1))
    units = [builder.or_(f"U{k}", bus, builder.event(f"C{k}", Exponential(2))) for k in range(3)]
    pumps = builder.and_("Pumps", *(builder.event(name, Exponential(5)) for name in "PQ"))
    found = formula(builder.build(builder.or_("Top", builder.vote("Vote", 2, *units), pumps)))
    assert repr(found).splitlines() == [
        "F(t) = 1 - R_Pumps*R_Vote",
        "R_Pumps = 1 - (1 - exp(-5*t))**2",
        "R_Vote = R_Vote_1*exp(-t)",
        "R_Vote_1 = 3*exp(-4*t) - 2*exp(-6*t)",
    ]
    assert found.symbols["R_Vote_1"] == "the probability that Vote works, given that Bus works"


def test_like_parts_under_priority_gates_give_a_power(corpus):
    cps = corpus / "dft" / "toy" / "cps.dft"
    assert repr(formula(cps)) == "F(t) = (1 - exp(-t))**12/3"
    assert repr(formula(cps, symbolic=True, alike=True)) == "F(t) = (1 - exp(-lambda_AA*t))**12/3"


def test_a_wide_tree_gives_a_formula_in_proportion():
    def length(count):
        builder = TreeBuilder()
        pairs = [[builder.event(f"{s}{k}", Exponential(k + 1)) for s in "ab"] for k in range(count)]
        modules = [builder.and_(f"m{k}", *pair) for k, pair in enumerate(pairs)]
        return len(repr(formula(builder.build(builder.or_("Top", *modules)))))

    assert length(200) < 2.2 * length(100)


def test_noise_in_a_rate_is_dropped_for_people_only():
    found = formula(
        gate_over("spare", Exponential(0.0029999999999999996), Exponential(0.003), dormancy=0)
    )
    assert repr(found).startswith("F(t) = 1 - (1 + 0.003*t)*exp(-0.003*t)\nThe model's long")
    assert "7499999999999999" in found.to_dict()["formula"]


def test_a_long_rate_is_named_and_its_rounding_is_measured():
    rate = Fraction("0.123456789049999")
    found = formula(gate_over("and_", Exponential(rate), Exponential(rate)))
    assert repr(found).splitlines()[:2] == [
        "F(t) = (1 - exp(-lambda_A*t))**2",
        "lambda_A = 0.123456789",
    ]
    stated = float(re.search(r"at most about (\S+)\.", page(found))[1])
    worst = max(abs(printed_value(found, t) - found.evaluate(t)) for t in range(1, 30, 2))
    assert stated == pytest.approx(worst, rel=0.5)
    assert found.symbols.keys() == {"t"}


def test_rounding_that_ruins_a_formula_is_pointed_out():
    rates = [Exponential(Fraction(f"1.00{k}0001")) for k in (1, 3, 4, 8)]
    assert "do not compute with it" in page(formula(gate_over("spare", *rates, dormancy=0)))


def test_alike_needs_no_condition_at_the_models_own_rates(corpus):
    cas = load(corpus / "dft" / "toy" / "cas.dft")
    found = formula(cas, symbolic=True, alike=True)
    values = {"lambda_CS": 0.2, "lambda_P": 0.5, "lambda_MS": 0.01, "lambda_MA": 1}
    assert not found.conditions
    assert found.evaluate(1, values) == pytest.approx(quantify(cas, 1).unreliability[0], rel=1e-9)


def test_alike_keeps_other_laws_apart():
    found = formula(
        gate_over("and_", Exponential(0.5), Probability(0.5), Exponential(0.5)), alike=True
    )
    assert found.symbols.keys() == {"t", "lambda_A", "p_B"}


def test_dormancies_and_branches_as_symbols():
    builder = TreeBuilder()
    main, spare = (
        builder.event("A", Exponential(1)),
        builder.event("B", Exponential(2), dormancy=0.3),
    )
    builder.fdep("Coin", builder.event("C", Exponential(4)), main, probability=0.25)
    tree = builder.build(builder.spare("Top", main, spare))
    expected = pytest.approx(quantify(tree, 1).unreliability[0], rel=1e-9)
    rates = {"lambda_A": 1, "lambda_B": 2, "lambda_C": 4}
    every = formula(tree, all_symbols=True)
    assert every.evaluate(1, rates | {"alpha_B": 0.3, "p_Coin": 0.25}) == expected
    by_hand = formula(tree, values={"B.dormancy": "d", "Coin": "c"})
    assert by_hand.evaluate(1, {"d": 0.3, "c": 0.25}) == expected
    assert by_hand.symbols["d"] == "the dormancy factor of B"
    with pytest.raises(InputError, match="must lie in"):
        formula(tree, values={"Coin": 2})


def test_the_command_shares_symbols_and_holds_back_long_formulas(cli, papers):
    run = cli("formula", "-e", "A * B", "--set", "A=lam", "--set", "B=lam")
    assert run.out.startswith("F(t) = (1 - exp(-lam*t))**2\n")
    assert cli("formula", "-e", "A * B", "--set", "A=1x").status == 2
    short = cli("formula", papers / "te4.dft", "--symbolic", "--alike").out
    assert len(short.splitlines()) < 35
    assert "more than 80 terms" in short
    assert "∫" not in cli("formula", papers / "te4.dft", "--full").out


@pytest.mark.parametrize(
    "name", ["vgs_1", "hecs_3_2_2_np", "cm_1_1_4_sp_f", "Herzogenrath_scheduled_refined"]
)
def test_public_trees_are_fit_to_print(corpus, expected, name):
    row = next(row for file, row in expected.items() if f"/{name}." in file)
    found = formula(corpus / row["file"], dependencies="sequential")
    assert faults_of_page(found) == []
    assert len(page(found)) < 1500
    assert printed_value(found, row["time"]) == pytest.approx(row["unreliability"], 1e-8, 1e-10)
