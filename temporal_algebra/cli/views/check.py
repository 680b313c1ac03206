"""The verdict of `check`."""

from rich.console import Group, RenderableType
from rich.text import Text

from temporal_algebra.api.check import CheckedProof
from temporal_algebra.cli.views import timing
from temporal_algebra.cli.views.prove import scope
from temporal_algebra.cli.views.signs import signs
from temporal_algebra.cli.views.theorems import statements
from temporal_algebra.proof.checker import Fault
from temporal_algebra.rewriting.catalogue import citation, listed, named


def render(checked: CheckedProof) -> RenderableType:
    if checked.fault:
        return Group(
            Text.assemble(("Wrong. ", "bold red"), repr(checked)), *_evidence(checked.fault)
        )
    proof = checked.derivation
    holds = scope(proof.basic if checked.needs_theorem_20 else ())
    parts: list[RenderableType] = [
        Text.assemble(("Valid.", "bold green"), f" It proves, {holds}:"),
        Text(f"\n  {signs(proof.start)} = {signs(proof.result)}\n"),
    ]
    if checked.theorems:
        parts += [Text("It rests on:"), statements(checked.theorems), ""]
    return Group(*parts, Text(_hypothesis(checked)))


def _hypothesis(checked: CheckedProof) -> str:
    conditional = citation(theorem.name for theorem in checked.theorems if theorem.basic)
    if not conditional:
        return "It does not need theorem 20."
    if "20" in conditional:
        return "It needs theorem 20."
    return f"It needs the hypothesis of theorem 20, through {listed(conditional)}."


def _evidence(fault: Fault) -> list[RenderableType]:
    if fault.sides and fault.counterexample is not None:
        titles = ("previous line", "this line") if fault.kind == "false" else ("left", "right")
        return ["", timing.render(*fault.sides, fault.counterexample, titles)]
    if fault.sides:
        before, after = map(signs, fault.sides)
        hints = ["", statements(named(fault.would_do))] if named(fault.would_do) else []
        return [Text(f"\n  {before}\n= {after}"), *hints]
    return []
