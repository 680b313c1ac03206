"""Static gates as an engineer would write them: one equation for each, under its own name.

Independent inputs give a product, or the polynomial of k out of n. Where inputs share something,
the formula splits on whether that has failed, at the lowest gate that sees all its uses. This is
pivotal decomposition, as in Barlow and Proschan, "Statistical Theory of Reliability and Life
Testing".
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import permutations
from math import comb, inf

from sympy import Add, Dummy, Expr, Function, Mul, Pow, S, exp

from temporal_algebra.bdd.circuit import FALSE, TRUE, Circuit, Node, Vote, gate_node, gates_below
from temporal_algebra.budget import Meter
from temporal_algebra.closed_form.bindings import (
    ACTIVITY,
    Label,
    LetBindings,
    use_of,
    with_one_exponential,
)
from temporal_algebra.closed_form.coefficients import size
from temporal_algebra.closed_form.statements import (
    Statement,
    all_hold,
    count_of,
    label_of,
    which_hold,
)
from temporal_algebra.decomposition.plan import Combination
from temporal_algebra.model.graph import reachable, strong_components

Chance = Callable[[tuple[int, ...]], Expr]
"""The probability that a source has one of some outcomes."""
_Steps = Generator[Node, Expr, Expr]
"""Yields each node whose probability it needs, so that a deep tree needs no deep stack."""
_Case = Mapping[Node, tuple[Node, Statement]]
"""For some vertices, the constant that each is taken as, and the statement that says so."""
_Cases = Generator[Node, Expr, list[tuple[Expr, Expr]]]
"""Likewise; gives the probability of each case, and that of a gate in this case."""
_LONGEST_CASE_IN_PLACE = 8
_LONGEST_MULTIPLIED_OUT, _MOST_MULTIPLIED_OUT = 60, 6
"""In symbols, and in different functions."""
_MOST_SYMBOLS_IN_PLACE = 3
_MOST_COMPARED = 40
_ITEMS_IN_A_TICK = 50


class StaticLogic:
    """Binds the gates of a combination. `failure` states that a named element has failed."""

    def __init__(
        self,
        part: Combination,
        sources: Sequence[Chance],
        failure: Callable[[str], Statement | None],
        bindings: LetBindings,
        meter: Meter,
    ) -> None:
        self._sources, self._bindings, self._meter = sources, bindings, meter
        self._circuit = circuit = Circuit(part.diagram.outcomes)
        self._statements: dict[Node, Statement] = {}
        self._chances: dict[Node, Expr] = {TRUE: S.One, FALSE: S.Zero}
        self._below: dict[Node, tuple[frozenset[int], int]] = {}
        self._flattened: dict[Node, set[Node]] = {}
        self._factors: set[Node] = set()
        """The nodes whose probability a product needs, which reads best without a "1 −"."""
        self._room: dict[Node, float] = {}
        """For what is left of a gate that is split, how long a product may stay in its sum."""
        self._unnamed = Statement((), True, words=f"a step in the logic of {part.name} holds")
        nodes = {}
        for name, (source, outcomes) in part.reads.items():
            is_never = circuit.outcomes[source] == 2 and sources[source](tuple(outcomes)) == 0
            nodes[name] = FALSE if is_never else circuit.literal(source, outcomes)
        for gate in part.gates:
            nodes[gate.name] = gate_node(circuit, gate, [nodes[name] for name in gate.inputs])
        for name, node in nodes.items():
            self._remember(node, failure(name))
        self._root = nodes[part.gates[-1].name]
        self._shared = {s for s, count in self._paths(self._root)[1].items() if count > 1}
        if self._shared:
            self._root = self._given(self._root, {})

    def probability(self) -> Expr:
        """The probability that the root has failed."""
        stack = [(self._root, self._steps(self._root & -2))] if self._root > FALSE else []
        value = None
        while stack:
            node, steps = stack[-1]
            try:
                wanted = steps.send(value)
            except StopIteration as done:
                self._chances |= {node & -2: done.value, node | 1: 1 - done.value}
                value = self._chances[stack.pop()[0]]
                continue
            if (value := self._chances.get(wanted)) is None:
                self._meter.tick(ACTIVITY)
                stack.append((wanted, self._steps(wanted & -2)))
        return self._chances[self._root]

    def _steps(self, vertex: Node) -> _Steps:
        if literal := self._circuit.literals.get(vertex):
            count, chance = self._circuit.outcomes[literal.source], self._sources[literal.source]
            if count == 2:
                return chance(literal.outcomes)
            opposite = chance(literal.opposite(count).outcomes)
            return self._bound(vertex, chance(literal.outcomes), opposite)
        gate = self._circuit.gates[vertex]
        groups = self._independent_groups(gate.inputs)
        if len(groups) < len(gate.inputs) and not (gate.is_conjunction and groups[1:]):
            return (yield from self._split(vertex, gate))
        self._factors.update(gate.inputs if gate.is_conjunction else ())
        chances = []
        for group in groups:
            chances.append((yield self._circuit.all_of(group)))
        body = at_least(
            min(gate.needed, len(groups)),
            chances,
            self._bindings,
            lambda place: self._statement(gate.inputs[place]),
        )
        if not gate.is_conjunction:
            body = _multiplied_out(body)
        return self._bound(vertex, body, 1 - body)

    def _bound(self, vertex: Node, body: Expr, opposite: Expr) -> Expr:
        """Bind a vertex's probability, or that of its opposite if that is shorter."""
        statement = self._statement(vertex)
        for node, side in ((vertex, body), (vertex ^ 1, opposite)):
            is_a_case = (statement.given or statement.names[1:]) and node ^ 1 not in self._factors
            room = self._room.get(vertex, _LONGEST_CASE_IN_PLACE if is_a_case else 0)
            if not side.is_Add and size(side) <= room:
                return body if node == vertex else 1 - side
        bias = 2 * ((vertex in self._factors) - (vertex ^ 1 in self._factors))
        return bind_shorter(body, opposite, statement, self._bindings, bias)

    def _split(self, vertex: Node, gate: Vote) -> _Steps:
        """The probability of a gate whose inputs share something, as a sum over cases."""
        circuit, (paths, by_source) = self._circuit, self._paths(vertex)

        def is_module(*nodes: Node) -> bool:
            """Whether every path to what lies below the nodes passes through one of them."""
            below = [self._shared_below(node) for node in nodes]
            through = sum(paths[n & -2] * count for n, (_, count) in zip(nodes, below, strict=True))
            return through == sum(by_source[s] for s in set().union(*(s for s, _ in below)))

        pivots = list(filter(is_module, gate.inputs)) if gate.is_conjunction else []
        if gate.is_conjunction and not pivots:
            inner = ((node, circuit.gates.get(node)) for node in gate.inputs)
            inputs = (g.inputs if g and g.is_conjunction else (node,) for node, g in inner)
            if (flat := circuit.all_of(node for each in inputs for node in each)) != vertex:
                if flat not in self._statements:
                    self._room[flat] = inf
                    self._remember(flat, self._statements.get(vertex))
                body = yield flat
                return self._bound(vertex, body, 1 - body)
        needed = [n & -2 for n in gate.inputs if gate.is_conjunction and n & -2 in circuit.literals]
        pivots = pivots or needed[:1] or self._pivots(gate, paths, is_module)
        if is_module(*pivots):
            cases = yield from self._by_pivots(vertex, pivots)
        else:
            cases = yield from self._by_outcome(vertex, circuit.literals[pivots[0]].source, paths)
        if len({chance for _, chance in cases}) == 1:
            return cases[0][1]
        total = self._bindings.total
        body, opposite = total(w * p for w, p in cases), total(w * (1 - p) for w, p in cases)
        return self._bound(vertex, _multiplied_out(body), _multiplied_out(opposite))

    def _pivots(
        self, gate: Vote, paths: Mapping[Node, int], is_module: Callable[..., bool]
    ) -> list[Node]:
        """What to split on: a literal or module that most inputs share, with those beside it.

        Nodes that are inputs of just the same conjunctions act as one.
        """
        gates = self._circuit.gates
        sharers = Counter(s for node in gate.inputs for s in self._shared_below(node)[0])
        readers = defaultdict(list)
        for vertex in paths:
            for node in gates[vertex].inputs if vertex in gates else ():
                readers[node].append(vertex)

        def rank(vertex: Node) -> tuple[int, int, int]:
            sources = self._shared_below(vertex)[0]
            return min((sharers[s] for s in sources), default=0), paths[vertex], len(sources)

        for vertex in sorted(list(paths)[1:], key=rank, reverse=True):
            self._meter.tick(ACTIVITY)
            node = vertex if vertex in readers else vertex ^ 1
            if node ^ 1 not in readers and all(gates[r].is_conjunction for r in readers[node]):
                beside = [
                    each
                    for each in gates[readers[node][0]].inputs
                    if readers[each] == readers[node] and each ^ 1 not in readers
                ]
                for group in (beside, list(filter(is_module, beside))):
                    if node in group and paths[vertex] > 1 and is_module(*group):
                        return group
            if vertex not in gates or (paths[vertex] > 1 and is_module(vertex)):
                return [vertex]
        raise AssertionError("inputs that share something share a literal's source")

    def _by_pivots(self, vertex: Node, pivots: list[Node]) -> _Cases:
        """The two cases that all the pivots hold, and that they do not."""
        together = self._circuit.all_of(pivots)
        chance, denial = (yield together), self._statement(together ^ 1)
        holding = {node & -2: (node & 1, self._statement(node)) for node in pivots}
        if_not = self._given(vertex, {node & -2: (node & 1 ^ 1, denial) for node in pivots})
        if_so = self._given(vertex, holding, inf if if_not == FALSE else _LONGEST_CASE_IN_PLACE)
        return [(chance, (yield if_so)), (1 - chance, (yield if_not))]

    def _by_outcome(self, vertex: Node, source: int, cone: Iterable[Node]) -> _Cases:
        """The cases of a source whose outcomes say which of several elements have failed."""
        literals = self._circuit.literals
        read = [node for node in cone if node in literals and literals[node].source == source]
        by_truths = defaultdict(list)
        for outcome in range(self._circuit.outcomes[source]):
            by_truths[tuple(outcome in literals[node].outcomes for node in read)].append(outcome)
        by_chance = defaultdict(list)
        for truths in by_truths:
            denied = (node ^ (not holds) for node, holds in zip(read, truths, strict=True))
            case = {node & -2: (node & 1, self._statement(node)) for node in denied}
            by_chance[(yield self._given(vertex, case))].append(truths)
        weights = [
            self._sources[source](tuple(sorted(o for truths in alike for o in by_truths[truths])))
            for alike in by_chance.values()
        ]
        if max(map(size, weights)) > _LONGEST_CASE_IN_PLACE:
            for place, alike in enumerate(by_chance.values()):
                meaning = label_of(which_hold(list(map(self._statement, read)), alike)).meaning
                if exp not in (weights[place].func, (1 - weights[place]).func):
                    label = Label("P", meaning, is_always_named=True)
                    weights[place] = self._bindings.define(weights[place], label)
        return list(zip(weights, by_chance, strict=True))

    def _given(self, root: Node, case: _Case, room: float = _LONGEST_CASE_IN_PLACE) -> Node:
        """What is left of a gate in a case. Each gate that changes keeps its name."""
        circuit = self._circuit
        left = {vertex: constant for vertex, (constant, _) in case.items()}
        reasons = {vertex: (replace(s, given=()), *s.given) for vertex, (_, s) in case.items()}
        for vertex in gates_below(circuit.gates, root):
            self._meter.tick(ACTIVITY)
            needed, inputs = circuit.gates[vertex]
            causes = dict.fromkeys(each for node in inputs for each in reasons.get(node & -2, ()))
            if (causes or not case) and vertex not in case:
                inputs = tuple(left.get(node & -2, node & -2) ^ (node & 1) for node in inputs)
                left[vertex] = self._simplified(circuit.at_least(needed, inputs))
                reasons[vertex] = tuple(causes)
                if case and vertex == root and left[vertex] not in self._statements:
                    self._room.setdefault(left[vertex] & -2, room)
                if statement := self._statements.get(vertex):
                    given = tuple(dict.fromkeys((*causes, *statement.given)))
                    self._remember(left[vertex], replace(statement, given=given))
        return left.get(root & -2, root & -2) ^ (root & 1)

    def _simplified(self, node: Node) -> Node:
        """A node without the inputs that others absorb, so that equal gates are seen as equal."""
        circuit, gate = self._circuit, self._circuit.gates.get(node & -2)
        if not (gate and gate.is_conjunction):
            return node
        inputs = dict.fromkeys(gate.inputs)
        while tied := [g for g in self._independent_groups(list(inputs)) if g[1:]]:
            self._spend(_ITEMS_IN_A_TICK + 10 * len(inputs))
            parts = {each: self._conjuncts(each) for group in tied for each in group}
            counts = Counter(part for each in parts.values() for part in each)
            repeating = [
                n for n, own in parts.items() if n not in own and any(counts[p] > 1 for p in own)
            ]
            if not repeating:
                denied = {n: self._conjuncts(n ^ 1) for n in parts if len(parts) <= _MOST_COMPARED}
                for one, other in permutations(denied, 2):
                    if one in inputs and denied[one] <= denied[other]:
                        inputs.pop(other, None)
                break
            del inputs[outermost := max(repeating)]
            inputs |= dict.fromkeys(circuit.gates[outermost].inputs)
        return circuit.all_of(inputs) ^ (node & 1)

    def _conjuncts(self, node: Node) -> set[Node]:
        """The nodes whose conjunction a node is, none of which is a conjunction itself."""
        if node not in self._flattened:
            gates = self._circuit.gates

            def inputs(each: Node) -> tuple[Node, ...]:
                return gates[each].inputs if each in gates and gates[each].is_conjunction else ()

            self._flattened[node] = {n for n in reachable([node], inputs) if not inputs(n)}
        self._spend(len(self._flattened[node]))
        return self._flattened[node]

    def _spend(self, items: int) -> None:
        """Count the work of going through a set."""
        for _ in range(items // _ITEMS_IN_A_TICK):
            self._meter.tick(ACTIVITY)

    def _remember(self, node: Node, statement: Statement | None) -> None:
        if statement and node not in self._statements:
            self._statements |= {node: statement, node ^ 1: statement.negated()}

    def _statement(self, node: Node, depth: int = 3) -> Statement:
        """What it means that a node holds; one without a name is told by its inputs."""
        if known := self._statements.get(node):
            return known
        gate, statement = self._circuit.gates.get(node & -2), self._unnamed
        if gate and gate.is_conjunction and depth:
            statement = all_hold(self._statement(each, depth - 1) for each in gate.inputs)
        return statement.negated() if node & 1 else statement

    def _paths(self, root: Node) -> tuple[Counter[Node], Counter[int]]:
        """How many paths lead from a root to each vertex, the root first, and to each source."""
        circuit, paths, by_source = self._circuit, Counter({root & -2: 1}), Counter[int]()
        for vertex in reversed(gates_below(circuit.gates, root)):
            self._meter.tick(ACTIVITY)
            for node in circuit.gates[vertex].inputs:
                paths[node & -2] += paths[vertex]
        for vertex in paths.keys() & circuit.literals.keys():
            by_source[circuit.literals[vertex].source] += paths[vertex]
        return paths, by_source

    def _shared_below(self, node: Node) -> tuple[frozenset[int], int]:
        """The sources below a node that the root reaches in several ways, and the paths to them."""
        waiting = [node & -2]
        while node & -2 not in self._below:
            if literal := self._circuit.literals.get(vertex := waiting.pop()):
                sources = frozenset(self._shared & {literal.source})
                self._below[vertex] = sources, len(sources)
                continue
            inputs = [each & -2 for each in self._circuit.gates[vertex].inputs]
            if unknown := [each for each in inputs if each not in self._below]:
                waiting += vertex, *unknown
                continue
            sets, counts = zip(*map(self._below.__getitem__, inputs), strict=True)
            self._below[vertex] = frozenset().union(*sets), sum(counts)
            self._spend(len(self._below[vertex][0]))
        return self._below[node & -2]

    def _independent_groups(self, inputs: Sequence[Node]) -> list[list[Node]]:
        """The inputs, with those together that share a source, directly or through others."""
        users = defaultdict(list)
        for place, node in enumerate(inputs):
            for source in self._shared_below(node)[0]:
                users[source].append(place)
        linked = defaultdict(set)
        for first, *others in users.values():
            linked[first].update(others)
            for other in others:
                linked[other].add(first)
        groups = strong_components(range(len(inputs)), lambda place: linked[place])
        return [[inputs[place] for place in sorted(group)] for group in groups]


def bind_shorter(
    chance: Expr, opposite: Expr, statement: Statement, bindings: LetBindings, bias: int = 0
) -> Expr:
    """Bind a statement's probability, or its opposite's if that is shorter; give the former.

    `bias` is added to the opposite's length. A plain decay is not bound, so that it joins the
    others in a product.
    """

    def length(body: Expr) -> int:
        return size(body) - sum(term.as_coeff_Mul()[0] == -1 for term in Add.make_args(body))

    for body in (chance, opposite):
        if body.func == exp and len(body.free_symbols) <= _MOST_SYMBOLS_IN_PLACE:
            return body if body is chance else 1 - body
    if length(opposite) + bias < length(chance):
        return 1 - bindings.define(opposite, label_of(statement.negated()))
    return bindings.define(chance, label_of(statement))


def _multiplied_out(body: Expr) -> Expr:
    """A short polynomial multiplied out, such as 3·R² − 2·R³, if that is shorter still."""
    if size(body) > _LONGEST_MULTIPLIED_OUT or any(
        power.base.is_Add and not (power.exp.is_Integer and 0 < power.exp < 9)
        for power in body.atoms(Pow)
    ):
        return body
    stand_ins = {function: Dummy() for function in body.atoms(Function)}
    if len(stand_ins) > _MOST_MULTIPLIED_OUT:
        return body
    terms = Add.make_args(body.xreplace(stand_ins).expand())
    functions = {symbol: function for function, symbol in stand_ins.items()}
    expanded = Add(*(with_one_exponential(term.xreplace(functions)) for term in terms))
    # A sum over cases says more as it stands, so it takes a real saving to give that up.
    saving = 0.75 if body.has(use_of) else 1
    return expanded if size(expanded) <= saving * size(body) else body


def at_least(
    needed: int, chances: list[Expr], bindings: LetBindings, statement: Callable[[int], Statement]
) -> Expr:
    """The probability that so many of some independent inputs hold.

    `statement` says what it means that the input at some place holds. Unlike
    `bdd.diagram.exact_counts`, it takes equal inputs in one binomial step and binds the partial
    sums, so that the formula stays readable.
    """
    if needed == len(chances):
        return bindings.product(chances)
    if needed == 1:
        return 1 - bindings.product(1 - chance for chance in chances)
    count = min(needed, len(chances) - needed + 1)
    groups = defaultdict(list)
    for place, chance in enumerate(chances):
        counted = statement(place) if count == needed else statement(place).negated()
        groups[chance if count == needed else 1 - chance].append(counted)
    fewer_than, so_far = [S.Zero, *[S.One] * count], []
    for chance, members in groups.items():
        so_far += members
        alike, to_come = len(members), len(chances) - len(so_far)
        exactly = [
            Mul(comb(alike, k), chance**k, (1 - chance) ** (alike - k))
            for k in range(min(alike, count - 1) + 1)
        ]
        fewer_than = [
            S.Zero
            if limit < count - to_come
            else _mixture(list(zip(exactly, fewer_than[limit:0:-1], strict=False)), alike, bindings)
            for limit in range(count + 1)
        ]
        if to_come:
            fewer_than = [
                bindings.define(each, label_of(count_of(f"fewer than {limit}", so_far)))
                for limit, each in enumerate(fewer_than)
            ]
    return 1 - fewer_than[count] if count == needed else fewer_than[count]


def _mixture(branches: list[tuple[Expr, Expr]], alike: int, bindings: LetBindings) -> Expr:
    if len(branches) > alike and all(value == 1 for _, value in branches):
        return S.One
    return bindings.total(weight * value for weight, value in branches)
