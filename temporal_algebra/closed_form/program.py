"""The unreliability as a list of assignments that keep their digits in floats.

Each part gets the probabilities of both having failed and working, so that static logic is a sum of
positive products. A dynamic part with numeric rates is its closed form, with a series where that
would cancel. With symbolic rates no form suits all values, so it is a sum over its states.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import sympy
from sympy import Add, Expr, Float, Function, S, Symbol
from sympy.codegen.cfunctions import expm1 as sympy_expm1
from sympy.codegen.rewriting import expm1_opt

from temporal_algebra.bdd.circuit import Literal
from temporal_algebra.bdd.diagram import Module, Threshold, module_outcomes
from temporal_algebra.budget import Meter
from temporal_algebra.closed_form.bindings import TIME
from temporal_algebra.closed_form.coefficients import size
from temporal_algebra.closed_form.expansion import Expansions
from temporal_algebra.closed_form.exponential_polynomials import ExpSum, Rationals, Ring
from temporal_algebra.closed_form.formula import Derived, worst_choices
from temporal_algebra.closed_form.stable_sums import Piece, stable_pieces
from temporal_algebra.closed_form.symbols import Names, parameter_symbols
from temporal_algebra.decomposition.plan import (
    CHOICE,
    TIMED,
    Combination,
    Component,
    Leaf,
    Part,
)
from temporal_algebra.decomposition.planner import plan_of
from temporal_algebra.errors import Location, Unsupported
from temporal_algebra.integrals.state_graphs import edges_by_state
from temporal_algebra.model import lifetimes as laws
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.quantities import MISSION_TIME, Quantity, parameters_of
from temporal_algebra.model.sympy_quantities import as_sympy
from temporal_algebra.model.tree import COHERENT_KINDS, DependencyRule, FaultTree
from temporal_algebra.semantics.gate_rules import needed_inputs
from temporal_algebra.semantics.wiring import HIDDEN, Wiring, shown_name

# sympy would be slow to build its own, or would rearrange them.
expm1, least, most, element = map(Function, ("expm1", "Min", "Max", "element"))
until = Function("until")
"""until(end, early, late) is `early` while the time is below `end`, and `late` from then on."""

_ACTIVITY = "writing the function"
_TITLE = "the probability that {} has occurred by the time t"
_LONGEST_STEP = 40
_PARTIAL = "S", None, ""


@dataclass(frozen=True)
class States:
    """The probabilities of the states of a Markov chain, which `element` picks from."""

    start: Sequence[Expr]
    edges: Sequence[tuple[int, int, Expr]]
    """Source, target and rate."""

    @property
    def free_symbols(self) -> set[Symbol]:
        return {
            s for e in (*self.start, *(rate for *_, rate in self.edges)) for s in e.free_symbols
        }


@dataclass(frozen=True)
class Program:
    """Assignments, each after those that it reads, and the result."""

    title: str
    parameters: Mapping[Symbol, float | None]
    """With the model's own value, if it has one."""
    steps: Mapping[Symbol, Expr | States]
    result: Expr
    meanings: Mapping[str, str]


@dataclass(frozen=True)
class _Chance:
    """A probability that + and · keep short, by assigning it to a name once it grows long."""

    value: Expr
    writer: "ProgramWriter"

    def __add__(self, other: "_Chance | int") -> "_Chance":
        return _Chance(self.writer.short(self.value + getattr(other, "value", other)), self.writer)

    def __mul__(self, other: "_Chance | int") -> "_Chance":
        return _Chance(self.writer.short(self.value * getattr(other, "value", other)), self.writer)

    __radd__ = __add__
    __rmul__ = __mul__


