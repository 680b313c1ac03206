"""The catalogue, one theorem in detail, and the theorems that a proof cites."""

from collections.abc import Iterable, Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from temporal_algebra.algebra.names import written_name
from temporal_algebra.api.theorems import Theorems
from temporal_algebra.cli.views.signs import signs
from temporal_algebra.rewriting.catalogue import Case, title
from temporal_algebra.rewriting.replay import Theorem


def render(result: Theorems) -> RenderableType:
    if not result.cases:
        hint = "\ntemporal-algebra theorems NUMBER gives the meaning and the cases of one."
        return Group(statements(result), Text(hint, "dim"))
    parts: list[RenderableType] = []
    for theorem, cases in result.cases.items():
        parts += [Text(f"{title(theorem.name)}: {_statement(theorem)}", "bold")]
        parts += [Text(f"typed: {theorem.statement}", "dim"), Text(theorem.meaning)]
        parts += ["", _table(cases), ""]
    return Group(*parts[:-1])


def statements(theorems: Iterable[Theorem]) -> RenderableType:
    table = Table.grid(padding=(0, 2))
    table.add_column(justify="right", style="cyan")
    table.add_column(overflow="fold")
    for theorem in theorems:
        table.add_row(Text(theorem.name), Text(_statement(theorem)))
    return table


def _statement(theorem: Theorem) -> str:
    condition = f"  for basic {' '.join(map(str, theorem.basic))}" if theorem.basic else ""
    return f"{signs(theorem.left)} = {signs(theorem.right)}{condition}"


def _table(cases: Sequence[Case]) -> Table:
    table = Table(box=None, pad_edge=False, header_style="dim")
    table.add_column("order")
    for heading in (*map(written_name, cases[0].dates), "left", "right"):
        table.add_column(Text(heading), justify="right")
    table.add_column("")
    for case in cases:
        dates = (*case.dates.values(), case.left, case.right)
        cells = ("never" if date is None else str(date) for date in dates)
        remark = "ruled out for basic events" if case.excluded else ""
        table.add_row(Text(_order(case)), *cells, remark, style="dim" if case.excluded else "")
    return table


def _order(case: Case) -> str:
    together = (
        " with ".join(written_name(name) for name, its in case.dates.items() if its == date)
        for date in sorted({date for date in case.dates.values() if date is not None})
    )
    return ", then ".join(together) or "none occurs"
