"""Builds fault trees from Python."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, Literal, SupportsIndex

from temporal_algebra.errors import InputError
from temporal_algebra.model.common_cause import CommonCauseGroup, CommonCauseModel
from temporal_algebra.model.distributions import as_lifetime
from temporal_algebra.model.lifetimes import Exponential, Lifetime, Probability
from temporal_algebra.model.quantities import Parameter, QuantityLike, exact
from temporal_algebra.model.tree import BasicEvent, Crew, FaultTree, Gate, Inspection, Kind
from temporal_algebra.model.validation import assemble


class TreeBuilder:
    """Collects events and gates, in any order. Each method returns the name that it defines.

    >>> from temporal_algebra import Exponential
    >>> builder = TreeBuilder()
    >>> pump = builder.event("pump", Exponential(1e-3))
    >>> backup = builder.event("backup", Exponential(1e-3), dormancy=0)
    >>> builder.build(builder.spare("no flow", pump, backup))
    <FaultTree 'no flow': 2 events, 1 gates>
    """

    def __init__(self) -> None:
        self._elements: list[BasicEvent | Gate] = []
        self._groups: list[CommonCauseGroup] = []
        self._crews: list[Crew] = []
        self._inspections: list[Inspection] = []
        self._defaults: dict[str, Fraction] = {}

    def parameter(self, name: str, default: Fraction | float | None = None) -> Parameter:
        """A named value for use in place of a number; without a default it stays a symbol."""
        if default is not None:
            value = exact(default)
            if not isinstance(value, Fraction):
                raise InputError(f'the default of "{name}" must be a number')
            if self._defaults.setdefault(name, value) != value:
                raise InputError(f'"{name}" is given two different defaults')
        return Parameter(_name(name))

    def event(
        self,
        name: str,
        lifetime: Lifetime | Any,
        *,
        dormancy: QuantityLike = 1,
        transient: bool = False,
        repair: QuantityLike = 0,
        repair_priority: int = 0,
        inspection_threshold: int | None = None,
    ) -> str:
        """A basic event. While it waits as a spare it ages at `dormancy`: 0 is cold, 1 hot.

        The lifetime may be a frozen distribution of scipy.stats or a variable of sympy.stats.
        """
        self._elements.append(
            BasicEvent(
                _name(name),
                as_lifetime(lifetime, name),
                exact(dormancy),
                transient,
                exact(repair),
                _whole(repair_priority, name, "repair priority"),
                inspection_threshold and _whole(inspection_threshold, name, "inspection threshold"),
            )
        )
        return name

    def and_(self, name: str, *inputs: str) -> str:
        """Fails once all inputs have."""
        return self._gate(name, Kind.AND, inputs)

    def or_(self, name: str, *inputs: str) -> str:
        """Fails with its first input to fail."""
        return self._gate(name, Kind.OR, inputs)

    def vote(self, name: str, threshold: int, *inputs: str) -> str:
        """Fails once `threshold` inputs have."""
        threshold = _whole(threshold, name, "threshold, before its inputs")
        return self._gate(name, Kind.VOTE, inputs, threshold=threshold)

    def not_(self, name: str, operand: str) -> str:
        """Holds while its input has not failed; for static trees only."""
        return self._gate(name, Kind.NOT, (operand,))

    def xor(self, name: str, *inputs: str) -> str:
        """Holds while an odd number of inputs have failed; for static trees only."""
        return self._gate(name, Kind.XOR, inputs)

    def pand(self, name: str, *inputs: str, inclusive: bool = True) -> str:
        """Fails once all inputs have, from left to right; `inclusive` lets ties count."""
        return self._gate(name, Kind.PAND, inputs, inclusive=inclusive)

    def por(self, name: str, *inputs: str, inclusive: bool = True) -> str:
        """Fails with its first input, if no other failed earlier; `inclusive` lets ties count."""
        return self._gate(name, Kind.POR, inputs, inclusive=inclusive)

    def spare(self, name: str, primary: str, *spares: str) -> str:
        """Uses its inputs from left to right, and fails when none is left to take."""
        return self._gate(name, Kind.SPARE, (primary, *spares))

    def seq(self, name: str, *inputs: str) -> str:
        """Lets the inputs fail from left to right only."""
        return self._gate(name, Kind.SEQ, inputs)

    def mutex(self, name: str, *inputs: str) -> str:
        """Lets at most one of the inputs fail."""
        return self._gate(name, Kind.MUTEX, inputs)

    def fdep(self, name: str, trigger: str, *dependents: str, probability: QuantityLike = 1) -> str:
        """Fails all the dependents when the trigger fails, with this probability."""
        return self._gate(name, Kind.FDEP, (trigger, *dependents), probability=exact(probability))

    def common_cause(
        self,
        name: str,
        members: Iterable[str],
        total: Exponential | Probability,
        model: CommonCauseModel,
        factors: Iterable[QuantityLike],
        *,
        dormancy: QuantityLike = 1,
    ) -> tuple[str, ...]:
        """Defines and returns like members, whose `total` rate or probability has shared causes.

        `factors` is [β] for "beta-factor", [β, γ, ...] for "MGL", and one factor for each size
        of set, from 1 up, for "alpha-factor" and "phi-factor".
        """
        if isinstance(members, str) or not isinstance(factors, Iterable):
            raise InputError(f'"{name}" needs a list of names and a list of factors')
        names = tuple(map(_name, members))
        shares = tuple(map(exact, factors))
        self._groups.append(CommonCauseGroup(name, names, total, model, shares, exact(dormancy)))
        return names

    def crew(
        self,
        name: str,
        *events: str,
        policy: Literal["first-come", "priority", "any"] = "first-come",
    ) -> str:
        """One crew that repairs these events, one at a time."""
        if policy not in ("first-come", "priority", "any"):
            raise InputError(f'"{name}": the policy must be "first-come", "priority" or "any"')
        self._crews.append(Crew(_name(name), _inputs(name, events), policy))
        return name

    def inspection(
        self,
        name: str,
        *events: str,
        rate: QuantityLike | None = None,
        phases: int = 1,
        period: QuantityLike | None = None,
        offset: QuantityLike = 0,
        replaces: bool = False,
    ) -> str:
        """Inspects these events every `period`, or at Erlang intervals of mean `phases` / `rate`.

        An `offset` is the time of the first inspection. One that `replaces` renews its events
        whatever their state.
        """
        inspected, phases = _inputs(name, events), _whole(phases, name, "phases")
        if (period is None) == (rate is None) or (offset != 0 if period is None else phases != 1):
            raise InputError(f'"{name}" takes either a rate and phases, or a period and an offset')
        self._inspections.append(
            Inspection(
                _name(name),
                inspected,
                phases,
                exact(0 if rate is None else rate),
                period=None if period is None else exact(period),
                offset=exact(offset),
                replaces=replaces,
            )
        )
        return name

    def build(self, top: str) -> FaultTree:
        """The checked tree. The builder can go on to build others."""
        elements = list(self._elements)
        has_spares = any(isinstance(e, Gate) and e.kind is Kind.SPARE for e in elements)
        for group in self._groups:
            elements.extend(group.as_dependencies() if has_spares else group.as_gates())
        return assemble(
            _name(top),
            elements,
            defaults=self._defaults,
            crews=self._crews,
            inspections=self._inspections,
        )

    def _gate(self, name: str, kind: Kind, inputs: tuple[str, ...], **details: Any) -> str:
        self._elements.append(Gate(_name(name), kind, _inputs(name, inputs), **details))
        return name


def _inputs(user: str, names: tuple[str, ...]) -> tuple[str, ...]:
    if not names:
        raise InputError(f'"{user}" has no inputs')
    return tuple(map(_name, names))


def _whole(value: object, name: str, role: str) -> int:
    if not isinstance(value, SupportsIndex):
        raise InputError(f'"{name}" needs a whole number as its {role}')
    return value.__index__()


def _name(name: object) -> str:
    if not isinstance(name, str):
        raise InputError(f"expected a name, not {name!r}", hint="pass inputs one by one")
    return name
