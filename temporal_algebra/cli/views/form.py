"""The terms of `form`."""

from collections.abc import Iterator, Sequence

from rich.console import Group, RenderableType
from rich.text import Text

from temporal_algebra.algebra.names import written_name
from temporal_algebra.algebra.nodes import NEVER, Or, TemporalEvent, operands
from temporal_algebra.api.form import Form
from temporal_algebra.cli.views import derivation
from temporal_algebra.cli.views.signs import signs
from temporal_algebra.forms.terms import count_text

_WIDEST_ROW = 90


def render(result: Form, most: int | None = 20, expanded: bool = False) -> RenderableType:
    """At most `most` terms. A factored form is multiplied out only if `expanded`."""
    parts: list[RenderableType] = []
    if result.derivation:
        parts += [derivation.render(result.derivation), Text()]
    if factored := result.factored:
        lines = list(_sum(result.top, operands(factored.expression, Or), packed=True))
        for name, each in factored.definitions:
            lines += _sum(name, operands(each, Or), packed=True, indent=2)
        if most is not None and len(lines) > most:
            lines[most:] = [f"  ... and {len(lines) - most:,} more lines"]
        parts.append(Text("\n".join(lines)))
    if (expanded or not factored) and (result.terms or result.complete):
        terms = [term.expression for term in result.terms[:most]]
        lines = list(_sum(result.top, terms, packed=False))
        if len(terms) < len(result.terms) or not result.complete:
            lines.append(f"{' ' * len(written_name(result.top))} + ...")
        parts += [*[Text()] * bool(factored), Text("\n".join(lines))]
    return Group(*parts, Text(_summary(result), style="dim"))


def _summary(result: Form) -> str:
    over = "Factored over independent modules. Over basic events: " if result.factored else ""
    if result.count is None:
        return f"{over}{'t' if over else 'T'}oo many terms to count within the budget."
    noun = ("prime" if result.primes else "term") + "s" * (result.count != 1)
    if result.primes or result.cut_short:
        return f"{over}{count_text(result.count)} {noun}."
    quality = "proven minimal" if result.proven_minimal else "irredundant, but not proven minimal"
    return f"{over}{count_text(result.count)} {noun}, {quality}."


def _sum(name: str, terms: Sequence[TemporalEvent], packed: bool, indent: int = 0) -> Iterator[str]:
    """A term to a row, or if `packed` as many as fit."""
    head = " " * indent + written_name(name)
    first, *others = map(signs, terms or [NEVER])
    row = f"{head} = {first}"
    for term in others:
        if not packed or len(row) + len(term) > _WIDEST_ROW:
            yield row
            row = " " * len(head)
        row += f" + {term}"
    yield row
