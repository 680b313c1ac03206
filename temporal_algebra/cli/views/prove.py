"""The verdict of `prove`."""

from collections.abc import Sequence

from rich.console import Group, RenderableType
from rich.text import Text

from temporal_algebra.algebra.names import written_name
from temporal_algebra.api.prove import Verdict
from temporal_algebra.cli.views import derivation, timing
from temporal_algebra.cli.views.theorems import statements
from temporal_algebra.proof.decision import in_words

_LONGEST_LINE = 2_000


def render(verdict: Verdict) -> RenderableType:
    claim = verdict.claim
    if verdict.counterexample is not None:
        heading = Text.assemble(
            ("False", "bold red"), f", with {in_words(verdict.counterexample)}."
        )
        return Group(heading, "", timing.render(claim.left, claim.right, verdict.counterexample))
    parts: list[RenderableType] = [Text.assemble(("True", "bold green"), f" {scope(claim.basic)}.")]
    if verdict.derivation and verdict.derivation.steps:
        if claim.inclusion:
            parts.append(Text("The left side adds nothing to the right side:"))
        parts += ["", derivation.render(verdict.derivation, _LONGEST_LINE)]
        parts += ["", statements(verdict.theorems)]
    elif verdict.derivation:
        parts.append(Text("It needs only associativity, commutativity, idempotence and constants."))
    return Group(*parts)


def scope(basic: Sequence[str]) -> str:
    if not basic:
        return "for all events"
    events = "distinct basic events" if len(basic) > 1 else "a basic event"
    return f"for {events} {', '.join(map(written_name, basic))}"
