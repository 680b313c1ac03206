"""Free laws, named gates, assumptions, withheld theorems, and folders of proofs."""

import csv
import json
import random
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import sympy

from temporal_algebra import Event, InputError, check, prove
from temporal_algebra.rewriting.catalogue import named, selected
from tests.support.identities import date, differ, from_node, random_expression, written

PAPER = Path(__file__).parents[1] / "inputs" / "paper_proofs"
LAWS = "absorption,distributivity"
ELEVEN = "(a <= b) <= c = (a <= b) * (a <= c)"


@pytest.mark.parametrize("number", [21, 22, 30, 31, 34, 36])
def test_the_papers_derivations_lack_only_the_lattice_laws(cli, number):
    path = PAPER / f"eq{number}.proof"
    assert cli("check", path, "--free", LAWS).status == 0
    assert check(text=f"free absorption distributivity\n{path.read_text()}")
    faults = check(path).faults
    assert len(faults) == (0 if number in (21, 31) else 2)
    assert all("it lacks only" in each.reason and "--free" in each.reason for each in faults)


@pytest.mark.parametrize(("old", "new", "line"), [("by 7", "by 6", 3), ("by 18", "", 7)])
def test_free_laws_stand_in_for_no_theorem(old, new, line):
    forged = (PAPER / "eq22.proof").read_text().replace(old, new)
    assert [fault.line for fault in check(text=forged, free=LAWS).faults] == [line]
    assert check(text="a + a * b = a", free="distributivity").fault.would_do == ("absorption",)


def test_every_wrong_step_and_needless_citation_is_reported():
    text = "a * (a < b)\n= a < b by 14, 5\n= a <= b by 1\n= a * (a <= b) by 14\n= a <= b by 55"
    data = check(text=text).to_dict()
    faults = [(fault["line"], fault["kind"]) for fault in data["faults"]]
    assert faults == [(3, "false"), (4, "unjustified"), (5, "unknown theorem")]
    assert (data["line"], data["needless"]) == (3, [{"line": 2, "cited": ["5"]}])
    assert check(text="basic a b\na <= b = a < b by 1, 20, commutativity").needless == {}


@pytest.mark.parametrize(
    ("gates", "step", "kind"),
    [
        ("G = A * B; H = C + D", "G ~ H = never by 20", None),
        ("G = A * B; H = A * C", "G ~ H = never by 20", "false"),
        ("G = A * B; H = G + C", "G ~ H = never by 20", "false"),
        ("G = A * B", "G ~ A = never by 20", "false"),
        ("G = A * x", "G ~ C = never by 20", "false"),
        ("G = A + always", "G <= always = never by 127", "false"),
        ("T = G <= C; G = A * B", "T = (A <= C) * (B <= C) by 10", None),
        ("T = G <= C; G = A * B", "T = (A <= C) * (B <= C) by 9", "unjustified"),
        ("T = PAND(G, H); G = A * B; H = C + D", "T = H * (G < H) by 1, 20", None),
    ],
)
def test_gates_are_distinct_only_if_they_share_no_event(gates, step, kind):
    lines = ["basic A B C D", *(f"gate {gate}" for gate in gates.split("; ")), step]
    fault = check(text="\n".join(lines)).fault
    assert (fault and fault.kind) == kind


def test_an_assumption_speaks_only_of_its_own_events(cli, tmp_path):
    assumed = "assume Ba * Bd = never\n"
    assert check(text=f"{assumed}c + Ba * Bd * d = c by H1").rests_on == ("H1",)
    assert check(text=f"{assumed}c + Ba * Bd = c").fault.would_do == ("H1",)
    assert check(text=f"{assumed}c + x * y = c by assumption").fault.kind == "false"
    assert check(text=f"{assumed}(x < y) * (y < x) = never by H1").fault.kind == "unjustified"
    claim, path = "Ba * (A < Ba) * (Bd < A) = never", tmp_path / "my.proof"
    assert cli("prove", claim).status == 1
    proved = cli("prove", claim, "--assume", "Ba * Bd = never", "-o", path)
    assert "version 2" in path.read_text()
    assert all("Assuming H1: Ba·Bd = ⊥" in run.out for run in (proved, cli("check", path)))


def test_verdicts_under_assumptions_agree_with_brute_force():
    rng, seen = random.Random(3), []
    for _ in range(80):
        left, right, *sides = (
            random_expression(rng, "abc", rng.randint(1, 3), 0.1) for _ in "123456"
        )
        assumed, basic = [sides[:2], sides[2:]][: rng.randint(1, 2)], rng.choice(["", "abc"])
        allowed = ~np.any([differ(*pair, "abc", basic) for pair in assumed], axis=0)
        texts = [f"{written(x)} = {written(y)}" for x, y in [(left, right), *assumed]]
        if not allowed.any():
            with pytest.raises(InputError, match="no dates satisfy"):
                prove(texts[0], basic=bool(basic), assume=texts[1:])
            seen.append(None)
            continue
        verdict = prove(texts[0], basic=bool(basic), assume=texts[1:])
        assert verdict.holds != (differ(left, right, "abc", basic) & allowed).any()
        if verdict.holds:
            assert check(verdict.derivation), verdict
        else:
            found = {name: at for name, at in verdict.counterexample.items() if at is not None}
            dates = dict.fromkeys("abc", np.inf) | found
            assert all(date(x, dates) == date(y, dates) for x, y in assumed)
            assert date(left, dates) != date(right, dates)
        seen.append(verdict.holds)
    assert min(map(seen.count, (True, False, None))) >= 3


