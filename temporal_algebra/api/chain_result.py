"""The result of `chain`: a Markov chain with its measures, as data, files and blocks."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar

from temporal_algebra.api.formula import sympy_equation
from temporal_algebra.errors import Location, Unsupported
from temporal_algebra.formats.text_files import checked_ending, write_whole
from temporal_algebra.markov.chain import Chain
from temporal_algebra.markov.ranks import WrongTransition
from temporal_algebra.markov.view import READABLE_STATES, ChainView, prism_text, rate_text
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.quantities import Parameter
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import GAP, Block, Cell, Facts, Paragraph, Table
from temporal_algebra.typesetting.text import (
    LATEX_SYMBOLS,
    LONG_RUN,
    OVER_TIME,
    TITLES,
    counted,
    figure,
    listed,
)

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
_LONG_RUN = LONG_RUN | {"mttf": "Mean time to first failure"}
_INSPECTED = {
    "unavailability": "Mean unavailability, PFDavg",
    "availability": "Mean availability",
    "frequency": "Mean failure frequency, PFH",
}
_GREEK = {"lambda": "λ", "mu": "μ", "nu": "ν"}
_WIDEST_GENERATOR = 94
_WRONG_SHOWN = 8
_LONGEST_FORMULA = 3000
_ERROR_THAT_MISLEADS = 0.5


@dataclass(frozen=True, kw_only=True, repr=False)
class MarkovChain(notebook.Shown):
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
    method: str | None = None
    """How the measures were found, if that was not by this chain."""
    longest_interval: Mapping[str, float] = field(default_factory=dict)
    """The interval that was chosen to meet a target, by its name."""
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
    approximation_error: Mapping[str, float] = field(default_factory=dict)
    """For formulas to leading order, their relative errors at the model's values."""
    wrong_count: int | None = None
    wrong_transitions: tuple[WrongTransition, ...] = ()
    """Under the ordinary rule, the first thousand of `wrong_count`."""
    skipped: Mapping[str, str] = field(default_factory=dict)
    _chain: Chain | None = field(compare=False)
    _model: FaultTree | ChainModel = field(compare=False)

    @property
    def pfd_avg(self) -> float | None:
        """The `unavailability` of an inspected tree, by its name in IEC 61508."""
        return self.unavailability if self._is_inspected else None

    @property
    def pfh(self) -> float | None:
        """The `frequency` of an inspected tree; it is per hour if the rates are."""
        return self.frequency if self._is_inspected else None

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
        data |= {"pfd_avg": self.pfd_avg, "pfh": self.pfh}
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
        """The chain as a graph for Graphviz."""
        # A stated exception to the layers.
        from temporal_algebra.reporting.pictures.dot import chain_dot

        return chain_dot(ChainView.of(self._whole))

    def to_prism(self, *, for_storm: bool = True) -> str:
        """Storm marks a command that has rates with `<>`, which PRISM itself does not read."""
        defaults = self._model.defaults if isinstance(self._model, FaultTree) else {}
        return prism_text(self._whole, defaults, for_storm)

    def save(self, path: str | PathLike[str], inputs: Iterable[str | None] = ()) -> None:
        """Write a .tex, .json, .dot, .prism or .sm file, never over the model or the `inputs`."""
        write_whole(path, writer_for(path)(self), [self.model, *inputs])

    def _blocks(self) -> Iterator[Block]:
        return chain_blocks(self)

    @property
    def _is_readable(self) -> bool:
        return self.modules == 1 and self.states <= READABLE_STATES

    @property
    def _is_inspected(self) -> bool:
        return isinstance(self._model, FaultTree) and bool(self._model.inspections)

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


class _Count:
    """A count of an `UnbuiltChain`; None if the tree has no chain."""

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, result: "UnbuiltChain | None", _: type) -> Any:
        with suppress(Unsupported):
            return result and counts_of([result._whole])[self._name]


