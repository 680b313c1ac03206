"""The points or the percentiles of `sweep`."""

from rich.console import RenderableType

from temporal_algebra.api._study_tables import sweep_tables
from temporal_algebra.api.sweep import Sweep
from temporal_algebra.cli.views._tables import laid_out


def render(result: Sweep, saved_as: str | None = None) -> RenderableType:
    remarks = [] if saved_as is None else [f"Every point is in {saved_as}."]
    return laid_out(sweep_tables(result), *remarks)
