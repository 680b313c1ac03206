"""The chain and its measures."""

import re
from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from temporal_algebra.api.chain import MarkovChain
from temporal_algebra.cli.views.signs import has_unicode
from temporal_algebra.markov.view import READABLE_STATES
from temporal_algebra.typesetting.text import counted, figure

_GREEK = {"lambda": "λ", "mu": "μ", "nu": "ν"}
_WIDTH = 94
_WRONG_SHOWN = 8
_LONGEST_FORMULA = 3000
_STEADY = {
    "mttf": "Mean time to first failure",
    "unavailability": "Steady unavailability",
    "availability": "Steady availability",
    "frequency": "Failure frequency",
    "mtbf": "Mean time between failures",
    "mean_down_time": "Mean down time",
}
_IN_TIME = {
    "unreliability": "Unreliability",
    "point_unavailability": "Point unavailability",
    "point_availability": "Point availability",
    "mean_unavailability": "Mean unavailability",
    "mean_availability": "Mean availability",
    "point_frequency": "Point frequency",
    "expected_failures": "Expected failures",
}


def render(
    result: MarkovChain, all_states: bool = False, all_wrong: bool = False
) -> RenderableType:
    """A small chain is shown in full, and with symbols its generator and equations too."""
    is_small = result.modules == 1 and result.states <= READABLE_STATES
    blocks: list[RenderableType] = [_summary(result)]
    if is_small or all_states:
        blocks.append(_states(result))
        if len(result.start) > 1:
            chances = (f"{state + 1} ({chance})" for state, chance in result.start.items())
            blocks.append(Text(f"It starts in {', '.join(chances)}"))
    if is_small and result.symbols:
        blocks.append(_generator(result))
    if (is_small or all_states) and result.symbols:
        blocks.append(_equations(result))
    if result.wrong_count:
        blocks.append(_wrong(result, None if all_wrong else _WRONG_SHOWN))
    blocks += _numbers(result)
    if result.formulas:
        blocks.append(Group(*_formulas(result)))
    if result.skipped:
        notes = (f"No {what}: {why}." for what, why in result.skipped.items())
        blocks.append(Text("\n".join(notes), style="dim"))
    return Group(*[part for block in blocks for part in (Text(), block)][1:])


def _table(*headings: str) -> Table:
    table = Table(box=None, pad_edge=False, header_style="dim", show_header=any(headings))
    for heading in headings:
        table.add_column(heading, overflow="fold")
    return table


def _summary(result: MarkovChain) -> Text:
    counts = (
        f"{counted(result.states, 'state')}, {result.failed_states:,} failed; "
        f"{counted(result.transitions, 'transition')}"
    )
    if result.modules > 1:
        return Text(f"{result.modules:,} independent modules, with in all {counts}")
    return Text(counts if result.rule == "default" else f"{counts}; {result.rule} rule")


def _states(result: MarkovChain) -> Table:
    moves: list[list[str]] = [[] for _ in result.labels]
    for source, target, rate in result.moves:
        moves[source].append(f"{target + 1} ({_greek(rate)})")
    table, failed = _table("", "state", "top", "goes to (rate)"), set(result.top_states)
    for state, label in enumerate(result.labels):
        top = Text("failed", style="red") if state in failed else ""
        table.add_row(str(state + 1), Text(label), top, Text(", ".join(moves[state])))
    return table


def _generator(result: MarkovChain) -> RenderableType:
    from temporal_algebra.closed_form.printers import to_text

    rows = [[_greek(to_text(entry)) for entry in row] for row in result.generator.tolist()]
    table = _table("Q", *(str(state + 1) for state in range(result.states)))
    if is_wide := sum(max(map(len, column)) + 2 for column in zip(*rows, strict=True)) > _WIDTH:
        for state, row in enumerate(rows):
            row[state] = "0" if row[state] == "0" else "−Σ"
    for number, row in enumerate(rows, 1):
        table.add_row(str(number), *map(Text, row))
    return Group(table, *[Text("Σ is the sum of the row's other rates.", style="dim")] * is_wide)


def _equations(result: MarkovChain) -> RenderableType:
    from temporal_algebra.cli.views.formula import Equation
    from temporal_algebra.closed_form.printers import to_text

    numbered = enumerate(result.equations, 1)
    return Group(*(Equation(f"P_{n}'(t)", _greek(to_text(each.rhs))) for n, each in numbered))


def _wrong(result: MarkovChain, most: int | None) -> RenderableType:
    shown = result.wrong_transitions[:most]
    table = _table("from", "repair of", "goes to", "the top event then")
    for each in shown:
        if each.top == each.top_by_rule:
            verdict = "is right for now, but the order is not"
        else:
            verdict = "holds, but seems not to" if each.top else "seems to hold, but does not"
        table.add_row(each.source, Text(each.repaired), each.target, verdict)
    part = "" if len(shown) == result.wrong_count else f"; the first {len(shown):,}"
    return Group(Text(f"The rule is wrong on {result.wrong_count:,} transitions{part}:"), table)


def _numbers(result: MarkovChain) -> Iterator[Table]:
    steady = _table("", "")
    for name, title in _STEADY.items():
        if (value := getattr(result, name)) is not None:
            steady.add_row(title, figure(value))
    if steady.row_count:
        yield steady
    for first in range(0, len(result.times), 4):
        columns = slice(first, first + 4)
        table = _table("At time", *map(figure, result.times[columns]))
        table.columns[0].min_width = max(map(len, _STEADY.values()))
        for name, title in _IN_TIME.items():
            if values := getattr(result, name):
                table.add_row(title, *map(figure, values[columns]))
        yield table


def _formulas(result: MarkovChain) -> Iterator[RenderableType]:
    from temporal_algebra.cli.views.formula import Equation
    from temporal_algebra.closed_form.printers import to_text

    for name, formula in result.formulas.items():
        if name == "point_unavailability" and formula == result.formulas.get("unreliability"):
            continue
        text = "infinite" if formula.is_infinite else _greek(to_text(formula))
        if len(text) > _LONGEST_FORMULA:
            text = f"({len(text):,} characters, which --json gives)"
        yield Equation((_STEADY | _IN_TIME)[name], text)
    if result.conditions:
        yield Text(f"provided that {_greek(', '.join(map(to_text, result.conditions)))}")


def _greek(text: str) -> str:
    if not has_unicode():
        return text
    return re.sub(r"\b(lambda|mu|nu)_", lambda found: f"{_GREEK[found[1]]}_", text)
