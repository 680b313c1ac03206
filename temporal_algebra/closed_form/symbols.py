"""The symbols of a formula: their names, their LaTeX and their legend.

Whatever a user calls an event or a parameter, its symbol is an identifier that means nothing else
to Python or sympy.
"""

import builtins
import keyword
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import replace
from fractions import Fraction
from typing import Any

import sympy

from temporal_algebra.algebra.names import latex_name, written_name
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.lifetimes import Probability, map_quantities
from temporal_algebra.model.quantities import Parameter, Quantity, QuantityLike, exact
from temporal_algebra.model.tree import BasicEvent, FaultTree, Kind

_GREEK = re.compile("alpha|beta|gamma|delta|epsilon|eta|theta|kappa|lambda|mu|nu|rho|sigma|tau|phi")


class Names:
    """Hands out identifiers, and remembers what each stands for and how LaTeX sets it."""

    def __init__(self) -> None:
        self.meanings = {"t": "the mission time"}
        self.latex = {"t": "t"}
        self._last_number: dict[str, int] = {}

    def new(self, letter: str, subject: str | None, meaning: str, is_case: bool = False) -> str:
        """`F` and `Pump` give `F_Pump`; a letter alone, or one of several cases, gets a number."""
        if subject and is_case:
            number = self._last_number[f"_{subject}"] = self._last_number.get(f"_{subject}", 0) + 1
            latex = f"{_letter(letter)}_{{{latex_name(subject)},{number}}}"
            return self._taken(f"{letter}_{subject}_{number}", latex, meaning)
        if subject is None:
            number = self._last_number[letter] = self._last_number.get(letter, 0) + 1
            return self._taken(f"{letter}_{number}", f"{_letter(letter)}_{{{number}}}", meaning)
        latex = f"{_letter(letter)}_{{{latex_name(subject)}}}"
        return self._taken(f"{letter}_{subject}", latex, meaning)

    def parameter(self, name: str, meaning: str) -> str:
        """The identifier of a model's parameter: its own name, as far as that is safe."""
        letter, _, subject = name.partition("_")
        if subject and (_GREEK.fullmatch(letter) or len(letter) == 1) and letter.isidentifier():
            return self.new(letter, subject, meaning)
        return self._taken(name, _letter(name), meaning)

    def legend(self, used: Set[str]) -> dict[str, str]:
        """The time first, then the others as in an index."""
        return {name: self.meanings[name] for name in ("t", *sorted(used - {"t"}, key=index_key))}

    def _taken(self, wish: str, latex: str, meaning: str) -> str:
        signs = unicodedata.normalize("NFKC", wish)
        name = "".join(s if re.match(r"\w", s) and f"_{s}".isidentifier() else "_" for s in signs)
        name = re.sub("__+", "_", name)
        if not name[:1].isalpha():
            name = f"x{name}"
        while keyword.iskeyword(name) or name in sympy.__all__ or hasattr(builtins, name):
            name += "_"
        stem, copy = name, 1
        while name in self.meanings:
            copy += 1
            name = f"{stem}_{copy}"
        self.meanings[name] = meaning
        self.latex[name] = latex if copy == 1 else f"{{{latex}}}^{{({copy})}}"
        return name


def index_key(name: str) -> str:
    """Sorts P_9 before P_10."""
    return re.sub(r"[0-9]+", lambda number: number[0].zfill(12), name)


def _letter(name: str) -> str:
    return f"\\{name}" if _GREEK.fullmatch(name) else latex_name(name)


