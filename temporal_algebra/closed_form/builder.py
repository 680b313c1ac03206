"""The formula builder: writes the unreliability of a plan, or of a tree's unions, as let-bindings.

Dynamic parts get a closed form where one exists, and integrals otherwise. Static logic is not
multiplied out: it keeps the shape and the gate names that an engineer would write.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial

from sympy import Add, Expr, S

from temporal_algebra.algebra.names import written_name
from temporal_algebra.algebra.nodes import to_unicode
from temporal_algebra.bdd.diagram import Decisions, Level, diagram_outcomes
from temporal_algebra.budget import Meter, attempt
from temporal_algebra.closed_form.ageing import AgeingFormula
from temporal_algebra.closed_form.bindings import (
    ACTIVITY,
    Label,
    LetBindings,
    OpenIntegrals,
    density_label,
    failure_label,
    slope,
)
from temporal_algebra.closed_form.expansion import Expansions
from temporal_algebra.closed_form.exponential_polynomials import ExpSum, Ring
from temporal_algebra.closed_form.factoring import as_expression
from temporal_algebra.closed_form.statements import Statement, all_hold, label_of
from temporal_algebra.closed_form.static_logic import Chance, StaticLogic, at_least, bind_shorter
from temporal_algebra.decomposition.plan import (
    Combination,
    Component,
    Leaf,
    Plan,
    Standby,
    parts_read_by,
)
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
from temporal_algebra.model.tree import FaultTree, Gate, Kind
from temporal_algebra.semantics.wiring import HIDDEN, shown_name

_MOST_BITS_IN_A_CONSTANT = 12_000
_WORK_TO_SPLIT, _WORK_FOR_EACH_GATE = 150_000, 20
"""In ticks. Past it, the decision diagram gives the formula, since it shares more."""


class GateNames:
    """Tells the elements that the user knows from those that an engine has made up."""

    def __init__(self, tree: FaultTree) -> None:
        self._tree = tree
        gates = tree.gates.values()
        self.forced = {name for gate in gates if gate.kind is Kind.FDEP for name in gate.inputs[1:]}
        self.branches = {gate.name for gate in gates if gate.kind is Kind.FDEP}
        self.made_up: dict[str, Gate] = {}

    def is_users(self, name: str) -> bool:
        """Whether the user knows a gate by this name; an expression's operators are numbered."""
        is_numbered = self._tree.source is None and re.fullmatch("G[0-9]+", name)
        return name in self._tree.gates and not is_numbered

    def failure(self, name: str) -> Statement | None:
        """That an element of a plan has failed, in the tree's own names, if they can say it."""
        if name == f"{shown_name(name)}{HIDDEN}forced":
            return Statement((shown_name(name),), True)
        if name in self.branches:
            return Statement(
                (), True, words=f"the dependency {written_name(name)} is one that acts"
            )
        if name in self._tree.events or self.is_users(name):
            return Statement((name,), True, own=frozenset(self.forced & {name}))
        if name in self._tree.gates:
            spelt = self._spelt(name)
            return Statement((), True, words=f"{spelt} has failed", denial=f"{spelt} works")
        if gate := self.made_up.get(name):
            inputs = [each for child in gate.inputs if (each := self.failure(child))]
            if len(inputs) == len(gate.inputs):
                is_and = gate.kind is Kind.AND
                return (
                    all_hold(inputs) if is_and else all_hold(s.negated() for s in inputs).negated()
                )
        return None

    def _spelt(self, name: str, depth: int = 3) -> str:
        """A gate without a name of the user's, as its kind and inputs."""
        if name in self._tree.events or self.is_users(name):
            return written_name(name)
        gate = self._tree.gates[name]
        inputs = (self._spelt(each, depth - 1) for each in gate.inputs) if depth else ["..."]
        return f"{gate.kind.upper()}{gate.threshold or ''}({', '.join(inputs)})"


