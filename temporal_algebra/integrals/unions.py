"""A tree's minimal form, module by module, expanded by inclusion–exclusion.

A module is a union of cut sequence sets, and Pr{X + Y} = Pr{X} + Pr{Y} − Pr{X·Y}. A product of sets
is a set again, so `cut_sequence_sets` can integrate every term.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from temporal_algebra.algebra.nodes import And, Before, Or, TemporalEvent, events_of, operands
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.modules import Subtrees, independent_modules
from temporal_algebra.decomposition.planner import plan_of
from temporal_algebra.forms.cubes import ALWAYS, START, Cube, cube_of
from temporal_algebra.forms.factored_form import Factoring
from temporal_algebra.model.graph import reachable, strong_components
from temporal_algebra.model.lifetimes import Exponential, Lifetime, Probability
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.tree import BasicEvent, DependencyRule, FaultTree, Kind
from temporal_algebra.semantics.dependencies import contested_gates
from temporal_algebra.semantics.wiring import HIDDEN, Wiring

ACTIVITY = "including and excluding"

Source = Lifetime | FaultTree
"""An event's law, or a module whose events are not independent, which is solved by its states."""


@dataclass(frozen=True)
class Union:
    """One module: a union of cut sequence sets over independent inputs."""

    name: str
    inputs: Mapping[int, str]
    """The source or earlier union that each event of the cubes stands for."""
    groups: list[dict[Cube, int]]
    """Groups share no event. Each maps its sets and their products to their signed coefficients."""

    @property
    def has_order(self) -> bool:
        """Whether a set needs one event to fail before another, and so takes an integral."""
        return any(x != START for group in self.groups for cube in group for x, _ in cube.before)


@dataclass(frozen=True)
class Unions:
    """A whole tree: its independent sources, and the unions over them."""

    sources: Mapping[str, Source]
    unions: list[Union]
    """Each after those it reads; the last is the top event."""

    @property
    def top(self) -> str:
        return self.unions[-1].name

    @property
    def timed(self) -> set[str]:
        """The sources and unions whose date some order depends on."""
        names: set[str] = set()
        for union in reversed(self.unions):
            if union.has_order or union.name in names:
                names.update(union.inputs.values())
        return names


def unions_of(tree: FaultTree, rule: DependencyRule, meter: Meter) -> Unions:
    """Minimise each module of a tree without repair, and expand it by inclusion–exclusion.

    A module whose events are not independent is not expanded: it becomes a source.
    """
    dependent = _dependent_modules(tree, rule, meter)
    if tree.top in dependent:
        return Unions(
            dependent, [Union(_as_union(tree.top), {1: tree.top}, [{Cube(frozenset([1])): 1}])]
        )
    inside = {name for module in dependent.values() for name in (*module.events, *module.gates)}
    events = {name: event for name, event in tree.events.items() if name not in inside}
    free = replace(
        tree,
        events=events | {name: BasicEvent(name, Exponential(1)) for name in dependent},
        gates={name: gate for name, gate in tree.gates.items() if name not in inside},
    )
    sources: dict[str, Source] = {
        name: event.lifetime for name, event in events.items()
    } | dependent
    for gate in free.gates.values():
        if gate.kind is Kind.FDEP:
            sources[gate.name] = Probability(gate.probability)
        elif gate.kind is Kind.AND and not gate.inputs:
            sources[gate.name] = Probability(1)
    factoring = Factoring(free, rule, meter)
    factoring.minimise()
    forms = factoring.forms
    unions: dict[str, Union] = {}
    for name in _needed(forms, tree.top):
        unions[name] = _union(name, forms[name], sources, unions, meter)
    used = {name for union in unions.values() for name in union.inputs.values()}
    return Unions({name: sources[name] for name in sources if name in used}, list(unions.values()))


def _as_union(name: str) -> str:
    """A union's own name: an element that a dependency fails is both a source and a union."""
    return f"{name}{HIDDEN}"


