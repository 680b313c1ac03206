"""How a notebook shows the results of `quantify` and `analyze`."""

from collections.abc import Iterator
from html import escape
from typing import TYPE_CHECKING

from temporal_algebra.api._tables import TextTable, as_html
from temporal_algebra.typesetting.text import figure, listed

if TYPE_CHECKING:
    from temporal_algebra.api.analyze import Analysis
    from temporal_algebra.api.quantify import Quantities

_OVER_TIME = ("unreliability", "unreliability_low", "reliability", "density", "hazard")
_LONG_RUN = ("unavailability", "frequency", "mtbf", "mean_down_time")
_LONGEST_LATEX = 6000


def quantities_html(result: "Quantities") -> str:
    """The headings are the names of the fields."""
    columns = {name: values for name in _OVER_TIME if (values := getattr(result, name))}
    times = list(map(figure, result.times)) or ["any"]
    rows = [[time, *map(figure, row)] for time, *row in zip(times, *columns.values(), strict=False)]
    caption = f"A race is open at {listed(result.races)}" if result.races else ""
    tables = [TextTable(caption, ["time", *columns], rows)] if columns else []
    reached = zip(result.levels or (), result.time_to_level or (), strict=True)
    others = _measures(result, ("mttf", "mttf_high"))
    others += [[f"time to reach {level:g}", figure(time)] for level, time in reached]
    return as_html(tables + [TextTable("", ["measure", "value"], others)] * bool(others))


def analysis_html(result: "Analysis") -> str:
    return "".join(f"<h4>{title}</h4>{content}" for title, content in _parts(result))


def _parts(result: "Analysis") -> Iterator[tuple[str, str]]:
    if result.quantities:
        yield "Results", quantities_html(result.quantities)
    if result.chain and (rows := _measures(result.chain, _LONG_RUN)):
        yield "In the long run", as_html([TextTable("", ["measure", "value"], rows)])
    if result.form:
        title = "Minimal form" if result.form.proven_minimal else "Form, not proven minimal"
        yield title, _mathematics(result.form._repr_latex_())
    if result.sequences:
        yield "Minimal cut sequences", result.sequences._repr_html_()
    if formula := result.integrals or result.formula:
        yield "Formula", _mathematics(formula._repr_latex_())
    if result.skipped:
        reasons = list(result.skipped.items())
        yield "Left out or cut short", as_html([TextTable("", ["part", "reason"], reasons)])


def _mathematics(latex: str) -> str:
    return f"<p>{escape(latex) if len(latex) <= _LONGEST_LATEX else 'Too long to show here.'}</p>"


def _measures(result: object, names: tuple[str, ...]) -> list[list[str]]:
    values = {name: getattr(result, name) for name in names}
    return [[name, figure(value)] for name, value in values.items() if value is not None]
