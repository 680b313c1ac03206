"""Reads a formula from its printed text, as a person would."""

import re

import mpmath

from temporal_algebra.api.formula import formula_blocks
from temporal_algebra.typesetting.terminal import Terminal

_NUMBER = re.compile(r"(?<![\w.])(\d+\.?\d*)(e-?\d+)?")
_NAME = re.compile(r"(?<![\w.])[A-Za-z]\w*")
_VAGUE = re.compile("partial result|independent part|dynamic part|decision diagram|a step in")


def faults_of_page(found):
    """The numbers of more than ten digits, and the names that the legend does not explain."""
    blocks = list(formula_blocks(found, full=True))
    legend = {"t": "", **{k: v for block in blocks for k, v in getattr(block, "rows", ())}}
    numbers = (digits for digits, _ in _NUMBER.findall(Terminal(200).text(blocks)))
    names = {name for _, right in found.equations() for name in _NAME.findall(right)} - {"exp"}
    return [digits for digits in numbers if len(digits.replace(".", "").lstrip("0")) > 10] + [
        name for name in sorted(names) if name not in legend or _VAGUE.search(legend[name])
    ]


def printed_value(found, time, name="F(t)"):
    """The value of a closed form's printed equations, with no digit lost in the arithmetic."""
    texts = dict(found.equations())

    class Known(dict):
        def __missing__(self, key):
            self[key] = eval(_NUMBER.sub(r"mpf('\g<0>')", texts[key]), {}, self)
            return self[key]

    with mpmath.workdps(80):
        return float(Known(t=mpmath.mpf(time), exp=mpmath.exp, mpf=mpmath.mpf)[name])