def _needed(forms: Mapping[str, TemporalEvent], top: str) -> list[str]:
    def inner(name: str) -> list[str]:
        return [event.name for event in events_of(forms[name]) if event.name in forms]

    used = reachable([top], inner)
    return [name for name in forms if name in used]


def _dependent_modules(tree: FaultTree, rule: DependencyRule, meter: Meter) -> dict[str, FaultTree]:
    """The modules around dormant, restricted or transient events, which have no fixed law.

    Of the smallest modules around such events, the outermost are taken. A nondeterministic choice
    makes the whole tree one such module.
    """
    wiring = prepared(tree).get(Wiring)
    may_race = (wiring.dependencies or wiring.spare_gates) and contested_gates(wiring)
    if may_race and plan_of(tree, rule, meter, with_ageing=True).races:
        return {tree.top: tree}
    bound = {
        name
        for name in wiring.influences([tree.top]) & tree.events.keys()
        if wiring.can_be_dormant(name) or name in wiring.restricted or tree.events[name].transient
    }
    region = independent_modules(wiring).region if bound else {}

    def is_dependent(head: str) -> bool:
        return head in bound or not bound.isdisjoint(region.get(head, ()))

    heads = reachable([tree.top], lambda n: () if is_dependent(n) else region.get(n, ()))
    subtrees = Subtrees(tree)
    return {
        head: subtrees.cut(head, reachable([head], lambda n: region.get(n, ())))
        for head in (*tree.events, *tree.gates)
        if head in heads and is_dependent(head)
    }


def _union(
    name: str,
    form: TemporalEvent,
    sources: Mapping[str, Source],
    earlier: Mapping[str, Union],
    meter: Meter,
) -> Union:
    numbers = {
        event.name: -k if isinstance(sources.get(event.name), Probability) else k
        for k, event in enumerate(sorted(events_of(form), key=str), 1)
    }
    cubes = sorted(filter(None, (_cube(t, numbers) for t in operands(form, Or))), key=Cube.key)
    inputs = {k: earlier[n].name if n in earlier else n for n, k in numbers.items()}
    return Union(
        _as_union(name),
        inputs,
        [_inclusion_exclusion(group, meter) for group in _independent_groups(cubes)],
    )


def _cube(term: TemporalEvent, numbers: Mapping[str, int]) -> Cube | None:
    """A term as a cube, or None if it cannot occur.

    An event z that occurs at date zero or never has no order: x ◁ z says that z does not occur.
    """
    failed, pairs = [], []
    for factor in operands(term, And):
        first, *second = factor.args if isinstance(factor, Before) else (factor,)
        failed.append(x := numbers[first.name])
        for y in (numbers[event.name] for event in second):
            if min(x, y) > START or y < START:
                pairs.append((START if y < START else x, y))
    return cube_of(failed, pairs)


def _independent_groups(cubes: list[Cube]) -> Iterator[list[Cube]]:
    users: dict[int, list[Cube]] = defaultdict(list)
    for cube in cubes:
        for event in cube.events():
            users[event].append(cube)

    def neighbours(node: Cube | int) -> Iterable[Cube | int]:
        return users[node] if isinstance(node, int) else node.events()

    for scc in strong_components(list[Cube | int](cubes), neighbours):
        yield sorted((node for node in scc if isinstance(node, Cube)), key=Cube.key)


def _inclusion_exclusion(cubes: list[Cube], meter: Meter) -> dict[Cube, int]:
    """The coefficient of each product of the cubes in the probability of their union.

    Equal products are merged as they arise, and those that cannot occur are dropped.
    """
    none_yet = Counter({ALWAYS: 1})
    for cube in cubes:
        for product, factor in list(none_yet.items()):
            meter.count_terms(len(none_yet), ACTIVITY)
            if both := product.times(cube):
                none_yet[both] -= factor
                if not none_yet[both]:
                    del none_yet[both]
    none_yet[ALWAYS] -= 1
    return {cube: -none_yet[cube] for cube in (*cubes, *none_yet) if none_yet[cube]}
