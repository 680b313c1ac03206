"""Writes a picture as SVG, or as PGF for LaTeX.

The SVG uses attributes and no style sheet, so that every editor reads it. The PGF uses the quick
commands, which TeX runs many times faster than TikZ.
"""

from collections.abc import Iterable, Iterator

from temporal_algebra.reporting.escaping import latex_text, xml_text
from temporal_algebra.reporting.pictures.shapes import (
    Box,
    Circle,
    Colour,
    Group,
    Path,
    Picture,
    Shape,
    Text,
    text_width,
)

_MARGIN = 14
PGF_DEFINITIONS = "".join(
    rf"\definecolor{{{colour.name}}}{{HTML}}{{{colour[1:].upper()}}}" + "\n" for colour in Colour
) + (
    r"""% \lettering{place}{side}{size}{room}{text}: narrowed if it exceeds its room.
\newcommand{\lettering}[5]{%
  \sbox0{\pgfinterruptpicture\fontsize{#3}{#3}\sffamily #5\endpgfinterruptpicture}%
  \ifdim\wd0>#4\sbox0{\resizebox{#4}{\height}{\box0}}\fi
  \setbox0\hbox{\shifted#1{\makebox[0pt][#2]{\box0}}}\pgfqbox0}
\newcommand{\shifted}[3]{\kern#1\raise#2\hbox{#3}}"""
)
"""The colours and commands that a LaTeX preamble needs for `to_pgf`."""
_SIDES = {"start": "l", "middle": "c", "end": "r"}
_QUARTER_CIRCLE = 0.448
"""How far from the corner, in radii, the control points of a quarter circle lie."""


def to_svg(picture: Picture) -> str:
    """The picture as an SVG element, on a white card that keeps it readable on a dark page."""
    width, height = round(picture.width + 2 * _MARGIN), round(picture.height + 2 * _MARGIN)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" stroke-width="1.2" stroke-linejoin="round" '
        f'font-family="Helvetica, Arial, sans-serif">\n<title>{xml_text(picture.title)}</title>\n'
        f'<rect width="{width}" height="{height}" rx="8" fill="{Colour.PAPER}"/>\n'
        f"{_element(Group(_MARGIN, _MARGIN, picture.shapes))}</svg>\n"
    )


def _element(shape: Shape) -> str:
    match shape:
        case Group():
            marks = "".join(f' data-{k}="{xml_text(str(v))}"' for k, v in shape.marks.items())
            hint = f"<title>{xml_text(shape.hint)}</title>" if shape.hint else ""
            inner = "".join(map(_element, shape.shapes))
            move = f"translate({_numbers((shape.x, shape.y))})"
            return f'<g transform="{move}"{marks}>{hint}{inner}</g>\n'
        case Text():
            place = _attributes(x=shape.x, y=shape.y)
            return (
                f'<text {place} font-size="{shape.size:g}" text-anchor="{shape.anchor}" '
                f'fill="{shape.colour}">{xml_text(shape.text)}</text>'
            )
        case Box():
            place = _attributes(
                x=shape.left, y=shape.top, width=shape.width, height=shape.height, rx=shape.radius
            )
            return f'<rect {place} fill="{shape.fill}" stroke="{shape.stroke}"/>'
        case Circle():
            place = _attributes(cx=shape.x, cy=shape.y, r=shape.radius)
            return f'<circle {place} fill="{shape.fill}" stroke="{Colour.LINE}"/>'
        case Path():
            steps = "".join(("L" if len(s) == 2 else "C") + _numbers(s) for s in shape.steps)
            return (
                f'<path d="M{_numbers(shape.start)}{steps}{"Z" if shape.fill else ""}" '
                f'fill="{shape.fill or "none"}" stroke="{shape.stroke}"'
                + (' stroke-dasharray="4 3"' if shape.dashed else "")
                + (' stroke-width="2"' if shape.thick else "")
                + "/>"
            )


def _numbers(values: Iterable[float]) -> str:
    return " ".join(f"{value:.1f}".removesuffix(".0") for value in values)


def _attributes(**values: float) -> str:
    return " ".join(f'{name}="{_numbers([value])}"' for name, value in values.items())


def to_pgf(picture: Picture, scale: float) -> str:
    """The picture at `scale` points to the pixel, with its top edge on the baseline."""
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
    style = r"\pgfsetdash{{2pt}{1.5pt}}{0pt}" if path.dashed else ""
    if path.thick:
        style += rf"\pgfsetlinewidth{{{2 * scale:.2f}pt}}"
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
