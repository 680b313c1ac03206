"""The sets of `cutsets`."""

from rich.console import Group, RenderableType
from rich.text import Text

from temporal_algebra.api.cutsets import CutSets


def render(result: CutSets) -> RenderableType:
    noun = f"minimal {'path' if result.paths else 'cut'} set{'' if result.count == 1 else 's'}"
    orders = ", ".join(f"{n:,} of order {order}" for order, n in result.count_by_order.items())
    parts: list[RenderableType] = [Text(f"{result.count:,} {noun}{orders and ': '}{orders}")]
    if result.cut_sets:
        if not result.complete:
            parts.append(Text(f"The first {len(result.cut_sets):,}:"))
        parts.append(_lines(result))
    if bounds := result.bounds:
        parts.append(Text(f"Exact probability    {bounds.exact:.10g}", style="bold"))
        parts.append(Text(f"Min-cut upper bound  {bounds.min_cut_upper_bound:.10g}"))
        parts.append(Text(f"Rare-event bound     {bounds.rare_event:.10g}"))
    return Group(*parts)


def _lines(result: CutSets) -> Text:
    """Plain lines, since a table of 100,000 rows takes a minute to lay out."""
    lines = [f"  {{{', '.join(names)}}}" for names in result.cut_sets]
    if result.probabilities is not None:
        lines = [f"  {p:.4e}{line}" for p, line in zip(result.probabilities, lines, strict=True)]
    return Text("\n".join(lines))
