"""Lets models and results give their pictures, although their layers know nothing of drawing."""

from typing import TYPE_CHECKING, Protocol, cast

if TYPE_CHECKING:
    from temporal_algebra.markov.view import ChainView
    from temporal_algebra.model.chain import ChainModel
    from temporal_algebra.model.tree import FaultTree

_MOST_ELEMENTS = 500


class Painter(Protocol):
    def model_svg(self, model: "FaultTree | ChainModel") -> str: ...

    def chain_dot(self, chain: "ChainView") -> str: ...


painter = cast(Painter, None)
"""The package's root sets it before anything else runs, through `temporal_algebra.painter`."""


def notebook_svg(model: "FaultTree | ChainModel", elements: int) -> str | None:
    """A notebook shows a model as its picture, unless that would be too large to take in."""
    return painter.model_svg(model) if elements <= _MOST_ELEMENTS else None
