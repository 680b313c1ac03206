"""The cuts of `fuzzy`, and how they were found."""

from rich.console import RenderableType

from temporal_algebra.api._study_tables import fuzzy_tables
from temporal_algebra.api.fuzzy import FuzzyResult
from temporal_algebra.cli.views._tables import laid_out
from temporal_algebra.typesetting.text import listed

_TRENDS = {
    "rises": "It rises with {}.",
    "falls": "It falls with {}.",
    "no effect": "It does not depend on {}.",
    "unknown": "It may rise or fall with {}: the extremes come from a global search.",
}


def render(result: FuzzyResult) -> RenderableType:
    remarks = [
        sentence.format(listed(names))
        for trend, sentence in _TRENDS.items()
        if (names := [name for name, found in result.trends.items() if found == trend])
    ]
    return laid_out(fuzzy_tables(result), "", *remarks)