@dataclass(frozen=True, kw_only=True, repr=False)
class UnbuiltChain(MarkovChain):
    """Measures that needed no chain. It is built once its states or their counts are asked for."""

    # These are no fields here, so that copying or comparing a result builds nothing.
    states: ClassVar[Any] = _Count()  # type: ignore[misc]
    failed_states: ClassVar[Any] = _Count()  # type: ignore[misc]
    transitions: ClassVar[Any] = _Count()  # type: ignore[misc]
    _build: Callable[[], Chain] = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | dict.fromkeys(counts_of([]))

    @property
    def _is_readable(self) -> bool:
        return False

    @cached_property
    def _whole(self) -> Chain:
        return self._build()


def counts_of(chains: Sequence[Chain]) -> dict[str, Any]:
    """The four counts of a `MarkovChain`."""
    return {
        "states": sum(each.size for each in chains),
        "failed_states": sum(int(each.failed.sum()) for each in chains),
        "transitions": sum(each.transition_count for each in chains),
        "modules": len(chains),
    }


def writer_for(path: str | PathLike[str]) -> Callable[[MarkovChain], str]:
    return _WRITERS[checked_ending(path, _WRITERS, "a chain")]


def _text(formula: "Expr") -> str:
    from temporal_algebra.closed_form.printers import to_source

    return "inf" if formula.is_infinite else to_source(formula)


def chain_blocks(
    result: MarkovChain, all_states: bool = False, all_wrong: bool = False
) -> Iterator[Block]:
    """The chain's size and measures. A small one is listed, and with symbols has equations."""
    is_listed = result._is_readable or all_states
    chosen = result.longest_interval.items()
    parts: list[Iterable[Block]] = [
        [f"Longest interval of {n} that meets the target: {figure(v)}" for n, v in chosen],
        _states(result) if is_listed else (),
        _generator(result) if result._is_readable and result.symbols else (),
        _kolmogorov(result) if is_listed and result.symbols else (),
        _wrong(result, None if all_wrong else _WRONG_SHOWN) if result.wrong_count else (),
        [facts] if (facts := long_run_facts(result)).rows else (),
        [_over_time(result)] if result.times else (),
        measure_formulas(result) if result.formulas else (),
        skipped_blocks(result),
    ]
    yield _size_in_words(result)
    for part in filter(None, map(list, parts)):
        yield from (GAP, *part)


def skipped_blocks(result: MarkovChain) -> Iterator[Block]:
    """What is left out, with each reason once."""
    by_reason = defaultdict(list)
    for what, why in result.skipped.items():
        by_reason[why].append(what.replace("mttf", "mean time to failure").replace("_", " "))
    return (Paragraph(f"No {', no '.join(parts)}: {why}.") for why, parts in by_reason.items())


def long_run_facts(result: MarkovChain) -> Facts:
    """The measures that need no mission time, as far as they were found."""
    values = ((title, getattr(result, name)) for name, title in _titles(result).items())
    return Facts("long-run", [row for row in values if row[1] is not None], digits=10)


def _titles(result: MarkovChain) -> dict[str, str]:
    return _LONG_RUN | _INSPECTED if result._is_inspected else _LONG_RUN


def _over_time(result: MarkovChain) -> Table:
    rows = [[title, *row] for key, title in OVER_TIME.items() if (row := getattr(result, key, ()))]
    return Table("over-time", ["At time", *map(figure, result.times)], rows, digits=10)


def _size_in_words(result: MarkovChain) -> str:
    if isinstance(result, UnbuiltChain):
        return f"No Markov chain of the whole tree is built. Method: {result.method}"
    counts = (
        f"{counted(result.states, 'state')}, {result.failed_states:,} failed; "
        f"{counted(result.transitions, 'transition')}"
    )
    if result.method:
        return f"{counts}. Method: {result.method}"
    if result.modules > 1:
        return f"{result.modules:,} independent modules, with in all {counts}"
    return counts if result.rule == "default" else f"{counts}; {result.rule} rule"


def _states(result: MarkovChain) -> Iterator[Block]:
    targets: list[list[str]] = [[] for _ in result.labels]
    for source, target, rate in result.moves:
        targets[source].append(f"{target + 1} ({_greek(rate)})")
    failed = set(result.top_states)
    rows: list[list[Cell]] = [
        [state + 1, label, "failed" if state in failed else "", ", ".join(targets[state])]
        for state, label in enumerate(result.labels)
    ]
    yield Table("states", ["", "state", "top", "goes to (rate)"], rows)
    if len(result.start) > 1:
        chances = (f"{state + 1} ({chance})" for state, chance in result.start.items())
        yield from (GAP, f"It starts in {', '.join(chances)}")


