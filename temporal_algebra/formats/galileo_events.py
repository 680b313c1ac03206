"""What the attributes of a Galileo basic event mean.

Gives spares without a written dormancy the one that csp, hsp or wsp implies.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from temporal_algebra.errors import InputError, Unsupported, suggestion, warn
from temporal_algebra.formats.arithmetic import excerpt, parse_count, parse_number
from temporal_algebra.formats.text_files import MAX_PHASES
from temporal_algebra.model.lifetimes import (
    Exponential,
    Lifetime,
    LogNormal,
    Probability,
    Uniform,
    erlang_or_exponential,
    weibull_or_exponential,
)
from temporal_algebra.model.quantities import Quantity, combine
from temporal_algebra.model.spare_modules import spare_modules
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.typesetting.text import listed

_LAWS = {
    "exponential": ("lambda", "phases"),
    "probability": ("prob",),
    "Weibull": ("shape", "rate", "scale", "shift"),
    "log-normal": ("mean", "stddev"),
    "uniform": ("low", "high"),
}
_LAW_OF = {key: law for law, keys in _LAWS.items() for key in keys}
_REFUSED = {
    "repl": (1, "write each replica as an event of its own"),
    "maintain": (0, "use an inspection, as in 2insp0.5"),
    "aph": (None, "use lambda with phases, or a Custom lifetime from Python"),
}
"""The value that changes nothing, and what to write in place of any other."""
ATTRIBUTES = (*_LAW_OF, *_REFUSED, "dorm", "repair", "prio", "interval", "cov", "res")
_ZERO = Fraction(0)


class EventSettings(NamedTuple):
    """All of an event but its name. Each remark is a warning, with {} for the events' names."""

    lifetime: Lifetime
    dormancy: Quantity | None
    repair: Quantity
    repair_priority: int
    inspection_threshold: int | None
    susceptibility: Probability | None
    """The chance that it can fail at all, unless that is certain."""
    remarks: list[str]


def event_settings(given: dict[str, str], quantity: Callable[[str], Quantity]) -> EventSettings:
    """`quantity` reads a value that may use the file's parameters."""
    _check_keys(given)
    remarks = []
    if "cov" in given and quantity(given["cov"]) != 1:
        remarks.append("cov has no effect on {}, as in Storm and DFTCalc")
    susceptibility = None
    if "lambda" in given and "prob" in given:
        if (chance := quantity(given.pop("prob"))) != 1:
            susceptibility = Probability(chance)
        else:
            remarks.append("prob=1 beside lambda has no effect on {}, as in DFTCalc")
    lifetime = _lifetime(given, quantity)
    if "res" in given and (restored := quantity(given["res"])) != 0:
        lifetime = _restored(lifetime, restored)
        remarks.append("res lowers the rate of {}, as in DFTCalc; Storm ignores it")
    return EventSettings(
        lifetime,
        quantity(given["dorm"]) if "dorm" in given else None,
        quantity(given["repair"]) if "repair" in given else _ZERO,
        _count(given, "prio", 0, -(10**9), 10**9),
        _count(given, "interval", 0, 0, MAX_PHASES) or None,
        susceptibility,
        remarks,
    )


def _count(given: dict[str, str], key: str, default: int, low: int, high: int) -> int:
    return parse_count(given[key], key, low, high) if key in given else default


def _check_keys(given: dict[str, str]) -> None:
    for key, value in given.items():
        if key not in ATTRIBUTES:
            raise InputError(
                f"{excerpt(key)} is not an attribute", hint=suggestion(key, ATTRIBUTES)
            )
        if key in _REFUSED:
            neutral, hint = _REFUSED[key]
            if neutral is None or parse_number(value) != neutral:
                raise Unsupported(f"{key}={excerpt(value)} is not supported", hint=hint)


def _lifetime(given: dict[str, str], quantity: Callable[[str], Quantity]) -> Lifetime:
    laws = {_LAW_OF[key]: key for key in given if key in _LAW_OF}
    if not laws:
        raise InputError("the event has no lifetime", hint="give it lambda=RATE or prob=P")
    if len(laws) > 1 or ("rate" in given and "scale" in given):
        first, second, *_ = [*laws.values()] if len(laws) > 1 else ["rate", "scale"]
        raise InputError(f"{first} and {second} cannot be given together")
    [(law, shown)] = laws.items()

    def value(key: str) -> Quantity:
        if key not in given:
            hint = "a constant failure rate is written lambda=" if shown == "rate" else None
            raise InputError(f"{shown} belongs to the {law} law, which needs {key}", hint=hint)
        return quantity(given[key])

    match law:
        case "exponential":
            phases = _count(given, "phases", 1, 1, MAX_PHASES)
            return erlang_or_exponential(value("lambda"), phases)
        case "probability":
            return Probability(value("prob"))
        case "Weibull":
            scale = value("rate" if "rate" in given else "scale")
            return weibull_or_exponential(scale, value("shape"), quantity(given.get("shift", "0")))
        case "log-normal":
            return LogNormal(value("mean"), value("stddev"))
    return Uniform(value("low"), value("high"))


def _restored(lifetime: Lifetime, restored: Quantity) -> Lifetime:
    if not isinstance(lifetime, Exponential):
        raise Unsupported("res is supported only with lambda and one phase")
    if isinstance(restored, Fraction) and not 0 <= restored <= 1:
        raise InputError(f"res must lie in [0, 1], not {float(restored):g}")
    return replace(lifetime, rate=combine("*", lifetime.rate, combine("-", Fraction(1), restored)))


_DORMANCY = {"csp": Fraction(0), "hsp": Fraction(1)}


def with_spare_dormancies(
    tree: FaultTree, keywords: Mapping[str, str], unwritten: Collection[str]
) -> FaultTree:
    """`keywords` has each spare gate's keyword, and `unwritten` the events that have no dorm."""
    if not keywords or (not unwritten and _DORMANCY.keys().isdisjoint(keywords.values())):
        return tree
    events = dict(tree.events)
    waits_under = _keywords_by_member(tree, keywords)
    contradicted, guessed = [], []
    for name, event in tree.events.items():
        if name not in waits_under or isinstance(event.lifetime, Probability):
            continue
        implied = {_DORMANCY[keyword] for keyword in waits_under[name] if keyword in _DORMANCY}
        if name not in unwritten:
            if implied - {event.dormancy}:
                contradicted.append(name)
        elif len(implied) > 1:
            cause = f'"{name}" is a spare of both a csp and an hsp gate'
            raise InputError(cause, event.where, "give it a dorm")
        elif implied:
            events[name] = replace(event, dormancy=implied.pop())
        else:
            guessed.append(name)
    for names, cause in (
        (contradicted, "the dorm written for {} contradicts csp or hsp; the dorm is used"),
        (guessed, "no dorm for the warm spare {}; 1 is used, as in Storm, where DFTCalc uses 0"),
    ):
        if names:
            warn(cause.format(listed(names)), events[names[0]].where)
    return replace(tree, events=events)


def _keywords_by_member(tree: FaultTree, keywords: Mapping[str, str]) -> dict[str, set[str]]:
    """The keywords of the gates that keep each element waiting.

    The primary of a spare gate waits only as long as the gate does, so it takes the gate's.
    """
    modules = spare_modules(tree)
    found: dict[str, set[str]] = defaultdict(set)
    for name in reversed(list(tree.gates)):
        if name not in keywords:
            continue
        for position, head in enumerate(tree.gates[name].inputs):
            if inherited := {keywords[name]} if position else found.get(name):
                for member in modules.get(head, ()):
                    found[member] |= inherited
    return found
