"""The fault tree, and the events, gates, crews and inspections that it is made of."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import StrEnum
from fractions import Fraction
from typing import Literal

from temporal_algebra.errors import NOWHERE, InputError, Location, suggestion, warn
from temporal_algebra.model import display
from temporal_algebra.model.lifetimes import (
    Erlang,
    Exponential,
    Lifetime,
    Probability,
    Unavailability,
    map_quantities,
    quantities_of,
)
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.quantities import (
    MISSION_TIME,
    Parameter,
    Quantity,
    QuantityLike,
    Requirement,
    combine,
    exact,
    parameters_of,
    still_open,
    substitute,
)

DependencyRule = Literal["simultaneous", "sequential"]
"""Whether dependents fail at their trigger's date, or one by one just after it."""


class Kind(StrEnum):
    """What a gate does."""

    AND = "and"
    OR = "or"
    VOTE = "vote"
    NOT = "not"
    XOR = "xor"
    PAND = "pand"
    POR = "por"
    SPARE = "spare"
    SEQ = "seq"
    MUTEX = "mutex"
    FDEP = "fdep"


COHERENT_KINDS = frozenset({Kind.AND, Kind.OR, Kind.VOTE})
UNORDERED_KINDS = COHERENT_KINDS | {Kind.MUTEX}
STATIC_KINDS = COHERENT_KINDS | {Kind.NOT, Kind.XOR}
PRIORITY_KINDS = frozenset({Kind.PAND, Kind.POR})
CONSTRAINT_KINDS = frozenset({Kind.SEQ, Kind.MUTEX})
KINDS_WITHOUT_OUTPUT = frozenset({Kind.MUTEX, Kind.FDEP})


@dataclass(frozen=True, slots=True)
class BasicEvent:
    """A leaf of the tree: something that fails by its own lifetime."""

    name: str
    lifetime: Lifetime
    dormancy: Quantity = Fraction(1)
    """How fast it ages while it waits as a spare, relative to its speed in use."""
    transient: bool = False
    """Whether its failure passes without trace unless it fails the top at once."""
    repair: Quantity = Fraction(0)
    repair_priority: int = 0
    inspection_threshold: int | None = None
    """After how many phases an inspection notices wear."""
    where: Location = field(default=NOWHERE, compare=False)

    def check(self) -> None:
        """Refuse values that are out of range."""
        for what, value in (("dormancy", self.dormancy), ("repair rate", self.repair)):
            if isinstance(value, Fraction) and value.numerator < 0:
                cause = f'"{self.name}": a {what} must be zero or more, not {float(value):g}'
                raise InputError(cause, self.where)
        if self.inspection_threshold is not None and self.inspection_threshold < 1:
            cause = f'"{self.name}": an inspection threshold must be 1 or more'
            raise InputError(cause, self.where)


@dataclass(frozen=True, slots=True)
class Gate:
    """A gate over named inputs.

    An OR of nothing never fails, and an AND of nothing has always failed. The first input of an
    FDEP is its trigger, and the first of a SPARE its primary. A SEQ that is read as an input has
    failed once all of its inputs have.
    """

    name: str
    kind: Kind
    inputs: tuple[str, ...]
    threshold: int = 0
    """How many inputs fail a VOTE."""
    inclusive: bool = True
    """Whether a PAND or POR takes a tie as being in order."""
    probability: Quantity = Fraction(1)
    """The chance that an FDEP acts; below 1 it is a PDEP, which fails all dependents or none."""
    where: Location = field(default=NOWHERE, compare=False)


@dataclass(frozen=True, slots=True)
class Crew:
    """One repair crew that several events share, without pre-emption."""

    name: str
    events: tuple[str, ...]
    policy: Literal["first-come", "priority", "any"] = "first-come"
    where: Location = field(default=NOWHERE, compare=False)


