import json
import math
import os
import signal
import subprocess
import sys

import pytest

from temporal_algebra import InputError, quantify
from tests.support.galileo import galileo_text

PAND = (1 - math.exp(-1)) ** 2 / 2


@pytest.fixture
def write(tmp_path):
    def save(short, name="tree.dft"):
        (tmp_path / name).write_text(galileo_text(short))
        return tmp_path / name

    return save


def entangled(gates):
    """Spare gates that all compete for the same spares; no two are alike."""
    spares = " ".join(f"S{i}" for i in range(gates))
    parts = [f"G{i} wsp P{i} {spares}; P{i} lambda={i + 1}" for i in range(gates)]
    return "; ".join([f"T and {' '.join(f'G{i}' for i in range(gates))}", *parts])


def test_json_keys(cli, write):
    path = write("T pand A B")
    found = cli("quantify", path, "-t", 1, "-t", 0, "--mttf", "--json").json
    assert found["unreliability"] == pytest.approx([PAND, 0])
    assert (found["model"], found["mttf"]) == (str(path), "inf")
    assert found["method"] == "nested integrals"
    assert found["seconds"] > 0


def test_both_bounds_of_a_race(cli, write):
    path = write("T pand B C; F fdep A B C; B lambda=0; C lambda=0")
    run = cli("quantify", path, "-t", 1, "--mttf", "--dependencies", "sequential", "--json")
    assert (run.json["unreliability_low"], run.json["mttf_high"]) == ([0], "inf")
    assert run.json["mttf"] == pytest.approx(1)
    assert "warning:" in run.err


def test_a_model_that_fails_does_not_stop_the_others(cli, write):
    bad, good = write("T or A; A lambda=-1", "bad.dft"), write("T pand A B")
    run = cli("quantify", bad, good, "-t", 1, "--json")
    first, second = map(json.loads, run.out.splitlines())
    assert run.status == 2
    assert first["error"].startswith(f"{bad}:3: ")
    assert second["unreliability"] == pytest.approx([PAND])


def test_expression_with_rates(cli):
    run = cli("quantify", "-e", "B * (A < B)", "--set", "A=1", "--set", "B=1", "-t", 1)
    assert f"{PAND:.10g}" in run.out


def test_a_missing_rate_is_named(cli):
    run = cli("quantify", "-e", "A * B", "--set", "A=1", "-t", 1)
    assert run.status == 2
    assert "lambda_B" in run.err


@pytest.mark.parametrize("option", [("--max-states", 100), ("--timeout", 0.05)])
def test_a_spent_budget_has_status_3(cli, write, option):
    run = cli("quantify", write(entangled(14)), "-t", 1, *option)
    assert run.status == 3
    assert all("certainly between" in line for line in run.out.splitlines())
    assert f"raise {option[0]}" in run.err


def test_progress_shows_on_a_terminal_and_ctrl_c_ends_it(write):
    pty = pytest.importorskip("pty", reason="needs a pseudo-terminal")
    screen, terminal = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "temporal_algebra",
        "quantify",
        write(entangled(14)),
        "-t",
        "1",
    ]
    with subprocess.Popen(
        command,
        stderr=terminal,
        # A test runner in the background hands down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"exploring states" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in shown:
            shown += os.read(screen, 1000)
    os.close(screen)
    assert process.returncode == 130
    assert b"Traceback" not in shown


def test_help_loads_nothing_heavy():
    code = "import sys, temporal_algebra.cli.main as m; m.run(['--help']); print(*sys.modules)"
    output = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert "analyze" in output.stdout
    assert {"numpy", "sympy", "scipy", "matplotlib"}.isdisjoint(output.stdout.split())


def test_no_hazard_rate_is_given_from_a_reliability_without_digits(cli, write):
    run = cli("quantify", write("T or A"), "-t", 600, "-t", 740, "--curves", "--json")
    assert run.json["hazard"] == [pytest.approx(1), None]
    assert "no hazard rate" in run.err


def test_options_without_effect_are_named(cli, write):
    path = write("T or A")
    assert "need a mission time" in cli("quantify", path, "--curves").err
    assert "--digits holds" in cli("quantify", path, "--level", 0.5, "--digits", 20).err
    assert cli("quantify", path, "-t", 1, "--timeout", "nan").status == 2
    run = cli("quantify", path, "-t", 1, "--plot", path.with_suffix(".txt"))
    assert (run.status, run.out) == (2, "")


@pytest.mark.parametrize("command", ["form", "sequences", "formula", "chain", "simulate -t 1"])
def test_each_command_warns_that_the_rule_may_matter(cli, write, command):
    run = cli(*command.split(), write("T pand A B; F fdep C A B"))
    assert run.err.count("may depend on --dependencies") == 1


def test_a_misspelt_command_gets_a_suggestion(cli):
    run = cli("analyse", "tree.dft")
    assert run.status == 2
    assert 'did you mean "analyze"' in run.err


@pytest.mark.parametrize(("expression", "mean"), [("always", 0), ("never", "inf")])
def test_the_mean_time_of_a_constant(cli, expression, mean):
    assert cli("quantify", "-e", expression, "--mttf", "--json").json["mttf"] == mean


@pytest.mark.parametrize("option", [["--mttf"], ["--level", 0.5]])
def test_a_time_beyond_floats_is_not_called_infinite(cli, option):
    run = cli("quantify", "-e", "A", "--set", "A=1e-200", *option)
    assert (run.status, run.out) == (2, "")


def test_a_time_given_as_text_is_one_time(write):
    assert quantify(write("T or A"), "10", levels=0.5).times == (10,)
    with pytest.raises(InputError, match="must be a number"):
        quantify(write("T or A"), "soon")


def test_a_full_disk_is_no_internal_fault(cli, write, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("temporal_algebra.cli.analysis.print_json", fail)
    run = cli("quantify", write("T or A"), "--json")
    assert run.status == 2
    assert "No space left" in run.err


def test_both_values_are_given_only_under_the_default_rule(cli, write):
    arguments = "quantify", write("T pand A B; F fdep B A"), "-t", 1
    assert "under simultaneous and" in cli(*arguments).err
    assert "may depend on --dependencies" in cli(*arguments, "--dependencies", "sequential").err
