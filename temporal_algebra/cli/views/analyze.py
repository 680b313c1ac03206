"""The page of `analyze`."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.text import Text

from temporal_algebra.api.analyze import Analysis
from temporal_algebra.api.form import Form
from temporal_algebra.api.sequences import Sequences
from temporal_algebra.cli.views import chain, form, formula, quantify, sequences
from temporal_algebra.cli.views.signs import has_unicode
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.typesetting.text import counted

_ROWS = 12
_FORMULA_LENGTH = 900
_PART_NAMES = {
    "quantify": "Unreliability",
    "mttf": "Mean time to failure",
    "chain": "Long-run measures",
    "form": "Minimal form",
    "sequences": "Cut sequences",
    "probabilities": "Probabilities of the sequences",
    "formula": "Closed form",
}


def render(result: Analysis) -> RenderableType:
    parts: list[RenderableType] = [*_heading(result.model)]
    for title, remark, body in _sections(result):
        heading = Text.assemble((title, "bold cyan"), (f"  {remark}" if remark else "", "dim"))
        parts += [Text(), heading, Padding(body, (0, 0, 0, 2), expand=False)]
    return Group(*parts)


def _heading(model: FaultTree | ChainModel) -> Iterator[Text]:
    if isinstance(model, ChainModel):
        yield Text.assemble(("Markov chain", "bold"), (f"  {model.source or ''}".rstrip(), "dim"))
        return
    yield Text.assemble((model.top, "bold"), (f"  {model.source or ''}".rstrip(), "dim"))
    kinds = Counter(
        gate.kind.upper() if gate.probability == 1 else "PDEP" for gate in model.gates.values()
    )
    gates = ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common())
    events = counted(len(model.events), "basic event")
    repair = ", with repair" if model.is_repairable else ""
    yield Text(f"{events}{repair}{gates and '; gates: '}{gates}", style="dim")


def _sections(result: Analysis) -> Iterator[tuple[str, str, RenderableType]]:
    if result.quantities and not (result.chain and result.chain.mttf is not None):
        yield "Unreliability", "", quantify.render(result.quantities)
    if result.chain:
        yield "Measures", "", chain.render(result.chain)
    if result.form and _has_terms(result.form):
        yield "Minimal form", _signs_explained(result.form), form.render(result.form, _ROWS)
    if result.sequences and (result.sequences.sequences or result.sequences.complete):
        yield "Minimal cut sequences", *_ranked(result.sequences)
    if result.integrals:
        remark = "F_x and f_x are the distribution and the density of x"
        note = Text("The closed form is longer; the formula command prints it.", style="dim")
        equations = formula.render(result.integrals, _FORMULA_LENGTH)
        yield "Formula", remark, Group(equations, note) if result.formula else equations
    elif result.formula:
        yield "Formula", "", formula.render(result.formula, _FORMULA_LENGTH)
    if notes := list(_left_out(result)):
        yield "Left out", "", Group(*notes)


def _has_terms(found: Form) -> bool:
    return bool(found.terms or found.factored or found.complete)


def _signs_explained(found: Form) -> str:
    both, before = ("·", "◁") if has_unicode() else ("*", "<")
    has_order = found.factored or any(term.before for term in found.terms[:_ROWS])
    order = f", and a {before} b is a before b, whether or not b fails" if has_order else ""
    return f"+ is OR, {both} is AND{order}"


def _ranked(found: Sequences) -> tuple[str, RenderableType]:
    if not found.probabilities:
        return "shortest first", sequences.render(found, _ROWS)
    pairs = zip(found.probabilities, found.sequences, strict=True)
    chances, names = zip(*sorted(pairs, key=lambda pair: -pair[0][-1]), strict=True)
    among = "" if found.complete else f"of the {len(names):,} shortest, "
    remark = f"{among}each with the chance that just these fail, in this order"
    return remark, sequences.render(replace(found, sequences=names, probabilities=chances), _ROWS)


def _left_out(result: Analysis) -> Iterator[Text]:
    """A list that is merely long says so where it stands. Nobody expects terms of a chain."""
    lists = {"form": result.form, "sequences": result.sequences}
    for name, reason in result.skipped.items():
        if isinstance(result.model, ChainModel) and name in (*lists, "formula"):
            continue
        found = lists.get(name)
        if found is None or (found.cut_short and not getattr(found, "factored", None)):
            yield Text(f"{_PART_NAMES[name]}: {reason}.")