@dataclass(frozen=True, slots=True)
class Inspection:
    """Inspections at Erlang intervals of `phases` stages of the given rate, or at fixed times."""

    name: str
    events: tuple[str, ...]
    phases: int
    rate: Quantity
    where: Location = field(default=NOWHERE, compare=False)
    period: Quantity | None = None
    """The fixed time between two inspections; the rate is then 0."""
    offset: Quantity = Fraction(0)
    """The time of the first of them, if that comes before a whole period has passed."""
    replaces: bool = False
    """Whether it renews its events whatever their state, as a periodic replacement."""

    def check(self) -> None:
        """Refuse values that are out of range."""
        period, offset = self.period, self.offset
        longest = period if isinstance(period, Fraction) else math.inf
        if period is None and (
            self.phases < 1 or (isinstance(self.rate, Fraction) and self.rate <= 0)
        ):
            need = "one phase or more, and a positive rate"
        elif longest <= 0:
            need = "a positive interval"
        elif isinstance(offset, Fraction) and not 0 <= offset <= longest:
            need = "its first time within the first interval"
        else:
            return
        raise InputError(f'the inspection "{self.name}" needs {need}', self.where)

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        """The numbers that say when it comes."""
        return (self.rate,) if self.period is None else (self.period, self.offset)

    def with_interval(self, interval: Quantity) -> "Inspection":
        """With this time, or mean time, between inspections. The offset keeps its share of it."""
        if isinstance(interval, Fraction) and interval <= 0:
            raise InputError("an interval must be positive")
        if self.period is None:
            return replace(self, rate=combine("/", Fraction(self.phases), interval))
        share = combine("/", self.offset, self.period)
        offset = self.offset if self.offset == 0 else combine("*", share, interval)
        return replace(self, period=interval, offset=offset)


@dataclass(frozen=True, eq=False, repr=False)
class FaultTree:
    """A valid dynamic fault tree, made by `load` or a `TreeBuilder`.

    >>> from temporal_algebra import Exponential, TreeBuilder
    >>> builder = TreeBuilder()
    >>> pump, valve = builder.event("pump", Exponential(1)), builder.event("valve", Exponential(2))
    >>> tree = builder.build(builder.pand("flood", valve, pump))
    >>> tree.top, list(tree.events)
    ('flood', ['pump', 'valve'])
    """

    top: str
    events: Mapping[str, BasicEvent]
    gates: Mapping[str, Gate]
    """Each gate stands after its inputs."""
    defaults: Mapping[str, Fraction] = field(default_factory=dict)
    """The values that the model itself gives to its parameters."""
    crews: tuple[Crew, ...] = ()
    inspections: tuple[Inspection, ...] = ()
    source: str | None = None
    other_files: tuple[str, ...] = ()
    """The files read beside `source`, which no output may overwrite either."""
    requirements: tuple[Requirement, ...] = ()
    """What the parameters must satisfy beyond the ranges of the lifetimes' own fields."""

    def __repr__(self) -> str:
        return f"<FaultTree {self.top!r}: {len(self.events)} events, {len(self.gates)} gates>"

    def _repr_svg_(self) -> str | None:
        return display.notebook_svg(self, len(self.events) + len(self.gates))

    @property
    def is_repairable(self) -> bool:
        """Whether some event is repaired or inspected."""
        return bool(self.inspections) or any(event.repair != 0 for event in self.events.values())

    @property
    def has_fixed_times(self) -> bool:
        """Whether some inspection comes at fixed times, which no Markov chain can hold."""
        return any(inspection.period is not None for inspection in self.inspections)

    @property
    def is_static(self) -> bool:
        """Whether the top depends only on which events have failed, and not on their order."""
        return all(gate.kind in STATIC_KINDS for gate in self.gates.values()) and not any(
            event.transient for event in self.events.values()
        )

    @property
    def parameters(self) -> tuple[str, ...]:
        """The parameters in use, with or without a default."""
        names = dict.fromkeys(name for q in tree_quantities(self) for name in parameters_of(q))
        names.pop(MISSION_TIME.name, None)
        return tuple(names)

    @property
    def house_events(self) -> tuple[str, ...]:
        """The constants of the logic, which are gates without inputs."""
        return tuple(name for name, gate in self.gates.items() if not gate.inputs)

    def with_values(self, values: Mapping[str, QuantityLike]) -> "FaultTree":
        """A copy with parameters replaced, or, for an event's name, its rate or probability.

        A house event takes 1 for true and 0 for false, and an inspection its interval.

        >>> from temporal_algebra import Exponential, TreeBuilder
        >>> builder = TreeBuilder()
        >>> tree = builder.build(builder.event("pump", Exponential(1)))
        >>> tree.with_values({"pump": 0.5}).events["pump"].lifetime
        Exponential(rate=Fraction(1, 2))
        """
        if not values:
            return self
        parameters = {*self.parameters, *self.defaults}
        parameters.update(*(each.parameters for each in self.requirements))
        houses = set(self.house_events)
        others = houses.union(inspection.name for inspection in self.inspections)
        for name in values:
            if name not in parameters and name not in self.events and name not in others:
                raise InputError(
                    f'"{name}" is neither a parameter nor a basic event, nor a house event',
                    Location(self.source),
                    suggestion(name, [*parameters, *self.events, *others]),
                )
        for name in parameters & values.keys() & self.events.keys():
            if set(quantities_of(self.events[name].lifetime).values()) != {Parameter(name)}:
                warn(f'"{name}" is both a parameter and an event; the parameter is set')
        for name in parameters & values.keys() & houses:
            warn(f'"{name}" is both a parameter and a house event; the parameter is set')
        given = {name: exact(value) for name, value in values.items() if name in parameters}
        rates = {name: exact(value) for name, value in values.items() if name not in parameters}
        return replace(
            self,
            requirements=still_open(self.requirements, given),
            events={
                name: _event_with(event, given, rates.get(name))
                for name, event in self.events.items()
            },
            gates={
                name: house_event_with(gate, rates[name])
                if name in rates
                else _gate_with(gate, given)
                for name, gate in self.gates.items()
            },
            inspections=tuple(_inspection_with(i, given, rates) for i in self.inspections),
            defaults={name: value for name, value in self.defaults.items() if name not in given},
        )

    def with_defaults(self) -> "FaultTree":
        """A copy in which each parameter that has a default is replaced by it."""
        if not self.defaults or any(n in self.events or n in self.gates for n in self.defaults):
            # A name with two meanings is warned of at every call.
            return self.with_values(self.defaults)
        return prepared(self).get(_with_defaults)


