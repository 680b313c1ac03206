"""Spare modules may share an event that ages alike in use and waiting."""

import math
import random

import pytest
from scipy.integrate import quad

from temporal_algebra import InputError, quantify
from temporal_algebra.formats.galileo_reader import parse_galileo

pytestmark = pytest.mark.filterwarnings("ignore::temporal_algebra.ModelWarning")

NETWORK = """toplevel T; T and L R; L csp P1 M1; R csp P2 M2; M1 or S1 Net; M2 or S2 Net;
P1 lambda=1; P2 lambda=1; S1 lambda=1; S2 lambda=1; Net lambda=0.5 {};"""


def test_two_spares_share_a_network():
    found = quantify(parse_galileo(NETWORK.format("dorm=1")), 1).unreliability[0]
    assert found == pytest.approx(0.199571076469, rel=1e-11)


def test_an_event_shared_with_the_primary_does_not_wake_the_spare():
    tree = parse_galileo(
        "toplevel T; T wsp P S; P por Net A; S and Net B;"
        "Net lambda=2 dorm=1; A lambda=1 dorm=1; B lambda=3 dorm=0.5;"
    )
    # Net fails first, at u; B has aged at half speed until then.
    wanted = quad(lambda u: -2 * math.exp(-3 * u) * math.expm1(-3 * (1 - u / 2)), 0, 1)[0]
    assert quantify(tree, 1).unreliability[0] == pytest.approx(wanted, rel=1e-10)


@pytest.mark.parametrize("dormancy", ["dorm=0.5", "dorm=0", ""])
def test_any_other_shared_event_is_refused(dormancy):
    with pytest.raises(InputError, match="overlap"):
        parse_galileo(NETWORK.format(dormancy))


def test_a_shared_event_is_a_common_cause_of_one_copy_in_each_module():
    rng = random.Random(5)
    for _ in range(40):
        lines = [f"toplevel T; T {rng.choice(['and', 'or', '2of3', 'pand', 'por'])} G0 G1 G2;"]
        for n in range(3):
            spares = rng.sample(range(3), rng.choice([1, 1, 2]))
            lines.append(f"G{n} wsp P{n} {' '.join(f'M{m}' for m in spares)};")
            lines.append(f"M{n} {rng.choice(['or', 'or', 'or', 'and', 'pand'])} S{n} {{{n}}};")
            lines.append(f"P{n} lambda={n + 1}; S{n} lambda=0.7 dorm={rng.choice([0, 0.5])};")
        used = [n for n in range(3) if sum(line.count(f"M{n}") for line in lines) > 1]
        text = " ".join(lines) + "Net lambda=0.4 dorm=1;"
        shared = text.format(*(("Net" if n in used else f"P{n}x") for n in range(3)))
        shared += "".join(f"P{n}x lambda=1;" for n in range(3))
        copied = text.format("C0", "C1", "C2") + "F fdep Net C0 C1 C2;"
        copied += "".join(f"C{n} lambda=0;" for n in range(3))
        wanted = quantify(parse_galileo(copied), 1).unreliability
        assert quantify(parse_galileo(shared), 1).unreliability == pytest.approx(wanted, rel=1e-9)
