"""What the attributes of a Galileo basic event mean: lifetime, dormancy and susceptibility."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from temporal_algebra.errors import InputError, Unsupported, suggestion, warn
from temporal_algebra.formats.arithmetic import excerpt, parse_count, parse_number
from temporal_algebra.formats.export_names import NameSupply, names_in
from temporal_algebra.formats.text_files import MAX_PHASES
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import (
    Erlang,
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
from temporal_algebra.model.tree import BasicEvent, FaultTree, Gate, Kind
from temporal_algebra.semantics.wiring import Wiring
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
_DORMANCY = {"csp": Fraction(0), "hsp": Fraction(1)}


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
    """The settings that these attributes give; `quantity` reads a value with parameters."""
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
            hint = suggestion(key, ATTRIBUTES)
            raise InputError(f"{excerpt(key)} is not an attribute", hint=hint)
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


def with_spare_dormancies(
    tree: FaultTree, keywords: Mapping[str, str], unwritten: Collection[str]
) -> FaultTree:
    """The tree in which each spare without a `dorm` has the one that csp, hsp or wsp implies.

    `keywords` has each spare gate's keyword, and `unwritten` the events that have no `dorm`.
    """
    if not keywords or (not unwritten and _DORMANCY.keys().isdisjoint(keywords.values())):
        return tree
    events = dict(tree.events)
    waits_under = _keywords_by_member(tree, keywords)
    contradicted, guessed = [], []
    if unwritten:
        # Tools disagree on the default, so only a written dorm=1 lets modules share an event.
        timed = (events[n] for n in unwritten if not isinstance(events[n].lifetime, Probability))
        cold = {event.name: replace(event, dormancy=Fraction(0)) for event in timed}
        spare_modules(replace(tree, events=events | cold))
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


def with_susceptibilities(tree: FaultTree, chances: Mapping[str, Probability]) -> FaultTree:
    """The tree in which each of these events fails by itself only with the given chance."""
    if not chances:
        return tree
    gates = _SusceptibilityGates(tree, chances)
    first = next(iter(chances))
    shown = f'"{gates.chance_events[first]}"' + (" and so on" if len(chances) > 1 else "")
    warn(
        f"prob beside lambda is the chance that {listed(chances)} can fail at all, as in DFTCalc, "
        f"where Storm refuses it; results show the chance as an event, {shown}",
        tree.events[first].where,
    )
    rewritten = gates.rewritten()
    rewritten.with_defaults()  # Refuses a default that puts a chance out of range.
    return rewritten


class _SusceptibilityGates:
    """Spells out `prob` beside `lambda` in plain gates, so that no engine needs a case for it.

    The event keeps its name and its lifetime. A probability event, which is never repaired, says
    whether it is susceptible. A gate over the two stands wherever the event stood, and a dependency
    fails that gate, susceptible or not.
    """

    def __init__(self, tree: FaultTree, chances: Mapping[str, Probability]) -> None:
        self._tree, self._chances, self._wiring = tree, chances, Wiring(tree)
        self._fresh = NameSupply([*names_in(tree), *tree.parameters, *tree.defaults]).fresh
        self.chance_events = {name: self._fresh(f"{name}_susceptible") for name in chances}
        self._outputs = {name: self._fresh(f"{name}_fails") for name in chances}
        groups = [each.events for each in tree.crews + tree.inspections]
        self._sharing = {name for group in groups if len(set(group)) > 1 for name in group}
        """The events that share a crew or an inspection with others."""
        self._inspected = {name for each in tree.inspections for name in each.events}
        self._left_neighbours: dict[str, list[str]] = defaultdict(list)
        for gate in self._wiring.constraints:
            for left, right in pairwise(gate.inputs if gate.kind is Kind.SEQ else ()):
                self._left_neighbours[right].append(left)

    def rewritten(self) -> FaultTree:
        tree = self._tree
        below = [each for name in self._chances for each in self._parts(tree.events[name])]
        rewired = [
            replace(g, inputs=tuple(map(self._output_of, g.inputs))) for g in tree.gates.values()
        ]
        above = [gate for name in self._chances for gate in self._tie_breakers(tree.events[name])]
        elements = [*tree.events.values(), *below, *rewired, *above]
        return replace(
            tree,
            top=self._output_of(tree.top),
            events={each.name: each for each in elements if isinstance(each, BasicEvent)},
            gates={each.name: each for each in elements if isinstance(each, Gate)},
        )

    def _output_of(self, name: str) -> str:
        return self._outputs.get(name, name)

    def _parts(self, event: BasicEvent) -> Iterator[BasicEvent | Gate]:
        """The elements for one event. If not susceptible, it calls no crew and no inspector."""
        name, where = event.name, event.where
        pair = (self.chance_events[name], name)
        yield BasicEvent(self.chance_events[name], self._chances[name], where=where)
        shows_wear = isinstance(event.lifetime, Erlang) and name in self._inspected
        if shows_wear and name in self._sharing:
            # A SEQ holds back only the last stage, whereas a cold spare passes none.
            self._refuse_warm_wear(event)
            yield replace(event, dormancy=Fraction(0))
            yield (start := Gate(self._fresh(f"{name}_wears"), Kind.SPARE, pair, where=where))
            # A spare gate would not join the modules of its parents, as the event does.
            yield Gate(self._outputs[name], Kind.OR, (start.name,), where=where)
            return
        yield Gate(self._outputs[name], Kind.AND, pair, where=where)
        if name in self._sharing:
            yield Gate(self._fresh(f"{name}_wears"), Kind.SEQ, pair, where=where)

    def _refuse_warm_wear(self, event: BasicEvent) -> None:
        if event.name in self._wiring.home and event.dormancy != 0:
            raise Unsupported(
                f'prob beside lambda is not supported for "{event.name}", a spare that passes '
                "phases while it waits, and that is inspected and maintained with other events",
                event.where,
                "give it dorm=0, one phase, or an inspection and a crew of its own",
            )

    def _tie_breakers(self, event: BasicEvent) -> Iterator[Gate]:
        """SEQs that keep the event from tying with its left neighbour, as its gate could."""
        name, wiring = event.name, self._wiring
        for left in self._left_neighbours.get(name, ()):
            if name not in reachable([left], wiring.causes):
                continue
            if name in wiring.forced_by:
                raise Unsupported(
                    f'prob beside lambda is not supported for "{name}", a dependent that can '
                    f'fail "{left}" and must wait for it in a seq',
                    event.where,
                )
            pair = (self._output_of(left), name)
            yield Gate(self._fresh(f"{name}_waits"), Kind.SEQ, pair, where=event.where)
