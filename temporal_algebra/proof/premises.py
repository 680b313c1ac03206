"""Derivations from other premises than the prover's: with assumptions, or with fewer theorems."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

from temporal_algebra.algebra.nodes import (
    ALWAYS,
    NEVER,
    Before,
    TemporalEvent,
    in_order,
    subexpressions,
)
from temporal_algebra.budget import Meter, attempt
from temporal_algebra.proof.decision import counterexample, violation
from temporal_algebra.proof.elaboration import elaborate
from temporal_algebra.proof.prover import derive, searched
from temporal_algebra.rewriting.catalogue import catalogue
from temporal_algebra.rewriting.derivation import Derivation, Step, backwards, joined, written_out
from temporal_algebra.rewriting.replay import Theorem
from temporal_algebra.rewriting.rules import RuleSet, both_directions, without, without_factoring
from temporal_algebra.rewriting.strategies import (
    LARGEST_SEARCHED,
    single_rewrites,
)

_REWRITES_TRIED = 20_000
_REWRITES_FOR_A_SHORTCUT = 400
_WORK_FOR_A_SHORTCUT = 10_000
_MOST_GUESSES = 6


def derive_assuming(
    left: TemporalEvent,
    right: TemporalEvent,
    basic: Collection[str],
    meter: Meter,
    lemmas: Sequence[Theorem],
    assumptions: Sequence[Theorem],
) -> Derivation:
    """A derivation from `left` to `right`, which must be equal where the assumptions hold.

    If no short one is found, each side takes on the violations of the assumptions, which never
    occur. The two sums are equal for all dates, so the prover can join them.
    """
    needed = list(assumptions)
    for assumption in assumptions:
        rest = [other for other in needed if other is not assumption]
        if counterexample(left, right, basic, meter, rest) is None:
            needed = rest
    if not needed:
        return derive(left, right, basic, meter, lemmas)
    rules = without_factoring([*needed, *catalogue(), *lemmas])

    def by_search(meter: Meter) -> Derivation | None:
        return searched(left, right, RuleSet(rules, basic, meter), _REWRITES_FOR_A_SHORTCUT, meter)

    def by_one_use(meter: Meter) -> Derivation | None:
        uses = RuleSet(both_directions(needed), basic, meter, thorough=True)
        for start, end in ((left, right), (right, left)):
            for edge in single_rewrites(start, uses) if start.size <= LARGEST_SEARCHED else ():
                if counterexample(edge.after, end, basic, meter) is None:
                    used = written_out(start, [edge.application()])
                    whole = joined(used, derive(edge.after, end, basic, meter, lemmas))
                    return whole if start is left else backwards(whole)
        return None

    shortcuts = (attempt(way, _WORK_FOR_A_SHORTCUT, meter) for way in (by_search, by_one_use))
    if found := [shortcut for shortcut in shortcuts if shortcut]:
        return min(found, key=lambda shortcut: len(shortcut.steps))
    first, last = (_with_violations(side, needed) for side in (left, right))
    return joined(first, derive(first.result, last.result, basic, meter, lemmas), backwards(last))


def _with_violations(side: TemporalEvent, assumptions: Sequence[Theorem]) -> Derivation:
    steps, line = [], side
    for each in assumptions:
        if NEVER not in (each.left, each.right):
            steps.append(Step(line + Before(each.right, each.right), ("13",)))
        line += violation(each)
        steps.append(Step(line, (each.name,)))
    return joined(Derivation(side, tuple(steps)))


def restricted(
    derivation: Derivation, theorems: Sequence[Theorem], meter: Meter
) -> Derivation | None:
    """A derivation between the same ends that cites only `theorems`, if one is found."""
    allowed = {theorem.name for theorem in theorems}
    if derivation.cited <= allowed:
        return derivation
    between = partial(_between, theorems, derivation.basic, meter)
    found = between(derivation.start, derivation.result)
    if found is None and len(derivation.steps) > 1:
        found = Derivation(derivation.start, ())
        for line, step in zip(derivation.lines, derivation.steps, strict=False):
            is_kept = allowed.issuperset(step.cited)
            part = Derivation(line, (step,)) if is_kept else between(line, step.expression)
            if part is None:
                return None
            found = joined(found, part)
    return found and replace(derivation, steps=found.steps)


def _between(
    theorems: Sequence[Theorem],
    basic: Collection[str],
    meter: Meter,
    left: TemporalEvent,
    right: TemporalEvent,
) -> Derivation | None:
    """By single rewrites; then by the checker's methods; then also by inventing terms."""
    rules = RuleSet(without_factoring(theorems), basic, meter)
    if found := searched(left, right, rules, _REWRITES_TRIED, meter):
        return found
    retrace = partial(elaborate, left, right, theorems, basic)
    if applications := attempt(retrace, _WORK_FOR_A_SHORTCUT, meter):
        return written_out(left, applications)
    guesses = without(in_order(subexpressions(left, right)), (NEVER, ALWAYS))[:_MOST_GUESSES]
    rules = RuleSet(both_directions(theorems), basic, meter, thorough=True, guesses=guesses)
    return searched(left, right, rules, _REWRITES_TRIED, meter)
