"""The equations of `importance --symbolic`."""

from rich.console import Group, RenderableType

from temporal_algebra.api.derivatives import Derivatives
from temporal_algebra.cli.views.formula import Equation, legend, provisos


def render(result: Derivatives) -> RenderableType:
    equations = [Equation(*sides) for sides in result.equations()]
    return Group(*equations, *provisos(result.conditions), "", *legend(result.symbols))
