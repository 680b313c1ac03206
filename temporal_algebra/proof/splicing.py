"""Makes derivations out of derivations: reversed, end to end, and inside a larger expression."""

from collections.abc import Mapping

from temporal_algebra.algebra.nodes import TemporalEvent, fold, substitute
from temporal_algebra.proof.catalogue import citation
from temporal_algebra.proof.derivation import Derivation, Step
from temporal_algebra.proof.matching import LATTICE
from temporal_algebra.proof.rules import new_hole


def backwards(derivation: Derivation) -> Derivation:
    pairs = zip(derivation.lines, derivation.steps, strict=False)
    steps = [Step(line, step.cited) for line, step in pairs]
    return Derivation(derivation.result, tuple(reversed(steps)), derivation.basic)


def joined(*parts: Derivation) -> Derivation:
    """One after the other, without the detours that return to an earlier line."""
    lines = {parts[0].start: Step(parts[0].start, ())}
    for step in (step for part in parts for step in part.steps):
        if step.expression in lines:
            while next(reversed(lines)) is not step.expression:
                lines.popitem()
        else:
            lines[step.expression] = step
    return Derivation(parts[0].start, tuple(lines.values())[1:], parts[0].basic)


def meeting(first: Derivation, last: Derivation) -> Derivation | None:
    """From the start of one to the start of the other, if they have a line in common."""
    places = {line: place for place, line in enumerate(last.lines)}
    for place, line in enumerate(first.lines):
        if line in places:
            there = Derivation(first.start, first.steps[:place])
            return joined(there, backwards(Derivation(last.start, last.steps[: places[line]])))
    return None


def hollowed(whole: TemporalEvent, holes: Mapping[TemporalEvent, TemporalEvent]) -> TemporalEvent:
    """The expression with holes for these parts, which may be some operands of a longer one."""

    def rebuilt(node: TemporalEvent, args: list[TemporalEvent]) -> TemporalEvent:
        if node in holes or not args:
            return holes.get(node, node)
        kind, members = type(node), set(node.args)
        inside = [p for p in holes if kind in LATTICE and type(p) is kind and members >= {*p.args}]
        taken = {arg for part in inside for arg in part.args}
        rest = (new for old, new in zip(node.args, args, strict=True) if old not in taken)
        return kind(*rest, *(holes[part] for part in inside))

    return fold(whole, rebuilt)


def within(whole: TemporalEvent, parts: list[Derivation]) -> Derivation:
    """The derivations of some parts of an expression, carried out side by side where they stand."""
    holes = {part.start: new_hole() for part in parts if part.steps}
    context = hollowed(whole, holes)
    present = context.free_symbols
    standing = [part for part in parts if holes.get(part.start) in present]
    steps = []
    for row in range(max((len(part.steps) for part in standing), default=0)):
        lines = {holes[part.start]: part.steps[: row + 1][-1].expression for part in standing}
        cited = (name for part in standing for s in part.steps[row : row + 1] for name in s.cited)
        steps.append(Step(substitute(context, lines), citation(cited)))
    return joined(Derivation(whole, tuple(steps)))


def instantiated(
    derivation: Derivation, values: Mapping[TemporalEvent, TemporalEvent]
) -> Derivation:
    steps = (Step(substitute(step.expression, values), step.cited) for step in derivation.steps)
    return joined(Derivation(substitute(derivation.start, values), tuple(steps)))