def listed(names: list[str], most: int = 12) -> str:
    """The first few names, and how many more there are."""
    shown = ", ".join(map(written_name, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def with_symbolic_rates(
    tree: FaultTree,
    alike: Callable[[Quantity], Quantity] | None = None,
    factors: bool = False,
    only: Callable[[Quantity], bool] = lambda _: True,
) -> FaultTree:
    """Each number of a lifetime, repair or inspection becomes a parameter with that default.

    Events share their parameters if `alike` makes the numbers of their laws equal. `factors` adds
    the dormancy of each warm spare, and the probability of each PDEP.
    """
    taken = {*tree.parameters, *tree.defaults, *tree.events}
    defaults, shared = dict(tree.defaults), dict[object, Quantity]()

    def opened(value: Quantity, name: str, kind: object = None, is_zero: bool = False) -> Quantity:
        # A rate of 0 is structure: the event does not fail, or is not repaired.
        if not isinstance(value, Fraction) or not (value or is_zero) or not only(value):
            return value
        key = (kind, alike(value)) if alike and kind else object()
        if key not in shared:
            while name in taken:
                name += "_"
            taken.add(name)
            defaults[name], shared[key] = value, Parameter(name)
        return shared[key]

    def opened_event(event: BasicEvent) -> BasicEvent:
        law: Any = event.lifetime
        like = map_quantities(law, alike) if alike and law.roles else None
        changes = {
            field: opened(
                getattr(law, field),
                f"{role.letter}_{event.name}",
                (like, field),
                role.is_symbol_at_zero,
            )
            for field, role in law.roles.items()
        }
        is_warm = factors and event.dormancy != 1
        return replace(
            event,
            lifetime=replace(law, **changes) if changes else law,
            repair=opened(event.repair, f"mu_{event.name}"),
            dormancy=opened(event.dormancy, f"alpha_{event.name}", "dormancy")
            if is_warm
            else event.dormancy,
        )

    events = {name: opened_event(event) for name, event in tree.events.items()}
    gates = {
        name: replace(gate, probability=opened(gate.probability, f"p_{name}", "branch"))
        if factors and gate.probability != 1
        else gate
        for name, gate in tree.gates.items()
    }
    inspections = tuple(replace(i, rate=opened(i.rate, f"nu_{i.name}")) for i in tree.inspections)
    return replace(tree, events=events, gates=gates, inspections=inspections, defaults=defaults)


def with_settings(tree: FaultTree, values: Mapping[str, QuantityLike]) -> FaultTree:
    """`FaultTree.with_values`, which also takes a PDEP's name, and "B.dormancy" for an event B."""
    events, gates, others = dict(tree.events), dict(tree.gates), {}
    known = {*tree.events, *tree.parameters, *tree.defaults}
    for name, value in values.items():
        event, _, field = name.rpartition(".")
        if name not in known and field == "dormancy" and event in events:
            events[event] = replace(events[event], dormancy=exact(value))
            events[event].check()
        elif name not in known and name in gates and gates[name].kind is Kind.FDEP:
            gates[name] = replace(gates[name], probability=Probability(value).value)
        else:
            others[name] = value
    changed = tree if len(others) == len(values) else replace(tree, events=events, gates=gates)
    return changed.with_values(others)


def parameter_symbols(model: FaultTree | ChainModel, names: Names) -> dict[str, sympy.Symbol]:
    """A symbol for each parameter, explained by the elements that use it."""
    uses: dict[str, dict[str, list[str]]] = {name: {} for name in model.parameters}
    for value, role, user in _uses(model) if isinstance(model, FaultTree) else ():
        if isinstance(value, Parameter):
            uses[value.name].setdefault(role, []).append(user)
    symbols = {}
    for name, roles in uses.items():
        meaning = " and ".join(f"the {role} of {listed(users)}" for role, users in roles.items())
        identifier = names.parameter(name, meaning or f"the parameter {written_name(name)}")
        symbols[name] = sympy.Symbol(identifier)
    return symbols


def _uses(tree: FaultTree) -> Iterator[tuple[Quantity, str, str]]:
    for name, event in tree.events.items():
        for field, role in event.lifetime.roles.items():
            yield getattr(event.lifetime, field), role.meaning, name
        yield event.repair, "repair rate", name
        yield event.dormancy, "dormancy factor", name
    yield from ((gate.probability, "probability", name) for name, gate in tree.gates.items())
    yield from ((each.rate, "stage rate", each.name) for each in tree.inspections)
    yield from ((i.period, "interval", i.name) for i in tree.inspections if i.period is not None)
