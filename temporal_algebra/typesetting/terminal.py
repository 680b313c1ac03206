"""Renders blocks as lines of text for a terminal. A user's text stays text: it styles nothing."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, zip_longest
from unicodedata import combining, east_asian_width

from temporal_algebra.errors import codes_spelt_out
from temporal_algebra.typesetting.blocks import (
    Block,
    Cell,
    Equation,
    Facts,
    Heading,
    Paragraph,
    Share,
    Table,
)
from temporal_algebra.typesetting.line_breaks import nested_lines, text_lines
from temporal_algebra.typesetting.text import figure

_STYLES = {
    "note": "2",
    "strong": "1",
    "good": "1;32",
    "bad": "1;31",
    "heading": "1;36",
    "reason": "36",
}
"""Parameters of ECMA-48's Select Graphic Rendition."""
_TYPED_SIGNS = {
    " · ": " * ",
    "·": " * ",
    "◁": "<",
    "⊴": "<=",
    "△": "~",
    "⊥": "never",
    "⊤": "always",
    "→": "->",
    "▁": "_",
    "█": "#",
    "λ_": "lambda_",
    "μ_": "mu_",
    "ν_": "nu_",
}
_SIGN_OR_NAME = re.compile("|".join(['"[^"]*"', *_TYPED_SIGNS]))
_GAP = "  "
_NARROWEST_COLUMN = 30
_MOST_INDENT = 24
_WIDEST_REASON = 32


