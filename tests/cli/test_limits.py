"""What the command line gives when a budget ends."""

import _thread
import signal
from functools import partial

import pytest

from temporal_algebra import Budget, quantify
from temporal_algebra.cli import watchdog
from temporal_algebra.formats import loader


def test_bounds_stand_beside_the_error(cli, papers):
    path = papers / "te2.dft"
    arguments = ("quantify", path, "-t", 1, "--method", "chain", "--max-states", 4)
    run = cli(*arguments, "--json")
    ((low, high),) = run.json["bounds"]
    assert run.status == 3 and "4 states" in run.json["error"]
    assert 0 < low <= quantify(path, 1).unreliability[0] <= high < 1
    assert "certainly between 0.008991 and 0.0089911" in cli(*arguments).out


@pytest.mark.parametrize("command", ["quantify", "form"])
def test_a_reader_that_never_ticks_is_interrupted(cli, papers, monkeypatch, command):
    def endless(*_, **__):
        for _ in range(10**10):
            pass

    monkeypatch.setattr(loader, "load", endless)
    run = cli(command, papers / "te2.dft", "--timeout", 0.05)
    assert run.status == 3 and "time limit of 0.05 s" in run.err


def test_the_watchdog_does_not_interrupt_its_own_end(monkeypatch):
    class SignalsWhenFreed:
        __del__ = staticmethod(partial(_thread.interrupt_main, watchdog._SIGNAL))

    monkeypatch.setattr(watchdog, "_GRACE", 0)
    monkeypatch.setattr(watchdog, "_SECONDS_BETWEEN_LOOKS", 60)
    handler, last = signal.getsignal(watchdog._SIGNAL), SignalsWhenFreed()
    with watchdog.held_to(Budget(timeout=0)):
        del last
    assert signal.getsignal(watchdog._SIGNAL) == handler


def test_simulate_keeps_the_runs_that_it_made(cli, papers):
    cli("simulate", papers / "te5.dft", "-t", 5, "--runs", 10)
    run = cli("simulate", papers / "te5.dft", "-t", 5, "--runs", 10**11, "--timeout", 1, "--json")
    assert run.status == 3 and "time limit" in run.json["cut_short"]
    assert run.json["unreliability"] == [pytest.approx(0.5383, abs=0.015)]
