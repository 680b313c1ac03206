"""Common-cause groups, expanded into one independent event for each set that fails together.

The beta-factor, multiple Greek letter and alpha-factor models are those of Mosleh, Rasmuson and
Marshall, "Guidelines on Modeling Common-Cause Failures in Probabilistic Risk Assessment".
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from math import comb
from typing import Literal, get_args

from temporal_algebra.errors import NOWHERE, InputError, Location, Unsupported, choice_hint
from temporal_algebra.model.lifetimes import Exponential, Lifetime, Probability, Unavailability
from temporal_algebra.model.quantities import Quantity, combine, fold
from temporal_algebra.model.tree import BasicEvent, Gate, Kind

CommonCauseModel = Literal["beta-factor", "MGL", "alpha-factor", "phi-factor"]
COMMON_CAUSE_MODELS: tuple[str, ...] = get_args(CommonCauseModel)

MAX_GROUP_EVENTS = 20_000
_ONE = Fraction(1)
_SUM_TOLERANCE = Fraction(1, 10_000)


@dataclass(frozen=True)
class CommonCauseGroup:
    """Like members, each with `total` as its rate or probability from all causes together."""

    name: str
    members: tuple[str, ...]
    total: Lifetime
    model: str
    factors: tuple[Quantity, ...]
    dormancy: Quantity = _ONE
    where: Location = NOWHERE

    def __post_init__(self) -> None:
        if problem := self._problem():
            raise InputError(f'the common-cause group "{self.name}" {problem}', self.where)
        if not isinstance(self.total, Exponential | Probability | Unavailability):
            cause = f'"{self.name}": only a rate or a probability can be shared among causes'
            raise Unsupported(cause, self.where)

    @property
    def event_count(self) -> int:
        """How many independent events stand for the group, at most."""
        count, given = len(self.members), len(self.factors)
        if self.model == "beta-factor":
            return count + 1
        total = 0
        for size in range(1, given + 1 + (self.model == "MGL")):
            total += comb(count, size)
            if total > MAX_GROUP_EVENTS:
                break
        return total

    def as_gates(self) -> Iterator[BasicEvent | Gate]:
        """Each member is the OR of its causes, such as "[A]" and "[A B]"."""
        causes: dict[str, list[str]] = {member: [] for member in self.members}
        for subset, cause in self._causes():
            yield cause
            for member in subset:
                causes[member].append(cause.name)
        for member, names in causes.items():
            yield Gate(member, Kind.OR, tuple(names), where=self.where)

    def as_dependencies(self) -> Iterator[BasicEvent | Gate]:
        """Each member stays an event, as spare gates need; common causes act through FDEPs."""
        for subset, cause in self._causes():
            if len(subset) == 1:
                yield BasicEvent(subset[0], cause.lifetime, self.dormancy, where=self.where)
            else:
                yield cause
                yield Gate(f"{cause.name} fdep", Kind.FDEP, (cause.name, *subset), where=self.where)

    def _causes(self) -> Iterator[tuple[tuple[str, ...], BasicEvent]]:
        for size, share in _SHARES[self.model](self.factors, len(self.members)).items():
            if size > 1 and share == 0:
                continue
            lifetime = self._part(share)
            for subset in combinations(self.members, size):
                whole = len(subset) == len(self.members) > 12
                name = f"[{self.name}]" if whole else f"[{' '.join(subset)}]"
                yield subset, BasicEvent(name, lifetime, where=self.where)

    def _part(self, share: Quantity) -> Lifetime:
        if isinstance(self.total, Exponential):
            return Exponential(combine("*", share, self.total.rate))
        assert isinstance(self.total, Probability | Unavailability)
        return type(self.total)(combine("*", share, self.total.value))

    def _problem(self) -> str | None:
        count, given = len(self.members), len(self.factors)
        models = COMMON_CAUSE_MODELS
        if self.model not in models:
            hint = choice_hint(self.model, models)
            return f'has the unknown model "{self.model}"; {hint}'
        if count < 2 or len(set(self.members)) < count:
            return "needs two members or more, all different"
        most = {"beta-factor": 1, "MGL": count - 1}.get(self.model, count)
        if not 1 <= given <= most:
            return f"has {given} factors, and its {self.model} model takes 1 to {most}"
        if self.event_count > MAX_GROUP_EVENTS:
            return f"would need more than {MAX_GROUP_EVENTS:,} events; give fewer factors"
        numbers = [factor for factor in self.factors if isinstance(factor, Fraction)]
        if not all(0 <= factor <= 1 for factor in numbers):
            return "needs factors in [0, 1]"
        if len(numbers) == given:
            if self.model == "phi-factor" and abs(sum(numbers, -_ONE)) > _SUM_TOLERANCE:
                return "needs factors that add up to 1"
            if self.model == "alpha-factor" and not any(numbers):
                return "needs a factor above 0"
        return None


def _beta_shares(factors: Sequence[Quantity], count: int) -> dict[int, Quantity]:
    return {1: combine("-", _ONE, factors[0]), count: factors[0]}


def _greek_letter_shares(factors: Sequence[Quantity], count: int) -> dict[int, Quantity]:
    shares = {}
    for size in range(1, len(factors) + 2):
        no_further = [combine("-", _ONE, factor) for factor in factors[size - 1 : size]]
        share = fold("*", [*factors[: size - 1], *no_further])
        shares[size] = combine("/", share, Fraction(comb(count - 1, size - 1)))
    return shares


def _alpha_shares(factors: Sequence[Quantity], count: int) -> dict[int, Quantity]:
    weighted = [combine("*", Fraction(size), factor) for size, factor in enumerate(factors, 1)]
    total = fold("+", weighted)
    return {
        size: combine("/", weight, combine("*", Fraction(comb(count - 1, size - 1)), total))
        for size, weight in enumerate(weighted, 1)
    }


_SHARES: dict[str, Callable[[Sequence[Quantity], int], dict[int, Quantity]]] = {
    "beta-factor": _beta_shares,
    "MGL": _greek_letter_shares,
    "alpha-factor": _alpha_shares,
    "phi-factor": lambda factors, _: dict(enumerate(factors, 1)),
}
"""For each size of set, the part of a member's total that one such set accounts for."""
