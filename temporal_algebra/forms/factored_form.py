"""A large form, written over the independent modules of its tree."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count

from temporal_algebra.algebra.nodes import (
    And,
    Before,
    Event,
    Or,
    TemporalEvent,
    events_of,
    fold,
    operands,
    subexpressions,
    substitute,
)
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.modules import Modules, Subtrees, independent_modules
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.forms.minimal_form import sum_of_top
from temporal_algebra.forms.module_forms import cascades, unconstrained, with_dates
from temporal_algebra.forms.structure_function import gate_expression
from temporal_algebra.forms.terms import Term, logical_shape, sum_of
from temporal_algebra.model.lifetimes import Exponential
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.tree import (
    COHERENT_KINDS,
    BasicEvent,
    DependencyRule,
    FaultTree,
    Gate,
    Kind,
)
from temporal_algebra.semantics.wiring import Wiring, shown_name

_LARGEST_INLINED = 12
_LONGEST_GROUP_NAME = 24
_FEW_MEMBERS = 3
_MOST_LEFT_AT_THE_TOP = 0.9
_WORK_TO_PROVE_A_MODULE = 20_000


@dataclass(frozen=True)
class Factored:
    """The top event over modules, which are independent, and so act as basic events.

    >>> from temporal_algebra import form
    >>> factored = form("examples/papers/te4_repeated.dft").factored
    >>> factored.expression, [name for name, _ in factored.definitions]
    (T * (A < T) * (V < T), ['T', 'V'])
    """

    expression: TemporalEvent
    definitions: tuple[tuple[str, TemporalEvent], ...]
    """Each module with its form, before the modules that it uses."""

    @property
    def factors(self) -> int:
        """How many events and pairs are written."""

        def written(node: TemporalEvent, parts: list[int]) -> int:
            return sum(parts) if isinstance(node, And | Or) else 1

        return sum(fold(form, written) for _, form in (("", self.expression), *self.definitions))


class Factoring:
    """Minimises each module by itself, with the modules inside it as its basic events."""

    def __init__(self, tree: FaultTree, rule: DependencyRule, meter: Meter) -> None:
        self._rule: DependencyRule = rule
        self._meter = meter
        self._tree, self._groups = _with_groups(with_dates(tree))
        self._subtrees = Subtrees(self._tree)
        self._wiring = prepared(self._tree).get(Wiring)
        self._opened = set(cascades(self._tree))
        self._modules = independent_modules(self._wiring, self._opened)
        self._by_shape: dict[Hashable, tuple[list[Term], list[str], bool]] = {}
        self.forms: dict[str, TemporalEvent] = {}
        """Of each module, the inner ones first and the top last."""

    @property
    def is_promising(self) -> bool:
        """Whether the modules take a good part of the events out of the top's own form."""
        tree, modules = self._tree, self._modules
        left = sum(
            name in tree.events or name in modules.independent for name in modules.region[tree.top]
        )
        return left < _MOST_LEFT_AT_THE_TOP * len(tree.events)

    def minimise(self) -> None:
        """Fill `forms`, or raise `BudgetExceeded`."""
        while raced := self._minimise(self._modules):
            # Under a priority gate, a module's earliest date need not be its worst.
            self._opened |= raced
            self._modules = independent_modules(self._wiring, self._opened)

    def _minimise(self, modules: Modules) -> set[str]:
        """Fill `forms`, and return the modules with a nondeterministic choice."""
        top, raced = self._tree.top, set()
        self.forms.clear()
        heads, wanted = [top], modules.independent & self._wiring.influences([top])
        for head in heads:
            heads += [name for name in modules.region[head] if name in wanted]
        for name in reversed(heads):
            self.forms[name], has_met_race = self._form(self.piece(name))
            if name != top and has_met_race:
                raced.add(name)
        return raced

    def _form(self, piece: FaultTree) -> tuple[TemporalEvent, bool]:
        """The minimal form, found once for each shape, and whether a choice has mattered."""
        shape, names = logical_shape(piece)
        if shape not in self._by_shape:
            logic = FailureLogic(piece, self._rule, self._meter)
            found = sum_of_top(logic, False, None, work=_WORK_TO_PROVE_A_MODULE).terms
            if found.stopped:
                raise found.stopped
            terms = list(map(logic.alphabet.term, found.items))
            self._by_shape[shape] = terms, names, logic.explorer.has_met_race
        terms, first_names, has_met_race = self._by_shape[shape]
        new = dict(zip(first_names, names, strict=True))
        return sum_of(
            Term(
                tuple(map(new.__getitem__, t.failed)), tuple((new[x], new[y]) for x, y in t.before)
            )
            for t in terms
        ), has_met_race

    def piece(self, head: str) -> FaultTree:
        """The tree of the top or of a module, with the modules inside it as basic events."""
        modules = self._modules

        def stand_in(name: str) -> BasicEvent:
            can_fail = name not in self.forms or bool(operands(self.forms[name], Or))
            return BasicEvent(name, Exponential(int(can_fail)))

        inner = [stand_in(name) for name in modules.region[head] if name in modules.independent]
        return self._subtrees.cut(head, {head, *modules.region[head]}, inner)

    def result(self, keeping: Iterable[str] = ()) -> Factored:
        """The factored form, once `minimise` has run.

        A short module that stands once, and in no pair, is written where it stands, unless it is in
        `keeping`.
        """
        kept = dict.fromkeys(name for name in keeping if name in self.forms)
        forms: dict[str, TemporalEvent] = {}
        for name, form in self.forms.items():
            parts = list(subexpressions(form))
            uses = Counter(arg for part in parts for arg in part.args)
            uses.update(arg for part in parts if isinstance(part, Before) for arg in part.args)
            inlined: dict[TemporalEvent, TemporalEvent] = {
                event: forms[event.name]
                for event in events_of(form)
                if event.name in forms and uses[event] < 2 and event.name not in kept
                if event.name in self._groups or forms[event.name].size <= _LARGEST_INLINED
            }
            forms[name] = substitute(form, inlined)
        used = [self._tree.top, *kept]
        for name in used:
            inner = [event.name for event in events_of(forms[name]) if event.name != name]
            used += [module for module in inner if module in forms and module not in kept]
        return Factored(forms[used[0]], tuple((name, forms[name]) for name in used[1:]))


