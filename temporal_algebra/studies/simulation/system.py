"""A tree without repair, made ready to be run: its machine, its clocks and its coins."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from temporal_algebra.errors import InputError
from temporal_algebra.model.lifetimes import Erlang, Exponential
from temporal_algebra.model.quantities import evaluate
from temporal_algebra.model.tree import BasicEvent, DependencyRule
from temporal_algebra.semantics.failure_step import Machine
from temporal_algebra.semantics.wiring import Wiring
from temporal_algebra.studies.simulation.hazards import Hazard, hazard_of


class Role(Enum):
    """What the end of a clock does, and how it pauses while that is forbidden."""

    FREE = auto()
    """Fails its event, which nothing can forbid."""
    RETRIED = auto()
    """Has no memory, so a forbidden failure is simply undone."""
    WATCHED = auto()
    """Has memory, so in every state its failure is tried out on a copy."""
    EARLY_STAGES = auto()
    """Lets the last stage of an Erlang event start, which is the only one that can be held."""


@dataclass(frozen=True, slots=True)
class Clock:
    """Counts down the life of an event."""

    event: str
    hazard: Hazard
    role: Role
    dormant_speed: float


class System:
    """A run ends when all `outputs` have failed, or at the `horizon`, which may be infinite."""

    def __init__(
        self, wiring: Wiring, rule: DependencyRule, horizon: float, outputs: Sequence[str]
    ) -> None:
        self.wiring, self.outputs = wiring, outputs
        self.machine = Machine(wiring, rule)
        self.horizon = horizon
        relevant = wiring.influences(outputs)
        self.clocks = [
            clock
            for name, event in wiring.tree.events.items()
            if name in relevant and wiring.wears_out(name)
            for clock in self._clocks_of(event)
        ]
        self.coins: dict[str, float] = {
            name: evaluate(dependency.probability, {})
            for name, dependency in wiring.dependencies.items()
            if dependency.probability != 1
        }
        self.can_forbid = any(clock.role is not Role.FREE for clock in self.clocks)

    def _clocks_of(self, event: BasicEvent) -> Iterator[Clock]:
        name, lifetime = event.name, event.lifetime
        speed = evaluate(event.dormancy, {}) if self.wiring.can_be_dormant(name) else 1.0
        if not (event.transient or name in self.wiring.restricted):
            parts = [(lifetime, Role.FREE)]
        elif isinstance(lifetime, Erlang) and lifetime.phases > 1:
            early = Erlang(lifetime.rate, lifetime.phases - 1)
            parts = [(early, Role.EARLY_STAGES), (Exponential(lifetime.rate), Role.RETRIED)]
        else:
            parts = [
                (lifetime, Role.RETRIED if isinstance(lifetime, Exponential) else Role.WATCHED)
            ]
        for law, role in parts:
            try:
                yield Clock(name, hazard_of(law, self.horizon * max(1, speed)), role, speed)
            except InputError as error:
                raise type(error)(f'"{name}": {error.cause}', event.where, error.hint) from None
