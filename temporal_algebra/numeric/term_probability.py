"""The probability that a term has occurred by a given time, whatever else fails.

A term falls into factors that nothing ties together. Each factor becomes the top event of a small
tree, which also has all that wakes its spares or holds its events back, and the solver takes that.

An event in a term is its own failure. As in a + t, its lifetime runs on after a trigger has failed
it. A transient event counts when it completes the term. Open choices are taken at their worst.
"""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property
from itertools import pairwise, product

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.modules import Subtrees, assembled, independent_modules
from temporal_algebra.forms.cubes import Cube
from temporal_algebra.forms.module_forms import with_dates
from temporal_algebra.forms.terms import Alphabet, Term, shape_of
from temporal_algebra.model.graph import reachable, strong_components
from temporal_algebra.model.lifetimes import Exponential, Lifetime, Probability, law_at
from temporal_algebra.model.points import Points
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.quantities import evaluate
from temporal_algebra.model.tree import BasicEvent, DependencyRule, FaultTree, Gate, Kind
from temporal_algebra.numeric.solver import Solver
from temporal_algebra.semantics.gate_rules import needed_inputs
from temporal_algebra.semantics.wiring import HIDDEN, Wiring

_ACTIVITY = "finding the probabilities of terms"
_NEVER = Exponential(0)


