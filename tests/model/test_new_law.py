"""A law that is defined here alone goes through every engine, against mpmath's quadrature."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

from temporal_algebra import (
    Exponential,
    TreeBuilder,
    Unsupported,
    convert,
    formula,
    fuzzy,
    quantify,
    simulate,
)
from temporal_algebra.model.lifetimes import Curve, Hazard, Lifetime, Role, Sample
from temporal_algebra.model.quantities import Quantity, fraction
from temporal_algebra.precision import mp, real
from tests.support.formula_reading import closed_value


@dataclass(frozen=True)
class BareRoot(Lifetime):
    """F(t) = √(t / end), with a pole at zero and a corner at `end`: only what a law must supply."""

    end: Quantity

    def corners(self):
        return (self.end,)

    def float_curve(self, t, points):
        end = points.column(self.end, t)
        failed = np.sqrt(np.minimum(t / end, 1))
        return Curve(failed, 1 - failed, np.where(t <= end, 0.5 / np.sqrt(t * end), 0))

    def precise_curve(self):
        end = fraction(self.end)

        def at(time):
            failed = mp.sqrt(real(min(time / end, Fraction(1))))
            density = failed / real(2 * time) if 0 < time <= end else mp.zero
            return Sample(1 - failed, failed, density)

        return at


@dataclass(frozen=True)
class Root(BareRoot):
    roles = {"end": Role("tau", "longest life")}  # noqa: RUF012
    poles = "after"

    def hazard(self):
        end = float(self.end)
        return Hazard(
            lambda age: -np.log1p(-np.sqrt(np.minimum(age / end, 1))),
            lambda hazard: end * np.expm1(-hazard) ** 2,
        )

    def formula(self, notation):
        t, end = notation.time, notation.values["end"]
        density = sympy.Heaviside(end - t) / (2 * sympy.sqrt(t * end))
        return sympy.sqrt(sympy.Min(t, end) / end), density


def tree_of(law, gate="pand"):
    builder = TreeBuilder()
    first, second = (
        builder.event("A", law(Fraction(2))),
        builder.event("B", Exponential(1), dormancy=0),
    )
    return builder.build(getattr(builder, gate)("T", first, second))


def expected(gate, time):
    """A fails at 2u² for a uniform u, and B after that: by the time, or within what is left."""

    def given(u):
        start = 2 * u**2
        return (
            mpmath.exp(-start) - mpmath.exp(-time)
            if gate == "pand"
            else -mpmath.expm1(start - time)
        )

    with mpmath.workdps(40):
        return mpmath.quad(given, [0, min(1, mpmath.sqrt(mpmath.mpf(time) / 2))])


both_laws = pytest.mark.parametrize("law", [BareRoot, Root])
both_gates = pytest.mark.parametrize("gate", ["pand", "spare"])


@both_laws
@both_gates
def test_floats(law, gate):
    found = quantify(tree_of(law, gate), [1, 3]).unreliability
    assert list(found) == pytest.approx([float(expected(gate, t)) for t in (1, 3)], rel=1e-9)


def test_mean_time_to_failure():
    assert quantify(tree_of(Root, "spare")).mttf == pytest.approx(2 / 3 + 1, rel=1e-9)


@pytest.mark.parametrize(("law", "gate"), [(BareRoot, "pand"), (Root, "spare")])
def test_many_digits(law, gate):
    [found] = quantify(tree_of(law, gate), 3, digits=20).unreliability
    assert found == Decimal(mpmath.nstr(expected(gate, 3), 20))


@both_laws
@both_gates
def test_simulation(law, gate):
    [found] = simulate(tree_of(law, gate), 3, runs=40_000).unreliability
    assert found == pytest.approx(float(expected(gate, 3)), abs=0.01)  # 4 standard errors


def test_formula():
    found = formula(tree_of(Root)).expanded().subs("t", 1).evalf(12)
    assert float(found) == pytest.approx(float(expected("pand", 1)), rel=1e-9)


def test_a_formula_names_the_parameters_of_the_law():
    written = formula(tree_of(Root, "and_"), symbolic=True)
    assert written.symbols["tau_A"] == "the longest life of A"
    found = closed_value(written.to_dict(), 1, {"tau_A": 4, "lambda_B": 1})
    assert float(found) == pytest.approx(-np.expm1(-1) / 2, rel=1e-12)


def test_a_law_without_a_formula_stays_generic():
    assert "F_A" in str(formula(tree_of(BareRoot)))


@pytest.mark.parametrize("suffix", ["dft", "json"])
def test_a_format_refuses_a_law_that_it_does_not_know(tmp_path, suffix):
    with pytest.raises(Unsupported, match='cannot say the Root lifetime of "A"'):
        convert(tree_of(Root), tmp_path / f"tree.{suffix}")


def test_fuzzy_values():
    builder = TreeBuilder()
    tree = builder.build(builder.or_("T", builder.event("A", Root(builder.parameter("end")))))
    (cut,) = fuzzy(tree, 1, values={"end": "tri(2,3,4)"}, alphas=[0]).cuts
    assert (cut.low, cut.high) == pytest.approx((0.25**0.5, 0.5**0.5), rel=1e-9)
