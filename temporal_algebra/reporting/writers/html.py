"""A document as one HTML page that needs nothing else."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from temporal_algebra.reporting.document import Document
from temporal_algebra.reporting.escaping import visible
from temporal_algebra.reporting.mathematics import to_mathml
from temporal_algebra.reporting.pictures.renderers import to_svg
from temporal_algebra.reporting.plots import Plot, rendered


def to_html(document: Document) -> str:
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: visible(value) if type(value) is str else value,
    )
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "svg": lambda picture: Markup(to_svg(picture)),
        "chart": _chart,
        "mathml": _mathml,
    }
    script = _asset("report.js")
    return environment.from_string(_asset("report.html")).render(
        document=document,
        style=Markup(_asset("report.css")),
        script=Markup(script),
        # The page's policy lets this script run, and no other.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return (files(__package__) / "page" / name).read_text(encoding="utf-8")


def _chart(plot: Plot) -> Markup:
    text = rendered(plot, "svg").decode()
    return Markup(text[text.index("<svg") :])


def _mathml(runs: Sequence[str]) -> Markup:
    """A `math` element for each run, since Chromium breaks lines only between elements."""
    return Markup("<wbr>".join(map(to_mathml, runs)))