@dataclass(frozen=True)
class Terminal:
    """What a terminal can show.

    >>> print(Terminal(unicode=False).text(["A → B", Facts("f", [("Mean", 2 / 3)], digits=3)]))
    A -> B
    Mean: 0.667
    """

    width: int = 100
    unicode: bool = True
    colour: bool = False
    wrap: bool = True
    """Without it, each paragraph and each row of a table stays on one line."""

    def text(self, blocks: Iterable[Block]) -> str:
        """The blocks from the first heading on are indented under their headings."""
        lines: list[str] = []
        inner, indent = self, ""
        for is_step, group in groupby(blocks, key=_is_step):
            if is_step:
                steps = [block for block in group if isinstance(block, Equation)]
                lines += (indent + line for line in inner._steps(steps))
                continue
            for block in group:
                if isinstance(block, Heading):
                    inner, indent = replace(self, width=self.width - len(_GAP)), _GAP
                    lines += ["", *self._heading(block)]
                else:
                    lines += (indent + line for line in inner._lines(block))
        return "\n".join(line.rstrip(" ") for line in lines)

    def _lines(self, block: str | Paragraph | Table | Facts | Equation) -> Iterable[str]:
        match block:
            case str():
                return self._wrapped(block)
            case Paragraph():
                return self._paragraph(block)
            case Facts(rows=[(label, value)]):
                return self._wrapped(f"{label}: {self._cell(value, block.digits)}")
            case Facts():
                return self._table(Table(block.key, ["", ""], block.rows, digits=block.digits))
            case Table():
                return self._table(block)
            case Equation():
                return self._equation(block)

    def _heading(self, heading: Heading) -> Iterator[str]:
        title, remark = self._plain(heading.title), self._plain(heading.remark)
        yield self._styled(title, "heading") + _GAP + self._styled(remark, "note")

    def _paragraph(self, paragraph: Paragraph) -> Iterator[str]:
        toned = len(self._plain(paragraph.text))
        for line in self._wrapped(str(paragraph)):
            yield self._styled(line[:toned], paragraph.tone) + line[toned:]
            toned = max(0, toned - len(line) - 1)

    def _wrapped(self, text: str) -> list[str]:
        text = self._plain(text)
        if not self.wrap or len(text) <= self.width:
            return [text]
        return textwrap.wrap(text, self.width, break_long_words=False, break_on_hyphens=False)

    def _equation(self, equation: Equation) -> Iterator[str]:
        left = self._plain(equation.left or "")
        indent = min(len(left) + 3, _MOST_INDENT, self.width // 2)
        lead = f"{self._styled(left, 'strong')} = "
        room = max(self.width - len(left) - 3, 8)
        for part in self._plain(equation.right).split("\n"):
            first, *others = text_lines(part, room)
            yield lead + first
            yield from (" " * indent + line for line in others)
            lead = " " * (len(left) + 1)

    def _steps(self, steps: Sequence[Equation]) -> Iterator[str]:
        """A chain of equal expressions, with the reasons in a column beside it."""
        reasons = [self._plain(step.reason) for step in steps]
        beside = min(max(map(len, reasons)), _WIDEST_REASON)
        room = max(self.width - beside - 6, _NARROWEST_COLUMN)
        sides = [nested_lines(self._plain(step.right), room) for step in steps]
        width = max(_width(line) for lines in sides for line in lines)
        for step, lines, reason in zip(steps, sides, reasons, strict=True):
            lead = "  " if step.left is None else "= "
            for line, why in zip_longest(
                lines, textwrap.wrap(reason, _WIDEST_REASON), fillvalue=""
            ):
                yield f"{lead}{_padded(line, width)}   {self._styled(why, 'reason')}"
                lead = "  "

    def _table(self, table: Table) -> Iterator[str]:
        """Long texts are wrapped. Columns that still do not fit go on below, beside the first."""
        rows = [[self._cell(c, table.digits) for c in row] for row in table.indented]
        tones = list(table.tones)
        if any(table.header):
            rows.insert(0, list(map(self._plain, table.header)))
            tones.insert(0, "note")
        if not rows:
            return
        widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
        if self.wrap:
            self._narrow(widths, rows)
        for number, columns in enumerate(self._column_groups(widths)):
            if number:
                yield ""
            for row, tone in zip_longest(rows, tones, fillvalue="plain"):
                cells = [text_lines(row[c], widths[c]) for c in columns]
                for line in zip_longest(*cells, fillvalue=""):
                    padded = (
                        _padded(cell, widths[c]) for cell, c in zip(line, columns, strict=True)
                    )
                    yield self._styled(_GAP.join(padded).rstrip(" "), tone)

    def _narrow(self, widths: list[int], rows: Sequence[Sequence[str]]) -> None:
        """Take what the table is too wide from its widest columns, without splitting a word."""
        for column in sorted(range(len(widths)), key=lambda c: -widths[c]):
            excess = sum(widths) + len(_GAP) * (len(widths) - 1) - self.width
            if excess > 0 and widths[column] > _NARROWEST_COLUMN:
                words = (_width(word) for row in rows for word in row[column].split())
                widths[column] = max(widths[column] - excess, _NARROWEST_COLUMN, *words)

    def _column_groups(self, widths: Sequence[int]) -> list[list[int]]:
        groups, used = [[0]], widths[0]
        for column, width in enumerate(widths[1:], 1):
            used += len(_GAP) + width
            if self.wrap and used > self.width and len(groups[-1]) > 1:
                groups.append([0])
                used = widths[0] + len(_GAP) + width
            groups[-1].append(column)
        return groups

    def _cell(self, cell: Cell, digits: int) -> str:
        if isinstance(cell, str):
            return self._plain(cell)
        return str(cell) if isinstance(cell, int | Share) else figure(cell, digits)

    def _plain(self, text: str) -> str:
        if not self.unicode:
            text = _SIGN_OR_NAME.sub(lambda found: _TYPED_SIGNS.get(found[0], found[0]), text)
        return text if text.isprintable() else codes_spelt_out(text)

    def _styled(self, text: str, style: str) -> str:
        is_styled = self.colour and text and style in _STYLES
        return f"\x1b[{_STYLES[style]}m{text}\x1b[0m" if is_styled else text


def _is_step(block: Block) -> bool:
    return isinstance(block, Equation) and not block.left


def _width(text: str) -> int:
    """How many columns of a terminal the text takes."""
    if text.isascii():
        return len(text)
    return sum(2 if east_asian_width(sign) in "WF" else not combining(sign) for sign in text)


def _padded(text: str, width: int) -> str:
    return text + " " * (width - _width(text))