def tree_quantities(tree: FaultTree) -> Iterator[Quantity]:
    """Every number, parameter and formula that a tree's elements hold."""
    for event in tree.events.values():
        yield from quantities_of(event.lifetime).values()
        yield event.dormancy
        yield event.repair
    yield from (gate.probability for gate in tree.gates.values())
    yield from (value for inspection in tree.inspections for value in inspection.quantities)


@contextmanager
def _placed(element: BasicEvent | Gate | Inspection) -> Iterator[None]:
    """Add the element's name and place in its file to an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f'"{element.name}": {error.cause}', element.where, error.hint) from None


def _event_with(
    event: BasicEvent, given: Mapping[str, Quantity], rate: Quantity | None
) -> BasicEvent:
    lifetime = event.lifetime
    if isinstance(lifetime, Unavailability):
        still = still_open(lifetime.requirements, given)
        glm = tuple(substitute(quantity, given) for quantity in lifetime.glm)
        lifetime = replace(lifetime, requirements=still, glm=glm)
    with _placed(event):
        lifetime = map_quantities(lifetime, lambda quantity: substitute(quantity, given))
        changed = replace(
            event,
            lifetime=lifetime if rate is None else with_rate(lifetime, rate),
            dormancy=substitute(event.dormancy, given),
            repair=substitute(event.repair, given),
        )
    changed.check()
    return changed


def house_event_with(house: Gate, value: object) -> Gate:
    """The house event set to 1, an AND of nothing, or to 0, an OR of nothing."""
    if isinstance(value, Parameter):
        cause = f'the house event "{house.name}" is part of the logic, and cannot be varied'
        hint = f"run once with --set {house.name}=0 and once with --set {house.name}=1"
        raise InputError(cause, house.where, hint)
    if value not in (0, 1):
        cause = f'the house event "{house.name}" can only be set to 0 (false) or 1 (true)'
        raise InputError(cause, house.where)
    return replace(house, kind=Kind.AND if value else Kind.OR)


def _gate_with(gate: Gate, given: Mapping[str, Quantity]) -> Gate:
    if isinstance(gate.probability, Fraction):
        return gate
    with _placed(gate):
        probability = substitute(gate.probability, given)
    if isinstance(probability, Fraction) and not 0 <= probability <= 1:
        raise InputError(f'"{gate.name}": a probability must lie in [0, 1]', gate.where)
    return replace(gate, probability=probability)


def _inspection_with(
    inspection: Inspection, given: Mapping[str, Quantity], intervals: Mapping[str, Quantity]
) -> Inspection:
    with _placed(inspection):
        changed = replace(
            inspection,
            rate=substitute(inspection.rate, given),
            period=None if inspection.period is None else substitute(inspection.period, given),
            offset=substitute(inspection.offset, given),
        )
        if inspection.name in intervals:
            changed = changed.with_interval(intervals[inspection.name])
    changed.check()
    return changed


def with_rate(lifetime: Lifetime, rate: Quantity) -> Lifetime:
    """The law with the one number that an event's name sets: its rate, or its probability."""
    match lifetime:
        case Exponential():
            return Exponential(rate)
        case Erlang(phases=phases):
            return Erlang(rate, phases)
        case Probability():
            return Probability(rate)
    raise InputError(
        f"its {type(lifetime).__name__} lifetime has no rate to set",
        hint="declare a parameter for the value and set that",
    )


def _with_defaults(tree: FaultTree) -> FaultTree:
    return tree.with_values(tree.defaults)
