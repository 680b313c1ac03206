"""The distributions of scipy.stats and sympy.stats as lifetimes."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

from temporal_algebra.errors import InputError, Unsupported
from temporal_algebra.model import lifetimes as laws
from temporal_algebra.model.quantities import combine, exact

_SPARE_BITS = 400
"""What a formula such as 1 − exp(−x) may lose to cancellation."""


def as_lifetime(given: Any, event: str) -> laws.Lifetime:
    """The law of ours that the distribution is, or else a `Custom` one."""
    if isinstance(given, laws.Lifetime):
        return given
    try:
        if hasattr(getattr(given, "dist", None), "pdf"):
            return _from_scipy(given)
        if type(getattr(given, "pspace", None)).__name__ == "SingleContinuousPSpace":
            return _from_sympy(given.pspace.distribution)
    except InputError as error:
        raise InputError(f'"{event}": {error.cause}', hint=error.hint) from None
    hint = "or a continuous distribution: a frozen one of scipy.stats, or a variable of sympy.stats"
    raise InputError(f'"{event}" needs a lifetime such as Exponential(rate), {hint}')


def _from_scipy(frozen: Any) -> laws.Lifetime:
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    *shapes, loc, scale = (exact(given[name]) for name in names)
    corners = _support(*frozen.support())
    match frozen.dist.name, *shapes:
        case ("expon",) | ("weibull_min", _):
            return laws.weibull_or_exponential(scale, shapes[0] if shapes else Fraction(1), loc)
        case "gamma" | "erlang", Fraction(denominator=1) as phases if loc == 0:
            return laws.erlang_or_exponential(combine("/", Fraction(1), scale), int(phases))
        case "lognorm", sigma if loc == 0:
            return laws.LogNormal(combine("log", scale), sigma)
        case ("uniform",):
            return laws.Uniform(loc, combine("+", loc, scale))
        case "triang" | "trapezoid", *_:
            corners += tuple(float(given["loc"] + given["scale"] * given[n]) for n in names[:-2])
    cdf, pdf, sf = (partial(_in_floats, each) for each in (frozen.cdf, frozen.pdf, frozen.sf))
    return laws.Custom(cdf, pdf, sf, corners)


def _from_sympy(law: Any) -> laws.Lifetime:
    import sympy

    spelt: list[Any] = [type(law).__name__.removesuffix("Distribution"), *law.args]
    match spelt:
        case "Exponential", rate:
            return laws.Exponential(rate)
        case "Gamma", phases, scale if phases.is_Integer:
            return laws.erlang_or_exponential(combine("/", Fraction(1), exact(scale)), int(phases))
        case "Weibull", scale, shape:
            return laws.weibull_or_exponential(exact(scale), exact(shape))
        case "LogNormal" | "Uniform" as family, first, second:
            return (laws.Uniform if family == "Uniform" else laws.LogNormal)(first, second)
    if any(arg.free_symbols for arg in law.args):
        raise InputError("a distribution of this family needs numbers for its parameters")
    corners, t = _support(law.set.inf, law.set.sup), sympy.Dummy(positive=True)
    density = law.pdf(t)
    corners += tuple(float(n) for r in density.atoms(sympy.Rel) for n in r.args if n.is_number)
    cdf = law.cdf(t)

    def function(inside: Any, before: int, after: int) -> Callable[[Any], Any]:
        cases = (before, t <= law.set.inf), (after, t >= law.set.sup), (inside, True)
        return partial(_precisely, sympy.lambdify(t, sympy.Piecewise(*cases), "mpmath"))

    return laws.Custom(
        function(cdf, 0, 1), function(density, 0, 0), function(1 - cdf, 1, 0), corners
    )


def _support(start: Any, end: Any) -> tuple[float, ...]:
    if math.isnan(start):
        raise InputError("the distribution's parameters are out of range")
    if start < 0:
        cause = f"a lifetime cannot be negative, and this distribution starts at {float(start):g}"
        raise InputError(cause, hint="truncate it at zero")
    return float(start), float(end)


def _in_floats(function: Callable[[float], float], time: Any) -> float:
    if not isinstance(time, float | int):
        cause = "scipy.stats computes in floats, which are too short for --digits"
        raise Unsupported(cause, hint="take the distribution from sympy.stats")
    return function(time)


def _precisely(function: Callable[[Any], Any], time: Any) -> Any:
    import mpmath

    from temporal_algebra.precision import global_precision

    with global_precision(mpmath.mp.prec + _SPARE_BITS):
        return function(mpmath.mpf(time))
