"""A picture as SVG. It uses attributes and no style sheet, so that every editor reads it."""

from collections.abc import Iterable

from temporal_algebra.reporting.escaping import xml_text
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

_MARGIN = 14


def to_svg(picture: Picture) -> str:
    """The picture on a white card, which keeps it readable on a dark page."""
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
                + ' stroke-dasharray="4 3"' * shape.dashed
                + ' stroke-width="2"' * shape.thick
                + "/>"
            )


def _numbers(values: Iterable[float]) -> str:
    return " ".join(f"{value:.1f}".removesuffix(".0") for value in values)


def _attributes(**values: float) -> str:
    return " ".join(f'{name}="{_numbers([value])}"' for name, value in values.items())
