from pathlib import Path

import pytest

from temporal_algebra import Budget, BudgetExceeded, check, prove

LEMMAS = Path(__file__).parents[2] / "examples" / "lemmas.txt"
STEP = "k + PAND(x + y, z) = k + PAND(x, z) + PAND(y, z)"


def test_a_lemma_may_be_cited_once_it_is_loaded():
    assert check(text=f"{STEP} by pand_or").fault.kind == "unknown theorem"
    assert check(text=f"{STEP} by pand_or", lemmas=LEMMAS).rests_on == ("pand_or",)
    assert check(text=f"{STEP} by 6", lemmas=LEMMAS).fault.would_do == ("pand_or",)


def test_a_written_proof_carries_the_lemmas_that_it_cites(cli, tmp_path):
    proof = tmp_path / "my.proof"
    assert cli("prove", STEP, "--lemmas", LEMMAS, "-o", proof).status == 0
    assert cli("check", proof, "--json").json["rests_on"] == ["pand_or"]
    assert cli("check", proof, "--lemmas", LEMMAS).status == 0


def test_a_lemma_for_basic_events_keeps_its_condition():
    step = "y * (x < y) + x * (y < x) = x * y by either_order"
    assert check(text=f"basic x y\n{step}", lemmas=LEMMAS).needs_theorem_20
    assert check(text=f"basic x\n{step}", lemmas=LEMMAS).fault.kind == "false"


def test_a_false_lemma_is_refused_everywhere(cli, tmp_path):
    lemmas, proof = tmp_path / "mine.txt", tmp_path / "my.proof"
    lemmas.write_text("fine: a * a = a\nstrict: a <= b = a < b\n")
    proof.write_text("x <= y = x < y by strict")
    cause = "mine.txt:2: lemma strict is false, with a at 1, b at 1"
    run = cli("check", proof, "--lemmas", lemmas, "--json")
    assert (run.status, run.json["valid"], run.json["kind"]) == (1, False, "false lemma")
    assert cause in run.json["reason"]
    for command in (["prove", "x <= y = x < y"], ["theorems"]):
        run = cli(*command, "--lemmas", lemmas)
        assert run.status == 2
        assert cause in run.err
    proof.write_text("\nlemma strict: a <= b = a < b\nx <= y = x < y by strict")
    assert cli("check", proof, "--json").json["line"] == 2
    assert "The sides part" in cli("check", proof).out


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no lemma"),
        ("a + a = a", ":1: a statement starts with its name"),
        ("20: a + a = a", ":1: numbers are kept"),
        ("Absorption: a + a = a", ":1: the name Absorption is taken"),
        ("mine: a + a = a\nmine: a < a = never", ":2: the name mine is taken"),
        ("mine: a = a for all a", ":1: the condition is not understood"),
    ],
)
def test_a_malformed_file_is_bad_input(cli, tmp_path, text, cause):
    (tmp_path / "mine.txt").write_text(text)
    run = cli("theorems", "--lemmas", tmp_path / "mine.txt")
    assert run.status == 2
    assert cause in run.err


def test_lemmas_are_listed_and_explained(cli):
    listed = cli("theorems", "--lemmas", LEMMAS, "--json").json["lemmas"]
    assert [entry["name"] for entry in listed] == ["pand_or", "either_order", "pand_and"]
    assert "can be taken out" in cli("theorems", "pand_or", "--lemmas", LEMMAS).out


def test_a_proof_is_not_written_over_its_lemmas(cli, tmp_path):
    lemmas = tmp_path / "mine.txt"
    lemmas.write_text("mine: a < a = never")
    assert cli("prove", "a = a", "--lemmas", lemmas, "-o", lemmas).status == 2
    assert lemmas.read_text() == "mine: a < a = never"


def test_a_lemma_that_is_hard_to_match_keeps_to_the_budget():
    pairs = " * ".join(f"(a{i} < b{i})" for i in range(9))
    wider = f"({pairs} * (p < q)) < never"
    text = f"lemma wide: ({pairs}) < never = {pairs}\n({wider}) + w = ({wider}) + w + w * v"
    with pytest.raises(BudgetExceeded):
        check(text=f"{text} by wide", budget=Budget(timeout=0.5))


def test_prove_prefers_a_lemma_to_a_longer_way():
    assert len(prove(STEP).derivation.steps) > len(prove(STEP, lemmas=LEMMAS).derivation.steps)
