"""Expressions in the paper's signs, where the terminal has them."""

import sys

from temporal_algebra.algebra.nodes import TemporalEvent
from temporal_algebra.algebra.printers import to_text, to_unicode


def has_unicode() -> bool:
    return (sys.stdout.encoding or "utf-8").lower().startswith("utf")


def signs(expression: TemporalEvent) -> str:
    return to_unicode(expression) if has_unicode() else to_text(expression)
