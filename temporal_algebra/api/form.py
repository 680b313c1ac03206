"""The minimal form of a tree, or all its prime implicants."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from temporal_algebra.algebra.names import latex_name, written_name
from temporal_algebra.algebra.nodes import NEVER, TemporalEvent, to_latex, to_unicode
from temporal_algebra.api.arguments import ModelLike, Values, as_times, check_not_negative
from temporal_algebra.api.ranking import USUAL_RANKS, Leading, leading_blocks, leading_terms
from temporal_algebra.api.sequences import tree_without_repair, warn_of_open_orders
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.forms.cubes import Cube
from temporal_algebra.forms.factored_form import Factored, Factoring, gate_by_gate
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.forms.minimal_form import Sum, sum_of_top
from temporal_algebra.forms.terms import Term, count_for_json, count_text, sum_of
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import GAP, Block, Equation, Paragraph
from temporal_algebra.typesetting.text import counted

if TYPE_CHECKING:
    from temporal_algebra.api.steps import Trace
    from temporal_algebra.forms.derivations import Part
    from temporal_algebra.rewriting.derivation import Derivation
    from temporal_algebra.studies.ranking import RankedTerm

_USUAL_WORK = 700_000
"""Ticks of the meter for what the answer can do without, unless another time limit is set."""
_WORK_FOR_FACTORING = 350_000
_WORK_FOR_AN_EVENT = 50
_TERMS_BESIDE_A_RANKING = 10_000
_MOST_TERMS_IN_A_MODULE = 2000
_MOST_FACTORS_IN_A_SMALL_FORM = 40
_MOST_TERMS_IN_A_NOTEBOOK = 40
GATE_BY_GATE = (
    "This is the structure function, gate by gate, since the minimal form is beyond the budget. "
    "It is not minimal, and holds for the orders of failure that the tree allows. Gates that read "
    "each other, through dependencies, fail only when something else makes them."
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Form(notebook.Shown):
    """The top event as a sum of cut sequence sets.

    >>> form("examples/papers/te5.dft").to_dict()["terms"]
    [{'failed': ['P', 'S'], 'before': []}, {'failed': ['P'], 'before': [['C', 'P']]}]
    """

    top: str
    terms: tuple[Term, ...]
    """Over basic events, the shortest first."""
    complete: bool
    """Whether `terms` has them all."""
    count: int | None
    """How many there are in all, if that is known."""
    proven_minimal: bool
    primes: bool = False
    factored: Factored | None = None
    """The form over independent modules, where it is large and that makes it much shorter."""
    gate_by_gate: bool = False
    """Whether `factored` is only the structure function, since the minimal form is too large."""
    leading: Leading | None = None
    """With a time, the most probable terms and what they account for."""
    derivation: "Derivation | None" = None
    parts: "tuple[Part, ...]" = ()
    """The same derivation with the independent parts apart, each under its gate's name."""
    canonical: TemporalEvent | None = None
    trace: "Trace | None" = None
    cut_short: str | None = None
    """Which budget ran out, if one did."""

    @property
    def expression(self) -> TemporalEvent:
        """The sum of `terms`."""
        return sum_of(self.terms)

    @property
    def ranked(self) -> "tuple[RankedTerm, ...]":
        """The most probable terms at the last time, best first.

        >>> [round(each.probability, 6) for each in form("examples/papers/te2.dft", 1).ranked]
        [0.008991]
        """
        return self.leading.ranking.terms if self.leading else ()

    @property
    def _has_steps(self) -> bool:
        return bool(self.derivation or self.trace) or self.canonical is not None

    def to_dict(self) -> dict[str, Any]:
        data: dict[str, Any] = {
            "terms": [term.to_dict() for term in self.terms],
            "proven_minimal": self.proven_minimal,
            "terms_complete": self.complete,
            "term_count": count_for_json(self.count),
        }
        if factored := self.factored:
            definitions = [[name, str(each)] for name, each in factored.definitions]
            data["factored"] = {"expression": str(factored.expression), "definitions": definitions}
            data["gate_by_gate"] = self.gate_by_gate
        if self.leading:
            data |= self.leading.to_dict()
        if self._has_steps:
            from temporal_algebra.api.form_steps import steps_data

            data |= steps_data(self)
        return data if self.cut_short is None else data | {"cut_short": self.cut_short}

    def _repr_latex_(self) -> str:
        return notebook.to_latex(form_equations(self, _MOST_TERMS_IN_A_NOTEBOOK))

    def _blocks(self) -> Iterator[Block]:
        return form_blocks(self, _MOST_TERMS_IN_A_NOTEBOOK)

    def _repr_html_(self) -> str | None:
        has_tables = self.leading or self._has_steps
        return notebook.to_html(self._blocks(), self._has_steps) if has_tables else None


