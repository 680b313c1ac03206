"""Expressions as typed text, as the paper's signs and as LaTeX. All three parse back."""

from collections.abc import Callable, Mapping

from temporal_algebra.algebra.names import latex_name, written_name
from temporal_algebra.algebra.nodes import (
    Always,
    And,
    Before,
    Event,
    InclusiveBefore,
    Never,
    Or,
    Simultaneous,
    TemporalEvent,
)
from temporal_algebra.errors import BudgetExceeded

_KINDS = (Or, And, Before, InclusiveBefore, Simultaneous, Never, Always)
_TEXT = (" + ", " * ", " < ", " <= ", " ~ ", "never", "always")
_UNICODE = (" + ", "·", " ◁ ", " ⊴ ", " △ ", "⊥", "⊤")
_LATEX = (" + ", r" \cdot ", r" \lhd ", r" \unlhd ", r" \bigtriangleup ", r"\bot", r"\top")
# Shared parts are written out each time, so a small expression can have an enormous text.
_LARGEST_SIZE = 5_000_000


def to_text(expression: TemporalEvent) -> str:
    """The expression as it is typed.

    >>> to_text(Event("B") * InclusiveBefore(Event("A"), Event("B")))
    'B * (A <= B)'
    """
    return _written(expression, dict(zip(_KINDS, _TEXT, strict=True)), written_name)


def to_unicode(expression: TemporalEvent) -> str:
    """The expression in the paper's signs.

    >>> to_unicode(Event("B") * InclusiveBefore(Event("A"), Event("B")))
    'B·(A ⊴ B)'
    """
    return _written(expression, dict(zip(_KINDS, _UNICODE, strict=True)), written_name)


def to_latex(expression: TemporalEvent) -> str:
    r"""The expression for LaTeX's math mode; it needs amsmath and amssymb.

    >>> print(to_latex(Event("B") * InclusiveBefore(Event("A"), Event("B"))))
    B \cdot (A \unlhd B)
    """
    return _written(expression, dict(zip(_KINDS, _LATEX, strict=True)), latex_name)


def latex_sign(node: TemporalEvent) -> str:
    return _LATEX[_KINDS.index(type(node))]


def needs_brackets(operand: TemporalEvent, whole: TemporalEvent) -> bool:
    return bool(operand.args) and not (isinstance(whole, Or) and isinstance(operand, And))


def _written(root: TemporalEvent, signs: Mapping[type, str], name: Callable[[str], str]) -> str:
    if root.size > _LARGEST_SIZE:
        raise BudgetExceeded(f"the expression has over {_LARGEST_SIZE:,} signs when written out")
    pieces = []
    stack: list[TemporalEvent | str] = [root]
    while stack:
        item = stack.pop()
        if isinstance(item, str):
            pieces.append(item)
        elif isinstance(item, Event):
            pieces.append(name(item.name))
        elif not item.args:
            pieces.append(signs[type(item)])
        else:
            for arg in reversed(item.args):
                stack.extend([")", arg, "("] if needs_brackets(arg, item) else [arg])
                stack.append(signs[type(item)])
            stack.pop()
    return "".join(pieces)
