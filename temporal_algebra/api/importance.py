"""Which basic events matter most."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from temporal_algebra.api.arguments import ModelLike, as_times, as_tree, check_rule
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import InputError, Location, suggestion
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.semantics.dependencies import warn_of_race, warn_of_rule
from temporal_algebra.studies.importance.measures import EventImportance, ImportanceStudy
from temporal_algebra.studies.measures import snapshot
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import Block, Table
from temporal_algebra.typesetting.text import IMPORTANCE, at_time, figure

_DIGITS = 4


@dataclass(frozen=True)
class Importance:
    """What `importance` finds. The events stand by falling size of their criticality.

    >>> list(importance("examples/papers/te5.dft", 5).importance)
    ['P', 'S', 'C']
    """

    time: float | None
    unreliability: float
    importance: Mapping[str, EventImportance]
    joint: Mapping[tuple[str, str], float | None]

    def to_dict(self) -> dict[str, Any]:
        return {
            "time": self.time,
            "unreliability": self.unreliability,
            "importance": {name: asdict(measures) for name, measures in self.importance.items()},
            "joint": [{"events": list(pair), "joint": value} for pair, value in self.joint.items()],
        }

    def _repr_html_(self) -> str:
        return notebook.to_html(importance_blocks(self))


def importance(
    model: ModelLike,
    time: float | None = None,
    *,
    pairs: Iterable[tuple[str, str]] = (),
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
    tree, mission = snapshot(as_tree(model, "importance"), time)
    if not mission and not tree.is_static:
        raise InputError("importance in a dynamic tree needs a mission time above zero")
    checked = [_checked_pair(pair, tree) for pair in pairs]
    study = ImportanceStudy(
        tree, [name for pair in checked for name in pair], mission, dependencies, meter
    )
    if study.races:
        warn_of_race(tree, study.races, "the measures are those of its worst case")
    warn_of_rule(tree, dependencies)
    ranked = sorted(
        study.measures().items(),
        key=lambda item: [
            -float(f"{abs(x or 0):.9g}") for x in (item[1].criticality, item[1].birnbaum)
        ],
    )
    joint = {pair: study.joint(*pair) for pair in checked}
    return Importance(time, study.unreliability, dict(ranked), joint)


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
    yield importance_table(result)
    for (first, second), value in result.joint.items():
        yield f"Joint importance of {first} and {second}: {figure(value, _DIGITS)}"


def importance_table(result: Importance) -> Table:
    """A row for each event, without the measures that no event has."""
    events = result.importance
    keys = [key for key in IMPORTANCE if any(getattr(m, key) is not None for m in events.values())]
    rows = [[name, *(getattr(m, key) for key in keys)] for name, m in events.items()]
    return Table("importance", ["event", *(IMPORTANCE[key] for key in keys)], rows, digits=_DIGITS)
