"""Cut sequences: the orders of failure that bring the top event about."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import repeat
from typing import Any

from temporal_algebra.algebra.names import written_name
from temporal_algebra.api.arguments import (
    ModelLike,
    Values,
    as_times,
    as_tree,
    check_not_negative,
    check_rule,
)
from temporal_algebra.api.ranking import USUAL_RANKS, ranker_for
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import BudgetExceeded, InputError, Location, Unsupported, warn
from temporal_algebra.forms.cut_sequences import all_sequences, count_all
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.forms.minimal_sequences import count_minimal, minimal_sequences
from temporal_algebra.forms.module_forms import ModuleForms
from temporal_algebra.forms.terms import Listing, count_for_json, count_text, first
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.semantics.dependencies import (
    warn_of_loose_elements,
    warn_of_race,
    warn_of_rule,
)
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import Block, Paragraph, Table

_WORK_FOR_COUNTING = 100_000
_WORK_FOR_A_FORM = 100_000
_MOST_LENGTHS_SHOWN = 5

Names = tuple[str, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class Sequences(notebook.Shown):
    """Cut sequences, the shortest first, or the most probable if they are ranked.

    >>> sequences("examples/papers/te1.dft", minimal=False, limit=0).count_by_length
    {2: 2, 3: 10, 4: 6}
    """

    sequences: tuple[Names, ...]
    complete: bool
    """Whether none is left out, be it for `max_length`, `limit` or the budget."""
    minimal: bool
    max_length: int | None = None
    count_by_length: dict[int, int] | None = None
    """How many there are, listed or not, up to `max_length`; None if they could not be counted."""
    times: tuple[float, ...] = ()
    probabilities: tuple[tuple[float, ...], ...] | None = None
    """For each sequence and time, the chance that the top occurs by then through just these."""
    chances: tuple[float, ...] | None = None
    """For each, that its events have failed in its order at the last time, whatever else fails."""
    cut_short: str | None = None
    """Which budget ran out, if one did."""

    @property
    def count(self) -> int | None:
        return None if self.count_by_length is None else sum(self.count_by_length.values())

    def to_dict(self) -> dict[str, Any]:
        counts = self.count_by_length
        data: dict[str, Any] = {
            "sequences": list(map(list, self.sequences)),
            "complete": self.complete,
            "count": count_for_json(self.count),
            "count_by_length": counts and {size: count_for_json(n) for size, n in counts.items()},
        }
        if self.probabilities is not None:
            data |= {"times": self.times, "probabilities": list(map(list, self.probabilities))}
        if self.chances is not None:
            data |= {"times": self.times, "chances": list(self.chances)}
        return data if self.cut_short is None else data | {"cut_short": self.cut_short}

    def _blocks(self) -> Iterator[Block]:
        return sequence_blocks(self, notebook.MOST_ROWS)


def sequences(
    model: ModelLike,
    times: float | Iterable[float] | None = None,
    *,
    minimal: bool = True,
    ranked: bool = False,
    modules: bool = False,
    max_length: int | None = None,
    limit: int | None = None,
    partial: bool = False,
    values: Values | None = None,
    dependencies: DependencyRule = "simultaneous",
    budget: Budget | None = None,
) -> Sequences:
    """The minimal cut sequences, or all; with `times`, each with its probability.

    Only the first `limit` are worked out, and the rest are counted if that is quick; with a limit
    of 0 the count has the whole budget. A spent budget raises `BudgetExceeded`; with `partial`,
    what was found is returned.

    `ranked` gives the 20 (or `limit`) most probable minimal ones at the last time, with their
    `chances`. With `modules`, each independent module stands as one event, and has `chances` only.

    >>> sequences("examples/papers/te5.dft").sequences
    (('C', 'P'), ('P', 'S'), ('S', 'P'))
    >>> round(sequences("examples/papers/te2.dft", 1).probabilities[0][0], 12)
    0.00899105505
    >>> sequences("examples/papers/te5.dft", 1, ranked=True, limit=1).sequences
    (('P', 'S'),)
    """
    check_not_negative(max_length=max_length, limit=limit)
    meter, asked = Meter(budget), as_times(times)
    tree = tree_without_repair(model, "sequences", dependencies, values)
    if asked and tree.is_repairable:
        cause = "a cut sequence has no probability in a tree with repair"
        raise Unsupported(cause, Location(tree.source), "leave out the time, or use quantify")
    if ranked and not (asked and minimal):
        raise InputError(
            "only minimal sequences are ranked, and at a time", hint="give -t, not --all"
        )
    listing = meter.share(meter.seconds_left / 2) if asked and partial else meter
    over = ModuleForms(tree, dependencies, 0, False).piece(tree.top) if modules else tree
    structure = FailureLogic(over, dependencies, listing)
    search = _Search(structure, minimal, max_length)
    found: Listing[Any]
    if ranked or (modules and asked):
        from temporal_algebra.studies.ranked_sequences import SequenceRanker

        ranker = SequenceRanker(
            ranker_for(tree, asked[-1], dependencies, listing, _WORK_FOR_A_FORM), modules
        )
    if ranked:
        most = USUAL_RANKS if limit is None else limit
        found = first(ranker.best_first(max_length), most, listing, "ranking sequences")
        names = tuple(sorted(found.items, key=ranker.chance, reverse=True))
    else:
        found = first(search, limit, listing, "listing sequences")
        ordered = sorted(found.items, key=lambda events: (len(events), events))
        names = tuple(tuple(structure.alphabet.names[event] for event in each) for each in ordered)
    stopped, counts, probabilities, chances = found.stopped, None, None, None
    warn_of_open_orders(structure)
    try:
        if stopped and not partial:
            raise stopped
        if ranked or (modules and asked):
            chances = tuple(map(ranker.chance, names))
        if asked and not modules:
            with suppress(*[Unsupported] * ranked):
                probabilities = _probabilities(structure, names, asked, meter)
        if found.is_complete:
            counts = dict(sorted(Counter(map(len, names)).items()))
        else:
            counts = search.counts(meter, is_the_aim=limit == 0)
    except BudgetExceeded as error:
        if not partial:
            raise
        stopped = stopped or error
    return Sequences(
        sequences=names,
        complete=found.is_complete
        and not (search.may_have_longer or (ranked and ranker.has_longer)),
        minimal=minimal,
        max_length=max_length,
        count_by_length=counts,
        times=asked,
        probabilities=probabilities,
        chances=chances,
        cut_short=str(stopped) if stopped else None,
    )


class _Search:
    """The sequences up to a length."""

    def __init__(self, structure: FailureLogic, minimal: bool, longest: int | None) -> None:
        self._structure, self._minimal = structure, minimal
        self._longest = len(structure.tree.events)
        if longest is not None:
            self._longest = min(self._longest, longest)
        self.may_have_longer = False

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        search = minimal_sequences if self._minimal else all_sequences
        for found in search(self._structure, self._longest):
            if len(found) > self._longest:
                self.may_have_longer = True
                return
            yield found
        self.may_have_longer = self._structure.is_truncated

    def counts(self, meter: Meter, is_the_aim: bool) -> dict[int, int] | None:
        count = count_minimal if self._minimal else count_all
        try:
            share = meter if is_the_aim else meter.allowance(_WORK_FOR_COUNTING)
            self._structure.go_on_with(share)
            return count(self._structure, self._longest)
        except BudgetExceeded:
            if is_the_aim:
                raise
            return None


def _probabilities(
    structure: FailureLogic, names: tuple[Names, ...], times: tuple[float, ...], meter: Meter
) -> tuple[tuple[float, ...], ...]:
    from temporal_algebra.numeric.sequence_probability import sequence_probabilities

    in_full = [(*structure.alphabet.certain, *each) for each in names]
    tree, rule = structure.tree, structure.explorer.rule
    columns = [sequence_probabilities(tree, in_full, time, rule, meter) for time in times]
    return tuple(zip(*columns, strict=True))


def tree_without_repair(
    model: ModelLike, command: str, rule: DependencyRule, values: Values | None = None
) -> FaultTree:
    """The tree for a command that speaks of orders of failure, with a warning if it has repair."""
    check_rule(rule)
    tree = as_tree(model, command, values).with_defaults()
    if tree.is_repairable:
        warn(
            "the algebra has no repair: these are the orders of failure if nothing is repaired",
            Location(tree.source),
        )
    warn_of_loose_elements(tree)
    return tree


def warn_of_open_orders(structure: FailureLogic) -> None:
    """Call this after the work, which is what finds the races."""
    if structure.explorer.has_met_race:
        warn_of_race(structure.tree, (), "the top event is taken to occur as early as it can")
    warn_of_rule(structure.tree, structure.explorer.rule)


def sequence_blocks(result: Sequences, most: int | None = None) -> Iterator[Block]:
    """At most `most` sequences with their probabilities, and how many there are."""
    shown = result.sequences[:most]
    header = [f"t = {time:g}" for time in result.times] if result.probabilities else []
    columns = result.probabilities
    if result.chances:
        header, columns = [f"t = {result.times[-1]:g}"], tuple((each,) for each in result.chances)
        yield Paragraph("Each with the chance that these fail in this order, whatever else fails.")
    rows = [
        [*(f"{value:.4e}" for value in values), _in_order(names)]
        for names, values in zip(shown, columns or repeat(()), strict=False)
    ]
    if rows:
        yield Table("sequences", [*header, ""], rows)
        if len(shown) != result.count:
            yield "..."
    yield Paragraph(_counts_in_words(result))


def _in_order(names: Names) -> str:
    return " → ".join(map(written_name, names)) or "(no failure needed)"


def _counts_in_words(result: Sequences) -> str:
    noun = "minimal cut sequence" if result.minimal else "cut sequence"
    if result.count != 1:
        noun += "s"
    if result.max_length is not None:
        noun += f" of length {result.max_length} or less"
    if result.count is None or result.count_by_length is None:
        return f"The {noun} were not counted within the budget."
    counts = list(result.count_by_length.items())
    parts = [f"{count_text(n)} of length {size}" for size, n in counts[:_MOST_LENGTHS_SHOWN]]
    if len(counts) > _MOST_LENGTHS_SHOWN:
        parts.append(f"and the others up to length {counts[-1][0]}")
    lengths = ", ".join(parts)
    return f"{count_text(result.count)} {noun}{lengths and ': '}{lengths}."
