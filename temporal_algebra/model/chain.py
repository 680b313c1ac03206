"""A Markov chain that is given directly, as a model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from temporal_algebra.errors import InputError, Location, suggestion
from temporal_algebra.model.quantities import (
    Quantity,
    QuantityLike,
    exact,
    parameters_of,
    substitute,
)


@dataclass(frozen=True)
class ChainModel:
    """Named states, and transitions as (source, target, rate)."""

    initial: str
    failed: tuple[str, ...]
    transitions: tuple[tuple[str, str, Quantity], ...]
    source: str | None = None

    @property
    def parameters(self) -> tuple[str, ...]:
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
