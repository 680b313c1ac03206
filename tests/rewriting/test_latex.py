import html
import re
import shutil
import subprocess

import pytest

from temporal_algebra import check, prove, theorems
from temporal_algebra.rewriting.catalogue import shipped_folder

FIRST, SECOND = '"50% & $_#{x}"', r'"\input{Kühler} 泵"'
NAMES = f"{FIRST} * ({FIRST} <= {SECOND}) = {FIRST} < {SECOND}"
WIDE = " + ".join(f"pump_{i} * valve_{i}" for i in range(8))


def compiled_log(document):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", document.name]
    run = subprocess.run(command, cwd=document.parent, capture_output=True, timeout=120)
    assert run.returncode == 0, run.stdout.decode(errors="replace")
    return run.stdout.decode(errors="replace")


def test_a_checked_proof_compiles_and_fits_the_page(cli, tmp_path):
    assert cli("check", shipped_folder() / "te1.proof", "-o", tmp_path / "te1.tex").status == 0
    assert "Overfull" not in compiled_log(tmp_path / "te1.tex")


@pytest.mark.parametrize("claim", [NAMES, f"(({WIDE}) <= t) <= t = ({WIDE}) <= t"])
def test_a_derivation_compiles_whatever_its_names_and_width(cli, tmp_path, claim):
    assert cli("prove", claim, "--basic", "-o", tmp_path / "proof.tex").status == 0
    assert "Overfull" not in compiled_log(tmp_path / "proof.tex")


def test_what_a_notebook_shows_compiles_too(tmp_path):
    results = [prove("a <= b = a < b"), prove("a < a = never"), theorems(), theorems(20)]
    results.append(check(text="a <= a = a by 2"))
    shown = "".join(result._repr_html_() for result in results)
    mathematics = re.findall(r"\$+[^$]+\$+", shown)
    assert len(mathematics) >= 2
    body = "\n\n".join(map(html.unescape, mathematics))
    head = r"\documentclass{article}\usepackage{amsmath,amssymb}\allowdisplaybreaks"
    (tmp_path / "all.tex").write_text(rf"{head}\begin{{document}}{body}\end{{document}}")
    assert "Output written" in compiled_log(tmp_path / "all.tex")


def test_a_notebook_shows_the_evidence():
    assert ">by 1, 20</td>" in prove("a <= b = a < b", basic=True)._repr_html_()
    assert re.search(r'white-space: pre">▁+█+<', prove("a <= b = a < b")._repr_html_())
    assert "theorem 14 would do" in check(text="a * (a < b) = a < b  by 5")._repr_html_()
    assert "ruled out" in theorems(20)._repr_html_()


def test_each_step_is_labelled():
    latex = prove("a <= b = a < b", basic=True).derivation.to_latex()
    assert latex.splitlines()[1:3] == [r"& a \unlhd b \\", r"={} & a \lhd b && (1, 20)"]
