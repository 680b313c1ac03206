"""A derivation as the paper would print it."""

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from temporal_algebra.cli.views.signs import signs
from temporal_algebra.proof.derivation import Derivation, Step

_WIDEST_CITATION = 30


def render(derivation: Derivation, longest: int | None = None) -> RenderableType:
    """With `longest`, a line of more characters than that is cut short."""
    table = Table.grid(padding=(0, 1))
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    table.add_column(style="cyan", max_width=_WIDEST_CITATION, overflow="fold")
    for place, step in enumerate([Step(derivation.start, ()), *derivation.steps]):
        line = signs(step.expression)
        if longest is not None and len(line) > longest:
            line = f"{line[:longest]} ... ({len(line):,} characters)"
        cited = f"  by {', '.join(step.cited)}" if step.cited else ""
        table.add_row("=" if place else " ", Text(line), Text(cited))
    return table
