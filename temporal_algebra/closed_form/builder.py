"""The formula builder: writes the unreliability of a plan, or of a tree's unions, as let-bindings.

Dynamic parts get a closed form where one exists, and integrals otherwise. Static logic is not
multiplied out: it keeps the shape and the gate names that an engineer would write.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import starmap
from math import comb

import sympy
from sympy import Add, Expr, Mul, S

from temporal_algebra.algebra.nodes import to_unicode
from temporal_algebra.bdd.diagram import (
    Decisions,
    Level,
    Threshold,
    diagram_outcomes,
    module_outcomes,
)
from temporal_algebra.closed_form.bindings import (
    ACTIVITY,
    TIME,
    Label,
    LetBindings,
    OpenIntegrals,
    density_label,
    failure_label,
    slope,
)
from temporal_algebra.closed_form.expansion import Expansions
from temporal_algebra.closed_form.exponential_polynomials import ExpSum, Ring, Scalar, TooManyTerms
from temporal_algebra.decomposition.plan import (
    Combination,
    Component,
    Leaf,
    Plan,
    Standby,
    parts_read_by,
)
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.forms.cubes import START, Cube
from temporal_algebra.forms.terms import Term
from temporal_algebra.integrals.calculus import KnownLaw, Law
from temporal_algebra.integrals.cut_sequence_sets import NestedIntegrals, laws_of_unions
from temporal_algebra.integrals.state_graphs import StateGraphIntegrals
from temporal_algebra.integrals.unions import Union, Unions
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import Probability
from temporal_algebra.model.quantities import Constant
from temporal_algebra.model.sympy_quantities import as_sympy
from temporal_algebra.model.tree import COHERENT_KINDS, FaultTree, Kind
from temporal_algebra.semantics.gate_rules import needed_inputs
from temporal_algebra.semantics.wiring import shown_name

_MOST_TERMS_MULTIPLIED_OUT = 12
_MOST_BITS_IN_A_CONSTANT = 12_000
_UNREADABLE = 10**4000
_MOST_INPUTS_COMPARED = 64
_AND, _OR = 0, 1

_Chance = Callable[[tuple[int, ...]], Expr]
"""The probability that a source has one of some outcomes."""


class GateNames:
    """Finds the gate that a module of a decision diagram stands for, so that it keeps its name.

    Equal AND, OR and voting structures over events and dynamic gates get equal numbers.
    """

    def __init__(self, tree: FaultTree) -> None:
        self._tree = tree
        self._numbers: dict[object, int] = {}
        self._structure: dict[int, tuple[int, frozenset[int]]] = {}
        self._names: dict[int, str] = {}
        gates = tree.gates.values()
        self.forced = {name for gate in gates if gate.kind is Kind.FDEP for name in gate.inputs[1:]}
        self.branches = {gate.name for gate in gates if gate.kind is Kind.FDEP}
        found: dict[str, int | None] = {}
        for name in (*tree.events, *tree.gates):
            gate = tree.gates.get(name)
            if name in self.forced:
                found[name] = None
            elif gate is None or gate.kind not in COHERENT_KINDS:
                found[name] = self.of_part(name)
            else:
                inputs = [found[child] for child in gate.inputs]
                found[name] = self.of_threshold(needed_inputs(gate), inputs)
                if (number := found[name]) is not None and self.is_users(name):
                    self._names.setdefault(number, name)

    def is_users(self, name: str) -> bool:
        """Whether the user knows a gate by this name; an expression's operators are numbered."""
        is_numbered = self._tree.source is None and re.fullmatch("G[0-9]+", name)
        return name in self._tree.gates and not is_numbered

    def name(self, number: int | None) -> str | None:
        return None if number is None else self._names.get(number)

    def of_part(self, name: str) -> int:
        """The number of an event or a dynamic gate."""
        return self._numbers.setdefault(name, len(self._numbers))

    def of_threshold(self, needed: int, inputs: list[int | None]) -> int | None:
        """The number of "at least `needed` of these"; None if it cannot be compared."""
        known = [number for number in inputs if number is not None]
        if not known or len(known) < len(inputs):
            return None
        if len(known) == needed == 1:
            return known[0]
        kind = _AND if needed == len(known) else needed
        members = set(known)
        if kind in (_AND, _OR):
            for number in set(known):
                if (inner := self._structure.get(number)) and inner[0] == kind:
                    members = members - {number} | inner[1]
        if len(members) > _MOST_INPUTS_COMPARED or (kind > _OR and len(members) < len(known)):
            return None
        number = self._numbers.setdefault((kind, frozenset(members)), len(self._numbers))
        self._structure[number] = kind, frozenset(members)
        return number


