"""Leading-order formulas, the ways to fail by frequency, and Open-PSA's GLM in a chain."""

import itertools
import math
import random
from contextlib import suppress

import pytest
import sympy

import temporal_algebra as ta
from temporal_algebra.api.chain import with_symbols
from tests.support.repairable_trees import random_repairable_tree

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.errors.ModelWarning")


def leading(model):
    return ta.chain(model, symbolic=True, approximate=True)


def scaled(tree, factor):
    rates = {n: e.lifetime.rate for n, e in tree.events.items() if hasattr(e.lifetime, "rate")}
    return tree.with_values({name: rate / factor for name, rate in rates.items()})


def written(folder, text, name="tree.dft"):
    (folder / name).write_text(text)
    return ta.load(folder / name)


def test_a_detector_must_be_out_before_the_leak():
    found = leading("examples/repair/alarm.dft").formulas
    frequency = sympy.sympify("lambda_detector * lambda_leak / mu_detector")
    assert (found["frequency"], found["mttf"]) == (frequency, 1 / frequency)
    assert found["unavailability"] == frequency / sympy.sympify("mu_detector + mu_leak")


def test_each_shortest_way_is_a_term():
    found = leading("examples/papers/d_or_small.dft").formulas
    way = "lambda_B1 * lambda_B{0} * lambda_B2 / mu_B1 / (mu_B1 + mu_B{0})"
    outage = way + " / (mu_B1 + mu_B{0} + mu_B2)"
    assert found["frequency"] == sum(sympy.sympify(way.format(i)) for i in (3, 4))
    assert found["unavailability"] == sum(sympy.sympify(outage.format(i)) for i in (3, 4))


def test_the_error_for_the_d_or_paper_falls_in_proportion():
    tree = ta.load("examples/papers/d_or.dft")
    coarse, fine = (leading(scaled(tree, factor)).approximation_error for factor in (10**4, 10**5))
    assert len(coarse) == 3
    assert fine == pytest.approx({name: error / 10 for name, error in coarse.items()}, rel=0.02)


def errors_at(tree, found, factor):
    small = scaled(tree, factor)
    values = {sympy.Symbol(name): sympy.S(v) for name, v in with_symbols(small).defaults.items()}
    truth = ta.chain(small)
    for name, formula in found.formulas.items():
        estimate, value = float(formula.xreplace(values)), getattr(truth, name)
        yield 0 if estimate == value else abs(estimate / value - 1)


def test_errors_fall_in_proportion_on_random_trees(count=60, seed=15):
    rng, compared = random.Random(seed), 0
    for _ in range(count):
        tree = random_repairable_tree(rng, 3)
        with suppress(ta.Unsupported):
            if ta.chain(tree).states > 16:
                continue  # With wear or lasting failures, such a formula takes seconds.
            found = leading(tree)
            coarse, fine = (list(errors_at(tree, found, factor)) for factor in (10**4, 10**6))
            for before, after in zip(coarse, fine, strict=True):
                assert after <= before / 80 + 1e-9, found.formulas
                compared += 1
    assert compared >= count


def test_a_chain_without_failure_rates_and_the_faulty_rule_are_refused(tmp_path):
    text = 'initial = "a"\nfailed = ["b"]\ntransitions = [["a", "b", 1]]'
    with pytest.raises(ta.TemporalAlgebraError, match="leading order"):
        leading(written(tmp_path, text, "chain.toml"))
    with pytest.raises(ta.InputError, match="ordinary"):
        ta.chain("examples/repair/alarm.dft", rule="ordinary", approximate=True)


def test_shares_are_exact_and_a_longer_way_can_lead(tmp_path):
    rates = {"a": (1e-4, 1), "b": (0.2, 1), "c": (0.3, 2), "d": (0.1, 3)}
    events = "".join(f"{name} lambda={x} repair={y};" for name, (x, y) in rates.items())
    tree = written(tmp_path, f"toplevel T; T or a G H; G and b c; H and b d; {events}")
    cut_sets = [{"b", "c"}, {"b", "d"}, {"a"}]
    expected = [0.0] * 3
    for states in itertools.product((0, 1), repeat=4):
        down = set(itertools.compress(rates, states))
        mass = math.prod(r[1 - s] / sum(r) for r, s in zip(rates.values(), states, strict=True))
        for (i, way), name in itertools.product(enumerate(cut_sets), rates):
            if way <= down | {name} and not any(each <= down for each in cut_sets):
                expected[i] += mass * rates[name][0]
    data = ta.analyze(tree, 1).to_dict()
    assert [set(way["failed"]) for way in data["ways"]] == cut_sets
    assert [way["frequency"] for way in data["ways"]] == pytest.approx(expected, rel=1e-9)
    assert data["ways"][0]["share"] == pytest.approx(expected[0] / data["frequency"])


def test_pages_rank_orders_of_failure_and_show_the_leading_order():
    tree = scaled(ta.load("examples/papers/d_or_small.dft"), 10**5)
    found = ta.analyze(tree, 1)
    ways = found.to_dict()["ways"]
    assert [list(way["before"][0]) for way in ways] == [["B1", "B4"], ["B1", "B3"]]
    assert ways[0]["share"] / ways[1]["share"] == pytest.approx(0.4 / 0.14 / (0.3 / 0.13), rel=1e-3)
    for page in (found._repr_html_(), ta.report(tree, 1).to_html()):
        assert "Ways to fail, by frequency" in page
        assert "These are to leading order" in page


def glm_pair(folder, *operands):
    def event(name, numbers):
        values = "".join(
            '<parameter name="mu"/>' if x == "mu" else f'<float value="{x}"/>' for x in numbers
        )
        law = f"<GLM>{values}<system-mission-time/></GLM>"
        return f'<define-basic-event name="{name}">{law}</define-basic-event>'

    text = f"""<opsa-mef><define-fault-tree name="Plant">
        <define-gate name="Top"><and><basic-event name="A"/><basic-event name="B"/></and>
        </define-gate>{"".join(map(event, "AB", operands))}
        <define-parameter name="mu"><float value="2"/></define-parameter>
        </define-fault-tree></opsa-mef>"""
    return written(folder, text, "pair.xml")


def test_glm_events_have_a_frequency(tmp_path):
    tree = glm_pair(tmp_path, (0, 0.01, 1), (0, 0.02, "mu"))
    assert ta.chain(tree).frequency == pytest.approx(2.940888148e-4, rel=1e-9)
    assert ta.chain(tree.with_values({"mu": 1})).unavailability == pytest.approx(2 / 101 / 102)
    data = ta.analyze(tree, 5).to_dict()
    assert data["frequency"] == pytest.approx(2.940888148e-4, rel=1e-9)
    assert data["unreliability"] == ta.quantify(tree, 5).to_dict()["unreliability"]
    ta.convert(tree, tmp_path / "copy.xml")
    assert ta.chain(tmp_path / "copy.xml").frequency == pytest.approx(data["frequency"])


@pytest.mark.parametrize("symbolic", [False, True])
@pytest.mark.parametrize("second", [(0.3, 0.2, "mu"), (0.3, 0.2, 0), (1, 0, 1), (0, 0.2, 0)])
@pytest.mark.parametrize("first", [(0.1, 0.5, 1), (0.1, 0.5, 0)])
def test_the_chain_of_a_glm_is_down_as_its_formula_says(tmp_path, first, second, symbolic):
    tree, times = glm_pair(tmp_path, first, second), [0, 0.5, 3]
    found = ta.chain(tree, times, symbolic=symbolic, approximate=symbolic)
    assert found.point_unavailability == pytest.approx(ta.quantify(tree, times).unreliability)