def form(
    model: ModelLike,
    times: float | Iterable[float] | None = None,
    *,
    primes: bool = False,
    steps: bool = False,
    canonical: bool = False,
    trace: bool = False,
    limit: int | None = None,
    partial: bool = False,
    values: Values | None = None,
    dependencies: DependencyRule = "simultaneous",
    budget: Budget | None = None,
) -> Form:
    """The fewest prime implicants that add up to the top event, or with `primes` all of them.

    `steps` adds the derivation, `canonical` the canonical form, and `trace` Algorithm 1's verdicts.
    `limit` lists only the first terms. If minimality is not proven
    within the budget (about 20 s of work without one), the form is irredundant. A budget that ends
    before even that raises `BudgetExceeded`; with `partial`, what was found is returned, with the
    structure function gate by gate if there is no factored form.

    With `times`, `ranked` has the 20 (or `limit`) most probable terms at the last of them. The form
    is then `partial`, and lists 10,000 terms at most unless `limit` says otherwise.

    >>> form("examples/papers/te2.dft").expression
    C * (A < B) * (B < C)
    >>> form("examples/papers/te1.dft", primes=True).count
    6
    """
    check_not_negative(limit=limit)
    meter = Meter(budget)
    tree = tree_without_repair(model, "form", dependencies, values)
    leading = None
    if asked := as_times(times):
        most = USUAL_RANKS if limit is None else limit
        leading = leading_terms(
            tree, asked[-1], most, dependencies, meter.share(meter.seconds_left / 2), partial
        )
        limit, partial = _TERMS_BESIDE_A_RANKING if limit is None else limit, True
    factoring = None if primes else _factoring(tree, dependencies, meter)
    work = _USUAL_WORK if meter.has_usual_timeout else math.inf
    # Whoever wants only a few terms has the answer in the factored form, or gate by gate.
    is_sample = partial and (limit is not None or not (factoring or primes))
    structure = FailureLogic(tree, dependencies, meter.allowance(work) if is_sample else meter)
    found = sum_of_top(structure, primes, limit, work=work)
    warn_of_open_orders(structure)
    if (stopped := found.terms.stopped) and not partial:
        raise stopped
    if leading and not leading.ranking.is_minimal and found.count is not None:
        # The minimal form has proved within reach, so its terms are worth the further work.
        with suppress(BudgetExceeded):
            leading = leading_terms(tree, leading.time, most, dependencies, meter, False, work)
    result = replace(_result(structure, found, factoring, primes), leading=leading)
    if not (steps or canonical or trace):
        return result
    from temporal_algebra.api.form_steps import with_steps

    asked_for = {"steps": steps, "canonical": canonical, "trace": trace}
    try:
        return with_steps(result, model, structure, factoring, meter, **asked_for)
    except BudgetExceeded as error:
        if not partial:
            raise
        return replace(result, cut_short=str(stopped or error))


def brief_form(
    model: ModelLike,
    *,
    limit: int,
    work: int,
    expand: bool,
    dependencies: DependencyRule,
    budget: Budget,
) -> Form:
    """A `partial` form that gives up early on a tree whose form does not grow in proportion.

    It gets `work` ticks and a few for each event. Unless `expand`, it is only over modules.
    """
    meter, tree = Meter(budget), tree_without_repair(model, "form", dependencies)
    work += _WORK_FOR_AN_EVENT * len(tree.events) * expand
    structure = FailureLogic(tree, dependencies, meter.allowance(work * expand))
    found = sum_of_top(structure, False, limit, work / 2, listing=meter)
    # A form that has about as many factors as the tree has events gains little from factoring.
    is_long = _is_much_longer(found, len(structure.relevant & tree.events.keys()))
    left = work / 2 if expand and found.terms.stopped else work
    factoring = _factoring(tree, dependencies, meter.allowance(left)) if is_long else None
    warn_of_open_orders(structure)
    return _result(structure, found, factoring, primes=False)


