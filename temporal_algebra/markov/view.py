"""A chain as it is shown to people, and in the PRISM language, which PRISM and Storm read."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded, Unsupported
from temporal_algebra.formats.arithmetic import FUNCTIONS, quantity_text
from temporal_algebra.formats.export_names import ascii_identifier
from temporal_algebra.markov.builder import TreeChains, unmerged_chain
from temporal_algebra.markov.chain import Chain, given_chain
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.glm import with_glm_repaired
from temporal_algebra.model.quantities import Operation, Parameter, Quantity, parameters_of
from temporal_algebra.model.tree import DependencyRule, FaultTree

READABLE_STATES = 12


@dataclass(frozen=True)
class ChainView:
    """Labelled states, and transitions as (source, target, rate in words)."""

    labels: tuple[str, ...]
    initial: int
    failed: tuple[int, ...]
    transitions: tuple[tuple[int, int, str], ...]

    @staticmethod
    def of(chain: Chain) -> "ChainView":
        """The view of a chain. A random start becomes an extra state with an edge to each case."""
        labels, initial = chain.labels(), chain.start[0][0]
        moves = [(a, b, rate_text(rate)) for a, b, rate in chain.transitions()]
        if len(chain.start) > 1:
            labels, initial = [*labels, "time 0"], chain.size
            moves += [(initial, state, f"p={rate_text(p)}") for state, p in chain.start]
        failed = tuple(chain.failed.nonzero()[0].tolist())
        return ChainView(tuple(labels), initial, failed, tuple(moves))


def rate_text(rate: Quantity) -> str:
    """A rate as people read it. A sum is written flat, however it was bracketed."""
    if isinstance(rate, Operation) and rate.operator == "+":
        return " + ".join(map(rate_text, rate.operands))
    if isinstance(rate, Operation) and rate.operator not in (*"-*/^", *FUNCTIONS):
        return f"{rate.operator}({', '.join(map(rate_text, rate.operands))})"
    return quantity_text(rate)


def readable_chain(
    model: FaultTree | ChainModel, rule: DependencyRule, meter: Meter
) -> Chain | None:
    """The chain with no states merged, if it is given directly or is small enough to read."""
    if isinstance(model, ChainModel):
        return given_chain(model)
    if len(model.events) >= READABLE_STATES:
        return None
    most = min(READABLE_STATES, meter.budget.max_states)
    small = meter.share(max_states=most)
    try:
        return unmerged_chain(model, rule, small)
    except (BudgetExceeded, Unsupported):
        # What does not affect the top may be refused here, and yet be left out of a merged chain.
        return None


def chain_view(model: FaultTree | ChainModel, rule: DependencyRule, meter: Meter) -> ChainView:
    """A model's chain for showing: as the rules give it if that is small, or else lumped."""
    if isinstance(model, FaultTree):
        model = with_glm_repaired(model).with_defaults()
    if (chain := readable_chain(model, rule, meter)) is None:
        assert isinstance(model, FaultTree)
        chain = TreeChains(model, rule, meter).whole()
    return ChainView.of(chain)


_FUNCTIONS = {
    **{sign: f"({{}} {sign} {{}})" for sign in "+-*/"},
    "^": "pow({}, {})",
    "exp": f"pow({math.e!r}, {{}})",
    "log": f"log({{}}, {math.e!r})",
    "min": "min({}, {})",
    "max": "max({}, {})",
}


def prism_text(chain: Chain, defaults: Mapping[str, Fraction], for_storm: bool) -> str:
    """A chain as a PRISM model: `s` numbers the states from 1, and "failed" marks the top."""
    if len(chain.start) > 1:
        raise Unsupported("PRISM has one initial state, and here chance decides it (prob=)")
    names = _identifiers(chain)
    opening = "<>" if for_storm else "[]"
    note = (
        "For Storm; PRISM needs [] in place of <>."
        if for_storm
        else "Storm needs -pc to read this."
    )
    lines = [f"// {note}", "ctmc", ""]
    for name, identifier in names.items():
        value = f" = {_text(defaults[name], {})}" if name in defaults else ""
        own_name = f" // the parameter {name!r}" if identifier != name else ""
        lines.append(f"const double {identifier}{value};{own_name}")
    if names:
        lines.append("")
    lines += ["module chain", f"  s : [1..{max(2, chain.size)}] init {chain.start[0][0] + 1};"]
    updates = defaultdict(list)
    for source, target, rate in chain.transitions():
        updates[source].append(f"{_text(rate, names)} : (s'={target + 1})")
    for state, label in enumerate(chain.labels()):
        moves = " + ".join(updates[state]) or "1.0 : true"
        lines.append(f"  {opening} s={state + 1} -> {moves}; // {label!a}")
    failed = [f"s={state + 1}" for state in chain.failed.nonzero()[0].tolist()]
    return "\n".join([*lines, "endmodule", "", f'label "failed" = {_any_of(failed)};', ""])


def _identifiers(chain: Chain) -> dict[str, str]:
    """No keyword of PRISM has an underscore, so every name is given one."""
    names = dict.fromkeys(name for rate in chain.rates for name in parameters_of(rate))
    identifiers: dict[str, str] = {}
    for name in names:
        word = ascii_identifier(name)
        # Storm ends the module at any word that begins with this keyword.
        word = f"p{word}" if word.startswith(("_", "endmodule")) else word
        while "_" not in word or word in identifiers.values() or (word != name and word in names):
            word += "_"
        identifiers[name] = word
    return identifiers


def _text(quantity: Quantity, names: Mapping[str, str]) -> str:
    if isinstance(quantity, Fraction):
        return repr(float(quantity))
    if isinstance(quantity, Parameter):
        return names[quantity.name]
    if quantity.operator not in _FUNCTIONS:
        raise Unsupported(f'the function "{quantity.operator}" cannot be written for PRISM')
    return _FUNCTIONS[quantity.operator].format(*(_text(q, names) for q in quantity.operands))


def _any_of(tests: list[str]) -> str:
    """In halves, since parsers recurse once for each term of a flat list."""
    if len(tests) <= 8:
        return " | ".join(tests) or "false"
    return f"({_any_of(tests[: len(tests) // 2])}) | ({_any_of(tests[len(tests) // 2 :])})"
