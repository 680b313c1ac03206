"""Theorems and checked derivations as a Coq file that needs only the standard library.

`prelude.v` defines dates and the operators. Each theorem is proved by cases on the order of its
variables. Each step is proved from the instances that the checker found, and between those Coq may
only rearrange sums and products, by a normal form that the prelude proves sound.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import combinations
from pathlib import Path

from temporal_algebra.algebra.nodes import And, Event, Or, TemporalEvent, events_of, fold
from temporal_algebra.proof.checker import Justification
from temporal_algebra.rewriting.catalogue import LATTICE_LAWS, named
from temporal_algebra.rewriting.derivation import Derivation
from temporal_algebra.rewriting.replay import Application, Rewrite, Theorem

_Names = Mapping[TemporalEvent, str]


def coq_file(theorems: Iterable[Theorem], derivation: Iterable[str] = ()) -> str:
    """The prelude, a proof of each theorem that is no assumption, and the lines of a derivation."""
    lines = [
        Path(__file__).with_name("prelude.v").read_text("utf-8"),
        "(** * Theorems *)\n\nSection Theorems.\nContext {dates : Dates}.\n",
        *(_proved(theorem) for theorem in theorems if not theorem.is_assumption),
        "End Theorems.",
        *derivation,
    ]
    return "\n".join(lines) + "\n"


def coq_derivation(derivation: Derivation, steps: Sequence[Justification]) -> Iterator[str]:
    """A lemma for each step, and the theorem `claim`, which joins the first line to the last."""
    gates = {Event(name): value for name, value in derivation.gates}
    basic = list(map(Event, derivation.basic))
    assumed = [side for each in derivation.assumptions for side in (each.left, each.right)]
    events = events_of(*derivation.lines, *gates, *gates.values(), *basic, *assumed)
    names: _Names = {event: _identifier("e", event.name) for event in events}
    yield "\n(** * The derivation *)\n"
    for number, event in enumerate(event for event in events if event not in gates):
        yield f"Definition {names[event]} := Event {number}."
    for gate, value in gates.items():
        yield f"Definition {names[gate]} : term := {_term(value, names)}."
    yield "\nSection Derivation.\nContext {dates : Dates}."
    if basic:
        yield f"Hypothesis basic_events : basic [{'; '.join(names[event] for event in basic)}]."
    for each in derivation.assumptions:
        yield f"Hypothesis {_label(each)} : {_equation(each.left, each.right, names)}."
    lines = derivation.lines
    for number, step in enumerate(steps, start=1):
        yield f"\nLemma step_{number} :\n  {_equation(lines[number - 1], lines[number], names)}."
        yield "Proof."
        yield from (f"  rewriting {_instances(each, names)}." for each in step.applications)
        yield "  rearrange.\nQed."
    yield f"\nTheorem claim :\n  {_equation(derivation.start, derivation.result, names)}.\nProof."
    yield from (f"  apply (via step_{number})." for number in range(1, len(steps)))
    yield f"  exact step_{len(steps)}.\nQed.\nEnd Derivation.\n\nPrint Assumptions claim."


def _identifier(prefix: str, name: str) -> str:
    """A name as part of an identifier: ASCII letters and digits stay, and the rest is coded.

    >>> _identifier("e", "Pump 1"), _identifier("e", "*) Qed.")
    ("e_Pump'20'1", "e_'2a''29''20'Qed'2e'")
    """
    return f"{prefix}_" + re.sub(r"[^A-Za-z0-9_]", lambda sign: f"'{ord(sign[0]):x}'", name)


def _label(theorem: Theorem) -> str:
    if theorem.name in LATTICE_LAWS:
        return f"{theorem.name}_{named([theorem.name]).index(theorem) + 1}"
    return _identifier("assumed" if theorem.is_assumption else "theorem", theorem.name)


def _term(expression: TemporalEvent, names: _Names) -> str:
    def written(node: TemporalEvent, parts: list[str]) -> str:
        if not parts:
            return names.get(node) or node.signs.text
        return node.signs.text.replace("~", "~~").join(
            part if not arg.args or (isinstance(node, Or) and isinstance(arg, And)) else f"({part})"
            for arg, part in zip(node.args, parts, strict=True)
        )

    return fold(expression, written)


def _argument(expression: TemporalEvent, names: _Names) -> str:
    return f"({_term(expression, names)})" if expression.args else _term(expression, names)


def _equation(left: TemporalEvent, right: TemporalEvent, names: _Names) -> str:
    return f"{_term(left, names)}\n  == {_term(right, names)}"


def _proved(theorem: Theorem) -> str:
    names: _Names = {e: _identifier("v", e.name) for e in events_of(theorem.left, theorem.right)}
    basic = [names[variable] for variable in theorem.basic]
    premises = [f"late {name} -> " for name in basic]
    premises += [f"apart {first} {second} -> " for first, second in combinations(basic, 2)]
    equation = _equation(theorem.left, theorem.right, names)
    head = " ".join([_label(theorem), *(f"({name} : term)" for name in names.values())])
    return f"Theorem {head} :\n  {''.join(premises)}{equation}.\nProof. by_cases. Qed.\n"


def _instances(application: Application, names: _Names) -> str:
    """A proof that the context with the instances' one sides equals it with their other sides."""

    def proof(node: TemporalEvent, parts: list[str | None]) -> str | None:
        if node in application.rewrites:
            return _instance(application.rewrites[node], names)
        if not any(parts):
            return None
        pairs = zip(node.args, parts, strict=True)
        proofs = (part or f"(keep {_argument(arg, names)})" for arg, part in pairs)
        return reduce(lambda x, y: f"(under {type(node).__name__} {x} {y})", proofs)

    return fold(application.context, proof) or f"(keep {_argument(application.context, names)})"


def _instance(rewrite: Rewrite, names: _Names) -> str:
    theorem = rewrite.theorem
    variables = () if theorem.is_assumption else events_of(theorem.left, theorem.right)
    values = {variable: _argument(rewrite.bindings[variable], names) for variable in variables}
    basic = [values[variable] for variable in theorem.basic]
    premises = [f"(is_late basic_events {value} eq_refl)" for value in basic]
    premises += [f"(are_apart basic_events {x} {y} eq_refl)" for x, y in combinations(basic, 2)]
    instance = f"({' '.join([_label(theorem), *values.values(), *premises])})"
    return f"(back {instance})" if rewrite.backwards else instance
