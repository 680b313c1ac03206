import pytest

from temporal_algebra import InputError, compare, parse


def test_form_as_json(cli, papers):
    run = cli("form", papers / "te2.dft", "--json")
    assert run.json["terms"] == [{"failed": ["C"], "before": [["A", "B"], ["B", "C"]]}]
    assert (run.status, run.json["proven_minimal"]) == (0, True)


def test_form_with_steps_starts_from_the_expression_as_typed(cli):
    run = cli("form", "-e", "a ~ b + a * (a <= b)", "--steps", "--json")
    assert "~" in run.json["derivation"]["start"]
    assert run.json["terms"] == [{"failed": [], "before": [["a", "b"]]}]


def test_a_large_form_is_shown_factored_and_multiplied_out_on_request(cli, papers):
    assert "(A " not in cli("form", papers / "te4.dft").out
    shown = cli("form", papers / "te4.dft", "--limit", 2).out
    assert "T = I + J + K + L" in shown and "(A " in shown and "16 terms, proven minimal" in shown


def test_sequences_with_probabilities(cli, papers):
    run = cli("sequences", papers / "te2.dft", "-t", 1, "-t", 0, "--json")
    assert (run.json["sequences"], run.json["complete"]) == ([["A", "B", "C"]], True)
    assert run.json["probabilities"] == [[pytest.approx(0.008991055050066771, rel=1e-9), 0]]
    assert "8.9911e-03" in cli("sequences", papers / "te2.dft", "-t", 1).out


def test_sequences_are_counted(cli, papers):
    assert "5,806,080 minimal cut sequences" in cli("sequences", papers / "te4.dft", "--count").out


@pytest.mark.parametrize("command", ["form", "sequences"])
@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_a_spent_budget_is_status_3(cli, papers, command, flags):
    run = cli(command, papers / "te4.dft", "--max-terms", 3, *flags)
    assert run.status == 3 and "--max-terms" in run.err


def test_names_stay_text(cli):
    run = cli("sequences", "-e", '"[bold]x" * ("Pump 1" < "[bold]x")')
    assert '"Pump 1"' in run.out and '"[bold]x"' in run.out


def test_compare_sets_a_value_in_the_model_that_has_its_name():
    one, other = parse("A + A * B"), parse("A")
    assert compare(one, other, values={"lambda_B": 2}).equivalent
    with pytest.raises(InputError, match="lambda_C"):
        compare(one, other, values={"lambda_C": 2})


def test_compare(cli, papers):
    assert cli("compare", papers / "te5.dft", "-e", "P * (S + (C < P))").status == 0
    run = cli("compare", papers / "te2.dft", papers / "te3.dft", "--json")
    assert (run.status, run.json["sequence"]) == (1, ["B", "A", "C"])
    assert cli("compare", papers / "te2.dft").status == 2


@pytest.mark.parametrize("command", ["form", "sequences"])
def test_negation_is_refused_by_name(cli, tmp_path, command):
    (tmp_path / "not.xml").write_text(
        '<opsa-mef><define-fault-tree name="t"><define-gate name="top">'
        '<not><basic-event name="a"/></not></define-gate><define-basic-event name="a">'
        '<float value="0.1"/></define-basic-event></define-fault-tree></opsa-mef>'
    )
    run = cli(command, tmp_path / "not.xml")
    assert run.status == 2 and "no negation" in run.err
