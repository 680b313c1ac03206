"""The symbols of a chain's generator, and its measures as formulas in them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from sympy import Expr

from temporal_algebra.budget import Meter
from temporal_algebra.closed_form.symbols import Names, parameter_symbols
from temporal_algebra.errors import BudgetExceeded, Unsupported
from temporal_algebra.markov.exact_solver import ExactSolver, conditions_of
from temporal_algebra.markov.layout import Layout
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.tree import FaultTree

_SECONDS_FOR_A_FORMULA = 6
_STATES_TO_LOOK_AT = 5000


class Symbols:
    """A symbol for each parameter, under a name that sympy reads back."""

    def __init__(self, model: FaultTree | ChainModel) -> None:
        self.names = Names()
        self.of_parameter = parameter_symbols(model, self.names)

    @property
    def meanings(self) -> dict[str, str]:
        return {s.name: self.names.meanings[s.name] for s in self.of_parameter.values()}


@dataclass(frozen=True)
class Formulas:
    found: dict[str, Expr]
    conditions: tuple[Expr, ...]
    skipped: dict[str, str]


def formulas_of(
    layout: Callable[[Meter], Layout],
    symbols: Symbols,
    meter: Meter,
    can_recover: bool,
) -> Formulas:
    """Each formula has a few seconds, or a share of a time limit that the user has set."""
    seconds = _SECONDS_FOR_A_FORMULA if meter.has_usual_timeout else meter.seconds_left / 4
    most = min(meter.budget.max_states, _STATES_TO_LOOK_AT)
    chains = layout(meter.share(max_states=most))

    def solver() -> ExactSolver:
        return ExactSolver(chains, symbols.of_parameter, meter.share(seconds))

    long_run = cache(lambda: solver().long_run())
    searches: dict[str, Callable[[], Expr]] = {
        "mttf": lambda: solver().mttf(),
        "unavailability": lambda: long_run()[0],
        "frequency": lambda: long_run()[1],
        "unreliability": lambda: solver().unreliability(),
    }
    if can_recover:
        searches["point_unavailability"] = lambda: solver().point_unavailability()
    found: dict[str, Expr] = {}
    skipped = {}
    for measure, search in searches.items():
        try:
            if measure != "frequency" or "unavailability" in found:
                found[measure] = search()
        except (BudgetExceeded, Unsupported) as error:
            skipped[f"formula for {measure}"] = error.cause
    if "frequency" not in found:
        skipped["formula for frequency"] = skipped["formula for unavailability"]
    in_time = [found[name] for name in ("unreliability", "point_unavailability") if name in found]
    conditions = dict.fromkeys(each for formula in in_time for each in conditions_of(formula))
    return Formulas(found, tuple(conditions), skipped)
