"""The estimates of `simulate`."""

from rich.console import RenderableType

from temporal_algebra.api._study_tables import simulation_tables
from temporal_algebra.api.simulate import Simulation
from temporal_algebra.cli.views._tables import laid_out


def render(result: Simulation) -> RenderableType:
    return laid_out(simulation_tables(result))
