"""Which basic events matter most."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from temporal_algebra.api.arguments import ModelLike, Values, as_times, as_tree, check_rule
from temporal_algebra.api.cutsets import event_weights
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import BudgetExceeded, InputError, Location, Unsupported, suggestion
from temporal_algebra.model.tree import CONSTRAINT_KINDS, DependencyRule, FaultTree, Kind
from temporal_algebra.semantics.dependencies import warn_of_race, warn_of_rule
from temporal_algebra.studies.cut_sets import minimal_sets_of, without_order
from temporal_algebra.studies.dynamic_cut_sets import event_shares
from temporal_algebra.studies.importance.cut_set_shares import shares
from temporal_algebra.studies.importance.measures import EventImportance, ImportanceStudy
from temporal_algebra.studies.measures import snapshot
from temporal_algebra.studies.ranking import Ranker
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import Block, Paragraph, Table
from temporal_algebra.typesetting.text import at_time, figure

_DIGITS = 4
_WORK_FOR_CUT_SETS = 200_000
_HEADINGS = {
    "probability": "probability",
    "criticality": "criticality",
    "birnbaum": "Birnbaum",
    "cut_set_fussell_vesely": "cut-set F-V",
    "cut_sets": "cut sets",
    "fussell_vesely": "diagnostic",
    "raw": "RAW",
    "rrw": "RRW",
    "barlow_proschan": "B-P",
    "derivative": "derivative",
}


@dataclass(frozen=True, repr=False)
class Importance(notebook.Shown):
    """What `importance` finds. The events stand by falling size of their criticality.

    >>> list(importance("examples/papers/te5.dft", 5).importance)
    ['P', 'S', 'C']
    """

    time: float | None
    unreliability: float
    importance: Mapping[str, EventImportance]
    joint: Mapping[tuple[str, str], float | None]
    cut_set_method: str | None = None
    """How `cut_set_fussell_vesely` was found: "exact", or "sums" of the sets' probabilities."""
    may_wait: bool = False
    """Whether a spare gate or a constraint can keep an event from spending its life."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "time": self.time,
            "unreliability": self.unreliability,
            "importance": {name: asdict(measures) for name, measures in self.importance.items()},
            "joint": [{"events": list(pair), "joint": value} for pair, value in self.joint.items()],
            "cut_set_method": self.cut_set_method,
        }

    def _blocks(self) -> Iterator[Block]:
        return importance_blocks(self)


def importance(
    model: ModelLike,
    time: float | None = None,
    *,
    pairs: Iterable[tuple[str, str]] = (),
    values: Values | None = None,
    dependencies: DependencyRule = "simultaneous",
    budget: Budget | None = None,
) -> Importance:
    """The importance measures of every basic event at `time`, and the joint one of some `pairs`.

    In a dynamic tree an event's failure can ward off the top event, and its measures be negative.

    >>> from temporal_algebra import Exponential, TreeBuilder
    >>> builder = TreeBuilder()
    >>> leak, alarm = (builder.event(name, Exponential(1)) for name in ("leak", "alarm"))
    >>> result = importance(builder.build(builder.por("unseen", leak, alarm)), 1)
    >>> round(result.importance["alarm"].birnbaum, 6)
    -0.31606
    """
    check_rule(dependencies)
    as_times(time)
    meter = Meter(budget)
    tree, mission = snapshot(as_tree(model, "importance", values), time)
    if not mission and not tree.is_static:
        raise InputError("importance in a dynamic tree needs a mission time above zero")
    checked = [_checked_pair(pair, tree) for pair in pairs]
    study = ImportanceStudy(
        tree, [name for pair in checked for name in pair], mission, dependencies, meter
    )
    if study.races:
        warn_of_race(tree, study.races, "the measures are those of its worst case")
    warn_of_rule(tree, dependencies)
    measures = study.measures()
    joint = {pair: study.joint(*pair) for pair in checked}
    method = None
    with suppress(BudgetExceeded, Unsupported):
        optional = meter.allowance(_WORK_FOR_CUT_SETS)
        measures, method = _with_cut_sets(measures, tree, mission, dependencies, optional)
    ranked = sorted(
        measures.items(),
        key=lambda item: [
            -float(f"{abs(x or 0):.9g}") for x in (item[1].criticality, item[1].birnbaum)
        ],
    )
    may_wait = any(gate.kind in (Kind.SPARE, *CONSTRAINT_KINDS) for gate in tree.gates.values())
    return Importance(time, study.unreliability, dict(ranked), joint, method, may_wait)


def criticalities(
    model: ModelLike, time: float | None, *, dependencies: DependencyRule, budget: Budget
) -> dict[str, float]:
    """The events of positive criticality, the most critical first. No cut sets are sought."""
    tree, mission = snapshot(as_tree(model, "importance"), time)
    measures = ImportanceStudy(tree, [], mission, dependencies, Meter(budget)).measures()
    shares = {name: each.criticality or 0.0 for name, each in measures.items()}
    return {n: shares[n] for n in sorted(shares, key=lambda n: -shares[n]) if shares[n] > 0}


def _with_cut_sets(
    measures: Mapping[str, EventImportance],
    tree: FaultTree,
    time: float,
    rule: DependencyRule,
    meter: Meter,
) -> tuple[dict[str, EventImportance], str | None]:
    """The measures with those over cut sets, and the method of the shares."""
    static = without_order(tree, rule)
    found = minimal_sets_of(tree, static, False, rule, meter)
    counts = found.family.totals_with(np.ones(len(found.events), object))
    if static is None:
        parts, method = np.full(len(counts), np.nan), None
        with suppress(BudgetExceeded, Unsupported):
            by_name, is_exact = event_shares(Ranker(tree, time, rule, meter))
            parts = np.array([by_name.get(name, 0.0) for name in found.events]) * (counts > 0)
            method = "exact" if is_exact else "sums"
    else:
        parts, is_exact = shares(found.family, event_weights(static, time, found.events), meter)
        method = "exact" if is_exact else "sums"
    own = dict(zip(found.events, zip(parts.tolist(), counts, strict=True), strict=True))
    return {
        name: replace(each, cut_set_fussell_vesely=None if math.isnan(part) else part, cut_sets=n)
        for name, each in measures.items()
        for part, n in [own.get(name, (0.0, 0))]
    }, method


def _checked_pair(pair: tuple[str, str], tree: FaultTree) -> tuple[str, str]:
    if isinstance(pair, str) or len(pair) != 2 or pair[0] == pair[1]:
        raise InputError(f"a pair is two different basic events, not {pair!r}")
    for name in pair:
        if name not in tree.events:
            cause = f'"{name}" is not a basic event'
            raise InputError(cause, Location(tree.source), suggestion(name, tree.events))
    return pair[0], pair[1]


def importance_blocks(result: Importance) -> Iterator[Block]:
    """The top event's probability, the table of events, and any joint importances."""
    yield f"Probability of the top event{at_time(result.time)}: {figure(result.unreliability)}"
    events = result.importance.values()
    keys = [key for key in _HEADINGS if any(getattr(m, key) is not None for m in events)]
    yield importance_table(result, keys)
    for (first, second), value in result.joint.items():
        yield f"Joint importance of {first} and {second}: {figure(value, _DIGITS)}"
    yield Paragraph(importance_legend(result))


def importance_table(result: Importance, keys: Collection[str]) -> Table:
    """A row for each event, with the measures that `keys` names."""
    rows = [[name, *(getattr(m, key) for key in keys)] for name, m in result.importance.items()]
    headings = _HEADINGS | ({"probability": "prob. if in use"} if result.may_wait else {})
    return Table("importance", ["event", *(headings[key] for key in keys)], rows, digits=_DIGITS)


def importance_legend(result: Importance) -> str:
    """Tells apart the columns that are easily taken for something else."""
    share = "the share of the top event that comes through the cut sets with the event"
    if result.cut_set_method == "sums":
        share += ", taken from the sums of their probabilities"
    elif result.cut_set_method is None:
        share = "left out, as the cut sets were not found within the budget"
    text = (
        f"Cut-set F-V (Fussell-Vesely) is {share}. Diagnostic (fussell_vesely in JSON, F-V in CSV) "
        "is the chance that the event has failed given that the top has, be it a cause or not."
    )
    if result.may_wait:
        text += (
            " Here an event counts as failed if it would fail in use from the start; one that "
            "waits, such as a cold spare, fails less often than that."
        )
    return text