class TermProbabilities:
    """The probabilities of terms over the events and the independent modules of one tree."""

    def __init__(self, tree: FaultTree, time: float, rule: DependencyRule, meter: Meter) -> None:
        self.meter, self._tree, self._time = meter, tree, time
        self._rule: DependencyRule = rule
        self._wiring = prepared(tree).get(Wiring)
        self._modules = independent_modules(prepared(with_dates(tree)).get(Wiring))
        self._subtrees = Subtrees(tree)
        self._by_shape: dict[Hashable, float] = {}
        self._scope, self._factor = cache(self._scope_of), cache(self._of_factor)
        self._failed = cache(self._distribution)
        self._chances = {
            name: float(evaluate(event.lifetime.value, {}))
            for name, event in tree.events.items()
            if isinstance(event.lifetime, Probability)
        } | {
            g.name: float(evaluate(g.probability, {}))
            for g in tree.gates.values()
            if g.probability != 1
        }
        """Of all that is decided at date zero."""

    def of(self, term: Term) -> float:
        """The probability of one term."""
        return math.prod(map(self._factor, self._factors(term)))

    def of_cube(self, cube: Cube, alphabet: Alphabet) -> float:
        """The same for a cube, which may ask only that some events of date zero do not occur."""
        if cube.failed:
            return self.of(alphabet.term(cube))
        return math.prod(1 - self._chances[alphabet.names[event]] for _, event in cube.before)

    def of_any(self, terms: Sequence[Term]) -> float:
        """The probability that one of the terms has occurred, or more."""
        total = 0.0
        for group in self._together([_names(term) for term in terms]):
            chosen = [terms[index] for index in group]
            total += (1 - total) * (self._solved(chosen) if chosen[1:] else self.of(chosen[0]))
        return total

    def at_most(self, name: str) -> float:
        """A quick upper bound for one element. The product of these bounds a term's probability."""
        if name in self._chances:
            return self._chances[name]
        if event := self._tree.events.get(name):
            speed = evaluate(event.dormancy, {}) if name in self._wiring.home else 1.0
            return self._failed(event.lifetime, self._time * max(1.0, speed))
        return self._module_bounds[name] if name in self._module_bounds else self.of(Term((name,)))

    @cached_property
    def _module_bounds(self) -> dict[str, float]:
        """For the modules that are one gate over independent inputs."""
        bounds: dict[str, float] = {}
        for name, gate in self._tree.gates.items():
            inputs = gate.inputs
            is_whole = inputs and sorted(inputs) == sorted(self._modules.region.get(name, ()))
            if is_whole and all(each in bounds or each in self._tree.events for each in inputs):
                chances = [bounds[n] if n in bounds else self.at_most(n) for n in inputs]
                bounds[name] = chances[0] if gate.kind is Kind.POR else _at_least(gate, chances)
        return bounds

    def rates(self, name: str) -> tuple[float, float] | None:
        """The lowest and the highest rate of an exponential event; None for any other element."""
        event, wiring = self._tree.events.get(name), self._wiring
        if event is None or not isinstance(event.lifetime, Exponential):
            return None
        speeds = [1.0, evaluate(event.dormancy, {}) if name in wiring.home else 1.0]
        speeds += [0.0] * (event.transient or name in wiring.restricted)
        rate = evaluate(event.lifetime.rate, {})
        return rate * min(speeds), rate * max(speeds)

    def wakers(self, name: str) -> frozenset[str] | None:
        """The events after whose own failures an event is in use; None if it is not that simple."""
        wiring, events = self._wiring, self._tree.events
        if self.is_free(name):
            return frozenset()
        claimants = wiring.claimants.get(name, ())
        if len(claimants) != 1 or claimants[0] in wiring.home or claimants[0] in wiring.forced_by:
            return None
        inputs = wiring.inputs(claimants[0])
        if self._scope(name) != {*claimants, *inputs} or any(
            n not in events or events[n].transient for n in inputs
        ):
            return None
        return frozenset(inputs[: inputs.index(name)])

    def _distribution(self, lifetime: Lifetime, time: float) -> float:
        return float(law_at(lifetime, np.array([time]), Points()).failed.item())

    def is_free(self, name: str) -> bool:
        """Whether this is an event that always ages at its own speed, and whose failure lasts."""
        wiring, event = self._wiring, self._tree.events.get(name)
        if event is None or event.transient:
            return False
        return not (name in wiring.restricted or wiring.can_be_dormant(name))

    def _scope_of(self, name: str) -> set[str]:
        """All on which the date of an element's own failure depends."""
        if name in self._chances or self.is_free(name):
            return {name}
        if name in self._modules.independent:
            return reachable([name], lambda head: self._modules.region.get(head, ()))
        return self._wiring.influences([name])

    def _together(self, sets: Sequence[Iterable[str]]) -> Iterator[list[int]]:
        """The places of the sets of elements, together where their dates depend on each other."""
        links: dict[int | str, list[int | str]] = {}
        for index, names in enumerate(sets):
            links[index] = [each for name in names for each in self._scope(name)]
            for name in links[index]:
                links.setdefault(name, []).append(index)
        for group in strong_components(list(links), links.__getitem__):
            yield sorted(each for each in group if isinstance(each, int))

    def _factors(self, term: Term) -> Iterator[Term]:
        events = self._tree.events
        if any(name in events and events[name].transient for name in _names(term)):
            yield term
            return
        parts = [*((name,) for name in term.failed), *term.before]
        for group in self._together(parts):
            chosen = [parts[index] for index in group]
            pairs = tuple((each[0], each[-1]) for each in chosen if each[1:])
            yield Term(tuple(each[0] for each in chosen if not each[1:]), pairs)

    def _of_factor(self, term: Term) -> float:
        name, *others = _names(term)
        if not (others or term.before) and (name in self._chances or self.is_free(name)):
            return self.at_most(name)
        return self._solved([term])

    def _solved(self, terms: Sequence[Term]) -> float:
        """The probability of a sum, case by case over those branches that no event can show."""
        names = {name for term in terms for name in _names(term)}
        absent = {second for term in terms for _, second in term.before}
        early = sorted(names & self._chances.keys())
        decided = [name for name in early if name in absent or not self._is_plain(name)]
        self.meter.count_terms(2 ** len(decided), _ACTIVITY)
        total = 0.0
        for sides in product((True, False), repeat=len(decided)):
            taken = dict(zip(decided, sides, strict=True))
            chance = math.prod(
                self._chances[n] if s else 1 - self._chances[n] for n, s in taken.items()
            )
            if left := [rest for term in terms if chance and (rest := _given(term, taken))]:
                total += chance * (self._solution(left, taken) if all(map(_names, left)) else 1.0)
        return total

    def _is_plain(self, name: str) -> bool:
        return self.is_free(name) and len(self._wiring.forced_by.get(name, ())) < 2

    def _solution(self, terms: Sequence[Term], taken: Mapping[str, bool]) -> float:
        self.meter.tick(_ACTIVITY)
        tree, home = self._tree_of(terms, taken)
        gates = tree.gates
        order = strong_components(
            [tree.top, *gates], lambda n: gates[n].inputs if n in gates else ()
        )
        names = [name for (name,) in order]
        names += sorted(tree.events.keys() - names)
        homes = tuple(names.index(home[name]) if name in home else None for name in names)
        shape = homes, shape_of(tree, names, lambda e: (e.lifetime, e.dormancy, e.transient))
        if shape not in self._by_shape:
            # Which elements are dormant is settled by the whole tree, not by this part of it.
            whole = prepared(tree)
            whole.under((Wiring,), lambda: Wiring(whole.tree, home))
            solver = Solver(tree, self._rule, self.meter)
            self._by_shape[shape] = float(solver.unreliability([self._time]).item())
        return self._by_shape[shape]

    def _tree_of(
        self, terms: Sequence[Term], taken: Mapping[str, bool]
    ) -> tuple[FaultTree, dict[str, str]]:
        """The tree whose top is the sum of the terms, and its `Wiring.home`."""
        wiring = self._wiring
        names = list(dict.fromkeys(name for term in terms for name in _names(term)))
        kept = set().union(*map(self._scope, names))
        part = self._subtrees.cut(self._tree.top, kept)
        events, gates = dict(part.events), dict(part.gates)
        heads = {name for gate in gates.values() if gate.kind is Kind.SPARE for name in gate.inputs}
        home = {name: wiring.home[name] for name in kept if wiring.home.get(name) in heads}
        for name, event in part.events.items():
            if name in taken:
                events[name] = replace(event, lifetime=Probability(Fraction(taken[name])))
            elif event.transient and name not in names:
                events[name] = replace(event, lifetime=_NEVER, transient=False)
        for name in gates.keys() & taken.keys():
            gates[name] = replace(gates[name], probability=Fraction(taken[name]))
        own = {name: self._own_failure(name, events, gates, home) for name in names}
        added: list[Gate] = []

        def gate(kind: Kind, inputs: Sequence[str]) -> str:
            added.append(Gate(f"{HIDDEN}term {len(added)}", kind, tuple(inputs), inclusive=False))
            return added[-1].name

        def written(term: Term) -> str:
            pairs = [gate(Kind.POR, (own[first], own[second])) for first, second in term.before]
            return gate(Kind.AND, [*map(own.__getitem__, term.failed), *pairs])

        top = gate(Kind.OR, list(map(written, terms)))
        return assembled(top, events.values(), [*gates.values(), *added]), home

    def _own_failure(
        self, name: str, events: dict[str, BasicEvent], gates: dict[str, Gate], home: dict[str, str]
    ) -> str:
        """Write a dependent as the OR of its own failure and a forced one, and name the first."""
        inside = self._modules.region.get(name, ())
        forcing = [
            d for d in self._wiring.forced_by.get(name, ()) if d in gates and d not in inside
        ]
        if not forcing or (name == self._tree.top and name in gates):
            return name
        own, forced = f"{name}{HIDDEN}own", f"{name}{HIDDEN}by trigger"
        if name in events:
            events[own] = replace(events.pop(name), name=own)
        else:
            gates[own] = replace(gates[name], name=own)
        events[forced], gates[name] = BasicEvent(forced, _NEVER), Gate(name, Kind.OR, (own, forced))
        for each in gates.keys() & self._wiring.forced_by[name]:
            trigger, *dependents = gates[each].inputs
            meant = forced if each in forcing else own
            inputs = trigger, *(meant if other == name else other for other in dependents)
            gates[each] = replace(gates[each], inputs=inputs)
        if name in home:
            home[own] = home[forced] = home[name]
        return own


def _names(term: Term) -> list[str]:
    return [*term.failed, *(name for pair in term.before for name in pair)]


def _given(term: Term, taken: Mapping[str, bool]) -> Term | None:
    """What is left of a term once these events of date zero are decided; None if it cannot hold."""
    failed = [*term.failed, *(first for first, second in term.before if second in taken)]
    if any(taken.get(second) for _, second in term.before) or not all(
        taken.get(n, True) for n in failed
    ):
        return None
    pairs = tuple(pair for pair in term.before if pair[1] not in taken)
    return Term(tuple(dict.fromkeys(name for name in failed if name not in taken)), pairs)


def _at_least(gate: Gate, chances: list[float]) -> float:
    """The probability that as many independent inputs have failed as the gate needs."""
    needed = needed_inputs(gate) if gate.kind in (Kind.OR, Kind.VOTE) else len(chances)
    if needed == len(chances):
        return math.prod(chances)
    tails = [1.0, *[0.0] * needed]
    for chance in chances:
        tails[1:] = [more + chance * (fewer - more) for fewer, more in pairwise(tails)]
    return tails[-1]
