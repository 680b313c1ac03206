"""The list of `sequences`."""

from rich.console import Group, RenderableType
from rich.text import Text

from temporal_algebra.algebra.names import written_name
from temporal_algebra.api.sequences import Sequences
from temporal_algebra.cli.views.signs import has_unicode
from temporal_algebra.forms.terms import count_text

_COLUMN = 12
_MOST_LENGTHS = 5


def render(result: Sequences, most: int | None = 20) -> RenderableType:
    """Plain lines, at most `most`, since a long table is slow to lay out."""
    arrow = " → " if has_unicode() else " -> "
    shown = result.sequences[:most]
    lines = [arrow.join(map(written_name, names)) or "(no failure needed)" for names in shown]
    parts = []
    if result.probabilities:
        heading = "".join(f"{f't = {time:g}':{_COLUMN}} " for time in result.times)
        parts.append(Text(heading.rstrip(), style="dim"))
        lines = [
            "".join(f"{value:<{_COLUMN}.4e} " for value in values) + line
            for line, values in zip(lines, result.probabilities, strict=False)
        ]
    if lines:
        parts.append(Text("\n".join(lines + ["..."] * (len(shown) != result.count))))
    return Group(*parts, Text(_summary(result), style="dim"))


def _summary(result: Sequences) -> str:
    noun = "minimal " * result.minimal + "cut sequence" + "s" * (result.count != 1)
    if result.max_length is not None:
        noun += f" of length {result.max_length} or less"
    if result.count is None or result.count_by_length is None:
        return f"The {noun} were not counted within the budget."
    counts = list(result.count_by_length.items())
    parts = [f"{count_text(count)} of length {size}" for size, count in counts[:_MOST_LENGTHS]]
    if len(counts) > _MOST_LENGTHS:
        parts.append(f"and the others up to length {counts[-1][0]}")
    return f"{count_text(result.count)} {noun}{': ' * bool(parts)}{', '.join(parts)}."
