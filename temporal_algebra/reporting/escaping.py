"""Escapes a user's text for each language that we write, so that a name always stays text."""

import html
import re

from temporal_algebra.algebra.names import latex_name

_LATEX = {
    **{sign: "\\" + sign for sign in "#$%&_{}"},
    # In braces, these form no ligature and are no optional argument of a line break.
    **{sign: f"{{{sign}}}" for sign in "[]*<>,"},
    "-": "-{}",
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    '"': r"\textquotedbl{}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    "…": r"\dots{}",
    "–": "--",
    **{
        sign: f"$\\{command}$"
        for sign, command in zip(
            "→·×∞≤◁⊴△⊥⊤",
            ("to", "cdot", "times", "infty", "le", "lhd", "unlhd", "bigtriangleup", "bot", "top"),
            strict=True,
        )
    },
}


def visible(text: str) -> str:
    r"""Spell out control characters, which XML refuses and a reader would not see.

    >>> print(visible("Kühler\x00\n"))
    Kühler\x00\n
    """
    if text.isprintable():
        return text
    return "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in text)


def xml_text(text: str) -> str:
    """Escape text for the content or a quoted attribute of HTML, SVG or MathML."""
    return html.escape(visible(text))


def latex_text(text: str) -> str:
    r"""Escape text for LaTeX's text mode, with the T1 encoding.

    >>> print(latex_text(r"50% \input"))
    50\% \textbackslash{}input
    """
    return "".join(
        _LATEX.get(sign) or (sign if sign.isascii() else f"${latex_name(sign)}$")
        for sign in visible(text)
    )


def markdown_text(text: str) -> str:
    r"""Escape text for a paragraph or a table's cell in Markdown.

    >>> print(markdown_text("<b>|*"))
    \<b\>\|\*
    """
    # A backslash after "://", "www" or before "@" also stops a reader from making a link.
    marks = r"[\\`*_\[\]<>|&$~#@]|:(?=\S)|(?<=www)\.|^[-+=]|(?<=\d)[.)](?= )"
    return re.sub(marks, r"\\\g<0>", visible(text), flags=re.IGNORECASE)


def dot_string(*lines: str) -> str:
    r"""The lines as a quoted label for Graphviz, with both backslashes and entities escaped.

    >>> print(dot_string('a"\\N', "&lt;"))
    "a\"\\N\n&amp;lt;"
    """
    escaped = (re.sub(r'["\\]', r"\\\g<0>", visible(line)).replace("&", "&amp;") for line in lines)
    return '"' + r"\n".join(escaped) + '"'
