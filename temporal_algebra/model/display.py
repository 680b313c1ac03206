"""Lets a notebook draw a model, although this layer knows nothing of drawing."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from temporal_algebra.model.chain import ChainModel
    from temporal_algebra.model.tree import FaultTree

MOST_ELEMENTS = 500

painter: "Callable[[FaultTree | ChainModel], str] | None" = None
"""Gives a model's SVG. The package's root, which stands above all layers, supplies it."""
