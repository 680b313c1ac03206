"""Coq accepts what we export, and rejects it once falsified. Many files share one run."""

import random
import re
import shutil
import subprocess
from dataclasses import replace
from itertools import islice, product
from pathlib import Path

import pytest

from temporal_algebra import InputError, check, prove, theorems
from temporal_algebra.algebra.nodes import (
    ALWAYS,
    NEVER,
    Or,
    events_of,
    in_order,
    subexpressions,
    substitute,
)
from temporal_algebra.budget import Meter
from temporal_algebra.proof.coq import coq_derivation, coq_file
from temporal_algebra.proof.decision import counterexample
from temporal_algebra.proof.gates import Gates
from temporal_algebra.rewriting.catalogue import catalogue, shipped_folder
from temporal_algebra.rewriting.derivation import Step
from tests.support.identities import differ, random_identities, written

ROOT = Path(__file__).parents[2]
THEOREMS, DERIVATION = "(** * Theorems *)", "(** * The derivation *)"
LAST_LINE = "Print Assumptions claim.\n"  # Slow, so a batch asks once for all.
AWKWARD = '"*) Admitted. (*" * ("Qed" <= "é\\"") * ("é\\"" <= "a\\nb") * (Qed <= "a\\nb")'
GATES = """version 2
basic A B C
gate G = A * (B < A)
gate Top = PAND(G, C) + X * Y * G
assume X * Y = never
Top = C * (G <= C) + X * Y * G
= C * (G <= C)  by assumption
= C * (G < C)   by 1, 20
"""


@pytest.fixture
def coqc(tmp_path):
    if not shutil.which("coqc"):
        pytest.skip("coqc is not on PATH; install Coq to check the exported proofs")

    def run(text):
        (tmp_path / "all.v").write_text(text, encoding="utf-8")
        command = ["coqc", "all.v"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)

    return run


def falsified(derivation, number, against, rng):
    """The derivation up to this step, with one part of it changed so that it is false."""
    gates, step = Gates(derivation), derivation.steps[number - 1]
    parts = in_order(subexpressions(step.expression))
    swaps = list(product(parts, (*parts, NEVER, ALWAYS)))
    for old, new in rng.sample(swaps, len(swaps)):
        line = substitute(step.expression, {old: new})
        sides = gates.expand(against, line)
        if counterexample(*sides, derivation.basic, Meter(), derivation.assumptions) is not None:
            return replace(derivation, steps=(*derivation.steps[: number - 1], Step(line, ())))
    raise AssertionError("no change makes the step false")


def forgeries(checked, body, rng):
    """The text up to one falsified step, and the whole text with a falsified claim."""
    derivation, steps = checked.derivation, checked._steps
    # An idle gate keeps every event defined, whatever a forgery drops.
    idle = "idle", Or(*events_of(*derivation.lines))
    derivation = replace(derivation, gates=(*derivation.gates, idle))
    number = rng.randint(1, len(steps))
    forged = falsified(derivation, number, derivation.lines[number - 1], rng)
    yield "\n".join(coq_derivation(forged, steps[:number]))
    forged = falsified(derivation, len(steps), derivation.start, rng)
    claim = "\n".join(coq_derivation(forged, steps)).partition("Theorem claim")[2]
    yield body.partition("Theorem claim")[0] + "Theorem claim" + claim


def assert_only_the_true_files_pass(coqc, folder, proofs):
    """The prelude and the theorems stand once; each derivation, and two forgeries, are loaded."""
    head = theorems().to_coq()
    lines, rng = [head], random.Random(0)
    for number, checked in enumerate(proofs):
        start, _, body = checked.to_coq().partition(DERIVATION)
        assert all(paragraph in head for paragraph in start.strip().split("\n\n"))
        used = set(re.findall(r"\(((?:theorem|absorption|distributivity)_\w+)", body))
        assert used == set(re.findall(r"Theorem (\w+)", start.partition(THEOREMS)[2]))
        assert not re.search(r"by_cases|lia|Admitted|admit|Axiom", body)
        versions = [*forgeries(checked, body, rng), body]
        for kind, version in zip(("step", "claim", "true"), versions, strict=True):
            (folder / f"{kind}{number}.v").write_text(version.removesuffix(LAST_LINE), "utf-8")
        lines.append(
            f"Module M{number}. Fail Load step{number}. Fail Load claim{number}. "
            f"Load true{number}. End M{number}."
        )
    claims = ", ".join(f"@M{number}.claim" for number in range(len(proofs)))
    run = coqc("\n".join([*lines, f"Definition all := ({claims}). Print Assumptions all."]))
    assert run.returncode == 0, run.stderr
    assert run.stdout.strip() == "Closed under the global context"


def test_the_catalogue_the_worked_proofs_and_random_identities(coqc, tmp_path):
    worked = [*map(check, sorted(shipped_folder().glob("*.proof"))), check(text=GATES)]
    paper = check(ROOT / "tests/inputs/paper_proofs", free="absorption,distributivity")
    true = (
        (f"{written(left)} = {written(right)}", bool(basic))
        for left, right, names, basic in random_identities(random.Random(14), 400)
        if not differ(left, right, names, basic).any()
    )
    derived = [prove(claim, basic=basic) for claim, basic in islice(true, 100)]
    proofs = [*worked, *paper.proofs.values(), *(check(each.derivation) for each in derived)]
    assert len(proofs) >= 113
    assert theorems().to_coq().count("\nTheorem ") == len(catalogue())
    assert_only_the_true_files_pass(coqc, tmp_path, proofs)


def test_a_file_stands_alone_with_its_lemmas_and_any_names(coqc, cli, tmp_path):
    claim = f"({AWKWARD}) < PAND(x + y, z) = ({AWKWARD}) < (PAND(x, z) + PAND(y, z))"
    lemmas = ROOT / "examples" / "lemmas.txt"
    assert cli("prove", claim, "--lemmas", lemmas, "-o", tmp_path / "my.v").status == 0
    text = (tmp_path / "my.v").read_text()
    assert "Theorem theorem_pand_or" in text
    run = coqc(text)
    assert (run.returncode, run.stdout.strip()) == (0, "Closed under the global context")


def test_theorem_20_is_rejected_without_its_hypothesis(coqc):
    text = coq_file([catalogue()[19]])
    run = coqc(text.replace("apart v_a v_b -> ", ""))
    assert f"line {text[: text.index('Proof. by_cases')].count(chr(10)) + 1}," in run.stderr


def test_what_is_not_proved_is_not_written(cli, tmp_path):
    (tmp_path / "my.proof").write_text("a <= b = a < b by 1")
    assert cli("check", tmp_path / "my.proof", "-o", tmp_path / "my.v").status == 1
    assert cli("prove", "a <= b = a < b", "-o", tmp_path / "my.v").status == 1
    assert cli("theorems", "-o", tmp_path / "my.tex").status == 2
    assert [path.name for path in tmp_path.iterdir()] == ["my.proof"]
    with pytest.raises(InputError, match="wrong proof"):
        check(tmp_path / "my.proof").to_coq()
    assert cli("theorems", "7", "-o", tmp_path / "my.v").status == 0
    assert (tmp_path / "my.v").read_text() == theorems(7).to_coq()
