"""What a report is about and what it says, apart from the format that it is written in.

The sections share a `Subject`. Each holds the blocks of `typesetting`, as a terminal and a notebook
show them, and two kinds of its own: figures and charts.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from temporal_algebra.budget import Budget, Meter, work_limit
from temporal_algebra.errors import NOWHERE, TemporalAlgebraError
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.lifetimes import Exponential, Lifetime, law_at
from temporal_algebra.model.points import Points
from temporal_algebra.model.quantities import FuzzyNumber, Quantity
from temporal_algebra.model.tree import DependencyRule
from temporal_algebra.numeric.measures import Model, changes_with_time
from temporal_algebra.reporting.pictures.shapes import Picture
from temporal_algebra.reporting.plots import Plot
from temporal_algebra.semantics.wiring import depends_on_time
from temporal_algebra.typesetting import blocks

_SHARE_OF_TIME_LEFT = {
    "unreliability": 0.4,
    "mean time to failure": 0.25,
    "availability": 0.25,
    "leading ways to fail": 0.3,
    "cut sequences": 0.3,
    "ranking of the cut sequences": 0.1,
    "cut sets": 0.3,
    "highlights on gates": 0.15,
    "minimal form": 0.1,
    "derivation": 0.08,
    "nested integrals": 0.08,
    "closed form": 0.12,
    "fuzzy range": 0.5,
    "curve": 0.5,
    "importance": 0.6,
    "Markov chain": 0.1,
}
"""For each part, in the order of the work.

The algebra gets little, since a form or formula that takes long is too long to read anyway.
"""
_USUAL_TICKS = {"derivation": 30_000, "nested integrals": 10_000}
"""Unless the user sets a time limit, these end sooner still."""
_POWERS_OF_TEN = np.array([float(f"1e{power}") for power in range(-12, 13)])
_LEAST_MEAN_PROBABILITY = 0.05


@dataclass(frozen=True)
class Figure:
    """Pictures that stand side by side. The key names the figure, and its file if it gets one."""

    key: str
    parts: Sequence[Picture]


@dataclass(frozen=True)
class Chart:
    """A plot. The key names it, its file, and the CSV table of its points."""

    key: str
    plot: Plot


Block = blocks.Block | Figure | Chart


class Section:
    """Blocks under a title. The key is the section's anchor in the HTML page."""

    def __init__(self, key: str, title: str, content: Iterable[Block]) -> None:
        self.key, self.title = key, title
        self.blocks = [block for block in content if block != blocks.GAP]


@dataclass(frozen=True)
class Document:
    """A whole report, for the writers to render."""

    title: str
    sections: Sequence[Section]
    elements: Sequence[str]
    """The names of the tree's elements, by their numbers in pictures and highlights."""

    @property
    def blocks(self) -> Iterator[Block]:
        return (block for section in self.sections for block in section.blocks)


@dataclass
class Subject:
    """What a report is about. The sections add to `methods` and `skipped` as they work."""

    written: Model
    values: Mapping[str, FuzzyNumber | Quantity]
    model: Model
    """As `written`, with the defaults and `values` set, and each fuzzy value at its mode."""
    times: Sequence[float]
    """The mission times, rising; empty if time plays no part or a parameter has no value."""
    rule: DependencyRule
    meter: Meter
    has_usual_timeout: bool
    methods: dict[str, str] = field(default_factory=dict)
    """How each part was computed."""
    skipped: dict[str, str] = field(default_factory=dict)
    """Why each missing part is missing."""
    unreliability: float | None = None
    """At the last time, once the main results have it."""

    @property
    def last_time(self) -> float | None:
        return self.times[-1] if self.times else None

    @property
    def is_fuzzy(self) -> bool:
        return any(isinstance(value, FuzzyNumber) for value in self.values.values())

    @contextmanager
    def attempt(self, part: str) -> Iterator[Budget]:
        """Give the block its share of the budget. An error ends the block and goes to `skipped`."""
        seconds = self.meter.seconds_left * _SHARE_OF_TIME_LEFT[part]
        try:
            with work_limit(_USUAL_TICKS.get(part) if self.has_usual_timeout else None):
                yield self.meter.share(seconds).budget
        except TemporalAlgebraError as error:
            self.skipped[part] = str(TemporalAlgebraError(error.cause, NOWHERE, error.hint))


def default_times(model: Model) -> list[float]:
    """The mission time for a report that is given none; empty if time plays no part.

    It is the first power of ten by which the basic events have failed with a mean probability of
    5 %. A model with a parameter that has no value gets none either.
    """
    lifetimes: list[Lifetime]
    if model.parameters or not changes_with_time(model):
        return []
    if isinstance(model, ChainModel):
        lifetimes = [Exponential(rate) for a, _, rate in model.transitions if a == model.initial]
    else:
        lifetimes = [e.lifetime for e in model.events.values() if depends_on_time(e.lifetime)]
    chances = sum(law_at(law, _POWERS_OF_TEN, Points()).failed[0] for law in lifetimes)
    enough = np.flatnonzero(np.asarray(chances) > _LEAST_MEAN_PROBABILITY * len(lifetimes))
    return [float(_POWERS_OF_TEN[enough[0]]) if len(enough) else 1.0]
