"""Shows from a model's structure alone that a parameter can only hasten failure, or only delay it.

A set of signs says which ways an effect may go: +1 towards failure, −1 away from it. The argument
holds for each history: if an event is earlier, so is an AND, OR, vote, dependent or lone spare
gate above it, and a priority gate of which it is the first input.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction

from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import (
    Erlang,
    Exponential,
    LogNormal,
    Probability,
    Unavailability,
    Uniform,
    Weibull,
    quantities_of,
)
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.quantities import FuzzyNumber, Operation, Parameter, Quantity
from temporal_algebra.model.tree import COHERENT_KINDS, FaultTree, Kind
from temporal_algebra.numeric.measures import Model
from temporal_algebra.semantics.dependencies import contested_gates
from temporal_algebra.semantics.wiring import Wiring
from temporal_algebra.studies.measures import Measure

Signs = frozenset[int]
Numbers = Mapping[str, FuzzyNumber]
_Uses = Iterator[tuple[Quantity, Signs]]
"""Each quantity of a model, with what its growth does."""

HASTENS, DELAYS, EITHER = frozenset({1}), frozenset({-1}), frozenset({1, -1})

_LAW_TRENDS: dict[type, dict[str, Signs]] = {
    Exponential: {"rate": HASTENS},
    Erlang: {"rate": HASTENS},
    Probability: {"value": HASTENS},
    Unavailability: {"value": HASTENS},
    Weibull: {"scale": DELAYS, "shift": DELAYS},
    LogNormal: {"mu": DELAYS},
    Uniform: {"low": DELAYS, "high": DELAYS},
}
"""What the growth of a law's field does. Any other field, or law, may do either."""


def trends(model: Model, numbers: Numbers, measure: Measure) -> dict[str, Signs]:
    """For each fuzzy parameter, the ways in which its growth may move failure; none if unused."""
    if isinstance(model, ChainModel):
        uses = _in_chain(model, measure)
    else:
        uses = (
            _with_repair(model, measure) if model.is_repairable else _without_repair(model, numbers)
        )
    found: dict[str, Signs] = dict.fromkeys(numbers, frozenset())
    for quantity, effect in uses:
        for name, slope in _slopes(quantity, numbers):
            if name in found:
                found[name] |= _product(slope, effect)
    return found


def _in_chain(chain: ChainModel, measure: Measure) -> _Uses:
    """A faster way into a failed state ends each history no later, until it is repaired."""
    failed = set(chain.failed)
    for source, target, rate in chain.transitions:
        if measure in ("unavailability", "frequency"):
            yield rate, EITHER
        elif source not in failed:
            yield rate, HASTENS if target in failed else EITHER


def _with_repair(tree: FaultTree, measure: Measure) -> _Uses:
    """What is down for longer fails less often, so a frequency has no trend."""
    is_simple = (
        measure != "frequency"
        and not (tree.crews or tree.inspections)
        and all(gate.kind in COHERENT_KINDS for gate in tree.gates.values())
        and all(
            isinstance(e.lifetime, Exponential) and not e.transient for e in tree.events.values()
        )
    )
    for event in tree.events.values():
        for quantity in quantities_of(event.lifetime).values():
            yield quantity, HASTENS if is_simple else EITHER
        yield event.repair, DELAYS if is_simple else EITHER
        yield event.dormancy, EITHER
    yield from ((gate.probability, EITHER) for gate in tree.gates.values())
    yield from ((value, EITHER) for each in tree.inspections for value in each.quantities)


def _without_repair(tree: FaultTree, numbers: Numbers) -> _Uses:
    wiring = prepared(tree).get(Wiring)

    def below(node: tuple[str, int]) -> Iterator[tuple[str, int]]:
        name, sign = node
        for position, child in enumerate(wiring.inputs(name)):
            yield from ((child, sign * s) for s in _input_signs(tree, name, position))
        yield from ((dependency, sign) for dependency in wiring.forced_by.get(name, ()))

    effects: dict[str, Signs] = defaultdict(frozenset)
    for name, sign in reachable([(tree.top, 1)], below):
        effects[name] |= {sign}
    relevant = wiring.influences([tree.top])
    effects.update(
        dict.fromkeys(wiring.influences(relevant & _interacting(wiring, numbers)), EITHER)
    )
    for name, event in tree.events.items():
        for field, quantity in quantities_of(event.lifetime).items():
            trend = _LAW_TRENDS.get(type(event.lifetime), {}).get(field, EITHER)
            yield quantity, _product(trend, effects[name])
        yield event.dormancy, effects[name]
    yield from ((gate.probability, effects[name]) for name, gate in tree.gates.items())


def _input_signs(tree: FaultTree, name: str, position: int) -> Signs:
    kind = tree.gates[name].kind
    if kind is Kind.XOR or (kind is Kind.PAND and position):
        return EITHER
    return DELAYS if kind is Kind.NOT or (kind is Kind.POR and position) else HASTENS


def _interacting(wiring: Wiring, numbers: Numbers) -> set[str]:
    """The elements at which one failure can hold back, speed up or take the spare of another."""
    tree = wiring.tree
    interacting = {*contested_gates(wiring), *(gate.name for gate in wiring.constraints)}
    interacting.update(
        gate.name for group in wiring.spare_groups if len(group) > 1 for gate in group
    )
    if any(event.transient for event in tree.events.values()):
        interacting.add(tree.top)
    for gate in tree.gates.values():
        if gate.kind not in COHERENT_KINDS | {Kind.SPARE}:
            interacting.update(name for name in wiring.inputs(gate.name) if name in wiring.home)
    for name, event in tree.events.items():
        if name in wiring.home and not _is_at_most_one(event.dormancy, numbers):
            interacting.add(name)
    return interacting


def _is_at_most_one(quantity: Quantity, numbers: Numbers) -> bool:
    if isinstance(quantity, Parameter):
        return quantity.name in numbers and numbers[quantity.name].high <= 1
    return isinstance(quantity, Fraction) and quantity <= 1


def _slopes(quantity: Quantity, numbers: Numbers) -> Iterator[tuple[str, Signs]]:
    """Each occurrence of a parameter, with the way that the quantity follows it."""
    if isinstance(quantity, Parameter):
        yield quantity.name, HASTENS
    elif isinstance(quantity, Operation):
        for position, operand in enumerate(quantity.operands):
            way = _operand_signs(quantity, position, numbers)
            yield from ((name, _product(way, s)) for name, s in _slopes(operand, numbers))


def _operand_signs(operation: Operation, position: int, numbers: Numbers) -> Signs:
    symbol = operation.operator
    is_known = symbol in ("+", "-", "exp", "expm1", "log", "min", "max") or (
        symbol in ("*", "/") and _is_never_negative(operation, numbers)
    )
    if not is_known:
        return EITHER
    return DELAYS if position and symbol in ("-", "/") else HASTENS


def _is_never_negative(quantity: Quantity, numbers: Numbers) -> bool:
    if isinstance(quantity, Fraction):
        return quantity >= 0
    if isinstance(quantity, Parameter):
        # The one parameter that is not fuzzy is the mission time.
        return quantity.name not in numbers or numbers[quantity.name].low >= 0
    return quantity.operator in ("+", "*", "/") and all(
        _is_never_negative(operand, numbers) for operand in quantity.operands
    )


def _product(first: Signs, second: Signs) -> Signs:
    return frozenset(a * b for a in first for b in second)