def gate_by_gate(tree: FaultTree, rule: DependencyRule, meter: Meter) -> Factored:
    """The structure function, with a definition for each gate over its inputs.

    It holds for the sequences that can happen. Definitions that read each other, through a cycle
    of dependencies, mean the earliest failures that satisfy them.
    """
    logic = FailureLogic(unconstrained(tree), rule, meter)
    wiring, composer = logic.wiring, logic.composer(meter)
    shared = {gate.name for group in wiring.spare_groups if group[1:] for gate in group}
    aliases = {
        name
        for name, gate in logic.tree.gates.items()
        if gate.kind in COHERENT_KINDS and len(gate.inputs) == 1 and name not in wiring.forced_by
    }

    def read(name: str) -> TemporalEvent:
        while name in aliases:
            (name,) = wiring.inputs(name)
        return Event(name) if name in tree.gates else written(name)

    def written(name: str) -> TemporalEvent:
        if name in shared or (name in wiring.restricted and name in wiring.forced_by):
            return sum_of(map(logic.alphabet.term, composer.sum_of(name)))
        if gate := logic.tree.gates.get(name):
            return Or(gate_expression(gate, list(map(read, gate.inputs)), meter), *forced(name))
        return Or(own(name), *forced(name))

    def own(name: str) -> TemporalEvent:
        return Event(name) if wiring.wears_out(name) else Or()

    def forced(name: str) -> Iterator[TemporalEvent]:
        """Through events that trigger each other too, which have no definitions of their own."""
        pending, seen = [(name, And())], {(name, And())}
        for dependent, branches in pending:
            for each in map(wiring.dependencies.__getitem__, wiring.forced_by.get(dependent, ())):
                meter.tick("writing the structure function")
                taken = (
                    branches if each.probability == 1 else branches * Event(shown_name(each.name))
                )
                if (trigger := each.trigger) is None:
                    yield taken
                elif trigger in tree.gates:
                    yield taken * Event(trigger)
                elif (trigger, taken) not in seen:
                    seen.add((trigger, taken))
                    pending.append((trigger, taken))
                    yield taken * own(trigger)

    names, forms = [tree.top], {}
    for name in names:
        if name not in forms:
            forms[name] = written(name)
            inner = (event.name for event in events_of(forms[name]))
            names += [
                each for each in inner if each in tree.gates and each not in wiring.dependencies
            ]
    return Factored(forms.pop(tree.top), tuple(forms.items()))


def _group_name(names: list[str], kind: Kind, readers: tuple[str, ...], is_alone: bool) -> str:
    """After its members if that is short, or else after a gate that reads it.

    A tree's only large group is V, as in the paper.
    """
    if len(by_members := f"_{kind}_".join(names)) <= _LONGEST_GROUP_NAME:
        return by_members
    return "V" if is_alone and len(names) > _FEW_MEMBERS else f"part_of_{readers[0]}"


def _with_groups(tree: FaultTree) -> tuple[FaultTree, set[str]]:
    """A new gate for independent inputs that always stand together under AND, or under OR."""
    modules = independent_modules(prepared(tree).get(Wiring))
    together: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for name in (*tree.events, *(name for name in tree.gates if name in modules.independent)):
        kinds = {tree.gates[reader].kind for reader in modules.readers[name]}
        if kinds in ({Kind.AND}, {Kind.OR}) and name != tree.top:
            together[tuple(modules.readers[name])].append(name)
    taken = {*tree.events, *tree.gates}
    found = {
        readers: names
        for readers, names in together.items()
        if len(names) > 1 and (readers[1:] or len(names) < len(set(tree.gates[readers[0]].inputs)))
    }
    group_of: dict[str, Gate] = {}
    for readers, names in found.items():
        kind = tree.gates[readers[0]].kind
        stem = _group_name(
            names,
            kind,
            readers,
            is_alone=sum(len(each) > _FEW_MEMBERS for each in found.values()) == 1,
        )
        name = next(n for i in count(1) if (n := f"{stem}_{i}" if i > 1 else stem) not in taken)
        taken.add(name)
        group_of |= dict.fromkeys(names, Gate(name, kind, tuple(names)))
    if not group_of:
        return tree, set()
    gates: dict[str, Gate] = {}
    for name, gate in tree.gates.items():
        groups = {group.name: group for child in gate.inputs if (group := group_of.get(child))}
        others = (child for child in gate.inputs if child not in group_of)
        gates |= groups | {name: replace(gate, inputs=(*others, *groups))}
    return replace(tree, gates=gates), gates.keys() - tree.gates.keys()
