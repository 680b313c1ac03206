"""Many digits neither depend on mpmath's global precision nor change it, in any thread."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import mpmath
import pytest

import temporal_algebra as ta


def with_lifetime(lifetime):
    tree = ta.load("examples/papers/te2.dft")
    name, event = next(iter(tree.events.items()))
    return replace(tree, events={**tree.events, name: replace(event, lifetime=lifetime)})


@pytest.fixture
def restless():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def test_threads_get_the_digits_that_one_alone_gets(restless):
    own = ta.Custom(cdf=lambda t: -mpmath.expm1(-t), pdf=lambda t: mpmath.exp(-t))
    closed = "examples/papers/te2.dft"
    jobs = [(closed, method, n) for method in ("auto", "chain") for n in (5, 100, 20)] * 2
    jobs[::6] = [(with_lifetime(own), "auto", digits) for digits in (2, 6)]

    def digits_of(job):
        tree, method, digits = job
        return ta.quantify(tree, 1, digits=digits, method=method).unreliability

    before, alone = mpmath.mp.prec, list(map(digits_of, jobs))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(digits_of, jobs)) == alone
    assert mpmath.mp.prec == before


def test_the_callers_precision_is_its_own_meanwhile(restless):
    tree = with_lifetime(ta.Weibull(1, 2))
    alone, seen = ta.quantify(tree, 1, digits=5).unreliability, set()
    with mpmath.workdps(3), ThreadPoolExecutor(1) as pool:
        running = pool.submit(ta.quantify, tree, 1, digits=5)
        while not running.done():
            seen.add(mpmath.mp.dps)
            mpmath.mp.dps = 3
            time.sleep(1e-4)
    assert seen == {3}
    assert running.result().unreliability == alone