class ProgramWriter:
    """Writes the program of one tree. Its nondeterministic choices go the worst way."""

    def __init__(self, tree: FaultTree, meter: Meter) -> None:
        self._tree, self._meter = tree, meter
        self._names = Names()
        self._symbols = parameter_symbols(tree, self._names)
        self._ring = Ring(Rationals(), meter)
        self._choose = partial(worst_choices, tree, self._ring)
        self._known: dict[object, Expr] = {}
        self._steps: dict[Symbol, Expr | States] = {}

    def program(self, rule: DependencyRule) -> Program:
        plan = plan_of(self._tree, rule, self._meter, with_ageing=True)
        self._check(Expansions(plan, self._ring, self._choose), plan.parts)
        if self._symbols:
            plan = plan_of(self._tree, rule, self._meter, without_clocks=True)
        expansions, parts = Expansions(plan, self._ring, self._choose), plan.parts
        outcomes: dict[int, Sequence[Expr]] = {}
        top = len(parts) - 1
        static = reachable([top], lambda n: getattr(parts[n], "inputs", ()))
        for number in sorted(static):
            match part := parts[number]:
                case Leaf():
                    outcomes[number] = self._named(self._leaf(part), part.name)
                case Combination():
                    outcomes[number] = self._combination(part, [outcomes[n] for n in part.inputs])
                case Component() if any(set(parameters_of(q)) for q in part.weights):
                    outcomes[number] = self._named(self._component(part), part.name)
                case _:
                    sums = expansions.outcomes(number)
                    outcomes[number] = self._named(list(map(self._closed, sums)), part.name)
        result = outcomes[top][1]
        used = reachable(result.free_symbols, lambda s: self._steps.get(s, S.One).free_symbols)
        own = {name: float(value) for name, value in self._tree.defaults.items()}
        return Program(
            _TITLE.format(self._tree.top),
            {symbol: own.get(name) for name, symbol in self._symbols.items()},
            {name: body for name, body in self._steps.items() if name in used},
            result,
            self._names.meanings,
        )

    def _check(self, expansions: Expansions, parts: Sequence[Part]) -> None:
        for part, exists in zip(parts, expansions.exists, strict=True):
            if not (exists or isinstance(part, Leaf | Combination)):
                cause = (
                    f'"{shown_name(part.name)}" has no closed form, so the formula cannot be run'
                )
                raise Unsupported(cause, Location(self._tree.source), "write .tex, or use quantify")

    def short(self, value: Expr) -> Expr:
        """The value itself, or a name for it if it is long."""
        self._meter.count_terms(len(self._steps), _ACTIVITY)
        return value if size(value) <= _LONGEST_STEP else self._assign(value, *_PARTIAL)

    def _assign(self, body: Expr | States, letter: str, subject: str | None, meaning: str) -> Expr:
        if isinstance(body, Expr) and body.is_Atom and body not in self._steps:
            return body
        if body not in self._known:
            name = self._known[body] = Symbol(self._names.new(letter, subject, meaning))
            self._steps[name] = body
        return self._known[body]

    def _named(self, outcomes: Sequence[Expr], name: str | None, what: str = "") -> list[Expr]:
        if name:
            what = shown_name(name)
            what += " (with its triggers)" if name.endswith(f"{HIDDEN}forced") else ""
            what += " (by itself)" if name in prepared(self._tree).get(Wiring).forced_by else ""
        subject = name and shown_name(name)
        labels = [("R", subject, f"{what} works"), ("F", subject, f"{what} has failed")]
        if len(outcomes) != 2:
            labels = [("P", None, f"joint state {k + 1} of {what}") for k in range(len(outcomes))]
        return [
            body
            if body.is_Symbol and self._names.meanings[body.name]
            else self._assign(body, *label)
            for body, label in zip(map(S, outcomes), labels, strict=True)
        ]

    def _quantity(self, quantity: Quantity) -> Expr:
        value = as_sympy(quantity, {**self._symbols, MISSION_TIME.name: TIME})
        value = expm1_opt(value).replace(sympy_expm1, expm1) if value.has(sympy.exp) else value
        return _in_floats(value)

    def _leaf(self, leaf: Leaf) -> Sequence[Expr]:
        given = {f: self._quantity(q) for f, q in laws.quantities_of(leaf.lifetime).items()}
        match leaf.lifetime:
            case laws.Exponential():
                return _by_hazard(given["rate"] * TIME)
            case laws.Weibull():
                age = most(TIME - given["shift"], 0) / given["scale"]
                return _by_hazard(sympy.Pow(age, given["shape"], evaluate=False))
            case laws.Erlang(phases=phases) if given["rate"].free_symbols:
                edges = tuple((k, k + 1, given["rate"]) for k in range(phases))
                states = States((S.One, *[S.Zero] * phases), edges)
                return self._by_states(states, [*[0] * phases, 1], 2, leaf.name)
            case laws.Erlang() as law:
                failed = self._ring.law(law)
                return self._closed(1 - failed), self._closed(failed)
            case laws.LogNormal():
                z = (sympy.log(most(TIME, 1e-300)) - given["mu"]) / (given["sigma"] * 2**0.5)
                return [Function("erfc")(side) / 2 for side in (z, -z)]
            case laws.Uniform():
                low, high = given.values()
                return [least(most(gap / (high - low), 0), 1) for gap in (high - TIME, TIME - low)]
            case laws.Probability() | laws.Unavailability():
                return 1 - given["value"], given["value"]
        raise Unsupported(f'the law of "{leaf.name}" has no formula that can be run')

    def _combination(self, part: Combination, read: list[Sequence[Expr]]) -> Sequence[Expr]:
        """A module of the diagram is named after the gate with just its inputs, if any."""
        sources = [[_Chance(value, self) for value in outcomes] for outcomes in read]
        names = {Literal(source, tuple(o)): name for name, (source, o) in part.reads.items()}
        coherent = (gate for gate in part.gates if gate.kind in COHERENT_KINDS)
        gates = {(needed_inputs(gate), *sorted(gate.inputs)): gate.name for gate in coherent}
        for module in part.diagram.modules:
            name = part.name if module is part.diagram.modules[-1] else None
            if isinstance(module, Threshold) and not name:
                name = gates.get((module.needed, *sorted(names.get(i, "") for i in module.inputs)))
            outcomes = self._named(self._module(module, sources), name, f"a part of {part.name}")
            names[Literal(len(sources), (1,))] = name or ""
            sources.append([_Chance(value, self) for value in outcomes])
        return outcomes

    def _module(self, module: Module, sources: Sequence[Sequence[_Chance]]) -> Sequence[Expr]:
        if isinstance(module, Threshold) and module.needed == 1:
            inputs = [sources[s] for s, o in module.inputs if o == (1,) and len(sources[s]) == 2]
            working = [self._steps.get(each[0].value) for each in inputs]
            decays = [each.exp for each in working if isinstance(each, sympy.exp)]
            if len(decays) == len(module.inputs) <= _LONGEST_STEP:
                return _by_hazard(sympy.collect(-Add(*decays), TIME))
        return [getattr(x, "value", x) for x in module_outcomes(module, sources, self._meter)]

    def _closed(self, function: ExpSum) -> Expr:
        """A probability with numeric rates."""
        if (key := frozenset(function.terms.items())) not in self._known:
            *later, first = stable_pieces(function)
            value, end = self._piece(first), first.end
            for piece in reversed(later):
                early = self._assign(value, "S", None, "")
                value, end = until(Float(end), early, self._piece(piece)), piece.end
            self._known[key] = value
        return self._known[key]

    def _piece(self, piece: Piece) -> Expr:
        x = TIME
        if piece.end < float("inf"):
            meaning = "the variable of a series that takes over where a closed form would cancel"
            x = self._assign(least(TIME / Float(piece.unit), 1), "x", None, meaning)
        total = S.Zero
        for rate, coefficients in piece.series.items():
            series = S.Zero
            for coefficient in reversed(coefficients):
                series = self.short(_number(coefficient) + x * series)
            total = self.short(total + series * sympy.exp(-_number(rate) * TIME))
        return total

    def _component(self, part: Component) -> Sequence[Expr]:
        """Its states in which time passes; the others hand on what reaches them."""
        edges, choices = edges_by_state(part), self._choose(part)
        weights = list(map(self._quantity, part.weights))
        timed = {s: k for k, s in enumerate((part.kind == TIMED).nonzero()[0].tolist())}
        ends: dict[int, dict[int, Expr]] = {state: {k: S.One} for state, k in timed.items()}
        flows: list[tuple[int, int, Expr]] = []
        for state in reversed(range(len(edges))):
            self._meter.count_terms(len(flows), _ACTIVITY)
            if part.kind[state] == CHOICE:
                ends[state] = ends[choices[state]]
                continue
            leaving: dict[int, Expr] = defaultdict(lambda: S.Zero)
            for target, label in edges[state]:
                for end, chance in ends[target].items():
                    leaving[end] += weights[label] * chance
            if state in timed:
                flows += [(timed[state], end, rate) for end, rate in leaving.items()]
            else:
                ends[state] = leaving
        start = tuple(ends[0].get(k, S.Zero) for k in timed.values())
        outcome = part.outcome[list(timed)].tolist()
        return self._by_states(States(start, tuple(flows[::-1])), outcome, part.outcomes, part.name)

    def _by_states(self, states: States, outcome: list[int], count: int, name: str) -> list[Expr]:
        name = shown_name(name)
        vector = self._assign(states, "P", name, f"the probability of each state of {name}")
        sums = [S.Zero] * count
        for state, own in enumerate(outcome):
            sums[own] = self.short(sums[own] + element(vector, state))
        return sums


def approximate_program(found: Derived, top: str) -> Program:
    """The rare-event approximation as it stands, since it has no term to cancel."""
    equations = found.for_programs
    steps = {name: _in_floats(body) for name, body in equations.definitions}
    free = sorted({*map(Symbol, equations.names)} - {TIME, *steps}, key=str)
    own = {symbol: float(value) for symbol, value in found.defaults.items()}
    return Program(
        f"the rare-event approximation of {_TITLE.format(top)}",
        {symbol: own.get(symbol) for symbol in free},
        steps,
        _in_floats(equations.expression),
        found.names.meanings,
    )


def _in_floats(value: Expr) -> Expr:
    return value.xreplace({n: Float(float(n)) for n in value.atoms(sympy.Rational) if n.q != 1})


def _by_hazard(hazard: Expr) -> tuple[Expr, Expr]:
    return sympy.exp(-hazard), -expm1(-hazard) if hazard != 0 else S.Zero


def _number(value: Fraction) -> Expr:
    return S(value.numerator) if value in (-1, 0, 1) else Float(float(value))
