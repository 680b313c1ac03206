"""What each kind of gate does within one step without repair, and what it remembers after it."""

from itertools import pairwise

from temporal_algebra.model.tree import Gate, Kind
from temporal_algebra.semantics.bit_slices import Batch, in_any, in_at_least, without


def needed_inputs(gate: Gate) -> int:
    """How many inputs must have failed before a gate can."""
    if gate.kind is Kind.VOTE:
        return gate.threshold
    return 1 if gate.kind in (Kind.OR, Kind.POR) else len(gate.inputs)


def fires(gate: Gate, batch: Batch) -> int:
    """The lanes in which an open static, priority or SEQ gate fails now."""
    lanes = batch.open[gate.name]
    if not lanes:
        return 0
    inputs = [batch.failed[name] for name in gate.inputs]
    if gate.kind is Kind.POR:
        lanes = without(lanes & inputs[0], batch.safe[gate.name])
        return lanes if gate.inclusive else without(lanes, in_any(inputs[1:]))
    if gate.kind is Kind.PAND:
        lanes = without(lanes, batch.safe[gate.name])
        if not gate.inclusive and len(inputs) > 1:
            lanes &= batch.earlier[gate.name, len(inputs) - 2]
    return in_at_least(needed_inputs(gate), inputs, lanes)


def remember_order(gate: Gate, batch: Batch, lanes: int) -> None:
    """End a step for a priority gate. Failures within one step are ties."""
    if not (lanes := lanes & batch.open[gate.name]):
        return
    inputs = [batch.failed[name] for name in gate.inputs]
    if gate.kind is Kind.POR:
        wrong = in_any(inputs[1:])
    elif gate.inclusive:
        wrong = in_any(without(right, left) for left, right in pairwise(inputs))
    else:
        wrong = 0
        for index, (left, right) in enumerate(pairwise(inputs)):
            wrong |= without(right, batch.earlier[gate.name, index])
            batch.earlier[gate.name, index] |= left & lanes
    batch.safe[gate.name] |= wrong & lanes


def violates(constraint: Gate, batch: Batch) -> int:
    """The lanes whose state a SEQ or MUTEX forbids."""
    lanes = batch.binding[constraint.name]
    inputs = [batch.failed[name] for name in constraint.inputs]
    if constraint.kind is Kind.MUTEX:
        return in_at_least(2, inputs, lanes)
    return lanes & in_any(without(right, left) for left, right in pairwise(inputs))


def needs_spare(gate: Gate, batch: Batch) -> int:
    """The lanes in which the input that a spare gate holds has failed."""
    held = (batch.uses[gate.name, i] & batch.failed[name] for i, name in enumerate(gate.inputs))
    return batch.open[gate.name] & in_any(held)


def next_spares(gate: Gate, batch: Batch, lanes: int) -> dict[int, int]:
    """By position, the lanes in which that input is the first one that the gate could claim."""
    choices = {}
    for index, name in enumerate(gate.inputs):
        if taking := without(lanes & batch.free[name], batch.failed[name]):
            choices[index] = taking
            lanes ^= taking
    return choices


def claim_or_fail(gate: Gate, batch: Batch, lanes: int) -> None:
    """Move a spare gate on to its next input, or fail it where none is left."""
    for index in range(len(gate.inputs)):
        batch.uses[gate.name, index] = without(batch.uses[gate.name, index], lanes)
    for index, taking in next_spares(gate, batch, lanes).items():
        batch.uses[gate.name, index] |= taking
        batch.free[gate.inputs[index]] ^= taking
        lanes ^= taking
    batch.fail(gate.name, lanes)
