"""A picture as TikZ."""

from collections.abc import Iterator

from temporal_algebra.reporting.escaping import latex_text
from temporal_algebra.reporting.pictures.lettering import text_width
from temporal_algebra.reporting.pictures.shapes import (
    Box,
    Circle,
    Colour,
    Group,
    Path,
    Picture,
    Shape,
    Text,
)

COLOUR_DEFINITIONS = "\n".join(
    rf"\definecolor{{{colour.name}}}{{HTML}}{{{colour[1:].upper()}}}" for colour in Colour
)
_ANCHORS = {"start": "base west", "middle": "base", "end": "base east"}


def to_tikz(picture: Picture, scale: float) -> str:
    r"""The picture at `scale` points to the pixel; it needs the report's \lettering macro."""
    options = (
        f"x={scale:.4f}pt, y=-{scale:.4f}pt, line width={scale:.2f}pt, line join=round, "
        "inner sep=0pt, baseline=(current bounding box.north)"
    )
    frame = rf"\useasboundingbox (0,0) rectangle {_point(picture.width, picture.height)};"
    commands = _commands(Group(0, 0, picture.shapes), 0, 0, scale)
    return "\n".join([rf"\begin{{tikzpicture}}[{options}]", frame, *commands, r"\end{tikzpicture}"])


def _commands(shape: Shape, x: float, y: float, scale: float) -> Iterator[str]:
    match shape:
        case Group():
            for inner in shape.shapes:
                yield from _commands(inner, x + shape.x, y + shape.y, scale)
        case Text():
            size, room = shape.size * scale, text_width(shape.text, shape.size) * scale
            yield (
                rf"\node[anchor={_ANCHORS[shape.anchor]}, text={shape.colour.name}] "
                rf"at {_point(x + shape.x, y + shape.y)} "
                rf"{{\lettering{{{size:.1f}}}{{{room:.1f}pt}}{{{latex_text(shape.text)}}}}};"
            )
        case Box():
            left, top = x + shape.left, y + shape.top
            yield (
                rf"\draw[{shape.stroke.name}, fill={shape.fill.name}, "
                rf"rounded corners={shape.radius * scale:.1f}pt] {_point(left, top)} "
                rf"rectangle {_point(left + shape.width, top + shape.height)};"
            )
        case Circle():
            centre = _point(x + shape.x, y + shape.y)
            yield rf"\draw[LINE, fill={shape.fill.name}] {centre} circle ({shape.radius:g});"
        case Path():
            options = (
                shape.stroke.name + ", densely dashed" * shape.dashed + ", thick" * shape.thick
            )
            route = _point(x + shape.start[0], y + shape.start[1])
            for step in shape.steps:
                at = [_point(x + step[i], y + step[i + 1]) for i in range(0, len(step), 2)]
                route += (" -- {}" if len(at) == 1 else " .. controls {} and {} .. {}").format(*at)
            if shape.fill:
                options, route = f"{options}, fill={shape.fill.name}", f"{route} -- cycle"
            yield rf"\draw[{options}] {route};"


def _point(x: float, y: float) -> str:
    return f"({x:.1f},{y:.1f})"
