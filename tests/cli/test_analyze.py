import pytest
import sympy

from benchmarks.families import small_modules
from temporal_algebra import Budget, ModelWarning, TreeBuilder, Weibull, analyze, convert, load
from temporal_algebra.api.analyze import analysis_for
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.model.lifetimes import Probability
from temporal_algebra.model.tree import Kind
from tests.support.galileo import galileo_text


def value_of(found, time):
    expression = sympy.sympify(found["formula"])
    for name, text in reversed(found["definitions"]):
        expression = expression.subs(sympy.Symbol(name), sympy.sympify(text))
    return float(expression.subs("t", time).evalf(30))


def test_json_has_the_keys_of_four_commands(cli, papers):
    path = papers / "te5.dft"
    found = cli("analyze", path, "-t", 5, "--json").json
    for command, *options in (
        ["form", "-t", 5],
        ["sequences", "-t", 5],
        ["formula"],
        ["quantify", "-t", 5],
    ):
        alone = cli(command, path, *options, "--json").json
        alone.pop("seconds", None)
        assert alone.items() <= found.items()
    assert found["skipped"] == []
    assert value_of(found, 5) == pytest.approx(0.5383005602488864, rel=1e-12)


def test_data_alone_loses_no_key_and_works_out_nothing_for_the_page(papers):
    alone, both = (analysis_for(each, papers / "te5.dft", 1) for each in ("data", "both"))
    assert alone.to_dict() | {"seconds": 0} == both.to_dict() | {"seconds": 0}
    assert both.causes
    assert both.approximation
    assert not (alone.causes or alone.approximation or alone.integrals or alone.module_sequences)


def test_bounds_stand_in_for_a_number_beyond_the_budget(cli, papers, monkeypatch):
    def spent(*_, **__):
        error = BudgetExceeded("the limit ran out")
        error.bounds = ((0.25, 0.5),)
        raise error

    monkeypatch.setattr("temporal_algebra.api.analyze.quantify", spent)
    arguments = "analyze", papers / "te2.dft", "-t", 1
    assert "certainly between 0.25 and 0.5" in cli(*arguments).out
    assert cli(*arguments, "--json").json["bounds"] == [[0.25, 0.5]]


def test_page(cli, papers):
    run = cli("analyze", papers / "te2.dft", "-t", 1)
    for part in ("0.00899105505", "C·(A ◁ B)·(B ◁ C)", "A → B → C", "F(t) = "):
        assert part in run.out
    assert [line for line in run.out.splitlines() if line != line.rstrip()] == []


def test_long_lists_are_cut_short_and_named(cli, papers):
    run = cli("analyze", papers / "te4.dft", "--json")
    assert (run.status, run.json["skipped"]) == (0, ["sequences"])
    assert (len(run.json["sequences"]), run.json["complete"]) == (10_000, False)


def test_a_spent_budget_leaves_the_rest(cli, tmp_path):
    convert(small_modules(50), path := tmp_path / "modules.dft")
    run = cli("analyze", path, "-t", 1, "--max-terms", 5, "--json")
    assert run.status == 0
    assert {"form", "sequences"} <= set(run.json["skipped"])
    assert 0 < run.json["unreliability"][0] < 1


def test_no_time_left_for_anything():
    analysis = analyze(small_modules(50), 1, budget=Budget(timeout=0))
    assert analysis.skipped.keys() == {"quantify", "formula", "form", "sequences"}


def test_an_expression_without_rates_gets_the_algebra(cli):
    found = cli("analyze", "-e", "B * (A < B)", "-t", 1, "--json").json
    assert (found["sequences"], found["skipped"]) == ([["A", "B"]], ["quantify"])
    assert "lambda_A" in found["formula"]


def test_sequences_stay_when_their_probabilities_cannot_be_had():
    builder = TreeBuilder()
    units = [builder.event(name, Weibull(1, 2), dormancy=0) for name in "AB"]
    analysis = analyze(builder.build(builder.spare("T", *units)), 1)
    assert analysis.sequences.sequences == (("A", "B"),)
    assert list(analysis.skipped) == ["probabilities"]


def test_repairable_tree_gets_its_chain(cli, papers):
    found = cli("analyze", papers / "d_or.dft", "-t", 10, "--json").json
    assert found["mttf"] == pytest.approx(72.53845193419639, rel=1e-9)
    assert found["unavailability"] == pytest.approx(0.0852877999944062, rel=1e-9)
    assert "formula" in found["skipped"]


def test_a_chain_names_what_it_lacks_only_for_programs(cli, papers):
    arguments = "analyze", papers / "cnc.toml", "--rates", papers / "cnc_rates.csv"
    assert cli(*arguments, "--json").json["skipped"] == ["formula", "form", "sequences"]
    assert "Left out" not in cli(*arguments).out


@pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")
def test_public_priority_trees(corpus, expected):
    analysed = 0
    for name, row in expected.items():
        if not name.startswith("dft/toy"):
            continue
        tree = load(corpus / name)
        kinds = {gate.kind for gate in tree.gates.values()}
        has_branch = any(isinstance(event.lifetime, Probability) for event in tree.events.values())
        if kinds <= {Kind.AND, Kind.OR, Kind.VOTE, Kind.PAND, Kind.POR} and not has_branch:
            analysis = analyze(tree, row["time"], limit=50)
            wanted = pytest.approx(row["unreliability"], rel=1e-8)
            assert analysis.quantities.unreliability[0] == wanted, name
            assert analysis.formula.evaluate(row["time"]) == wanted, name
            analysed += 1
    assert analysed > 10


def test_a_timeout_that_equals_the_default_is_still_chosen(papers, monkeypatch):
    monkeypatch.setattr("temporal_algebra.api.analyze._USUAL_SECONDS", 0)
    assert analyze(papers / "te2.dft", 1, budget=Budget(max_terms=50)).skipped
    assert not analyze(papers / "te2.dft", 1, budget=Budget(timeout=600)).skipped


def test_a_part_names_the_time_limit_that_was_given(papers):
    analysis = analyze(papers / "te2.dft", 1, budget=Budget(timeout=1e-9))
    assert analysis.skipped["quantify"].startswith("its share of the time limit of 1e-09 s")


def test_a_formula_warns_of_a_value_that_it_does_not_use(papers):
    with pytest.warns(ModelWarning, match='no symbol "lambda_A"'):
        analyze(papers / "te2.dft", 1).formula.evaluate(1, {"lambda_A": 5})


def test_a_warning_names_what_hangs_loose(cli, tmp_path):
    text = galileo_text("T and A B; F fdep C A; X mutex B D; Forgotten and A E")
    (path := tmp_path / "loose.dft").write_text(text)
    assert 'not connected to the top event "T": "Forgotten" and "E"\n' in cli("analyze", path).err
