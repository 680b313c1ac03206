"""Trees written in one line."""

import re
import warnings

from temporal_algebra.formats.galileo_reader import parse_galileo


def galileo_text(short):
    """The top is T, and a leaf that is not declared has rate 1 and dormancy 1."""
    statements = [statement.split() for statement in short.split(";")]
    defined = {words[0] for words in statements}
    gates = [words for words in statements if not re.match(r"(?!pdep)\w+=", words[1])]
    leaves = dict.fromkeys(name for words in gates for name in words[2:] if name not in defined)
    statements += [[leaf, "lambda=1"] for leaf in leaves]
    lines = ['toplevel "T";']
    for name, keyword, *rest in statements:
        if [name, keyword, *rest] in gates:
            rest = [f'"{child}"' for child in rest]
        elif "dorm=" not in "".join(rest) and "csp" not in short:
            rest.append("dorm=1")
        lines.append(f'"{name}" {" ".join([keyword, *rest])};')
    return "\n".join(lines) + "\n"


def tree_of(short):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return parse_galileo(galileo_text(short), "test.dft")