@pytest.mark.parametrize(
    ("head", "cause"),
    [
        ("free 11", "line 1: only absorption and distributivity can be free"),
        ("gate G = a\ngate G = b", "line 2: the gate G is defined twice"),
        ("gate G = a + H\ngate H = G", "is its own input"),
        ("gate G a", "line 1: = is missing"),
        ("basic G\ngate G = a", "line 2: G is a gate"),
        ("assume a = never\nassume a + b = always\nassume b => a", "line 3: no dates satisfy"),
        ("basic a\ngate G = a * b\nassume G = always", "line 3: no dates satisfy"),
        ("assume absorption: a = b", "line 1: the name absorption is taken"),
    ],
)
def test_a_malformed_line_is_bad_input(head, cause):
    with pytest.raises(InputError, match=cause):
        check(text=f"{head}\na = a")


def test_the_new_keywords_are_still_names_of_events():
    assert check(text="gate * free * assume\n= assume * free * gate")


def test_theorem_11_does_not_follow_from_the_first_ten():
    """Over the dates 0, 1, 2 and never = 3, these tables satisfy theorems 1 to 10 and not 11."""
    tables = {
        "<=": [[0, 0, 0, 0], [2, 1, 1, 1], [3, 2, 2, 2], [3, 3, 3, 3]],
        "<": [[3, 0, 0, 0], [3, 1, 1, 1], [3, 2, 2, 2], [3, 3, 3, 3]],
        "~": [[0, 2, 3, 3], [2, 1, 2, 3], [3, 2, 2, 3], [3, 3, 3, 3]],
        "+": np.minimum.outer(range(4), range(4)),
        "*": np.maximum.outer(range(4), range(4)),
    }
    dates = dict(zip("abc", np.array(list(product(range(4), repeat=3))).T, strict=True))

    def value(term):
        if isinstance(term, str):
            return dates[term]
        return np.array(tables[term[0]])[value(term[1]), value(term[2])]

    def holds(theorem):
        return (value(from_node(theorem.left)) == value(from_node(theorem.right))).all()

    assert (np.array(tables["~"]) == np.array(tables["~"]).T).all()
    assert all(map(holds, selected("1-10")))
    assert not holds(*named(["11"]))


def test_claims_and_assumptions_may_be_sympy_equations_or_pairs():
    a, b = Event("a"), Event("b")
    assert prove(sympy.Eq(a + a * b, a)) and not prove(sympy.Eq(a * b, a))
    assert prove((a * b, a), assume=sympy.Eq(a, b)) and prove((a * b, a), assume=[(a, b)])


def test_a_derivation_that_would_invent_terms_is_shown_from_the_other_side(cli):
    lines = cli("prove", "b <= a = b <= (a < b)").out.splitlines()
    assert lines[1:4] == ["It reads best from the right side:", "", "  b ⊴ (a ◁ b)"]
    assert str(prove("b <= a = b <= (a < b)").derivation.start) == "b <= a"


def test_only_withholds_theorems_and_lemmas(cli, monkeypatch):
    assert check(text=f"{ELEVEN} by 11", only="1-10,12").fault.kind == "withheld theorem"
    own = f"lemma mine: {ELEVEN}\n{ELEVEN} by mine"
    assert check(text=own)
    assert check(text=own, only=range(1, 11)).fault.kind == "withheld theorem"
    assert check(text=own, claim=ELEVEN).fault.kind == "withheld theorem"
    assert check(text=f"{ELEVEN} by 10", only="1-10").fault.would_do == ()
    verdict = prove("(a <= b) + (b <= a) = a + b", only="1-20")
    assert check(verdict.derivation, only="1-20")
    monkeypatch.setattr("temporal_algebra.proof.premises._REWRITES_TRIED", 500)
    run = cli("prove", "a < a = never", "--only", "2")
    assert (run.status, "No derivation is found" in run.out) == (0, True)
    assert cli("prove", ELEVEN, "--only", "10-1").status == 2


def test_a_folder_is_held_to_the_claim(cli, tmp_path):
    step = "a <= b = a < b"
    proofs = {
        "=right.proof": (f"{step} by 1, 20, 5", "valid"),
        "assumes.proof": (f"assume {step}\n{step} by H1", "wrong"),
        "broken.txt": ("a <= (", "unreadable"),
        "gate.proof": (f"gate a = never\n{step} by 122, 123", "unreadable"),
        "late/other.proof": ("a <= a = a by 2", "wrong"),
    }
    folder = tmp_path / "class"
    (folder / "late").mkdir(parents=True)
    (folder / "scan.pdf").touch()
    for name, (text, _) in proofs.items():
        (folder / name).write_text(text)
    run = cli("check", folder, "--claim", step, "--basic", "-o", tmp_path / "marks.csv")
    assert (run.status, "Valid: 1 of 5." in run.out, "scan.pdf" in run.err) == (1, True, True)
    rows = list(csv.DictReader((tmp_path / "marks.csv").read_text("utf-8-sig").splitlines()))
    assert [row["verdict"] for row in rows] == [verdict for _, verdict in proofs.values()]
    assert (rows[0]["file"], rows[0]["needless"]) == ("'=right.proof", "1")
    lines = cli("check", folder, "--claim", step, "--basic", "--json").out.splitlines()
    assert [json.loads(line)["file"] for line in lines] == list(proofs)
    assert "the claim is false" in cli("check", folder, "--claim", step).err


def test_a_proof_may_not_declare_more_basic_events_than_the_claim():
    claim = "(a ~ b) * (a < b) = never"
    assert "takes a to be basic" in check(text=f"basic a b\n{claim} by 20", claim=claim).reason
    assert check(text=f"basic a b\n{claim} by 137", claim=claim)
    assert check(text="c + a * b = c by H1", claim="c = c + a * b", assume="a * b = never")