@dataclass
class _Source:
    """What static logic reads."""

    chance: Chance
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
        is_forced, is_plain = leaf.name in self._gates.forced, leaf.name in self._gates.branches
        law = self._integrals.event_law(leaf.name, leaf.lifetime, is_forced, is_plain)
        return _Source(_two_sided(law.failed), leaf.name, lambda: law.density)

    def _law(self, number: int) -> KnownLaw:
        source = self._sources[number]
        failed = source.chance((1,))
        if source.density:
            return self._integrals.law(failed, source.density())
        derivative = S.Zero if failed.is_Number else slope(failed)
        density = self._bindings.define(derivative, density_label(source.name))
        return self._integrals.law(failed, density)

    def _dynamic(self, number: int, part: Component | Standby) -> _Source:
        bindings, (chance, density) = self._bindings, self._solved(number, part)
        if isinstance(part, Component):
            self._gates.made_up |= {gate.name: gate for gate in part.made_up}
            if part.outcomes != 2:
                return _Source(cache(chance))
        statement = self._failure(number, part)
        name = statement.names[0] if len(statement.names) == 1 else None
        failed = chance((1,))
        working = chance((0,)) if self._expansions.exists[number] else 1 - failed
        bias = -2 if number == len(self._parts) - 1 else 0
        failed = 1 - bind_shorter(working, failed, statement.negated(), bindings, bias)
        return _Source(
            _two_sided(failed), name, lambda: bindings.define(density(), density_label(name))
        )

    def _solved(self, number: int, part: Component | Standby) -> tuple[Chance, Callable[[], Expr]]:
        """The probability of some outcomes, and a way to get the density."""
        if self._expansions.exists[number]:
            sums, ring = self._expansions.outcomes(number), self._expansions.ring
            write = partial(as_expression, bindings=self._bindings)
            return lambda some: write(ring.total(sums[o] for o in some)), lambda: write(
                sums[1].density
            )
        laws = list(map(self._law, parts_read_by(part)))
        if isinstance(part, Standby):
            failed = self._integrals.standby(laws[0], laws[1], part.dormancy)
            return _two_sided(failed.value), lambda: failed.slope
        if part.ageing:
            written = AgeingFormula(part, laws, self._integrals, self._bindings)
            return written.chance, written.density
        walk = StateGraphIntegrals(part, laws, self._integrals, self._bindings.meter, {})
        shares = walk.outcomes(range(part.outcomes))
        return (
            lambda some: self._bindings.total(shares[outcome] for outcome in some),
            lambda: walk.outcomes_with_density()[1].slope,
        )

    def _failure(self, number: int, part: Component | Standby) -> Statement:
        """A part can also stand for some inputs of a gate, or for its first few spares."""
        if isinstance(part, Component):
            # Outputs that share two outcomes may still differ: one of them may never fail.
            found = None if part.outputs[1:] else self._gates.failure(part.outputs[0])
        elif any(
            isinstance(other, Standby) and other.primary == number and other.name == part.name
            for other in self._parts[number:]
        ):
            words = f"the first units of {written_name(shown_name(part.name))} have all failed"
            found = Statement((), True, words=words)
        else:
            found = self._gates.failure(part.name)
        return found or Statement(
            (), True, words=f"a dynamic part of {shown_name(part.name)} has failed"
        )

    def _combination(self, part: Combination) -> _Source:
        bindings, root = self._bindings, self._gates.failure(part.gates[-1].name)
        chances = [self._sources[number].chance for number in part.inputs]
        name = root.names[0] if root and len(root.names) == 1 else None

        def by_gates(meter: Meter) -> Expr:
            return StaticLogic(part, chances, self._gates.failure, bindings, meter).probability()

        failed = self._constant(part)
        if failed is None:
            work = _WORK_TO_SPLIT + _WORK_FOR_EACH_GATE * (len(part.gates) + len(part.reads))
            failed = attempt(by_gates, work, bindings.meter)
        if failed is None:
            failed = _by_diagram(part, chances, bindings)
        return _Source(_two_sided(failed), name)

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
    return lambda cube: as_expression(ring.element(nested.probability(cube)), bindings)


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


def _two_sided(failed: Expr) -> Chance:
    return lambda outcomes: Add(*((1 - failed, failed)[outcome] for outcome in outcomes))


def _by_diagram(part: Combination, inputs: Sequence[Chance], bindings: LetBindings) -> Expr:
    """The probability of a combination, with a binding for each node of its decision diagram."""
    step = Statement((), True, words=f"a node of the decision diagram of {part.name} holds")
    sources = [
        cache(lambda outcomes, chance=chance: bindings.define(chance(outcomes), label_of(step)))
        if count > 2
        else chance
        for chance, count in zip(inputs, part.diagram.outcomes, strict=True)
    ]
    for module in part.diagram.modules:
        if isinstance(module, Decisions):
            body = _decisions(module, sources, bindings, label_of(step))
        else:
            holding = [sources[source](outcomes) for source, outcomes in module.inputs]
            body = at_least(module.needed, holding, bindings, lambda _: step)
        sources.append(_two_sided(bindings.define(body, label_of(step))))
    return sources[-1]((1,))


def _decisions(
    module: Decisions, sources: Sequence[Chance], bindings: LetBindings, label: Label
) -> Expr:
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
        return bindings.define(body, label)

    module.fold(S.Zero, S.One, node)
    return body
