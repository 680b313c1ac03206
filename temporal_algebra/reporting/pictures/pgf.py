"""A picture in PGF's quick commands, which TeX runs many times faster than TikZ."""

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

DEFINITIONS = "".join(
    rf"\definecolor{{{colour.name}}}{{HTML}}{{{colour[1:].upper()}}}" + "\n" for colour in Colour
) + (
    r"""% \lettering{place}{side}{size}{room}{text}: narrowed if it exceeds its room.
\newcommand{\lettering}[5]{%
  \sbox0{\pgfinterruptpicture\fontsize{#3}{#3}\sffamily #5\endpgfinterruptpicture}%
  \ifdim\wd0>#4\sbox0{\resizebox{#4}{\height}{\box0}}\fi
  \setbox0\hbox{\shifted#1{\makebox[0pt][#2]{\box0}}}\pgfqbox0}
\newcommand{\shifted}[3]{\kern#1\raise#2\hbox{#3}}"""
)
_SIDES = {"start": "l", "middle": "c", "end": "r"}
_QUARTER_CIRCLE = 0.448
"""How far from the corner, in radii, the control points of a quarter circle lie."""


def to_pgf(picture: Picture, scale: float) -> str:
    """The picture at `scale` points to the pixel, hanging from the line; it needs `DEFINITIONS`."""
    size = _point(picture.width, picture.height, scale)
    return "\n".join(
        [
            r"\begin{pgfpicture}\pgfsetbaseline{0pt}\pgfsetroundjoin",
            rf"\pgfpathrectangle{{\pgfpointorigin}}{{\pgfqpoint{size}}}",
            rf"\pgfusepath{{use as bounding box}}\pgfsetlinewidth{{{scale:.2f}pt}}",
            *_commands(Group(0, 0, picture.shapes), 0, 0, scale),
            r"\end{pgfpicture}",
        ]
    )


def _commands(shape: Shape, x: float, y: float, scale: float) -> Iterator[str]:
    match shape:
        case Group():
            for inner in shape.shapes:
                yield from _commands(inner, x + shape.x, y + shape.y, scale)
        case Text():
            size, room = shape.size * scale, text_width(shape.text, shape.size) * scale
            yield (
                rf"\lettering{{{_point(x + shape.x, y + shape.y, scale)}}}{_SIDES[shape.anchor]}"
                rf"{{{size:.1f}}}{{{room:.1f}pt}}"
                rf"{{\textcolor{{{shape.colour.name}}}{{{latex_text(shape.text)}}}}}"
            )
        case Box():
            yield _path(_outline(shape), x, y, scale)
        case Circle():
            radius = shape.radius
            box = Box(-radius, -radius, 2 * radius, 2 * radius, shape.fill, radius)
            yield _path(_outline(box), x + shape.x, y + shape.y, scale)
        case Path():
            yield _path(shape, x, y, scale)


def _outline(box: Box) -> Path:
    right, bottom = box.left + box.width, box.top + box.height
    corners = [(box.left, box.top), (right, box.top), (right, bottom), (box.left, bottom)]
    steps: list[tuple[float, ...]] = []
    for (x, y), (dx, dy) in zip(corners, [(0, 1), (-1, 0), (0, -1), (1, 0)], strict=True):
        # (dx, dy) points back along the side that leads to this corner.
        far, near = box.radius, box.radius * _QUARTER_CIRCLE
        steps.append((x + far * dx, y + far * dy))
        if box.radius:
            controls = (x + near * dx, y + near * dy, x + near * dy, y - near * dx)
            steps.append((*controls, x + far * dy, y - far * dx))
    return Path((steps[0][0], steps[0][1]), steps[1:], box.fill, box.stroke)


def _path(path: Path, x: float, y: float, scale: float) -> str:
    style = r"\pgfsetdash{{2pt}{1.5pt}}{0pt}" * path.dashed
    style += rf"\pgfsetlinewidth{{{2 * scale:.2f}pt}}" * path.thick
    text = rf"\pgfsetstrokecolor{{{path.stroke.name}}}"
    text += rf"\pgfpathqmoveto{_point(x + path.start[0], y + path.start[1], scale)}"
    for step in path.steps:
        text += r"\pgfpathqlineto" if len(step) == 2 else r"\pgfpathqcurveto"
        text += "".join(_point(x + step[i], y + step[i + 1], scale) for i in range(0, len(step), 2))
    if path.fill:
        text += rf"\pgfpathclose\pgfsetfillcolor{{{path.fill.name}}}\pgfusepathqfillstroke"
    else:
        text += r"\pgfusepathqstroke"
    return rf"\begin{{pgfscope}}{style}{text}\end{{pgfscope}}" if style else text


def _point(x: float, y: float, scale: float) -> str:
    return f"{{{x * scale:.2f}pt}}{{{-y * scale:.2f}pt}}"
