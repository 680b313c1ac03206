"""How much room text takes, without knowing the reader's font."""

import re
import unicodedata

from temporal_algebra.reporting.escaping import visible

# In ems, and those of DejaVu Sans, the widest font that a reader is likely to fall back on.
_WIDTHS = {
    **dict.fromkeys(" ijlIJ.,:;'|·/\\", 0.33),
    **dict.fromkeys('frt()[]!-"', 0.42),
    **dict.fromkeys("ABCEFKLPRSTVXYZ", 0.7),
    **dict.fromkeys("DGHNOQUw&#+<=>^~", 0.84),
    **dict.fromkeys("MWm%@", 1.0),
}
_USUAL_WIDTH, _OTHER_SMALL_LETTER = 0.64, 0.68
_LONGEST_TEXT = 1000
_WORD = re.compile(r".+?(?:[ _.,/+-]+|(?<=[a-z])(?=[A-Z])|$)")


def text_width(text: str, size: float = 12) -> float:
    return size * sum(map(_sign_width, visible(text)))


def wrapped(text: str, limit: float, most_lines: int, size: float = 12) -> list[str]:
    """Lines within `limit`, broken between words if possible, and cut short with dots if need be.

    >>> wrapped("main_cooling_pump", 100, 2), wrapped("main_cooling_pump", 100, 1)
    (['main_cooling_', 'pump'], ['main_cooling…'])
    """
    lines = [""]
    for word in _WORD.findall(visible(text[:_LONGEST_TEXT])):
        for piece in [word] if text_width(word.rstrip(), size) <= limit else word:
            if lines[-1] and text_width((lines[-1] + piece).rstrip(), size) > limit:
                lines.append("")
            lines[-1] += piece
    if len(lines) > most_lines:
        last = lines[most_lines - 1]
        while last and text_width(last + "…", size) > limit:
            last = last[:-1]
        lines[most_lines - 1 :] = [last + "…"]
    return [line.rstrip() for line in lines]


def _sign_width(sign: str) -> float:
    if sign.isascii():
        return _WIDTHS.get(sign, _USUAL_WIDTH)
    if unicodedata.combining(sign):
        return 0
    if sign.islower():
        return _OTHER_SMALL_LETTER
    return _WIDTHS.get(sign, 1.0)