@dataclass
class _Source:
    """What a diagram reads. `structure` is its number among the `GateNames`."""

    chance: _Chance
    structure: int | None = None
    name: str | None = None
    density: Callable[[], Expr] | None = None


class FormulaBuilder:
    """Binds the parts of a plan from the leaves up, and gives the top's probability or law."""

    def __init__(
        self,
        plan: Plan,
        expansions: Expansions,
        integrals: OpenIntegrals,
        gates: GateNames,
        bindings: LetBindings,
    ) -> None:
        self._parts, self._expansions, self._integrals = plan.parts, expansions, integrals
        self._gates, self._bindings, self._generic = gates, bindings, expansions.generic_leaves
        self._sources: dict[int, _Source] = {}

    def unreliability(self) -> Expr:
        return self._sources[self._bind_parts()].chance((1,))

    def law(self) -> KnownLaw:
        return self._law(self._bind_parts())

    def _bind_parts(self) -> int:
        def needs(number: int) -> tuple[int, ...]:
            part = self._parts[number]
            is_expanded = self._expansions.exists[number] and not isinstance(part, Combination)
            return () if is_expanded else parts_read_by(part)

        top = len(self._parts) - 1
        for number in sorted(reachable([top], needs)):
            part = self._parts[number]
            if isinstance(part, Leaf):
                self._sources[number] = self._leaf(part)
            elif isinstance(part, Combination):
                self._sources[number] = self._combination(part)
            else:
                self._sources[number] = self._dynamic(number, part)
        return top

    def _leaf(self, leaf: Leaf) -> _Source:
        is_generic = self._generic and leaf.name not in self._gates.branches
        lifetime, is_forced = None if is_generic else leaf.lifetime, leaf.name in self._gates.forced
        law = self._integrals.event_law(leaf.name, lifetime, is_forced)
        structure = self._gates.of_part(leaf.name)
        return _Source(_two_sided(law.failed), structure, leaf.name, lambda: law.density)

    def _law(self, number: int) -> KnownLaw:
        source = self._sources[number]
        failed = source.chance((1,))
        if source.density:
            return self._integrals.law(failed, source.density())
        density = self._bindings.define(slope(failed), density_label(source.name))
        return self._integrals.law(failed, density)

    def _dynamic(self, number: int, part: Component | Standby) -> _Source:
        bindings, (chance, slope_of_failed) = self._bindings, self._solved(number, part)
        if isinstance(part, Component) and part.outcomes != 2:
            meaning = "the probability of some joint states of {}"
            outputs = list(map(shown_name, part.outputs))

            def joint(some: tuple[int, ...]) -> Expr:
                return bindings.define(chance(some), Label("P", meaning, outputs, False))

            return _Source(cache(joint))
        name = part.name if self._is_whole_gate(number, part) else None
        failed = bindings.define(chance((1,)), failure_label(name, name in self._gates.forced))
        return _Source(
            _two_sided(failed),
            self._gates.of_part(name) if name else None,
            name,
            slope_of_failed and (lambda: bindings.define(slope_of_failed(), density_label(name))),
        )

    def _solved(
        self, number: int, part: Component | Standby
    ) -> tuple[_Chance, Callable[[], Expr] | None]:
        """The probability of some outcomes, and a way to get the density."""
        if self._expansions.exists[number]:
            sums, ring = self._expansions.outcomes(number), self._expansions.ring
            bindings = self._bindings
            return lambda some: _as_expression(ring.total(sums[o] for o in some), bindings), None
        laws = list(map(self._law, parts_read_by(part)))
        if isinstance(part, Standby):
            failed = self._integrals.standby(laws[0], laws[1], part.dormancy)
            return _two_sided(failed.value), lambda: failed.slope
        walk = StateGraphIntegrals(part, laws, self._integrals, self._bindings.meter, {})
        shares = walk.outcomes(range(part.outcomes))
        return (
            lambda some: self._bindings.total(shares[outcome] for outcome in some),
            lambda: walk.outcomes_with_density()[1].slope,
        )

    def _is_whole_gate(self, number: int, part: Component | Standby) -> bool:
        """A part can also stand for some inputs of a gate, or for its first few spares."""
        if not self._gates.is_users(part.name):
            return False
        if isinstance(part, Component):
            return part.outputs == (part.name,)
        return not any(
            isinstance(other, Standby) and other.primary == number and other.name == part.name
            for other in self._parts[number:]
        )

    def _combination(self, part: Combination) -> _Source:
        sources = [self._sources[number] for number in part.inputs]
        chances = [source.chance for source in sources]
        if (constant := self._constant(part)) is not None:
            return _Source(_two_sided(self._bindings.define(constant, failure_label(None))))
        multiplied_out = self._multiplied_out(part)
        for module in part.diagram.modules:
            structure = None
            if isinstance(module, Threshold):
                read = [sources[s].structure if o == (1,) else None for s, o in module.inputs]
                structure = self._gates.of_threshold(module.needed, read)
            if short := multiplied_out.get(len(sources)):
                body = _as_expression(short, self._bindings)
            else:
                body = _module_formula(module, chances, self._bindings)
            name = self._gates.name(structure)
            label = failure_label(name)
            sources.append(_Source(_two_sided(self._bindings.define(body, label)), structure, name))
            chances.append(sources[-1].chance)
        return sources[-1]

    def _constant(self, part: Combination) -> Expr | None:
        """Over plain probabilities, one fraction says as much as a diagram full of them."""
        chances = []
        for number in part.inputs:
            match self._parts[number]:
                case Leaf(lifetime=Probability(value=Fraction() as chance)) if not self._generic:
                    chances.append(chance)
                case _:
                    return None
        if any(isinstance(chance, Constant) for chance in chances):
            return None
        if sum(chance.denominator.bit_length() for chance in chances) > _MOST_BITS_IN_A_CONSTANT:
            return None
        weights = [(1 - chance, chance) for chance in chances]
        return as_sympy(
            Fraction(diagram_outcomes(part.diagram, weights, self._bindings.meter)[1]), {}
        )

    def _multiplied_out(self, part: Combination) -> dict[int, ExpSum]:
        """The modules that read joint states and have a short closed form, by their source."""
        joint = {source for source, count in enumerate(part.diagram.outcomes) if count != 2}
        if not joint:
            return {}
        whole = self._expansions.ring
        ring = Ring(whole.field, whole.meter, _MOST_TERMS_MULTIPLIED_OUT)
        sums: list[Sequence[ExpSum]] = [
            [ExpSum(ring, each.terms) for each in self._expansions.outcomes(number)]
            if self._expansions.exists[number]
            else []
            for number in part.inputs
        ]
        found = {}
        for module in part.diagram.modules:
            sums.append([])
            if all(sums[source] for source in module.sources):
                with suppress(TooManyTerms):
                    sums[-1] = list(map(ring.element, module_outcomes(module, sums, ring.meter)))
                    if not joint.isdisjoint(module.sources):
                        found[len(sums) - 1] = sums[-1][1]
        return found


