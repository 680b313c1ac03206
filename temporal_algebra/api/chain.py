"""The Markov chain of a tree, and the measures of a system that is repaired."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from temporal_algebra.api.arguments import (
    ModelLike,
    Values,
    as_model,
    as_times,
    as_tree,
    check_rule,
)
from temporal_algebra.api.chain_result import MarkovChain as MarkovChain
from temporal_algebra.api.chain_result import UnbuiltChain, counts_of
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import (
    BudgetExceeded,
    InputError,
    Location,
    TemporalAlgebraError,
    Unsupported,
    check_choice,
    warn,
)
from temporal_algebra.markov.builder import inspected_chain, unmerged_chain
from temporal_algebra.markov.chain import Chain
from temporal_algebra.markov.layout import Layout, ModularChains, SingleChain, layout_of
from temporal_algebra.markov.ranks import Ranks
from temporal_algebra.markov.solver import ChainSolver
from temporal_algebra.markov.view import READABLE_STATES, readable_chain
from temporal_algebra.model import points
from temporal_algebra.model.glm import with_glm_repaired
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.numeric.measures import Model, needs_chain, renewal_solver
from temporal_algebra.semantics.dependencies import warn_of_rule
from temporal_algebra.semantics.wiring import Wiring
from temporal_algebra.studies.measures import NO_FREQUENCY
from temporal_algebra.typesetting.text import listed

if TYPE_CHECKING:
    from temporal_algebra.numeric.maintenance import RenewalSolver

    _Solver = ChainSolver | RenewalSolver

Rule = Literal["default", "extended", "ordinary"]

_STATES_OF_A_WHOLE_CHAIN = 300_000
_STATES_OF_FACTORS = 3000
_WRONG_TRANSITIONS_KEPT = 1000
_STATES_BESIDE_RENEWAL = 1000
_STATES_TO_COUNT, _EVENTS_TO_COUNT = 10_000, 40
_SECONDS_FOR_FORMULAS = 10


def chain(
    model: ModelLike,
    times: float | Iterable[float] | None = None,
    *,
    rule: Rule = "default",
    symbolic: bool = False,
    exact: bool = False,
    merge: bool | None = None,
    whole: bool = False,
    approximate: bool = False,
    max_pfd: float | None = None,
    max_pfh: float | None = None,
    interval: str | None = None,
    values: Values | None = None,
    dependencies: DependencyRule = "simultaneous",
    budget: Budget | None = None,
) -> MarkovChain:
    """The Markov chain of a model, with its measures in the long run and at `times`.

    `exact` adds the measures as formulas, and `symbolic` first turns each rate into a symbol.
    Equivalent states are merged unless the chain is small enough to read, or as `merge` says. A
    large tree of independent modules is solved in those, unless the `whole` chain is asked for.
    An inspected tree is solved by renewal unless its chain is small, and a large chain is then
    built only when its states are asked for. `approximate` gives the formulas to leading order in
    the failure rates.

    With `max_pfd` or `max_pfh`, the measures are those at the longest `interval` (an inspection or
    a parameter) that keeps the mean unavailability and failure frequency within these.

    >>> result = chain("examples/papers/d_or.dft")
    >>> print(result.states, f"{result.mttf:.5f} {result.unavailability:.7f}")
    1172 72.53845 0.0852878
    >>> chain("examples/repair/pump.dft", symbolic=True).formulas["unavailability"]
    lambda_pump/(lambda_pump + mu_pump)
    """
    check_rule(dependencies)
    check_choice(rule, get_args(Rule), "a rule for the chain")
    longest: dict[str, float] = {}
    asked, meter = as_times(times), Meter(budget)
    given = (
        as_model(model, values) if rule == "default" else as_tree(model, f"the {rule} rule", values)
    )
    if approximate or isinstance(given, FaultTree):
        given = with_glm_repaired(as_tree(given, "the leading order in the failure rates"))
    if approximate and rule == "ordinary":
        raise InputError("the leading order is that of the right chain, not of the ordinary rule")
    if max_pfd is not None or max_pfh is not None:
        from temporal_algebra.api.intervals import longest_interval

        interval, value = longest_interval(given, interval, (max_pfd, max_pfh), dependencies, meter)
        given, longest = given.with_values({interval: value}), {interval: float(value)}
    elif interval is not None:
        raise InputError("an interval to choose needs a target", hint="give --max-pfd or --max-pfh")
    numeric = shown = given.with_defaults()
    if asked and numeric.parameters:
        cause = f"a value at a time needs {listed(numeric.parameters)}"
        raise InputError(cause, Location(given.source), "give each with --set NAME=VALUE")
    if symbolic and isinstance(given, FaultTree):
        shown = with_symbols(given)
    layout: Layout | None
    renewal = renewal_solver(numeric, dependencies, meter) if rule == "default" else None
    if renewal and merge is None and not _has_small_chain(shown, dependencies, meter):
        assert isinstance(shown, FaultTree)
        result, layout = _beside_renewal(shown, whole, dependencies, meter)
        result = _by_renewal(replace(result, times=asked), renewal)
    else:
        if rule == "default":
            result, layout = _by_default(shown, merge, whole, dependencies, meter)
        else:
            assert isinstance(shown, FaultTree)
            result, layout = _by_ranks(shown, rule, merge, meter)
        if not numeric.parameters:
            # With numbers, more states merge.
            is_lumped_anew = shown is not numeric and rule == "default"
            solved = layout_of(numeric, dependencies, meter) if is_lumped_anew else layout
            solver = ChainSolver(solved, dependencies, meter)
            result = _by_chains(replace(result, times=asked), solver, solved, whole)
    if rule == "default":
        warn_of_rule(shown, dependencies)
    if isinstance(numeric, FaultTree) and result.pfd_avg is not None:
        _warn_of_untested(numeric)
    if approximate and isinstance(shown, FaultTree):
        result = with_leading_order(result, shown, dependencies, meter)
    elif symbolic or exact or numeric.parameters:
        result = _with_formulas(result, layout, dependencies, meter)
    return replace(result, longest_interval=longest)


def with_symbols(tree: FaultTree) -> FaultTree:
    """The tree with a parameter for each rate and interval, whose default is its value."""
    from temporal_algebra.api.renewal_formulas import with_symbolic_period
    from temporal_algebra.closed_form.symbols import with_symbolic_rates

    return with_symbolic_period(with_symbolic_rates(tree))


def _has_small_chain(model: Model, rule: DependencyRule, meter: Meter) -> bool:
    small = meter.share(max_states=min(_STATES_BESIDE_RENEWAL, meter.budget.max_states))
    try:
        layout_of(model, rule, small).whole()
    except (BudgetExceeded, Unsupported):
        return False
    return True


def _beside_renewal(
    tree: FaultTree, whole: bool, rule: DependencyRule, meter: Meter
) -> tuple[MarkovChain, Layout | None]:
    """The chain if it is cheap or wanted `whole`, and its layout if it is to give the formulas."""
    if whole:
        built = inspected_chain(tree, rule, meter)
        return _counted([built], tree, "default"), SingleChain(built, meter)
    budget = meter.budget
    if len(tree.events) < _EVENTS_TO_COUNT:
        with suppress(BudgetExceeded, Unsupported):
            # A state costs time and memory in proportion to the events.
            most = min(_STATES_TO_COUNT // (1 + len(tree.events) // 20), budget.max_states)
            built = inspected_chain(tree, rule, meter.share(max_states=most))
            layout = SingleChain(built, meter) if built.size <= READABLE_STATES else None
            return _counted([built], tree, "default"), layout
    later = UnbuiltChain(  # type: ignore[call-arg]
        model=tree.source,
        rule="default",
        _chain=None,
        _model=tree,
        _build=lambda: inspected_chain(tree, rule, Meter(budget)),
    )
    return later, None


def _by_renewal(result: MarkovChain, solver: "RenewalSolver") -> MarkovChain:
    parts = list(solver.parts.leaves.values())
    if not solver.tree.parameters:
        try:
            result = _with_availability(result, solver, None)
        except Unsupported as error:
            if not result.times:
                raise
            result = _without(result, error, "availability")
        try:
            result = _with_first_failure(result, solver, None)
        except Unsupported as error:
            if result.unavailability is None:
                raise
            result = _without(result, error, "mttf", "unreliability")
        if result.mttf is not None or result.unreliability:
            parts += solver.parts.factors.values()
    if result.frequency is not None and math.isnan(result.frequency):
        lost: Any = dict.fromkeys(["frequency", "mtbf", "mean_down_time"])
        lost |= {"point_frequency": (), "expected_failures": ()}
        result = _without(replace(result, **lost), Unsupported(NO_FREQUENCY), "frequency")
    return replace(result, method=solver.method_of(parts))


def _by_chains(
    result: MarkovChain, solver: ChainSolver, layout: Layout, whole: bool
) -> MarkovChain:
    """A rule of ranks leaves its symbols in the chain, and their defaults are the values."""
    model, values = result._model, None
    if isinstance(model, FaultTree) and result.rule != "default":
        values = {name: float(value) for name, value in model.defaults.items()}
    result = _with_availability(result, solver, values)
    if whole or _first_failure_is_cheap(layout):
        return _with_first_failure(result, solver, values)
    error = Unsupported("it needs a large chain of many modules together, which quantify attempts")
    return _without(result, error, "mttf", *["unreliability"] if result.times else [])


def _without(result: MarkovChain, error: TemporalAlgebraError, *parts: str) -> MarkovChain:
    reason = (
        f"{error.cause}; {error.hint}"
        if isinstance(error, Unsupported) and error.hint
        else error.cause
    )
    return replace(result, skipped={**result.skipped, **dict.fromkeys(parts, reason)})


def _warn_of_untested(tree: FaultTree) -> None:
    wiring = prepared(tree).get(Wiring)
    left = wiring.influences([tree.top]).difference(*(each.events for each in tree.inspections))
    names = [
        n for n, e in tree.events.items() if n in left and e.repair == 0 and wiring.wears_out(n)
    ]
    if names:
        warn(
            f"nothing tests or repairs {listed(names)}, so PFDavg and PFH are those of a time when "
            "that has long failed; take the means over a mission time, or state a replacement",
            tree.events[names[0]].where,
        )


def _for_formulas(meter: Meter) -> Meter:
    return meter.share(_SECONDS_FOR_FORMULAS if meter.has_usual_timeout else meter.seconds_left / 2)


def with_leading_order(
    result: MarkovChain, tree: FaultTree, rule: DependencyRule, meter: Meter
) -> MarkovChain:
    """The result with formulas in the parameters of `tree`, and their errors at its defaults."""
    from temporal_algebra.api.chain_equations import Symbols
    from temporal_algebra.api.renewal_formulas import RenewalFormulas
    from temporal_algebra.markov.leading_order import LeadingOrder
    from temporal_algebra.model.sympy_quantities import as_sympy

    symbols, skipped = Symbols(tree), dict(result.skipped)
    arguments, found = (tree, symbols.of_parameter, rule, _for_formulas(meter)), {}
    try:
        with suppress(*[] if tree.has_fixed_times else [Unsupported]):
            found = RenewalFormulas(*arguments).leading() if tree.inspections else {}
        if "mttf" not in found:
            search = LeadingOrder(*arguments)
            found["unavailability"], found["frequency"] = search.long_run()
            found = {"mttf": search.mttf(found["frequency"]), **found}
    except (BudgetExceeded, Unsupported) as error:
        skipped["formula for mttf" if found else "formula"] = error.cause
    point = {
        s: as_sympy(tree.defaults[n], {})
        for n, s in symbols.of_parameter.items()
        if n in tree.defaults
    }
    errors = {
        name: float(estimate) / value - 1 if estimate.is_real else math.inf
        for name, formula in found.items()
        if 0 < (value := getattr(result, name) or 0) < math.inf
        for estimate in [formula.xreplace(point)]
    }
    return replace(
        result,
        formulas=found,
        symbols=symbols.meanings if found else {},
        approximation_error=errors,
        skipped=skipped,
        _model=tree,
    )


def _by_default(
    model: Model, merge: bool | None, whole: bool, rule: DependencyRule, meter: Meter
) -> tuple[MarkovChain, Layout]:
    layout = layout_of(model, rule, meter)
    if merge is False and isinstance(model, FaultTree):
        chains = [unmerged_chain(model, rule, meter)]
    elif not merge and (small := readable_chain(model, rule, meter)):
        chains = [small]
    else:
        chains = [layout.whole()] if whole or _is_affordable(layout) else layout.leaves
    return _counted(chains, model, "default"), layout


def _by_ranks(
    tree: FaultTree, rule: Rule, merge: bool | None, meter: Meter
) -> tuple[MarkovChain, Layout]:
    ranks = Ranks(tree, extended=rule == "extended")
    built, states = ranks.chain(meter)
    layout = SingleChain(built, meter)
    result = _counted([layout.whole() if merge else built], tree, rule)
    if rule == "ordinary":
        count, wrong = ranks.wrong_transitions(states, _WRONG_TRANSITIONS_KEPT)
        result = replace(result, wrong_count=count, wrong_transitions=tuple(wrong))
        if count:
            cause = f"the ordinary rule is wrong on {count:,} transitions, and so are these values"
            warn(cause, Location(tree.source))
    return result, layout


def _is_affordable(layout: Layout) -> bool:
    if not isinstance(layout, ModularChains) or len(layout.leaves) == 1:
        return True
    return layout.whole_size <= _STATES_OF_A_WHOLE_CHAIN


def _first_failure_is_cheap(layout: Layout) -> bool:
    if isinstance(layout, ModularChains) and not _is_affordable(layout):
        return layout.factors_size <= _STATES_OF_FACTORS
    return True


def _counted(chains: list[Chain], model: Model, rule: Rule) -> MarkovChain:
    return MarkovChain(
        model=model.source,
        rule=rule,
        **counts_of(chains),
        _chain=chains[0] if len(chains) == 1 else None,
        _model=model,
    )


def _with_availability(
    result: MarkovChain, solver: "_Solver", values: points.Values
) -> MarkovChain:
    down, up, frequency = (float(each[0]) for each in solver.long_run(values))
    result = replace(
        result,
        unavailability=down,
        availability=up,
        frequency=frequency,
        mtbf=1 / frequency if frequency else math.inf,
        mean_down_time=down / frequency if frequency else math.inf if down else None,
    )
    if not result.times:
        return result
    now = np.array(solver.instants([0, *result.times], values))[:, 0]
    totals, spans = np.array(solver.totals(result.times, values))[:, 0], np.array(result.times)
    means = np.divide(totals[:2], spans, out=now[:2, 1:].copy(), where=spans > 0).clip(max=1)
    return replace(
        result,
        point_unavailability=tuple(now[0, 1:].tolist()),
        point_availability=tuple(now[1, 1:].tolist()),
        point_frequency=tuple(now[2, 1:].tolist()),
        mean_unavailability=tuple(means[0].tolist()),
        mean_availability=tuple(means[1].tolist()),
        expected_failures=tuple((now[0, 0] + totals[2]).tolist()),
    )


def _with_first_failure(
    result: MarkovChain, solver: "_Solver", values: points.Values
) -> MarkovChain:
    if result.times:
        found = solver.unreliability(result.times, values)[0]
        result = replace(result, unreliability=tuple(found.tolist()))
    try:
        return replace(result, mttf=float(solver.mttf(values)[0]))
    except Unsupported as error:
        return _without(result, error, "mttf")


def _with_formulas(
    result: MarkovChain, layout: Layout | None, rule: DependencyRule, meter: Meter
) -> MarkovChain:
    """The result with exact formulas: those of the chain, or without a `layout` by renewal."""
    from temporal_algebra.api.chain_equations import Symbols, formulas_of
    from temporal_algebra.api.renewal_formulas import RenewalFormulas

    model, symbols = result._model, Symbols(result._model)
    if layout is None:
        assert isinstance(model, FaultTree)
        search = RenewalFormulas(model, symbols.of_parameter, rule, _for_formulas(meter))
        try:
            found, conditions, skipped = search.exact(), tuple(search.conditions), result.skipped
        except (BudgetExceeded, Unsupported) as error:
            return _without(result, error, "formula")
    else:

        def small_layout(small: Meter) -> Layout:
            return layout if isinstance(layout, SingleChain) else layout_of(model, rule, small)

        found, conditions, skipped = formulas_of(small_layout, symbols, meter, needs_chain(model))
    return replace(
        result,
        formulas=found,
        symbols=symbols.meanings,
        conditions=conditions,
        skipped={**result.skipped, **skipped},
    )
