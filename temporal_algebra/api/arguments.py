"""Reads and checks the arguments that the public functions share."""

from collections.abc import Iterable, Mapping
from math import isfinite
from numbers import Integral
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias, get_args

from temporal_algebra.errors import InputError, Location, Unsupported, check_choice, warn
from temporal_algebra.formats.arithmetic import parse_value
from temporal_algebra.formats.loader import load
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.quantities import FuzzyNumber, Quantity, QuantityLike, exact
from temporal_algebra.model.tree import DependencyRule, FaultTree

if TYPE_CHECKING:
    from temporal_algebra.algebra.nodes import TemporalEvent

ModelLike: TypeAlias = "FaultTree | ChainModel | TemporalEvent | str | PathLike[str]"
"""A model, an expression of the algebra, or the path of a model file."""
Values = Mapping[Any, FuzzyNumber | QuantityLike | str]
"""For parameters and rates, by name or symbol; a text is read as --set reads it."""


def as_model(model: ModelLike, values: Values | None = None) -> FaultTree | ChainModel:
    """The model with `values` set, read from its file or made from its expression if need be."""
    if values:
        return as_model(model).with_values(crisp(values))
    if isinstance(model, FaultTree | ChainModel):
        return model
    if isinstance(model, str | PathLike):
        return load(model)
    from temporal_algebra.model.expression_tree import tree_of_expression

    return tree_of_expression(model)


def as_tree(model: ModelLike, command: str, values: Values | None = None) -> FaultTree:
    """Like `as_model`, for a `command` that cannot take a Markov chain."""
    resolved = as_model(model, values)
    if isinstance(resolved, ChainModel):
        cause = f"{command} needs a fault tree, and this is a Markov chain"
        raise Unsupported(cause, Location(resolved.source), "use chain or quantify")
    return resolved


def as_numbers(given: float | Iterable[float], noun: str) -> tuple[float, ...]:
    """One number or several. A text is one, not a row of digits."""
    is_one = isinstance(given, str | bytes) or getattr(given, "ndim", None) == 0
    several: Iterable[Any] = given if isinstance(given, Iterable) and not is_one else [given]
    try:
        return tuple(map(float, several))
    except (TypeError, ValueError):
        raise InputError(f"{noun} must be a number, not {given!r}") from None


def as_times(times: float | Iterable[float] | None) -> tuple[float, ...]:
    """No mission time, one or several, each finite and not negative."""
    listed = () if times is None else as_numbers(times, "a mission time")
    for time in listed:
        if not (isfinite(time) and time >= 0):
            raise InputError(f"a mission time must be finite and zero or more, not {time:g}")
    return listed


def as_values(values: Values) -> dict[str, FuzzyNumber | Quantity]:
    """Each value as a fuzzy number or as an exact one."""
    named = by_name(values)
    read = {name: parse_value(v.strip()) if isinstance(v, str) else v for name, v in named.items()}
    return {name: v if isinstance(v, FuzzyNumber) else exact(v) for name, v in read.items()}


def by_name(values: Mapping[Any, Any] | None) -> dict[str, Any]:
    """The same values, with its name in the place of each symbol, `Parameter` or `Event`."""
    return {getattr(key, "name", key): value for key, value in (values or {}).items()}


def crisp(values: Values) -> dict[str, Any]:
    """Each value as an exact one, and a fuzzy one at its mode."""
    read = as_values(values)
    if any(isinstance(value, FuzzyNumber) for value in read.values()):
        warn("fuzzy values are taken at their modes; the fuzzy command gives their range")
    return {name: v.mode if isinstance(v, FuzzyNumber) else v for name, v in read.items()}


def check_rule(dependencies: str) -> None:
    """Raise `InputError` unless this names a rule for dependencies."""
    check_choice(dependencies, get_args(DependencyRule), "a rule for dependencies")


def check_not_negative(**counts: int | None) -> None:
    """Raise `InputError` unless each count is None or a whole number from 0 up."""
    for name, count in counts.items():
        if count is not None and not (isinstance(count, Integral) and count >= 0):
            raise InputError(f"{name} must be a whole number, zero or more, not {count!r}")


def as_count(number: float, noun: str) -> int:
    """Such counts are often large, and so may be written like 1e6."""
    if not (number >= 1 and number % 1 == 0):
        raise InputError(f"the number of {noun} must be a whole number from 1 up, not {number:g}")
    return int(number)
