"""Turns a model's numbers into parameters, and its parameters into explained symbols."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import sympy

from temporal_algebra.algebra.names import written_name
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.lifetimes import (
    Erlang,
    Exponential,
    LogNormal,
    Probability,
    Uniform,
    Weibull,
)
from temporal_algebra.model.quantities import Parameter, Quantity
from temporal_algebra.model.tree import BasicEvent, FaultTree
from temporal_algebra.quantitative.symbolic.naming import Names, listed

_LETTERS: Mapping[type, Mapping[str, tuple[str, str]]] = {
    Exponential: {"rate": ("lambda", "failure rate")},
    Erlang: {"rate": ("lambda", "rate of each phase")},
    Weibull: {"scale": ("eta", "Weibull scale"), "shape": ("beta", "Weibull shape")},
    LogNormal: {"mu": ("mu", "log-normal mu"), "sigma": ("sigma", "log-normal sigma")},
    Uniform: {"low": ("a", "earliest failure"), "high": ("b", "latest failure")},
    Probability: {"value": ("p", "probability")},
}


def with_symbolic_rates(tree: FaultTree) -> FaultTree:
    """Each number of a lifetime, repair or inspection becomes a parameter with that default."""
    taken = {*tree.parameters, *tree.defaults, *tree.events}
    defaults = dict(tree.defaults)

    def opened(value: Quantity, name: str, can_be_zero: bool = False) -> Quantity:
        # A rate of 0 is structure: the event does not fail, or is not repaired.
        if not isinstance(value, Fraction) or not (value or can_be_zero):
            return value
        while name in taken:
            name += "_"
        taken.add(name)
        defaults[name] = value
        return Parameter(name)

    def opened_event(event: BasicEvent) -> BasicEvent:
        law: Any = event.lifetime
        changes = {
            field: opened(getattr(law, field), f"{letter}_{event.name}", field == "mu")
            for field, (letter, _) in _LETTERS.get(type(law), {}).items()
        }
        return replace(
            event,
            lifetime=replace(law, **changes) if changes else law,
            repair=opened(event.repair, f"mu_{event.name}"),
        )

    events = {name: opened_event(event) for name, event in tree.events.items()}
    inspections = tuple(replace(i, rate=opened(i.rate, f"nu_{i.name}")) for i in tree.inspections)
    return replace(tree, events=events, inspections=inspections, defaults=defaults)


def parameter_symbols(model: FaultTree | ChainModel, names: Names) -> dict[str, sympy.Symbol]:
    """A symbol for each parameter, explained by the elements that use it."""
    uses: dict[str, dict[str, list[str]]] = {name: {} for name in model.parameters}
    for value, role, user in _uses(model) if isinstance(model, FaultTree) else ():
        if isinstance(value, Parameter):
            uses[value.name].setdefault(role, []).append(user)
    symbols = {}
    for name, roles in uses.items():
        meaning = " and ".join(f"the {role} of {listed(users)}" for role, users in roles.items())
        identifier = names.parameter(name, meaning or f"the parameter {written_name(name)}")
        symbols[name] = sympy.Symbol(identifier)
    return symbols


def _uses(tree: FaultTree) -> Iterator[tuple[Quantity, str, str]]:
    for name, event in tree.events.items():
        for field, (_, role) in _LETTERS.get(type(event.lifetime), {}).items():
            yield getattr(event.lifetime, field), role, name
        yield event.repair, "repair rate", name
    yield from ((each.rate, "stage rate", each.name) for each in tree.inspections)
