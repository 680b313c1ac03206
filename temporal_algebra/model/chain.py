"""A Markov chain that is given directly, as a model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from temporal_algebra.errors import InputError, Location, suggestion
from temporal_algebra.model import display
from temporal_algebra.model.quantities import (
    Quantity,
    QuantityLike,
    exact,
    parameters_of,
    substitute,
)


@dataclass(frozen=True)
class ChainModel:
    """Named states, and transitions as (source, target, rate).

    >>> from temporal_algebra import Parameter, chain
    >>> pump = ChainModel("up", ("down",), (("up", "down", Parameter("wear")), ("down", "up", 3)))
    >>> chain(pump.with_values({"wear": 1})).unavailability
    0.25
    """

    initial: str
    failed: tuple[str, ...]
    transitions: tuple[tuple[str, str, Quantity], ...]
    source: str | None = None

    def __post_init__(self) -> None:
        transitions = tuple((a, b, exact(rate)) for a, b, rate in self.transitions)
        states = {self.initial, *(name for row in transitions for name in row[:2])}
        for a, b, rate in transitions:
            if isinstance(rate, Fraction) and rate < 0:
                cause = f'the rate from "{a}" to "{b}" must be zero or more, not {float(rate):g}'
                raise InputError(cause, Location(self.source))
        for name in self.failed:
            if name not in states:
                cause = f'the failed state "{name}" is in no transition'
                raise InputError(cause, Location(self.source), suggestion(name, states))
        object.__setattr__(self, "transitions", transitions)

    def _repr_svg_(self) -> str | None:
        return display.notebook_svg(self, len(self.transitions))

    @property
    def parameters(self) -> tuple[str, ...]:
        """The parameters that the rates use."""
        return tuple(dict.fromkeys(n for *_, rate in self.transitions for n in parameters_of(rate)))

    def with_values(self, values: Mapping[str, QuantityLike]) -> "ChainModel":
        """A copy with parameters replaced."""
        known = self.parameters
        for name in values:
            if name not in known:
                cause = f'"{name}" is not a parameter of the chain'
                raise InputError(cause, Location(self.source), suggestion(name, known))
        given = {name: exact(value) for name, value in values.items()}
        changed = tuple((a, b, substitute(rate, given)) for a, b, rate in self.transitions)
        return replace(self, transitions=changed)

    def with_defaults(self) -> "ChainModel":
        """The chain itself, since unlike a tree's its parameters have no defaults."""
        return self
