"""The main job: form, cut sequences, formula and numbers, within one budget."""

import math
import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import partial
from typing import Any, Literal, TypeVar

from temporal_algebra.api.analysis_result import ROWS_SHOWN, Analysis
from temporal_algebra.api.arguments import (
    ModelLike,
    Values,
    as_model,
    as_times,
    check_not_negative,
    check_rule,
)
from temporal_algebra.api.causes import PAGE, Causes, causes
from temporal_algebra.api.chain import chain
from temporal_algebra.api.form import Form, brief_form, form
from temporal_algebra.api.formula import Formula, beside_values, formula, quick_formula
from temporal_algebra.api.importance import criticalities
from temporal_algebra.api.outages import outages
from temporal_algebra.api.quantify import Quantities, quantify
from temporal_algebra.api.ranking import USUAL_RANKS, Leading, leading_terms
from temporal_algebra.api.sequences import Sequences, sequences
from temporal_algebra.budget import OUT_OF_WORK, Budget, Meter, work_limit
from temporal_algebra.decomposition.modules import Subtrees, independent_modules
from temporal_algebra.errors import BudgetExceeded, Unsupported, for_caller, one_warning_per_topic
from temporal_algebra.model.glm import with_glm_repaired
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.tree import DependencyRule, FaultTree, Kind
from temporal_algebra.numeric.measures import Model, changes_with_time, has_mean_time, needs_chain
from temporal_algebra.semantics.wiring import Wiring
from temporal_algebra.typesetting.text import listed

Part = TypeVar("Part")
Purpose = Literal["page", "data", "both"]

_USUAL_SECONDS, _USUAL_LIMIT = 24.0, 10_000
_FEW_SEQUENCES = 100
_MOST_EVENTS_IN_INTEGRALS, _MOST_PARTS_IN_A_FORMULA = 30, 100
_MOST_EVENTS_DERIVED_TWICE = 100
_TICKS = {
    "ranking": 60_000,
    "formula": 30_000,
    "closed form": 200_000,
    "form": 40_000,
    "form on a page": 8000,
    "sequences": 12_000,
    "many sequences": 60_000,
    "sequences over modules": 4000,
    "approximation": 4000,
}
_TICKS_FOR_AN_EVENT = 50


def analyze(
    model: ModelLike,
    times: float | Iterable[float] | None = None,
    *,
    limit: int = _USUAL_LIMIT,
    brief: bool = False,
    values: Values | None = None,
    dependencies: DependencyRule = "simultaneous",
    budget: Budget | None = None,
) -> Analysis:
    """All that `form`, `sequences`, `formula` and `quantify` give, in under 30 s by default.

    At most `limit` terms and sequences are listed. The parts share the budget, and one that does
    not fit is named in `skipped`. With `brief`, only what one page shows is worked out.

    >>> analysis = analyze("examples/papers/te2.dft", 1)
    >>> analysis.sequences.sequences, round(analysis.quantities.unreliability[0], 9)
    ((('A', 'B', 'C'),), 0.008991055)
    """
    purpose: Purpose = "page" if brief else "both"
    return analysis_for(purpose, model, times, limit, values, dependencies, budget)


def analysis_for(
    purpose: Purpose,
    model: ModelLike,
    times: float | Iterable[float] | None = None,
    limit: int = _USUAL_LIMIT,
    values: Values | None = None,
    dependencies: DependencyRule = "simultaneous",
    budget: Budget | None = None,
) -> Analysis:
    """`analyze`, with only the parts that the page shows, or that `to_dict` holds, or both."""
    started = time.perf_counter()
    check_rule(dependencies)
    check_not_negative(limit=limit)
    job = _Job(as_model(model, values), as_times(times), dependencies, Meter(budget), purpose)
    with one_warning_per_topic():
        return replace(
            job.run(min(limit, ROWS_SHOWN) if purpose == "page" else limit),
            seconds=time.perf_counter() - started,
        )


