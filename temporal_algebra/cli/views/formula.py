"""The equations of `formula`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from rich.console import Console, ConsoleOptions, Group, RenderableType
from rich.text import Text
from sympy import Ne

from temporal_algebra.api.formula import Formula
from temporal_algebra.closed_form.printers import to_text
from temporal_algebra.typesetting.text import listed

_MOST_INDENT = 24


def render(result: Formula, longest: int | None = None) -> RenderableType:
    """With `longest`, whole equations of about so many characters in all are shown."""
    equations = list(_equations(result, longest))
    if not equations:
        return Text("The formula is too long to show here; the formula command prints it.")
    parts: list[RenderableType] = [*equations]
    if left_out := 1 + len(result.definitions) - len(equations):
        note = f"... and {left_out:,} more, which the formula command prints."
        return Group(*parts, Text(note, style="dim"))
    parts += provisos(result.conditions)
    if result.races:
        parts.append(Text(f"A race is open at {listed(result.races)}: this is the worst case."))
    if longest is None and len(symbols := result.symbols) > 1:
        parts += [Text(), *legend(symbols)]
    return Group(*parts)


@dataclass
class Equation:
    """Its lines are broken before an operator, outside as many brackets as possible."""

    left: str
    right: str

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        indent = min(len(self.left) + 3, _MOST_INDENT, options.max_width // 2)
        line, start = Text.assemble((self.left, "bold"), " = "), 0
        while start < len(self.right):
            end = self._line_end(start, max(options.max_width - len(line), 8))
            yield line.append(self.right[start:end].strip())
            line, start = Text(" " * indent), end

    def _line_end(self, start: int, room: int) -> int:
        text = self.right[start : start + room + 2]
        if len(text) <= room:
            return len(self.right)
        depth, breaks = 0, []
        for place, sign in enumerate(text[: room + 1]):
            depth += (sign in "([") - (sign in ")]")
            is_sum = text[place : place + 2] in (" +", " -")
            if place and (is_sum or (sign in " */" and "*" not in text[place - 1 : place + 2 : 2])):
                breaks.append((place > room // 3, -depth, is_sum, place))
        return start + (max(breaks)[-1] if breaks else room)


def _equations(result: Formula, longest: int | None) -> Iterator[Equation]:
    used = 0
    for left, right in result.equations():
        used += len(left) + len(right)
        if longest is not None and used > longest:
            return
        yield Equation(left, right)


def provisos(conditions: Iterable[Ne]) -> Iterator[Text]:
    for place, condition in enumerate(conditions):
        yield Text(f"{'and' if place else 'provided that':>13} {to_text(condition)}")


def legend(symbols: Mapping[str, str]) -> Iterator[Text]:
    width = min(max(map(len, symbols)), _MOST_INDENT)
    for name, meaning in symbols.items():
        yield Text.assemble(f"{name:{width}}  ", (meaning, "dim"))
