import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from temporal_algebra.cli.main import run

# Tests do not measure time, so the one health check that reads the clock is off.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
    # Explaining runs a failed test hundreds of times, and finds nothing to say about a seed.
    phases=set(Phase) - {Phase.explain},
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus():
    folder = os.environ.get("TEMPORAL_ALGEBRA_CORPUS")
    if not folder or not Path(folder, "expected.jsonl").is_file():
        pytest.skip("set TEMPORAL_ALGEBRA_CORPUS to a folder of trees with an expected.jsonl")
    return Path(folder)


@pytest.fixture(scope="session")
def expected(corpus):
    """The reference values, by the tree's path within the corpus."""
    lines = (corpus / "expected.jsonl").read_text().splitlines()
    return {row["file"]: row for row in map(json.loads, lines)}


@pytest.fixture(scope="session")
def papers():
    """The folder of the papers' worked examples."""
    return Path(__file__).parent.parent / "examples" / "papers"


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs the command line in this process."""
    monkeypatch.setenv("TEMPORAL_ALGEBRA_DEBUG", "1")

    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        return Run(status, *capsys.readouterr())

    return call
