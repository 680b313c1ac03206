"""How the name of an event is written in text and in LaTeX, and read back."""

import json
import re
import string
import unicodedata

WORD = r"\w[\w'\u0300-\u036f]*"
QUOTED = r'"(?:[^"\\\n]|\\.)*"'
_KEYWORDS = ("never", "always")
_ESCAPE = re.compile(r'\\(["\\nt]|u[0-9a-fA-F]{4}|U00(?:0[0-9a-fA-F]|10)[0-9a-fA-F]{4})')
_GREEK = zip(
    "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
    re.findall(
        r"\w+",
        "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma "
        "tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega",
    ),
    strict=True,
)
# The accented letters that pdflatex sets with no font encoding chosen.
_ACCENTED = "ßøØæÆœŒłŁ" + "".join(
    letter
    for letter in map(chr, range(0xC0, 0x180))
    if unicodedata.normalize("NFD", letter)[1:]
    in tuple("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327")
)
# Only what both LaTeX and a notebook's MathJax accept inside \mathit.
_LATEX = {
    **{sign: sign for sign in string.ascii_letters + string.digits},
    **{sign: "\\" + sign for sign in " _#%&{}"},
    **{sign: f"\\text{{{sign}}}" for sign in "!'()*+,-./:;=?@[]" + _ACCENTED},
    **{sign: f"\\{command}{{}}" for sign, command in _GREEK},
    **{"<": "{<}", ">": "{>}", "|": "{|}", "~": r"\sim{}", "^": r"\wedge{}"},
    "\\": r"\backslash{}",
}
_FROM_LATEX = {code: sign for sign, code in _LATEX.items()}
_CODE_POINT = r"\\text\{\[U\+((?:10|[0-9A-F])?[0-9A-F]{4})\]\}"
_LATEX_SIGN = "|".join([_CODE_POINT, *map(re.escape, _FROM_LATEX)])
LATEX_NAME = rf"\\mathit\{{(?:{_LATEX_SIGN})+\}}"


def alphabetical(name: str) -> tuple[str, str]:
    """A key that puts B2 before B10, and a before B."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(12), name.casefold()), name


def written_name(name: str) -> str:
    """The name as an expression holds it: in double quotes if need be.

    >>> print(written_name("Kühler"), written_name("Pump 1"), written_name("never"))
    Kühler "Pump 1" "never"
    """
    if re.fullmatch(WORD, name) and not name[0].isdigit() and name not in _KEYWORDS:
        return name
    return '"' + "".join(map(_escaped, name)) + '"'


def unquoted(text: str) -> str:
    """The name between double quotes. A backslash that starts no escape stands for itself."""

    def meant(escape: re.Match[str]) -> str:
        code = escape[1]
        return chr(int(code[1:], 16)) if len(code) > 1 else str(json.loads(f'"\\{code}"'))

    return _ESCAPE.sub(meant, text[1:-1])


def latex_name(name: str) -> str:
    r"""The name for LaTeX's math mode. A sign that pdflatex lacks becomes its code point.

    >>> print(latex_name("A"), latex_name("pump_1"))
    A \mathit{pump\_1}
    """
    if len(name) == 1 and name in string.ascii_letters:
        return name
    signs = (_LATEX.get(sign, f"\\text{{[U+{ord(sign):04X}]}}") for sign in name)
    return "\\mathit{" + "".join(signs) + "}"


def name_from_latex(text: str) -> str:
    """The name that `latex_name` wrote as this text."""
    signs = re.finditer(_LATEX_SIGN, text.removeprefix("\\mathit{")[:-1])
    return "".join(chr(int(sign[1], 16)) if sign[1] else _FROM_LATEX[sign[0]] for sign in signs)


def _escaped(sign: str) -> str:
    if sign in '"\\\n\t':
        return json.dumps(sign)[1:-1]
    if sign.isprintable():
        return sign
    return f"\\u{ord(sign):04x}" if ord(sign) <= 0xFFFF else f"\\U{ord(sign):08x}"
