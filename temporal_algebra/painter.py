"""Lends the drawing code to the lower layers, and loads it only when a picture is asked for."""

from typing import TYPE_CHECKING

from temporal_algebra.model import display

if TYPE_CHECKING:
    from temporal_algebra.markov.view import ChainView
    from temporal_algebra.model.chain import ChainModel
    from temporal_algebra.model.tree import FaultTree


class _Painter:
    def model_svg(self, model: "FaultTree | ChainModel") -> str:
        from temporal_algebra.reporting.draw import draw

        return draw(model).to_svg()

    def chain_dot(self, chain: "ChainView") -> str:
        from temporal_algebra.reporting.pictures.dot import chain_dot

        return chain_dot(chain)


def install() -> None:
    display.painter = _Painter()
