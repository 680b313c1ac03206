"""Numbers for people, which have at most ten significant digits, and what that changes."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Context, Decimal
from fractions import Fraction
from functools import partial
from math import prod
from typing import Any

import numpy as np
import sympy
from sympy import Expr

from temporal_algebra.arrays import Floats
from temporal_algebra.budget import Meter, attempt
from temporal_algebra.closed_form.bindings import TIME
from temporal_algebra.closed_form.equations import Equations
from temporal_algebra.closed_form.formula import Derived
from temporal_algebra.closed_form.symbols import with_symbolic_rates
from temporal_algebra.model.lifetimes import map_quantities
from temporal_algebra.model.quantities import Constant, Quantity
from temporal_algebra.model.tree import FaultTree, tree_quantities

DIGITS = 10
_NOISE = Fraction(1, 2**48)
"""A few units in the last binary place of a float, as some steps of arithmetic leave behind."""
_HARMLESS = 1e-7
_TIMES_TRIED = np.logspace(-12, 15, 271)
_WORK_TO_NAME_RATES = 20_000


def for_reading(
    exact: Derived,
    tree: FaultTree,
    derive: Callable[[FaultTree, Meter], Derived] | None,
    meter: Meter,
    is_probability: bool,
) -> tuple[Derived, str]:
    """A formula with short numbers only, and a sentence on what was rounded, if anything was.

    `derive` gives the same formula as `exact` for a tree with other numbers. Without it, the
    formula's own numbers are rounded.
    """
    long = set(filter(is_long, tree_quantities(tree)))
    noisy = {number for number in long if without_noise(number) != number}
    found, notes, tree = exact, [], with_numbers(tree, without_noise) if noisy else tree
    if derive and long - noisy and not exact.races:
        found = _with_named_numbers(tree, derive, meter, 3 * exact.for_people.size + 100) or exact
    if derive and noisy and found is exact:
        found = attempt(partial(derive, tree), sys.maxsize, meter, meter.budget.max_terms) or exact
    if noisy and found is not exact:
        notes.append(
            "The model's long decimals are taken as the short ones that they differ from "
            f"by less than {float(_NOISE):.0e} of their value."
        )
    # No digits of the other measures cancel, so a fraction whose size is hard to see may go too.
    numbers = _short_numbers(found.for_people.bodies, is_long if is_probability else _is_unwieldy)
    short = found.for_people.replaced(numbers)
    if numbers:
        gap = largest_difference(short, found.for_people) if is_probability else None
        effect = f", which changes the result by at most about {gap:.0e}" if gap else ""
        notes.append(f"Numbers are rounded to {DIGITS} digits{effect}.")
        if gap and gap > _HARMLESS:
            notes.append("Its terms cancel, so do not compute with it as printed.")
    if not notes:
        return exact, ""
    numbers = _short_numbers(found.conditions, is_long)
    conditions = (
        c.func(*(side.xreplace(numbers) for side in c.args), evaluate=False)
        for c in found.conditions
    )
    note = " ".join([*notes, "The JSON is exact."]).replace("e-0", "e-")
    return replace(found, for_people=short, conditions=tuple(conditions)), note


def _with_named_numbers(
    tree: FaultTree, derive: Callable[[FaultTree, Meter], Derived], meter: Meter, room: int
) -> Derived | None:
    """The formula with a defined symbol for each long number; None if that is longer or false."""
    named = with_symbolic_rates(replace(tree, defaults={}), lambda q: q, only=is_long)
    found = attempt(partial(derive, named), _WORK_TO_NAME_RATES, meter, meter.budget.max_terms)
    if not found or found.unmet or found.races or found.for_people.size > room:
        return None
    equations, used = found.for_people, found.for_people.names
    numbers = ((symbol, value) for symbol, value in found.defaults.items() if symbol.name in used)
    return replace(
        found,
        for_people=Equations(equations.expression, (*numbers, *equations.definitions)),
        conditions=tuple(c for c in found.conditions if c.free_symbols - found.defaults.keys()),
    )


def rounded(number: Fraction) -> Fraction:
    """The nearest decimal of ten digits."""
    quotient = Context(prec=DIGITS).divide(Decimal(number.numerator), Decimal(number.denominator))
    return Fraction(quotient)


def is_long(number: Quantity) -> bool:
    """Whether a number has too many digits, both as a fraction and as a decimal."""
    if not isinstance(number, Fraction) or isinstance(number, Constant):
        return False
    is_short_fraction = max(abs(number.numerator), number.denominator) < 10**DIGITS
    return not is_short_fraction and rounded(number) != number


def without_noise(number: Quantity) -> Quantity:
    """The short decimal that a long one differs from only in its last binary places, if any.

    >>> without_noise(Fraction("0.0029999999999999996"))
    Fraction(3, 1000)
    """
    if isinstance(number, Fraction) and is_long(number):
        short = rounded(number)
        return short if abs(short - number) <= _NOISE * abs(number) else number
    return number


def with_numbers(tree: FaultTree, change: Callable[[Quantity], Quantity]) -> FaultTree:
    """The tree with each number of a lifetime, each dormancy and each PDEP's chance changed."""
    events = {
        name: replace(e, lifetime=map_quantities(e.lifetime, change), dormancy=change(e.dormancy))
        for name, e in tree.events.items()
    }
    gates = {name: replace(g, probability=change(g.probability)) for name, g in tree.gates.items()}
    return replace(tree, events=events, gates=gates)


def _is_unwieldy(number: Fraction) -> bool:
    return rounded(number) != number and (
        is_long(number) or min(abs(number.numerator), number.denominator) > 999
    )


def _short_numbers(parts: Iterable[Expr], is_due: Callable[[Fraction], bool]) -> dict[Expr, Expr]:
    """The rounded value of each number in the parts that is due for it."""
    numbers = {n: Fraction(n.p, n.q) for part in parts for n in part.atoms(sympy.Rational)}
    return {n: sympy.Rational(rounded(value)) for n, value in numbers.items() if is_due(value)}


def largest_difference(one: Equations, other: Equations) -> float | None:
    """About how far two closed forms get apart at any time; None if they are not just numbers."""
    try:
        with np.errstate(all="ignore"):
            gaps = np.atleast_1d(abs(_over_time(one) - _over_time(other)))
    except (KeyError, TypeError):
        return None
    return float(gaps[np.isfinite(gaps)].max()) if np.isfinite(gaps).any() else None


def _over_time(equations: Equations) -> Floats:
    known = {TIME: _TIMES_TRIED}
    operations: dict[object, Callable[..., Any]] = {
        sympy.Add: sum,
        sympy.Mul: prod,
        sympy.Pow: lambda operands: np.power(*operands),
        sympy.exp: lambda operands: np.exp(*operands),
    }

    def value(node: Expr) -> Any:
        if node.is_Symbol:
            return known[node]
        return (
            np.array(float(node)) if node.is_Atom else operations[node.func](map(value, node.args))
        )

    for name, body in equations.definitions:
        known[name] = value(body)
    return np.asarray(value(equations.expression))
