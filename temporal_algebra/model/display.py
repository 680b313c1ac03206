"""Lets a notebook draw a tree, although the model knows nothing of drawing."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from temporal_algebra.model.tree import FaultTree

MOST_ELEMENTS = 500

painter: "Callable[[FaultTree], str] | None" = None
"""Gives a tree's SVG. The package's root, which stands above all layers, supplies it."""
