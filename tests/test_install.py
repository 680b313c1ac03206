"""The package as users get it: outside the checkout, from a wheel or a git URL."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
# The dependencies and the build backend are those of this environment, so no index is needed.
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel(folder):
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(_):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git, and a checkout made by it")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_commands_run_once_installed(source, tmp_path):
    site = tmp_path / "site"
    run(*PIP, "install", *OFFLINE, "--target", site, source(tmp_path))
    shutil.copy(ROOT / "examples" / "cooling.dft", tmp_path)
    away = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site), "PYTHONUTF8": "1"}}
    where = run(sys.executable, "-c", "import temporal_algebra as t; print(t.__file__)", **away)
    assert Path(where.strip()).is_relative_to(site)
    assert not (site / "theorems").exists()

    program = shutil.which("temporal-algebra", path=site / "bin")
    assert "Pump → Backup" in run(program, "analyze", "cooling.dft", "-t", "1000", **away)
    assert "20" in run(program, "theorems", **away)
    run(program, "report", "cooling.dft", "-t", "1000", "-o", "cooling.html", **away)
    assert "<svg" in (tmp_path / "cooling.html").read_text(encoding="utf-8")
