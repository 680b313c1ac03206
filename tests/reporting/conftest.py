import os
import shutil
import subprocess
import warnings
from functools import cache

import pytest

from temporal_algebra import Budget, Exponential, ModelWarning, TreeBuilder, report

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
ODD_NAMES = [
    "<script>document.title='ran'</script>",
    '"><img src=x onerror=alert(1)>',
    r"\input{missing} $x_1^2$ 50% #1 & ~",
    "=SUM(A1:A9)",
    "[link](page) | *bold* `code`",
    "{{ 7 * 7 }} ]]> &amp; \\N",
    "Kühler λ 泵 \u200b",
]


@pytest.fixture(scope="session")
def odd_tree():
    """A tree whose names are markup in each language that we write."""
    builder = TreeBuilder()
    events = [builder.event(name, Exponential(1)) for name in ODD_NAMES[:4]]
    first = builder.pand(ODD_NAMES[4], *events[:2])
    second = builder.pand(ODD_NAMES[5], *events[2:])
    return builder.build(builder.pand(ODD_NAMES[6], first, second))


@pytest.fixture(scope="session")
def railway(corpus):
    return corpus / "dft/case_studies/railway_station_area/Aachen_scheduled_refined.json"


@pytest.fixture(scope="session")
def odd_report(odd_tree):
    return report(odd_tree, 1)


@pytest.fixture(scope="session")
def reports(request, papers):
    """The report of a model by its short name, made once."""

    @cache
    def made(name):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModelWarning)
            return of(name)

    def of(name):
        if name == "railway":
            return report(request.getfixturevalue("railway"), 90, budget=Budget(max_terms=600))
        if name == "cas":
            return report(request.getfixturevalue("corpus") / "dft/toy/cas.dft", 1)
        return report(papers / f"{name}.dft", 1)

    return made


@pytest.fixture(scope="session")
def program():
    """Runs an outside program, or skips the test if it is not installed."""

    def run(name, *arguments, **options):
        if not shutil.which(name):
            pytest.skip(f"{name} is not on PATH")
        done = subprocess.run([name, *arguments], capture_output=True, timeout=300, **options)
        assert done.returncode == 0, (done.stdout + done.stderr)[-2000:]
        return done.stdout.decode(errors="replace")

    return run


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("chromium is not on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(
            executable_path=path, args=CHROMIUM_FLAGS, chromium_sandbox=not is_root
        )
        yield chromium
        chromium.close()
