"""What `form` adds on request: the derivation, the canonical form and Algorithm 1's trace."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from temporal_algebra.algebra.names import latex_name, written_name
from temporal_algebra.algebra.nodes import (
    Event,
    Or,
    TemporalEvent,
    events_of,
    operands,
    to_latex,
    to_unicode,
)
from temporal_algebra.api.arguments import ModelLike
from temporal_algebra.api.proof_blocks import derivation_blocks, step
from temporal_algebra.api.steps import algorithm_1_within, trace_blocks
from temporal_algebra.budget import Meter
from temporal_algebra.forms.derivations import Part, basic_events, derived, derived_apart
from temporal_algebra.forms.factored_form import Factoring
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.forms.structure_function import structure_function
from temporal_algebra.typesetting.blocks import GAP, Block, Equation
from temporal_algebra.typesetting.text import counted

if TYPE_CHECKING:
    from temporal_algebra.api.form import Form


def with_steps(
    result: "Form",
    model: ModelLike,
    logic: FailureLogic,
    factoring: Factoring | None,
    meter: Meter,
    *,
    steps: bool,
    canonical: bool,
    trace: bool,
) -> "Form":
    """The form with what is asked for, which is over modules where the form is shown so."""
    goal, inner = result.expression if result.complete else None, []
    if factoring and result.factored and not isinstance(model, TemporalEvent):
        rule, goal = logic.explorer.rule, factoring.forms[result.top]
        *below, logic = (FailureLogic(factoring.piece(n), rule, meter) for n in factoring.forms)
        for piece in reversed(below if steps else []):
            parts = derived_apart(piece, factoring.forms[piece.tree.top], meter)
            inner += parts if any(part.derivation.steps for part in parts) else []
        named = (e.name for part in inner for e in (Event(part.name), *events_of(part.canonical)))
        result = replace(result, factored=factoring.result(keeping=[*logic.tree.events, *named]))
    is_typed, basic = isinstance(model, TemporalEvent), basic_events(logic)
    start = model if isinstance(model, TemporalEvent) else structure_function(logic)
    whole = derived(result.top, start, goal if steps else None, basic, meter)
    if steps:
        is_plain = is_typed or not (whole.derivation.steps or inner)
        parts = [whole] if is_plain else derived_apart(logic, goal, meter, whole)
        result = replace(result, derivation=whole.derivation, parts=(*parts, *inner))
    if canonical:
        result = replace(result, canonical=whole.canonical)
    if trace:
        result = replace(result, trace=algorithm_1_within(whole.canonical, basic, meter))
    return result


def steps_data(result: "Form") -> dict[str, Any]:
    """The JSON keys of what was asked for."""
    data: dict[str, Any] = {}
    if result.derivation:
        data["derivation"] = result.derivation.to_dict()
        data["parts"] = [
            {"gate": part.name, "canonical": str(part.canonical), **part.derivation.to_dict()}
            for part in result.parts
        ]
    if result.canonical is not None:
        data["canonical"] = str(result.canonical)
    if result.trace:
        data["trace"] = result.trace.to_dict()
    return data


def steps_blocks(result: "Form") -> Iterator[Block]:
    yield from part_blocks(result.parts)
    if result.canonical is not None:
        terms = counted(len(operands(result.canonical, Or)), "term")
        yield from (f"Canonical form, {terms}:", step(result.canonical, is_first=True), GAP)
    if result.trace:
        yield from (*trace_blocks(result.trace), GAP)


def part_blocks(parts: Sequence[Part]) -> Iterator[Block]:
    """Each derivation, with the canonical form marked. Several stand under their gates' names."""
    if len(parts) > 1:
        yield from ("Parts that share no event are derived apart, under their gates' names.", GAP)
    for part in parts:
        steps = part.derivation
        lines = list(derivation_blocks(steps))
        if part.canonical in steps.lines:
            at = steps.lines.index(part.canonical)
            mark = ": ".join(filter(None, [lines[at].reason, "canonical form"]))
            lines[at] = replace(lines[at], reason=mark)
        if len(parts) > 1 and not steps.steps:
            yield _definition(part.name, steps.start)
        elif len(parts) > 1:
            yield step(Event(part.name), is_first=True)
            yield from (replace(step(steps.start), reason=lines[0].reason), *lines[1:])
        else:
            yield from lines
        yield GAP


def _definition(name: str, value: TemporalEvent) -> Equation:
    return Equation(
        written_name(name), to_unicode(value), lambda: f"{latex_name(name)} = {to_latex(value)}"
    )
