"""A message about time names the limit that the user knows, however the work divides it."""

import itertools
import pickle
import re
from types import SimpleNamespace

import pytest

from temporal_algebra import Budget, BudgetExceeded, budget
from temporal_algebra.budget import Meter


def set_clock(monkeypatch, step):
    """Each look at the clock takes `step` seconds."""
    clock = SimpleNamespace(monotonic=itertools.count(0, step).__next__)
    monkeypatch.setattr(budget, "time", clock)


@pytest.mark.parametrize(
    ("timeout", "divide", "named"),
    [
        (12345.5, lambda m: m, "the time limit of 12345.5 s"),
        (50, lambda m: m.share(max_states=9), "the time limit of 50 s"),
        (50, lambda m: m.share(7).share(max_states=9), "its share of the time limit of 50 s"),
        (50, lambda m: m.by_default(24).share(7).share(3), "its share of the time limit of 50 s"),
        (Budget().timeout, lambda m: m.share(7), "its share of the time limit of 600 s"),
        (Budget().timeout, lambda m: m.by_default(24), "the time limit of 24 s"),
        (None, lambda m: m.share(7).share(3), "the time set aside for this step"),
    ],
)
def test_the_limit_that_is_named(monkeypatch, timeout, divide, named):
    set_clock(monkeypatch, 0.37)
    part = divide(Meter(Budget(timeout=timeout))).budget
    set_clock(monkeypatch, 1e6)
    with pytest.raises(BudgetExceeded, match=f"^{named} ran out while waiting"):
        Meter(pickle.loads(pickle.dumps(part))).tick("waiting")


@pytest.mark.parametrize(
    "command",
    ["report -t 1 -o a.csv", "analyze -t 1", "importance -t 1", "chain --exact", "sequences -t 1"],
)
def test_commands_name_only_the_limit_given(cli, papers, monkeypatch, tmp_path, command):
    monkeypatch.chdir(tmp_path)
    named = set()
    for step in (0.05, 0.3, 1.1, 9):
        set_clock(monkeypatch, step)
        run = cli(*command.split(), papers / "te1.dft", "--timeout", 7, "--json")
        named.update(re.findall(r"time limit of (\S+) s", run.out + run.err))
    assert named == {"7"}


def test_an_allowance_counts_the_ticks_of_its_shares():
    allowance = Meter().allowance(3, max_terms=7)
    share = allowance.share(60)
    assert share.budget.max_terms == 7
    for meter in (allowance, share, share):
        meter.tick("trying")
    with pytest.raises(BudgetExceeded, match="work set aside"):
        allowance.tick("trying")