def _generator(result: MarkovChain) -> Iterator[Block]:
    from temporal_algebra.closed_form.printers import to_text

    rows = [[_greek(to_text(entry)) for entry in row] for row in result.generator.tolist()]
    width = sum(max(map(len, column)) + 2 for column in zip(*rows, strict=True))
    if is_wide := width > _WIDEST_GENERATOR:
        for state, row in enumerate(rows):
            row[state] = "0" if row[state] == "0" else "−Σ"
    numbers = [str(state + 1) for state in range(result.states)]
    yield Table("generator", ["Q", *numbers], [[n, *r] for n, r in zip(numbers, rows, strict=True)])
    if is_wide:
        yield Paragraph("Σ is the sum of the row's other rates.")


def _kolmogorov(result: MarkovChain) -> Iterator[Block]:
    names = result._equations.latex_names
    for n, each in enumerate(result.equations, 1):
        equation = sympy_equation(f"P_{n}'(t)", f"P_{{{n}}}'(t)", each.rhs, names)
        yield replace(equation, right=_greek(equation.right))


def _wrong(result: MarkovChain, most: int | None) -> Iterator[Block]:
    rows = []
    for each in result.wrong_transitions[:most]:
        if each.top == each.top_by_rule:
            verdict = "is right for now, but the order is not"
        else:
            verdict = "holds, but seems not to" if each.top else "seems to hold, but does not"
        rows.append([each.source, each.repaired, each.target, verdict])
    part = "" if len(rows) == result.wrong_count else f"; the first {len(rows):,}"
    yield f"The rule is wrong on {result.wrong_count:,} transitions{part}:"
    yield Table("wrong-transitions", ["from", "repair of", "goes to", "the top event then"], rows)


def measure_formulas(
    result: MarkovChain, longest: int = _LONGEST_FORMULA, whole: str = "--json"
) -> Iterator[Block]:
    """The formulas, and how far they hold. `whole` is what gives one that is too long to show."""
    from temporal_algebra.api.chain_equations import Symbols
    from temporal_algebra.closed_form.printers import to_text

    names = Symbols(result._model).names.latex
    for name, formula in result.formulas.items():
        if name == "point_unavailability" and formula == result.formulas.get("unreliability"):
            continue
        equation = sympy_equation(
            (TITLES | _titles(result))[name], LATEX_SYMBOLS[name], formula, names
        )
        text = "infinite" if formula.is_infinite else _greek(equation.right)
        if result.approximation_error and formula.is_number and formula.is_finite:
            text = figure(float(formula), 7)
        if len(text) <= longest:
            yield replace(equation, right=text)
        else:
            yield f"{equation.left} = ({len(text):,} characters, which {whole} gives)"
    yield from _intervals(result)
    if errors := result.approximation_error:
        shares = (f"{float(f'{round(100 * error, 7) + 0:.2g}'):+,g} %" for error in errors.values())
        yield f"These are to leading order, and off by {', '.join(shares)} at the model's values."
        if max(map(abs, errors.values())) > _ERROR_THAT_MISLEADS:
            yield "Failures are not rare enough here for the leading order to be a guide."
    if result.conditions:
        yield f"provided that {_greek(', '.join(map(to_text, result.conditions)))}"


def _intervals(result: MarkovChain) -> Iterator[Block]:
    """What each symbol for a fixed interval stands for, and its value."""
    if isinstance(tree := result._model, FaultTree):
        for name, value in tree.defaults.items():
            if tests := [each.name for each in tree.inspections if each.period == Parameter(name)]:
                yield Paragraph(
                    f"{name} = {figure(float(value))} is the interval of {listed(tests)}."
                )


def _greek(text: str) -> str:
    return re.sub(r"\b(lambda|mu|nu)_", lambda found: f"{_GREEK[found[1]]}_", text)
