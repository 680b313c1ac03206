"""What IPython would show for each kind of result."""

import pytest

import temporal_algebra as ta

formatters = pytest.importorskip("IPython.core.formatters")


def shown(result):
    bundle, _ = formatters.DisplayFormatter().format(result)
    del bundle["text/plain"]
    return bundle


@pytest.mark.parametrize(
    ("function", "arguments", "kind"),
    [
        (ta.load, [], "image/svg+xml"),
        (ta.draw, [], "image/svg+xml"),
        (ta.form, [], "text/latex"),
        (ta.sequences, [5], "text/html"),
        (ta.cutsets, [], "text/html"),
        (ta.importance, [5], "text/html"),
    ],
)
def test_results_show_themselves(papers, function, arguments, kind):
    assert list(shown(function(papers / "te5.dft", *arguments))) == [kind]


@pytest.mark.parametrize(("function", "sign"), [(ta.formula, "e^{-"), (ta.chain, r"\lambda")])
def test_mathematics_is_typeset_within_the_page(papers, function, sign):
    bundle = shown(function(papers / "te5.dft", symbolic=True))
    assert list(bundle) == ["text/html"]
    assert "$$\\begin{aligned}" in bundle["text/html"] and sign in bundle["text/html"]


def test_quantities_show_every_measure_that_was_asked_for(papers):
    result = ta.quantify(papers / "te5.dft", [1, 5], mttf=True, curves=True, levels=[0.5])
    page = shown(result)["text/html"]
    for value in (0.538300560249, result.mttf, result.hazard[0], result.time_to_level[0]):
        assert f"<td>{value:.10g}</td>" in page


def test_an_analysis_shows_its_parts_and_names_stay_text(odd_tree):
    page = shown(ta.analyze(odd_tree, 1))["text/html"]
    assert all(
        f"<h4>{title}</h4>" in page for title in ("Unreliability", "Minimal form", "Formula")
    )
    assert "&lt;script&gt;" in page and "<script" not in page and "<img" not in page