def formula_of_unions(
    unions: Unions,
    sources: Mapping[str, Law],
    closed: Mapping[str, ExpSum] | None,
    ring: Ring,
    gates: GateNames,
    integrals: OpenIntegrals,
    bindings: LetBindings,
) -> Expr:
    """The top's probability by inclusion–exclusion, with a name for each ordered set.

    `closed` has the distributions of the sources whose dates matter, as exponential polynomials.
    With it the nested integrals are worked out; without, they are left standing.
    """
    laws, timed, meter = dict(sources), unions.timed, bindings.meter
    if closed is not None:
        inner = (union for union in unions.unions if union.name in timed)
        in_ring = laws_of_unions(inner, closed, timed, ring, meter)
    for union in unions.unions:
        name = shown_name(union.name) if gates.is_users(shown_name(union.name)) else None
        nested = NestedIntegrals(union, laws, integrals, meter)
        chance: Callable[[Cube], Expr] = nested.probability
        if closed is not None and union.has_order:
            chance = _closed(NestedIntegrals(union, in_ring, ring, meter), ring, bindings)
        body = _probability(union, chance, bindings)
        failed = bindings.define(body, failure_label(name, name in gates.forced))
        if closed is not None or union.name not in timed:
            laws[union.name] = KnownLaw(1 - failed, failed, S.Zero)
        else:
            [first, *others] = [cube for group in union.groups for cube in group] or [Cube()]
            is_nested = first.before and not others
            density = nested.with_density(first).slope if is_nested else slope(failed)
            density = bindings.define(S(density), density_label(name))
            laws[union.name] = KnownLaw(1 - failed, failed, density)
    return laws[unions.top].failed


def _closed(nested: NestedIntegrals, ring: Ring, bindings: LetBindings) -> Callable[[Cube], Expr]:
    return lambda cube: _as_expression(ring.element(nested.probability(cube)), bindings)


def _probability(union: Union, chance: Callable[[Cube], Expr], bindings: LetBindings) -> Expr:
    is_sum = union.has_order and sum(map(len, union.groups)) > 1

    def named(cube: Cube) -> Expr:
        if not is_sum:
            return S(chance(cube))
        written = _written(cube, union).replace("{", "{{").replace("}", "}}")
        meaning = f"the probability of {written}"
        return bindings.define(S(chance(cube)), Label("P", meaning, is_always_named=True))

    sums = [bindings.total(k * named(cube) for cube, k in group.items()) for group in union.groups]
    return 1 - bindings.product(1 - each for each in sums)


