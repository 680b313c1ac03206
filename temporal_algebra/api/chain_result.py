"""What `chain` gives."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

from temporal_algebra.errors import Location, Unsupported
from temporal_algebra.formats.text_files import checked_ending, write_whole
from temporal_algebra.markov.chain import Chain
from temporal_algebra.markov.prism import prism_text
from temporal_algebra.markov.ranks import WrongTransition
from temporal_algebra.markov.view import READABLE_STATES, ChainView, rate_text
from temporal_algebra.model import display
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.tree import FaultTree

if TYPE_CHECKING:
    from sympy import Eq, Expr, ImmutableSparseMatrix

    from temporal_algebra.api.chain_equations import Equations

_WRITERS: Mapping[str, Callable[["MarkovChain"], str]] = {
    "tex": lambda result: result.to_latex(standalone=True),
    "json": lambda result: result.to_json(),
    **dict.fromkeys(("dot", "gv"), lambda result: result.to_dot()),
    **dict.fromkeys(("prism", "pm"), lambda result: result.to_prism()),
    "sm": lambda result: result.to_prism(for_storm=False),
}


@dataclass(frozen=True, kw_only=True, repr=False)
class MarkovChain:
    """A chain and its measures. One that is left out is None, and `skipped` says why.

    States count from 0 here, and from 1 in all that is printed or written.

    >>> from temporal_algebra import chain
    >>> result = chain("examples/papers/te5.dft", symbolic=True)
    >>> result.labels
    ('ok', 'P', 'S', 'C', 'P → C', 'S → C', 'C → S', 'failed')
    >>> result.generator[3, :]
    Matrix([[0, 0, 0, -lambda_P - lambda_S, 0, 0, lambda_S, lambda_P]])
    """

    model: str | None
    rule: str
    states: int
    failed_states: int
    transitions: int
    modules: int = 1
    """Above 1, the whole chain was not built, and the three counts add up those of the modules."""
    mttf: float | None = None
    """The mean time to the first failure."""
    unavailability: float | None = None
    """This and the next four are for the long run."""
    availability: float | None = None
    frequency: float | None = None
    mtbf: float | None = None
    """The mean time from one failure to the next, down time included."""
    mean_down_time: float | None = None
    times: tuple[float, ...] = ()
    unreliability: tuple[float, ...] = ()
    """This and the next six have a value for each of the `times`."""
    point_unavailability: tuple[float, ...] = ()
    point_availability: tuple[float, ...] = ()
    mean_unavailability: tuple[float, ...] = ()
    mean_availability: tuple[float, ...] = ()
    point_frequency: tuple[float, ...] = ()
    expected_failures: tuple[float, ...] = ()
    formulas: "Mapping[str, Expr]" = field(default_factory=dict)
    """By the names of the measures; those that depend on time are in the symbol `t`."""
    symbols: Mapping[str, str] = field(default_factory=dict)
    conditions: "tuple[Expr, ...]" = ()
    """What must hold besides positive rates, because a formula in `t` divides by it."""
    wrong_count: int | None = None
    wrong_transitions: tuple[WrongTransition, ...] = ()
    """Under the ordinary rule, the first thousand of `wrong_count`."""
    skipped: Mapping[str, str] = field(default_factory=dict)
    _chain: Chain | None = field(compare=False)
    _model: FaultTree | ChainModel = field(compare=False)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(self._whole.labels())

    @property
    def top_states(self) -> tuple[int, ...]:
        """The states in which the top event holds."""
        return tuple(self._whole.failed.nonzero()[0].tolist())

    @property
    def moves(self) -> tuple[tuple[int, int, str], ...]:
        """Each transition as its source, its target and its rate in words."""
        return tuple((a, b, rate_text(rate)) for a, b, rate in self._whole.transitions())

    @property
    def start(self) -> "dict[int, Expr | int]":
        """The probability of each state that is possible at time zero."""
        (first, _), *others = self._whole.start
        return dict(self._equations.start) if others else {first: 1}

    @property
    def generator(self) -> "ImmutableSparseMatrix":
        return self._equations.generator

    @property
    def equations(self) -> "tuple[Eq, ...]":
        """Kolmogorov's forward equations, in the functions `P_1(t)`, `P_2(t)` and so on."""
        return self._equations.kolmogorov

    def to_dict(self) -> dict[str, Any]:
        """A formula takes the place of its number, which moves to `values`."""
        data = {f.name: getattr(self, f.name) for f in fields(self) if f.name[0] != "_"}
        data["wrong_transitions"] = [each._asdict() for each in self.wrong_transitions]
        data["skipped"], data["skipped_because"] = list(self.skipped), dict(self.skipped)
        data["conditions"] = list(map(str, self.conditions))
        data["formulas"] = texts = {name: _text(value) for name, value in self.formulas.items()}
        steady = [name for name in ("mttf", "unavailability", "frequency") if name in texts]
        data["values"] = {name: data[name] for name in steady if data[name] is not None}
        data.update({name: texts[name] for name in steady})
        if self.symbols and self._is_readable:
            data["generator"] = [list(map(_text, row)) for row in self.generator.tolist()]
            data["labels"] = self.labels
        always = ("model", "mttf", "unavailability", "frequency")
        return {k: v for k, v in data.items() if k in always or v not in (None, (), [], {})}

    def to_json(self) -> str:
        """The states and transitions themselves."""
        return json.dumps(self._equations.as_data(self.labels), ensure_ascii=False, indent=1) + "\n"

    def to_latex(self, *, standalone: bool = False) -> str:
        """States, generator, equations and formulas, for amsmath; or a whole document."""
        return self._equations.latex(self.labels, self.formulas, self.conditions, standalone)

    def to_dot(self) -> str:
        return display.painter.chain_dot(ChainView.of(self._whole))

    def to_prism(self, *, for_storm: bool = True) -> str:
        """Storm marks a command that has rates with `<>`, which PRISM itself does not read."""
        defaults = self._model.defaults if isinstance(self._model, FaultTree) else {}
        return prism_text(self._whole, defaults, for_storm)

    def save(self, path: str | PathLike[str], inputs: Iterable[str | None] = ()) -> None:
        """Write a .tex, .json, .dot, .prism or .sm file, never over the model or the `inputs`."""
        write_whole(path, writer_for(path)(self), [self.model, *inputs])

    def __repr__(self) -> str:
        return f"<MarkovChain: {self.states:,} states, {self.failed_states:,} failed>"

    def _repr_latex_(self) -> str | None:
        return f"${self._equations.latex_generator()}$" if self._is_readable else None

    @property
    def _is_readable(self) -> bool:
        return self.modules == 1 and self.states <= READABLE_STATES

    @property
    def _whole(self) -> Chain:
        if self._chain is None:
            cause = f"the tree was solved in {self.modules:,} modules, without its whole chain"
            raise Unsupported(cause, Location(self.model), "ask for it with whole=True")
        return self._chain

    @cached_property
    def _equations(self) -> "Equations":
        from temporal_algebra.api.chain_equations import Equations

        return Equations(self._whole, self._model)


def writer_for(path: str | PathLike[str]) -> Callable[[MarkovChain], str]:
    return _WRITERS[checked_ending(path, _WRITERS, "a chain")]


def _text(formula: "Expr") -> str:
    from temporal_algebra.closed_form.printers import to_source

    return "inf" if formula.is_infinite else to_source(formula)
