"""A damaged file is read or refused with its name; what is read can be written and read again."""

import random
import re
from contextlib import suppress

import pytest

from temporal_algebra import InputError, Unsupported, convert, load, read_rates

PIECES = [
    *(bytes([byte]) for byte in b"\"';,.=<>/\\{}[]()&#*^-\n\t\x00\x1b\xff\xc3"),
    *b"0 -1 1e308 1e-400 nan null true [] {} /* // <!-- &#x9b; \\u001b \\ud800 tri( sep=".split(),
    *b"pdep= seq mutex csp 2insp1 ru_p repair=1 param toplevel <not> </or> <pi/>".split(),
    *(text.encode() for text in "“„’²٣\u2028\ufeff"),
]


def damaged(data, rng):
    tokens = re.findall(rb"[\w.-]+|.", data, re.DOTALL)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, other = rng.randrange(len(tokens)), rng.randrange(len(tokens))
        piece = rng.choice([[], [rng.choice(PIECES)], tokens[other : other + rng.choice([1, 12])]])
        tokens[at : at + rng.choice([0, 1, 1, 5])] = piece
    return b"".join(tokens)


@pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")
@pytest.mark.parametrize("ending", ["dft", "json", "xml", "csv"])
def test_damaged_files(samples, saved, ending):
    clean, rng, accepted = (samples / f"cooling.{ending}").read_bytes(), random.Random(ending), 0
    for _ in range(700):
        path = saved(damaged(clean, rng), f"m.{ending}")
        try:
            result = read_rates(path) if ending == "csv" else load(path)
        except InputError as error:
            assert error.where.file == str(path)
            assert not re.search("[\x00-\x08\n\x0e-\x1f\x7f-\x9f]", str(error))
            continue
        accepted += 1
        with suppress(Unsupported):
            if ending != "csv":
                again = load(saved(convert(result, to=ending).text, f"again.{ending}"))
                assert len(again.events) >= len(result.events)
    assert 20 < accepted < 600
