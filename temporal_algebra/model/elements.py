"""The parts that a fault tree is made of."""

from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from typing import Literal

from temporal_algebra.errors import NOWHERE, InputError, Location
from temporal_algebra.model.lifetimes import Lifetime
from temporal_algebra.model.quantities import Quantity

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
    """A component that can fail."""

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
    """The chance that an FDEP acts; below 1 it is a PDEP, with one coin for all dependents."""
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
    """Inspections at Erlang intervals of `phases` stages, each of the given rate."""

    name: str
    events: tuple[str, ...]
    phases: int
    rate: Quantity
    where: Location = field(default=NOWHERE, compare=False)

    def check(self) -> None:
        """Refuse values that are out of range."""
        if self.phases < 1 or (isinstance(self.rate, Fraction) and self.rate <= 0):
            cause = f'the inspection "{self.name}" needs one phase or more, and a positive rate'
            raise InputError(cause, self.where)