def _result(structure: FailureLogic, found: Sum, factoring: Factoring | None, primes: bool) -> Form:
    tree, stopped = structure.tree, found.terms.stopped
    factored = factoring and factoring.result()
    result = Form(
        top=tree.top,
        terms=tuple(map(structure.alphabet.term, sorted(found.terms.items, key=Cube.key))),
        complete=found.terms.is_complete,
        count=found.count,
        proven_minimal=found.is_minimal and not primes and not stopped,
        primes=primes,
        factored=factored if factored and _is_much_longer(found, factored.factors) else None,
        cut_short=str(stopped) if stopped else None,
    )
    if stopped and found.count is None and not (primes or result.factored):
        with suppress(BudgetExceeded):
            # The budget is spent, and this grows only with the tree.
            meter = Meter().allowance(_WORK_FOR_FACTORING)
            written = gate_by_gate(tree, structure.explorer.rule, meter)
            return replace(result, factored=written, gate_by_gate=True)
    return result


def _factoring(tree: FaultTree, rule: DependencyRule, meter: Meter) -> Factoring | None:
    most = min(max(_MOST_TERMS_IN_A_MODULE, len(tree.events)), meter.budget.max_terms)
    work = _WORK_FOR_FACTORING + _WORK_FOR_AN_EVENT * len(tree.events)
    share = meter.share(meter.seconds_left / 3).allowance(work, max_terms=most)
    factoring = Factoring(tree, rule, share)
    if factoring.is_promising:
        with suppress(BudgetExceeded):
            factoring.minimise()
            return factoring
    return None


def _is_much_longer(found: Sum, other_factors: int) -> bool:
    cubes = found.terms.items
    if found.count is None or (found.count and not cubes):
        return True
    sample = cubes[:_MOST_FACTORS_IN_A_SMALL_FORM]
    factors = sum(map(Cube.factors, sample)) * found.count // max(1, len(sample))
    return factors > _MOST_FACTORS_IN_A_SMALL_FORM and factors > other_factors * 3 // 2


def form_blocks(result: Form, most: int | None = None, expanded: bool = False) -> Iterator[Block]:
    """Any derivation, the form in at most `most` terms or definitions, and its size.

    A factored form is multiplied out as well if `expanded`.
    """
    if result._has_steps:
        from temporal_algebra.api.form_steps import steps_blocks

        yield from steps_blocks(result)
    if result.factored:
        equations = form_equations(result)
        yield from equations[:most]
        if most is not None and len(equations) > most:
            yield f"... and {counted(len(equations) - most, 'more definition')}"
    if (expanded or not result.factored) and (result.terms or result.complete):
        if result.factored:
            yield GAP
        yield _sum_of_terms(result, most)
    yield Paragraph(_size_in_words(result))
    if result.leading:
        yield from leading_blocks(result.leading)


def form_equations(result: Form, most: int | None = None) -> list[Equation]:
    """The factored form with its definitions if there is one, or else the first `most` terms."""
    if not result.factored:
        return [_sum_of_terms(result, most)]
    sides = [(result.top, result.factored.expression), *result.factored.definitions]
    return [_equation(name, [side]) for name, side in sides]


def _sum_of_terms(result: Form, most: int | None) -> Equation:
    terms = [term.expression for term in result.terms[:most]]
    is_whole = result.complete and len(terms) == len(result.terms)
    return _equation(result.top, terms or ([NEVER] if is_whole else []), is_whole)


def _equation(name: str, terms: Sequence[TemporalEvent], is_whole: bool = True) -> Equation:
    text_end, latex_end = ([], []) if is_whole else (["..."], [r"\cdots"])
    return Equation(
        written_name(name),
        "\n+ ".join([*map(to_unicode, terms), *text_end]),
        lambda: f"{latex_name(name)} = " + " + ".join([*map(to_latex, terms), *latex_end]),
    )


def _size_in_words(result: Form) -> str:
    if result.gate_by_gate:
        return GATE_BY_GATE
    over = "Factored over independent modules. Over basic events: " if result.factored else ""
    if result.count is None:
        return f"{over}{'t' if over else 'T'}oo many terms to count within the budget."
    noun = ("prime" if result.primes else "term") + ("" if result.count == 1 else "s")
    if result.primes or result.cut_short:
        return f"{over}{count_text(result.count)} {noun}."
    quality = "proven minimal" if result.proven_minimal else "irredundant, but not proven minimal"
    return f"{over}{count_text(result.count)} {noun}, {quality}."
