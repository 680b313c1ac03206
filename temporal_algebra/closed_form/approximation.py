"""The rare-event approximation: the sum over the minimal cut sequences, each to leading order.

Each law is cut down to its first term c·tᵇ, and no event is asked to survive. So a sequence of k
constant rates gives their product times tᵏ/k!. An independent module counts as one event of the
module above it, and independent sequences interleave freely, so their sums multiply.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
from sympy import Add, Expr, Mul, S, Symbol, factorial, gamma

from temporal_algebra.budget import Meter
from temporal_algebra.closed_form.bindings import TIME
from temporal_algebra.closed_form.coefficients import size
from temporal_algebra.closed_form.equations import Equations
from temporal_algebra.closed_form.symbols import Names
from temporal_algebra.decomposition.modules import Subtrees, assembled, independent_modules
from temporal_algebra.errors import Unsupported
from temporal_algebra.forms.boolean_abstraction import BooleanAbstraction
from temporal_algebra.forms.cubes import START, Cube
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.forms.minimal_sequences import disjoint_cubes
from temporal_algebra.model.graph import reachable, strong_components
from temporal_algebra.model.lifetimes import Erlang, Exponential, Probability, Weibull
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.sympy_quantities import as_sympy
from temporal_algebra.model.tree import BasicEvent, DependencyRule, FaultTree, Kind
from temporal_algebra.semantics.stepper import Outcome, State, Stepper
from temporal_algebra.semantics.wiring import HIDDEN, Wiring, shown_name

_ACTIVITY = "summing over the minimal cut sequences"
_MOST_POWERS_MULTIPLIED_OUT = 6
_LONGEST_IN_PLACE, _LONGEST_PRODUCT = 8, 60

_Powers = Mapping[Expr, Expr]
"""A sum of powers of the time, as the coefficient of each exponent."""


class RareEvents:
    """Writes the approximation of one tree, from its innermost modules up."""

    def __init__(self, symbols: Mapping[str, Symbol], names: Names, meter: Meter) -> None:
        self.symbols, self.meter, self._names = symbols, meter, names
        self._bodies: dict[Symbol, Expr] = {}
        self._known: dict[Expr, Symbol] = {}
        self.powers = cache(self._powers)

    def equations(self, tree: FaultTree, rule: DependencyRule) -> Equations:
        tree = _regrouped(prepared(tree).get(Wiring))
        modules = independent_modules(prepared(tree).get(Wiring))
        subtrees, sums = Subtrees(tree), dict[str, Expr]()

        def inner(head: str) -> list[str]:
            return [name for name in modules.region[head] if name in modules.independent]

        for (head,) in strong_components([tree.top], inner):
            stand_ins = [BasicEvent(n, Exponential(int(sums[n] != 0))) for n in inner(head)]
            part = subtrees.cut(head, {head, *modules.region[head]}, stand_ins)
            sums[head] = _Module(self, FailureLogic(part, rule, self.meter), sums).total()
            if head != tree.top:
                sums[head] = self.named(sums[head], head)
        top = self._shortened(self._bodies.get(sums[tree.top], sums[tree.top]))
        used = reachable(top.free_symbols, lambda s: self._bodies.get(s, S.One).free_symbols)
        return Equations(top, tuple(pair for pair in self._bodies.items() if pair[0] in used))

    def named(self, body: Expr, gate: str) -> Expr:
        """A symbol for the sum of a gate, unless it is short. A made-up name is part of a gate."""
        self.meter.count_terms(len(self._bodies), _ACTIVITY)
        body = self._shortened(body) if body.has(Add) else body
        if size(body) <= _LONGEST_IN_PLACE:
            return body
        subject, whose = (None, "a part of ") if HIDDEN in gate else (gate, "")
        meaning = f"the sum over the minimal cut sequences of {whose}{shown_name(gate)}"
        return self._symbol(body, "Q", subject, meaning)

    def _symbol(self, body: Expr, letter: str, subject: str | None, meaning: str) -> Expr:
        if body not in self._known:
            self._known[body] = Symbol(self._names.new(letter, subject, meaning))
            self._bodies[self._known[body]] = body
        return self._known[body]

    def _shortened(self, body: Expr) -> Expr:
        """Multiplied out if that leaves a few numbers, and else with like powers together."""
        powers = {} if self.symbols else self.powers(body)
        if 0 < len(powers) <= _MOST_POWERS_MULTIPLIED_OUT and Add(*powers.values()).is_Rational:
            return Add(*(c * TIME**exponent for exponent, c in powers.items()))
        pairs = (term.as_independent(TIME, as_Add=False)[::-1] for term in Add.make_args(body))
        return Add(*(c * power for power, c in _collected(pairs).items()))

    def leading_term(self, event: BasicEvent) -> Expr:
        """The first term of the probability that an event has failed."""
        match event.lifetime:
            case Probability(value=chance):
                return as_sympy(chance, self.symbols)
            case Exponential(rate=rate):
                return as_sympy(rate, self.symbols) * TIME
            case Erlang(rate=rate, phases=phases):
                mean = as_sympy(rate, self.symbols) * TIME
                return mean**phases / factorial(phases)
            case Weibull(shift=0) as law:
                scale, shape = (as_sympy(q, self.symbols) for q in (law.scale, law.shape))
                if scale.is_number and scale != 1 and not shape.is_Integer:
                    scale = self._symbol(
                        scale, "eta", event.name, f"the Weibull scale of {event.name}"
                    )
                return (TIME / scale) ** shape
        cause = f'the law of "{event.name}" does not start as a power of the time'
        raise Unsupported(f"{cause}, so it has no rare-event approximation", event.where)

    def _powers(self, expression: Expr) -> _Powers:
        self.meter.tick(_ACTIVITY)
        if expression == TIME:
            return {S.One: S.One}
        if expression.is_Add:
            return _collected(
                pair for each in expression.args for pair in self.powers(each).items()
            )
        if expression in self._bodies and not self._bodies[expression].is_number:
            return self.powers(self._bodies[expression])
        if not (expression.is_Mul or expression.is_Pow):
            return {S.Zero: expression}
        factors = expression.args
        if expression.is_Pow:
            if len(base := self.powers(expression.base)) == 1:
                return {b * expression.exp: c**expression.exp for b, c in base.items()}
            factors = [expression.base] * int(expression.exp)
        product: _Powers = {S.Zero: S.One}
        for factor in factors:
            product = _product(product, self.powers(factor))
            self.meter.count_terms(len(product), _ACTIVITY)
        return product


def _regrouped(wiring: Wiring) -> FaultTree:
    """The tree in which tied inputs of a module's AND or OR have a gate, and so a module, apart."""
    tree, heads = wiring.tree, {wiring.tree.top, *independent_modules(wiring).independent}
    gates = dict(tree.gates)
    for gate in tree.gates.values():
        if gate.name not in heads or gate.kind not in (Kind.AND, Kind.OR):
            continue
        links = defaultdict(list)
        for child in set(gate.inputs) - heads:
            for name in wiring.influences([child]):
                links[child].append(name)
                links[name].append(child)
        inputs = []
        for number, tied in enumerate(map(set, strong_components(gate.inputs, links.__getitem__))):
            group = tuple(child for child in gate.inputs if child in tied) if tied - heads else ()
            if 1 < len(group) < len(gate.inputs):
                inputs.append(name := f"{gate.name}{HIDDEN}part {number}")
                gates[name] = replace(gate, name=name, inputs=group)
            else:
                inputs += tied.intersection(gate.inputs)
        gates[gate.name] = replace(gate, inputs=tuple(sorted(inputs)))
    if len(gates) == len(tree.gates):
        return tree
    return assembled(tree.top, tree.events.values(), gates.values())


