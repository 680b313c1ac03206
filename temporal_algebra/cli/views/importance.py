"""The measures of `importance`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rich.cells import cell_len, set_cell_size
from rich.console import Console, ConsoleOptions, Group, RenderableType
from rich.text import Text

from temporal_algebra.api.importance import Importance, joint_lines, measures_table

_GAP = 2


def render(result: Importance) -> RenderableType:
    caption, headings, rows = measures_table(result)
    return Group(Text(caption), _Columns([headings, *rows]), *map(Text, joint_lines(result)))


@dataclass
class _Columns:
    """Columns that do not fit go on in a block below, so that no name or figure is cut."""

    rows: Sequence[Sequence[str]]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        widths = [max(map(cell_len, column)) for column in zip(*self.rows, strict=True)]
        blocks: list[list[int]] = []
        room = 0
        for column, width in enumerate(widths[1:], 1):
            if _GAP + width > room:
                blocks.append([])
                room = options.max_width - widths[0]
            blocks[-1].append(column)
            room -= _GAP + width
        for block in blocks:
            heading, *lines = (
                set_cell_size(row[0], widths[0])
                + "".join(row[c].rjust(_GAP + widths[c]) for c in block)
                for row in self.rows
            )
            yield Text("\n" * (block is not blocks[0]) + heading, style="dim")
            yield Text("\n".join(lines))
