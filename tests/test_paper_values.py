"""Derives the constants of `paper_values` from the trees' definitions, without the package."""

import re
from math import prod

import pytest
from mpmath import exp, factorial, gammainc, quad, workdps

from tests.support.paper_values import PAPER_VALUES


class Lifetimes:
    """The laws of the events in a file. A string of names stands for all of those events."""

    def __init__(self, path):
        found = re.findall(r'"(\w)" lambda=([\d.]+)(?: phases=(\d))?', path.read_text())
        self.laws = {name: (float(rate), int(phases or 1)) for name, rate, phases in found}

    def failed(self, names, time):
        laws = map(self.laws.get, names)
        return prod(gammainc(phases, 0, rate * time, regularized=True) for rate, phases in laws)

    def working(self, names, time):
        return prod(1 - self.failed(name, time) for name in names)

    def first_fails(self, names, time, given):
        """The chance that the first of the events fails by `time`, at a date u with `given(u)`."""

        def density(name, u):
            rate, phases = self.laws[name]
            own = rate * (rate * u) ** (phases - 1) * exp(-rate * u) / factorial(phases - 1)
            return own * self.working(names.replace(name, ""), u)

        def integrand(u):
            return sum(density(name, u) for name in names) * given(u)

        return quad(integrand, [0, time], method="gauss-legendre")


def te1(e, t):
    """H fails, and not before G: that happens if A and C both fail before B and D."""
    h_first = sum(
        e.first_fails(last, t, lambda u, other=other: e.failed(other, u) * e.working("BD", u))
        for last, other in ("AC", "CA")
    )
    return e.failed("A", t) * (1 - e.working("CD", t)) - h_first


def te2(e, t):
    return e.first_fails("B", t, lambda u: e.failed("A", u) * (e.failed("C", t) - e.failed("C", u)))


def te3(e, t):
    return e.first_fails("C", t, lambda u: e.failed("AB", u))


def te4(e, t):
    return e.first_fails("IJKL", t, lambda u: e.failed("ABCDEFGH", u) * (1 - e.working("MNOP", u)))


def te4_repeated(e, t):
    """S holds A, so Q has failed whenever S has."""
    return e.first_fails("IJKL", t, lambda u: e.failed("ABCDEFGH", u))


def te5(e, t):
    stuck = e.first_fails("P", t, lambda u: e.failed("C", u))
    return e.failed("PS", t) + e.working("S", t) * stuck


INTEGRALS = {f.__name__: f for f in (te1, te2, te3, te4, te4_repeated, te5)} | {"te5_erlang": te5}


@pytest.mark.parametrize("name", PAPER_VALUES)
def test_the_constant_is_its_integral(papers, name):
    time, constant = PAPER_VALUES[name]
    with workdps(25):
        value = INTEGRALS[name](Lifetimes(papers / f"{name}.dft"), time)
    assert float(value) == pytest.approx(constant, rel=1e-14, abs=0)