def _collected(terms: Iterable[tuple[Expr, Expr]]) -> _Powers:
    alike = defaultdict(list)
    for power, coefficient in terms:
        alike[power].append(coefficient)
    return {power: Add(*coefficients) for power, coefficients in alike.items()}


def _product(first: _Powers, second: _Powers) -> _Powers:
    return _collected((a + b, c * d) for a, c in first.items() for b, d in second.items())


_Place = tuple[tuple[int, ...], frozenset[State]]
"""How many stages each event of a term has passed, and the states that the tree can be in."""


class _Module:
    """The sum for one module, in which the events named in `sums` stand for the modules below."""

    def __init__(self, whole: RareEvents, logic: FailureLogic, sums: Mapping[str, Expr]) -> None:
        self._whole, self._logic, self._sums = whole, logic, sums
        self._wiring, self._names = logic.wiring, logic.alphabet.names
        self._law, self._tied = cache(self._law_of), cache(self._tied_sum)
        self._wakers, self._after = cache(self._wakers_of), cache(self._states_after)

    def total(self) -> Expr:
        logic, whole, top = self._logic, self._whole, self._logic.tree.top
        abstraction = logic.whole.abstraction(top) if logic.whole else None
        if abstraction is None or not self._are_independent(abstraction):
            return self._sum(logic.terms(len(logic.tree.events)))

        def product(*factors: Expr) -> Expr:
            is_plain = {f: not f.is_Add and size(f) <= _LONGEST_PRODUCT for f in map(S, factors)}
            return Mul(*(f if is_plain[S(f)] else whole.named(f, top + HIDDEN) for f in factors))

        shortest_first = (
            sorted(leaf.cubes, key=lambda c: len(c.failed)) for leaf in abstraction.leaves
        )
        sums = list(map(self._sum, shortest_first))
        return S(abstraction.total(sums, whole.meter, both=np.frompyfunc(product, 2, 1)))

    def _are_independent(self, abstraction: BooleanAbstraction) -> bool:
        """Whether no two leaves share an event, and none wakes a spare of another."""
        owner = {event: leaf.events for leaf in abstraction.leaves for event in leaf.events}
        return abstraction.is_apart and all(
            waker in own or waker not in owner
            for e, own in owner.items()
            for waker in self._wakers(e)
        )

    def _sum(self, terms: Iterable[Cube]) -> Expr:
        products: list[Expr] = []
        for cube in disjoint_cubes(terms, frozenset(), self._whole.meter):
            self._whole.meter.count_terms(len(products), _ACTIVITY)
            products.append(Mul(*self._factors(cube)))
        return Add(*products)

    def _factors(self, cube: Cube) -> Iterator[Expr]:
        """One for each group of events that an order, or the waking of a spare, ties together."""
        early = frozenset(self._names[event] for event in cube.failed if event < START)
        links = defaultdict(set)
        timed = {event for event in cube.failed if event > START}
        for first, second in (
            *cube.before,
            *((e, w) for e in timed for w in self._wakers(e) & timed),
        ):
            links[first].add(second)
            links[second].add(first)
        for group in strong_components(sorted(cube.failed), links.__getitem__):
            if len(group) == 1 and not self._wakers(group[0]):
                yield self._law(group[0])
            else:
                pairs = frozenset(pair for pair in cube.before if pair[1] in group)
                yield self._tied(tuple(sorted(group)), pairs, early)

    def _law_of(self, event: int) -> Expr:
        name, tree = self._names[event], self._logic.tree
        if name in tree.gates:
            return as_sympy(tree.gates[name].probability, self._whole.symbols)
        if name in self._sums:
            return self._sums[name]
        return self._whole.leading_term(tree.events[name])

    def _wakers_of(self, event: int) -> set[int]:
        """The events that decide how fast this one ages, and itself if there are any."""
        name, numbers = self._names[event], self._logic.alphabet.numbers
        if event < START or name in self._sums or not self._wiring.can_be_dormant(name):
            return set()
        return {numbers[n] for n in self._wiring.influences([name]) if n in numbers}

    def _tied_sum(
        self, events: tuple[int, ...], before: frozenset[tuple[int, int]], early: frozenset[str]
    ) -> Expr:
        """The nested integrals over all orders that keep the pairs, one failure at a time."""
        needed, factors, laws = zip(*map(self._stages, events), strict=True)
        is_stepped = any(map(self._wakers, events))
        states = _fitting(self._stepper.start(), early) if is_stepped else frozenset()
        level: Mapping[_Place, _Powers] = {((0,) * len(events), states): {S.Zero: Mul(*factors)}}
        for _ in range(sum(needed)):
            inflows: dict[_Place, list[tuple[Expr, Expr]]] = defaultdict(list)
            for (passed, states), weight in level.items():
                self._whole.meter.count_states(len(inflows), _ACTIVITY)
                left = {e: i for i, e in enumerate(events) if passed[i] < needed[i]}
                for event, i in left.items():
                    is_last = passed[i] + 1 == needed[i]
                    if is_last and any((other, event) in before for other in left):
                        continue
                    if terms := self._integral(weight, event, laws[i], states):
                        reached = self._after(states, event, early) if is_last else states
                        inflows[(*passed[:i], passed[i] + 1, *passed[i + 1 :]), reached] += terms
            level = {place: _collected(terms) for place, terms in inflows.items()}
        return Add(*(c * TIME**b for ends in level.values() for b, c in ends.items()))

    def _stages(self, event: int) -> tuple[int, Expr, _Powers]:
        """How many steps an event takes, a factor, and the law of each step without that factor.

        A spare's c·tᵏ is k stages of constant rate, since each may pass at another speed.
        """
        law = self._whole.powers(self._law(event))
        if self._wakers(event):
            ((count, coefficient),) = law.items()
            if count.is_Integer:
                return int(count), coefficient * factorial(count), {S.One: S.One}
        return 1, S.One, law

    def _integral(
        self, weight: _Powers, event: int, law: _Powers, states: frozenset[State]
    ) -> list[tuple[Expr, Expr]]:
        """The terms of ∫ weight·d(law), at the speed at which the event ages in these states."""
        own, speed = self._logic.tree.events[self._names[event]], S.One
        if self._wakers(event):
            if all(self._stepper.is_dormant(state, own.name) for state in states):
                speed = as_sympy(own.dormancy, self._whole.symbols)
            if speed != 0 and S.One not in law:
                if not self._is_cold_standby():
                    cause = f'the spare "{own.name}" has no whole number as its Weibull shape'
                    hint = "only an independent gate with cold spares can be approximated then"
                    raise Unsupported(cause, own.where, hint)
                # Its age counts from the failure before, which gives Euler's beta integral.
                ((b, d),) = law.items()
                return [
                    (a + b, c * d * gamma(a + 1) * gamma(b + 1) / gamma(a + b + 1))
                    for a, c in weight.items()
                ]
        terms = (
            (a + b, speed * c * d * b / (a + b)) for a, c in weight.items() for b, d in law.items()
        )
        return list(terms) if speed != 0 else []

    def _is_cold_standby(self) -> bool:
        """Whether the module is one spare gate, whose spares are all cold."""
        tree = self._logic.tree
        spares = tree.gates[tree.top].inputs[1:] if len(tree.gates) == 1 else ()
        return bool(spares) and all(
            n not in self._sums and tree.events[n].dormancy == 0 for n in spares
        )

    def _states_after(
        self, states: frozenset[State], event: int, early: frozenset[str]
    ) -> frozenset[State]:
        name = self._names[event]
        return frozenset(
            reached
            for state in states
            for reached in (
                self._stepper.is_open(state, name)
                and _fitting(self._stepper.after(state, name), early)
            )
            or [state]
        )

    @cached_property
    def _stepper(self) -> Stepper:
        return Stepper(self._logic.tree, self._logic.explorer.rule, meter=self._whole.meter)


def _fitting(outcomes: list[Outcome], early: frozenset[str]) -> frozenset[State]:
    """The states in which just the `early` probability events and branches have occurred."""
    return frozenset(
        outcome.state
        for outcome in outcomes
        if all(is_taken == (shown_name(name) in early) for name, is_taken in outcome.branches)
    )
