"""The chain of a tree without repair, up to the top's failure."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from temporal_algebra.algebra.names import written_name
from temporal_algebra.budget import Meter
from temporal_algebra.errors import Location, Unsupported
from temporal_algebra.markov.chain import ONE, Chain, listed_chain, times
from temporal_algebra.markov.exploring import count_chain
from temporal_algebra.model.lifetimes import Erlang, Exponential
from temporal_algebra.model.quantities import Quantity, combine
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.semantics.dependencies import contested_gates
from temporal_algebra.semantics.stepper import Outcome, State, Stepper
from temporal_algebra.semantics.wiring import HIDDEN, shown_name
from temporal_algebra.typesetting.text import listed


class _Node(NamedTuple):
    state: State
    stages: tuple[tuple[str, int], ...]
    """The Erlang events that are under way."""
    history: tuple[str, ...]


def unrepaired_chain(
    tree: FaultTree, rule: DependencyRule, home: Mapping[str, str], merge: bool, meter: Meter
) -> Chain:
    """Without `merge`, each order in which the events of a dynamic tree fail is a state."""
    stepper = Stepper(tree, rule, [tree.top] if merge else None, home, meter)
    keeps_order = not (merge or tree.is_static)
    nodes: list[_Node] = []
    numbers: dict[tuple[object, ...], int] = {}

    def number(node: _Node) -> int:
        key = () if stepper.has_failed(node.state, tree.top) else node[: 2 + keeps_order]
        if numbers.setdefault(key, len(nodes)) == len(nodes):
            nodes.append(node)
        return numbers[key]

    blank = _Node(b"", (), ())
    start = [(number(n), chance) for n, chance in _reached(stepper, blank, stepper.start(), ONE)]
    transitions: list[tuple[int, int, Quantity]] = []
    for source, node in enumerate(nodes):
        count_chain(len(nodes), len(transitions), meter)
        if not stepper.has_failed(node.state, tree.top):
            transitions += [(source, number(n), rate) for n, rate in _following(stepper, node)]

    def describe(index: int) -> str:
        _, stages, history = nodes[index]
        worn = (f"{written_name(name)} {n}/{_life(tree, name).phases}" for name, n in stages)
        return ", ".join(filter(None, [(", " if tree.is_static else " → ").join(history), *worn]))

    failed = [stepper.has_failed(node.state, tree.top) for node in nodes]
    return listed_chain(failed, start, transitions, describe).until_failure()


def _life(tree: FaultTree, name: str) -> Erlang:
    lifetime = tree.events[name].lifetime
    assert isinstance(lifetime, Exponential | Erlang)
    return lifetime if isinstance(lifetime, Erlang) else Erlang(lifetime.rate, 1)


def _following(stepper: Stepper, node: _Node) -> Iterator[tuple[_Node, Quantity]]:
    tree, stages = stepper.wiring.tree, dict(node.stages)
    for name in stepper.candidates(node.state):
        life, stage = _life(tree, name), stages.get(name, 0) + 1
        speed = tree.events[name].dormancy if stepper.is_dormant(node.state, name) else ONE
        rate = times(speed, life.rate)
        if stage < life.phases:
            yield node._replace(stages=tuple(sorted({**stages, name: stage}.items()))), rate
        elif outcomes := stepper.after(node.state, name):
            later = node._replace(history=(*node.history, written_name(name)))
            yield from _reached(stepper, later, outcomes, rate)


def _reached(
    stepper: Stepper, node: _Node, outcomes: list[Outcome], weight: Quantity
) -> Iterator[tuple[_Node, Quantity]]:
    """Splits the outcomes by their coins, until each case has one."""
    wiring, tree = stepper.wiring, stepper.wiring.tree
    coin = min((name for outcome in outcomes for name, _ in outcome.coins), default=None)
    if len({outcome.state for outcome in outcomes}) == 1:
        state = outcomes[0].state
        stages = tuple(each for each in node.stages if stepper.is_open(state, each[0]))
        yield _Node(state, stages, node.history), weight
    elif coin is None:
        raise Unsupported(
            f"the tree leaves a race open at {listed(contested_gates(wiring) or [tree.top])}, "
            "which a Markov chain cannot hold",
            Location(tree.source),
            "quantify gives both bounds",
        )
    else:
        chance = wiring.dependencies[coin].probability
        note = written_name(shown_name(coin)) + ("" if coin.startswith(HIDDEN) else " acts")
        for acts, share in ((False, combine("-", ONE, chance)), (True, chance)):
            cases = [
                Outcome(each.state, each.coins - {(coin, acts)})
                for each in outcomes
                if (coin, not acts) not in each.coins
            ]
            later = node._replace(history=(*node.history, note)) if acts else node
            yield from _reached(stepper, later, cases, times(share, weight))
