"""A derivation as the paper would print it."""

from collections.abc import Iterator
from dataclasses import dataclass

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderableType
from rich.measure import Measurement
from rich.table import Table
from rich.text import Text

from temporal_algebra.cli.views.signs import signs
from temporal_algebra.rewriting.derivation import Derivation, Step

_WIDEST_CITATION = 30


@dataclass
class _Line:
    """An expression whose rows break before a plus sign, and not inside a pair."""

    text: str

    def __rich_measure__(self, console: Console, options: ConsoleOptions) -> Measurement:
        return Measurement(1, cell_len(self.text))

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        row, *terms = self.text.split(" + ")
        for term in terms:
            if cell_len(row) + cell_len(term) + 3 > options.max_width:
                yield Text(row)
                row = ""
            row += f" + {term}"
        yield Text(row)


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
        table.add_row("=" if place else " ", _Line(line), Text(cited))
    return table
