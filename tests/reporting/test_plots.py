import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest

from temporal_algebra import fuzzy, quantify
from temporal_algebra.reporting.plots import curve_plot, fuzzy_plot, rendered

ROUGH = {"b": "tri(0.2, 1.5, 8)"}


@pytest.mark.parametrize(
    ("name", "start"), [("a.svg", b"<?xml"), ("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")]
)
def test_quantify_saves_its_curve(cli, papers, tmp_path, name, start):
    assert cli("quantify", papers / "te5.dft", "-t", 5, "--plot", tmp_path / name).status == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_curve_runs_forwards_whatever_the_order_of_the_times(papers):
    line = curve_plot(quantify(papers / "te5.dft", [5, 0])).line
    assert line.x == [0, 5] and line.y == pytest.approx([0, 0.538300560249])


def test_one_time_gives_the_membership_and_several_give_bands(papers):
    model = papers / "fuzzy_pand.dft"
    line = fuzzy_plot(fuzzy(model, 1, ROUGH, alphas=[0, 1])).line
    assert line.y == (0, 1, 1, 0)
    assert (line.x[0], line.x[-1]) == pytest.approx((0.064802, 0.231322), abs=1e-6)
    (band,) = fuzzy_plot(fuzzy(model, [0.5, 1], ROUGH, alphas=[0, 1])).bands
    assert (band.low[1], band.high[1]) == pytest.approx((line.x[0], line.x[-1]))


def test_a_mean_time_is_plotted_unless_it_is_infinite(cli, papers, tmp_path):
    result = fuzzy(
        papers / "te5.dft", None, {"P": "tri(0.1, 0.2, 0.3)"}, alphas=[0, 1], measure="mttf"
    )
    assert fuzzy_plot(result).x_label == "Mean time to failure"
    options = ["--set", f"b={ROUGH['b']}", "--measure", "mttf", "--alpha", 0]
    run = cli("fuzzy", papers / "fuzzy_pand.dft", *options, "--plot", tmp_path / "a.svg")
    assert run.status == 2 and "infinity" in run.err


def run_python(*arguments, **variables):
    command, environment = [sys.executable, *map(str, arguments)], {**os.environ, **variables}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_plot_ignores_a_missing_backend_and_a_matplotlibrc(cli, papers, tmp_path):
    command = ["quantify", papers / "te5.dft", "-t", 5, "--plot"]
    plain, styled, settings = (tmp_path / name for name in ("a.svg", "b.svg", "matplotlibrc"))
    settings.write_text("axes.facecolor: black\nfont.size: 30\nsavefig.bbox: tight\n")
    variables = {"MPLBACKEND": "absent_inline", "MATPLOTLIBRC": str(settings)}
    run_python("-m", "temporal_algebra", *command, styled, **variables)
    cli(*command, plain)
    assert styled.read_bytes() == plain.read_bytes()


def test_the_caller_keeps_the_backend_that_it_asked_for():
    program = (
        "from temporal_algebra.reporting.plots import Line, Plot, rendered;"
        "rendered(Plot('x', 'y', Line('a', [0, 1], [0, 1])), 'svg');"
        "import matplotlib, os; print(matplotlib.get_backend(), os.environ['MPLBACKEND'])"
    )
    assert run_python("-c", program, MPLBACKEND="pdf").split() == ["pdf", "pdf"]


def test_the_callers_style_neither_shows_nor_changes_even_under_threads(papers):
    plot = curve_plot(quantify(papers / "te5.dft", [0, 5]))
    plain = rendered(plot, "svg")
    style = {"axes.facecolor": "black", "font.family": ["serif"], "svg.hashsalt": "theirs"}
    with matplotlib.rc_context(style), ThreadPoolExecutor(3) as pool:
        assert set(pool.map(rendered, [plot] * 3, ["svg"] * 3)) == {plain}
        assert {key: matplotlib.rcParams[key] for key in style} == style