class _Job:
    """The numbers come first; each later part gets a share of the time that is left."""

    def __init__(
        self,
        model: Model,
        times: tuple[float, ...],
        rule: DependencyRule,
        meter: Meter,
        purpose: Purpose,
    ) -> None:
        self._model, self._times, self._rule = model, times, rule
        self._brief, self._has_page = purpose == "page", purpose != "data"
        self._meter, self._is_quick = meter.by_default(_USUAL_SECONDS), meter.has_usual_timeout
        self._events = len(model.events) if isinstance(model, FaultTree) else 0
        self._skipped: dict[str, str] = {}
        self._bounds: tuple[tuple[float, float], ...] | None = None
        self._is_repaired = needs_chain(model)
        self._unset = model.with_defaults().parameters

    def run(self, limit: int) -> Analysis:
        result = Analysis(model=self._model, quantities=self._quantities(), skipped=self._skipped)
        result = replace(result, times=self._times, bounds=self._bounds)
        tree = self._model if isinstance(self._model, FaultTree) else None
        if self._is_repaired or (tree and with_glm_repaired(tree).is_repairable):
            # At a time, a tree of GLM events keeps the meaning that Open-PSA gives it.
            times = self._times if self._is_repaired and not self._unset else ()
            result = replace(result, chain=self._attempt("chain", 1 / 2, chain, times))
        if tree and result.chain:
            meter = self._meter.share(self._meter.seconds_left / 2)
            result = replace(result, outages=outages(tree, result.chain, self._rule, meter))
        if tree:
            result = self._with_ranking(result, tree.with_defaults())
        is_hard = bool(result.critical or (result.causes and not result.causes.ways.is_minimal))
        result = replace(self._with_formula(result), form=self._form(limit, is_hard))
        return self._with_sequences(result, limit)

    def _quantities(self) -> Quantities | None:
        if self._unset:
            reason = f"no value is given for {listed(self._unset)}; use --set"
            self._skipped["quantify"] = for_caller(reason)
            return None
        found = self._attempt("quantify", 3 / 4, quantify, self._times)
        if not (found and self._times and has_mean_time(self._model)):
            return found
        mean = self._attempt("mttf", 1 / 4, partial(quantify, mttf=True))
        if mean is None:
            return found
        races = found.races or mean.races
        return replace(found, mttf=mean.mttf, mttf_high=mean.mttf_high, races=races)

    def _with_ranking(self, result: Analysis, tree: FaultTree) -> Analysis:
        found = None if self._is_repaired else result.quantities
        whole = float(found.unreliability[-1]) if found and found.unreliability else None
        time = self._times[-1] if self._times else None

        def for_people(_: Model, dependencies: DependencyRule, budget: Budget) -> Causes:
            return causes(tree, time, whole, PAGE, dependencies, Meter(budget))

        def for_programs(_: Model, dependencies: DependencyRule, budget: Budget) -> Leading:
            return leading_terms(tree, time or 0, USUAL_RANKS, dependencies, Meter(budget), True)

        if whole is not None and not self._brief:
            result = replace(result, leading=self._attempt("ranked", 1 / 2, for_programs))
            if result.leading and result.leading.ranking.cut_short:
                self._skipped["ranked"] = result.leading.ranking.cut_short
        if not self._has_page:
            return result
        name, share = ("ranked", 1 / 2) if self._brief else (None, 1 / 5)
        with self._limited("ranking"):
            result = replace(result, causes=self._attempt(name, share, for_people))
        if result.causes is None and whole:
            result = replace(result, critical=self._attempt(None, 1 / 2, criticalities, time))
        return result

    def _with_formula(self, result: Analysis) -> Analysis:
        if self._brief and self._is_quick and (part := _one_of_many_parts(result)):
            with self._limited("formula"), suppress(BudgetExceeded, Unsupported):
                own = formula(
                    part, full=False, dependencies=self._rule, budget=self._meter.share().budget
                )
                return replace(result, formula_of_a_part=(part.top, own))
        found = None
        is_number = not (changes_with_time(self._model) or self._unset)
        derive = self._way_to_derive()
        if not self._brief:
            with self._limited("closed form"):
                found = self._attempt("formula", 2 / 5, formula)
        if not (found or is_number) and (self._brief or self._is_quick):
            self._skipped.pop("formula", None)
            with self._limited("formula" if self._brief else "closed form"):
                found = self._attempt("formula", 2 / 5, derive)
        if not self._has_page:
            return replace(result, formula=found)
        integrals = None
        is_hopeless = self._is_quick and (
            self._events > _MOST_EVENTS_IN_INTEGRALS
            or self._skipped.get("formula", "").startswith(OUT_OF_WORK)
        )
        if (not found or found.is_long) and not (is_hopeless or is_number):
            with self._limited("formula"):
                integrals = self._attempt(None, 1 / 10, partial(formula, integrals=True))
        with self._limited("approximation"):
            rare = self._attempt(None, 1 / 10, partial(derive, approximate=True))
        if rare and result.quantities and self._times:
            rare = beside_values(rare, self._times, map(float, result.quantities.unreliability))
        return replace(result, formula=found, integrals=integrals, approximation=rare)

    def _way_to_derive(self) -> Callable[..., Formula]:
        if self._brief and self._events > _MOST_EVENTS_DERIVED_TWICE and not self._is_repaired:
            return quick_formula
        # The integrals of a large tree take long to write, and would not fit the page.
        return partial(formula, full=self._brief and self._events > _MOST_EVENTS_IN_INTEGRALS)

    def _form(self, limit: int, is_hard: bool) -> Form | None:
        search = partial(form, limit=limit, partial=True)
        if self._is_quick:
            # For the page, do not start again on a sum that the ranking has had to give up.
            ticks = _TICKS["form on a page" if self._brief else "form"]
            search = partial(
                brief_form, limit=limit, work=ticks, expand=not (is_hard and self._brief)
            )
        found = self._attempt("form", 1 / 2, search)
        if found and (found.cut_short or not found.complete):
            self._skipped["form"] = found.cut_short or f"only {limit:,} terms are listed"
        return found

    def _with_sequences(self, result: Analysis, limit: int) -> Analysis:
        if self._brief and not changes_with_time(self._model):
            return result  # Events of a fixed probability have no order.
        # Sequences are drawn from the terms over basic events.
        has_no_terms = result.form and result.form.count is None and not result.form.terms
        is_hard = bool(has_no_terms or (result.form and result.form.gate_by_gate))
        if is_hard and self._brief and self._is_quick:
            self._skipped["sequences"] = "they take too long for this page; use sequences"
            return result
        with self._limited("sequences" if is_hard or self._brief else "many sequences"):
            found = self._sequences(limit)
        count, over = (found.count or math.inf) if found and found.sequences else 0, None
        if self._has_page and count > _FEW_SEQUENCES * self._events:
            with self._limited("sequences over modules"):
                search = partial(sequences, modules=True, limit=ROWS_SHOWN, partial=True)
                over = self._attempt(None, 1 / 4, search)
        is_shorter = over and over.count and over.count * _FEW_SEQUENCES < count
        if not (over and is_shorter and any(each[1:] for each in over.sequences)):
            over = None
        return replace(result, sequences=found, module_sequences=over)

    def _limited(self, part: str) -> AbstractContextManager[None]:
        """Give up on a part that does not grow in proportion, unless the user set a time limit."""
        ticks = _TICKS[part] + _TICKS_FOR_AN_EVENT * self._events
        return work_limit(ticks if self._is_quick else None)

    def _sequences(self, limit: int) -> Sequences | None:
        search = partial(sequences, limit=limit, partial=True)
        has_numbers = not (self._brief or self._is_repaired or "quantify" in self._skipped)
        times = self._times if has_numbers else ()
        found = self._attempt("probabilities", 1, search, times) if times else None
        found = found or self._attempt("sequences", 1, search)
        if found is None:
            self._skipped.pop("probabilities", None)
        elif not found.complete:
            self._skipped["sequences"] = found.cut_short or f"only {limit:,} sequences are listed"
        elif found.cut_short:
            self._skipped["probabilities"] = found.cut_short
        return found

    def _attempt(
        self, name: str | None, share: float, work: Callable[..., Part], *arguments: Any
    ) -> Part | None:
        budget = self._meter.share(self._meter.seconds_left * share).budget
        try:
            return work(self._model, *arguments, dependencies=self._rule, budget=budget)
        except (BudgetExceeded, Unsupported) as error:
            if name == "quantify" and isinstance(error, BudgetExceeded):
                self._bounds = error.bounds
            if name:
                self._skipped[name] = f"{error.cause}; {error.hint}" if error.hint else error.cause
            return None


def _one_of_many_parts(result: Analysis) -> FaultTree | None:
    """The leading module below a top that is an OR of more independent inputs than a page holds."""
    tree = result.model
    if not isinstance(tree, FaultTree) or tree.is_repairable or tree.top not in tree.gates:
        return None
    top = tree.gates[tree.top]
    if top.kind is not Kind.OR or len(top.inputs) <= _MOST_PARTS_IN_A_FORMULA:
        return None
    wiring = prepared(tree).get(Wiring)
    modules, inputs = independent_modules(wiring), set(top.inputs)
    heads = inputs & modules.independent
    if set(modules.region[tree.top]) != inputs or inputs - heads - tree.events.keys():
        return None
    leading = (
        (name for row in result.causes.by_gate for name in row.way.events) if result.causes else ()
    )
    head = next((name for name in (*leading, *top.inputs) if name in heads), None)
    return None if head is None else Subtrees(tree).cut(head, wiring.influences([head]))
