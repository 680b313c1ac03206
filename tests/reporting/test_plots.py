import pytest

from temporal_algebra import fuzzy, quantify
from temporal_algebra.reporting.plots import curve_plot, fuzzy_plot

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