def _written(cube: Cube, union: Union) -> str:
    name = {number: shown_name(each) for number, each in union.inputs.items()}
    pairs = [(name[x], name[y]) for x, y in cube.links() if x != START]
    term = Term(tuple(name[x] for x in cube.unordered()), tuple(pairs))
    absent = [Term((name[y],)).expression for x, y in cube.links() if x == START]
    return " without ".join(map(to_unicode, (term.expression, *absent)))


def _as_expression(function: ExpSum, bindings: LetBindings) -> Expr:
    """An exponential polynomial in sympy, with one exponential for each rate."""
    polynomials = defaultdict(list)
    for (rate, power), coefficient in function.terms.items():
        bindings.meter.tick(ACTIVITY)
        polynomials[rate].append(_scalar(coefficient) * TIME**power)

    def term(rate: Scalar, monomials: list[Expr]) -> Expr:
        sign = -1 if all(each.could_extract_minus_sign() for each in monomials) else 1
        decay = sympy.exp(Mul(-1, _scalar(rate), TIME))
        return Mul(sign, bindings.total(sign * each for each in monomials), decay)

    return bindings.total(starmap(term, polynomials.items()))


def _scalar(value: Scalar) -> Expr:
    if not isinstance(value, Fraction):
        return value
    if max(abs(value.numerator), value.denominator) >= _UNREADABLE:
        # Python refuses to print such an integer, and to read it back.
        cause = "a coefficient of the closed form has more than 4,000 digits"
        raise BudgetExceeded(cause, hint="use --integrals, or give the rates fewer digits")
    return as_sympy(value, {})


def _two_sided(failed: Expr) -> _Chance:
    return lambda outcomes: Add(*((1 - failed, failed)[outcome] for outcome in outcomes))


def _module_formula(
    module: Threshold | Decisions, sources: Sequence[_Chance], bindings: LetBindings
) -> Expr:
    """The probability that a module of a decision diagram holds."""
    if isinstance(module, Decisions):
        return _decisions(module, sources, bindings)
    holding = [sources[source](outcomes) for source, outcomes in module.inputs]
    if module.needed == len(holding):
        return bindings.product(holding)
    if module.needed == 1:
        return 1 - bindings.product(1 - chance for chance in holding)
    against = len(holding) - module.needed + 1
    if against < module.needed:
        return _vote(against, [1 - chance for chance in holding], False, bindings)
    return _vote(module.needed, holding, True, bindings)


def _vote(count: int, chances: list[Expr], is_reached: bool, bindings: LetBindings) -> Expr:
    """The probability that so many inputs hold, or that fewer do.

    Unlike `bdd.diagram.exact_counts`, it takes equal inputs in one binomial step and binds the
    partial sums, so that the formula stays readable.
    """
    fewer_than = [S.Zero, *[S.One] * count]
    groups = Counter(chances)
    for position, (chance, alike) in enumerate(groups.items(), 1):
        exactly = [
            Mul(comb(alike, k), chance**k, (1 - chance) ** (alike - k))
            for k in range(min(alike, count - 1) + 1)
        ]
        still_to_come = sum(list(groups.values())[position:])
        fewer_than = [
            S.Zero
            if limit < count - still_to_come
            else _mixture(list(zip(exactly, fewer_than[limit:0:-1], strict=False)), alike, bindings)
            for limit in range(count + 1)
        ]
        if still_to_come:
            fewer_than = list(map(bindings.define, fewer_than))
    return 1 - fewer_than[count] if is_reached else fewer_than[count]


def _mixture(branches: list[tuple[Expr, Expr]], alike: int, bindings: LetBindings) -> Expr:
    if len(branches) > alike and all(value == 1 for _, value in branches):
        return S.One
    return bindings.total(weight * value for weight, value in branches)


def _decisions(module: Decisions, sources: Sequence[_Chance], bindings: LetBindings) -> Expr:
    bindings.meter.count_terms(module.size, ACTIVITY)
    body = S.Zero

    def node(level: Level, children: list[Expr]) -> Expr:
        nonlocal body
        leading_to: dict[Expr, list[int]] = {}
        for group, child in zip(level.groups, children, strict=True):
            if child != 0:
                leading_to.setdefault(child, []).extend(group)
        chance = sources[level.source]
        body = bindings.total(chance(tuple(sorted(o))) * value for value, o in leading_to.items())
        return bindings.define(body)

    module.fold(S.Zero, S.One, node)
    return body
