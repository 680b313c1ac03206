"""A state of a repairable tree in words."""

from collections.abc import Iterator

from temporal_algebra.algebra.names import written_name
from temporal_algebra.markov.repair.variables import HEADS, Variables, phases_of
from temporal_algebra.model.wiring import shown_name


def label(variables: Variables, state: list[int]) -> str:
    """The failed events, and then whatever else does not go without saying."""
    remarks = (*_events(variables, state), *_gates(variables, state), *_upkeep(variables, state))
    return ", ".join(filter(None, remarks))


def _name(name: str) -> str:
    return written_name(shown_name(name))


def _events(variables: Variables, state: list[int]) -> Iterator[str]:
    for name, event in variables.wiring.tree.events.items():
        if stage := state[variables.stage[name]]:
            phases = phases_of(event)
            yield _name(name) if stage == phases else f"{_name(name)} {stage}/{phases}"
    for name, chain in variables.parts.items():
        yield chain.describe(state[variables.part[name]])


def _gates(variables: Variables, state: list[int]) -> Iterator[str]:
    gates = variables.wiring.tree.gates
    for name, row in variables.in_order.items():
        for blocking in gates[name].inputs[state[row] :][:1]:
            if state[variables.down[blocking]]:
                yield f"{_name(blocking)} too early for {_name(name)}"
    for name, rows in variables.ahead.items():
        first, *others = gates[name].inputs
        for other, row in zip(others, rows, strict=True):
            if state[row]:
                yield f"{_name(other)} before {_name(first)}"
    for name, row in variables.holds.items():
        if state[row] > 1:
            yield f"{_name(name)} uses {_name(gates[name].inputs[state[row] - 1])}"
    yield from (
        f"{_name(name)} acts" for name, row in variables.coin.items() if state[row] == HEADS
    )


def _upkeep(variables: Variables, state: list[int]) -> Iterator[str]:
    for queue in dict.fromkeys(variables.queues.values()):
        turns = {state[variables.turn[name]]: _name(name) for name in queue}
        due = [turns[turn] for turn in sorted(turns) if turn]
        if len(due) > 1 or (due and not variables.inspected.isdisjoint(queue)):
            yield f"repairing {' then '.join(due)}"
    for inspection in variables.wiring.tree.inspections:
        if stage := state[variables.clock[inspection.name]]:
            yield f"{_name(inspection.name)} {stage}/{inspection.phases}"
