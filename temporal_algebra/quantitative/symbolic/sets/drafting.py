"""Writes unions onto a sheet, with a name for the probability of each cut sequence set."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from sympy import Expr, S

from temporal_algebra.algebra.printers import to_unicode
from temporal_algebra.forms.cubes import START, Cube
from temporal_algebra.forms.terms import Term
from temporal_algebra.integrals.calculus import KnownLaw, Law
from temporal_algebra.integrals.cut_sequence_sets import Nesting, laws_of_unions
from temporal_algebra.integrals.unions import Union, Unions
from temporal_algebra.quantitative.symbolic.gate_names import GateNames
from temporal_algebra.quantitative.symbolic.integrals import Integrals
from temporal_algebra.quantitative.symbolic.law_drafts import (
    closed_form,
    density_label,
    failure_label,
)
from temporal_algebra.quantitative.symbolic.ring import ExpSum, Ring
from temporal_algebra.quantitative.symbolic.sheet import Label, Sheet, slope
from temporal_algebra.semantics.wiring import shown_name


@dataclass(frozen=True)
class Closed:
    """The laws in a ring of the sources that some order reads."""

    ring: Ring
    sources: Mapping[str, ExpSum]


def draft_of_unions(
    unions: Unions,
    sources: Mapping[str, Law],
    closed: Closed | None,
    gates: GateNames,
    integrals: Integrals,
    sheet: Sheet,
) -> Expr:
    laws, timed, meter = dict(sources), unions.timed, sheet.meter
    if closed:
        inner = (union for union in unions.unions if union.name in timed)
        in_ring = laws_of_unions(inner, closed.sources, timed, closed.ring, meter)
    for union in unions.unions:
        name = shown_name(union.name) if gates.is_users(shown_name(union.name)) else None
        nesting = Nesting(union, laws, integrals, meter)
        chance: Callable[[Cube], Expr] = nesting.probability
        if closed and union.has_order:
            chance = _closed(Nesting(union, in_ring, closed.ring, meter), closed.ring, sheet)
        body = _probability(union, chance, sheet)
        failed = sheet.define(body, failure_label(name, name in gates.forced))
        if closed or union.name not in timed:
            laws[union.name] = KnownLaw(1 - failed, failed, S.Zero)
        else:
            [first, *others] = [cube for group in union.groups for cube in group] or [Cube()]
            is_nested = first.before and not others
            density = nesting.sloped(first).slope if is_nested else slope(failed)
            density = sheet.define(S(density), density_label(name))
            laws[union.name] = KnownLaw(1 - failed, failed, density)
    return laws[unions.top].failed


def _closed(nesting: Nesting, ring: Ring, sheet: Sheet) -> Callable[[Cube], Expr]:
    return lambda cube: closed_form(ring.element(nesting.probability(cube)), sheet)


def _probability(union: Union, chance: Callable[[Cube], Expr], sheet: Sheet) -> Expr:
    is_sum = union.has_order and sum(map(len, union.groups)) > 1

    def named(cube: Cube) -> Expr:
        if not is_sum:
            return S(chance(cube))
        written = _written(cube, union).replace("{", "{{").replace("}", "}}")
        meaning = f"the probability of {written}"
        return sheet.define(S(chance(cube)), Label("P", meaning, is_always_named=True))

    sums = [sheet.total(k * named(cube) for cube, k in group.items()) for group in union.groups]
    return 1 - sheet.product(1 - each for each in sums)


def _written(cube: Cube, union: Union) -> str:
    name = {number: shown_name(each) for number, each in union.inputs.items()}
    pairs = [(name[x], name[y]) for x, y in cube.links() if x != START]
    term = Term(tuple(name[x] for x in cube.unordered()), tuple(pairs))
    absent = [Term((name[y],)).expression for x, y in cube.links() if x == START]
    return " without ".join(map(to_unicode, (term.expression, *absent)))
