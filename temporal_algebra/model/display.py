"""The picture that a notebook shows for a fault tree or a Markov chain."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from temporal_algebra.model.chain import ChainModel
    from temporal_algebra.model.tree import FaultTree

_MOST_ELEMENTS = 500


def notebook_svg(model: "FaultTree | ChainModel", elements: int) -> str | None:
    """The model as SVG, or None if it has too many `elements` to take in."""
    # A stated exception to the layers: a notebook asks the model itself for its picture.
    from temporal_algebra.reporting.draw import draw

    return draw(model).to_svg() if elements <= _MOST_ELEMENTS else None
