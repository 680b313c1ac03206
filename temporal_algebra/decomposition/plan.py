"""The plan: a tree as independent parts, ready to be evaluated in any type of number.

Each part has a few outcomes, and a probability for each at every time. Parts name each other by
their position in `Plan.parts`. A part that another one waits for (a component's clock, or either
side of a standby) has two outcomes, working (0) and failed (1), and cannot fail at time zero.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.arrays import Flags, Positions
from temporal_algebra.model.lifetimes import Lifetime
from temporal_algebra.model.quantities import Quantity
from temporal_algebra.model.tree import Gate

if TYPE_CHECKING:
    from temporal_algebra.bdd.diagram import Diagram

TIMED, CHANCE, CHOICE = range(3)
"""The kinds of a component's states: time passes, a probabilistic branch is decided, or a
nondeterministic choice is made."""


@dataclass(frozen=True, eq=False)
class Leaf:
    """An event that is always in use and depends on nothing."""

    name: str
    lifetime: Lifetime


@dataclass(frozen=True, eq=False)
class Combination:
    """A static function: variable `i` of the diagram is the outcome of part `inputs[i]`."""

    name: str
    inputs: tuple[int, ...]
    diagram: "Diagram"
    gates: tuple[Gate, ...]
    """The same function as the tree has it: each gate after its inputs, and the root last."""
    reads: Mapping[str, tuple[int, list[int]]]
    """For each input that is none of the gates, a variable and the outcomes in which it holds."""


@dataclass(frozen=True, eq=False)
class Standby:
    """One spare behind a primary: F(t) = ∫₀ᵗ f_primary(u) · F_spare(t − (1 − dormancy)·u) du."""

    name: str
    primary: int
    spare: int
    dormancy: Quantity


@dataclass(frozen=True, eq=False)
class Component:
    """A dynamic component, as an acyclic Markov automaton.

    State 0 is the start, every edge leads to a higher state, and edges are sorted by source. An
    edge's label is an index into `weights` or, from ``len(weights)`` on, into `clocks`. A weight
    is a rate on the edge of a TIMED state and a probability on that of a CHANCE state; edges of
    CHOICE states have the label -1. A clock is another part, whose failure the
    component waits for.

    The clocks that *run* in a state are marked in `running`; one that stops never runs again.
    With q the sum of the weights that leave a TIMED state s, its probability is W_s(t) times the
    survival of each running clock, where W_s' = −q·W_s + inflow. An edge p → s carries W_p times
    its weight or its clock's density, times the survival of each other clock that runs in p and
    not in s. CHANCE and CHOICE states pass their inflow on at once.
    """

    name: str
    weights: tuple[Quantity, ...]
    clocks: tuple[int, ...]
    kind: NDArray[np.int8]
    running: Flags
    """One row per state, one column per clock."""
    outcome: Positions
    """The outcome that each TIMED state stands for."""
    outcomes: int
    source: Positions
    target: Positions
    label: Positions
    level_starts: Positions
    """The first state of each level, then the number of states; no edge stays within a level."""
    races: tuple[str, ...] = ()
    """The gates whose order the CHOICE states leave open."""
    not_taken: frozenset[int] = frozenset()
    """The labels whose weight is the probability that a probabilistic branch is not taken."""
    outputs: tuple[str, ...] = ()
    """What the static part reads; a made-up name stands for some of a gate's inputs."""
    ageing: tuple[str, ...] = ()
    """The events among the clocks that can be dormant or held back. With any, the equations above
    give way to those of `integrals.ageing`: a clock ages in the states that have an edge for it."""
    dormant: tuple[tuple[int, int], ...] = ()
    """Each label by which a dormant clock fails, with that clock. Its weight is the dormancy."""
    made_up: tuple[Gate, ...] = ()
    """The gates behind those made-up names."""
    unexplored: Flags | None = None
    """The states whose edges are missing, in a plan that was made with a `TruncatingMeter`."""


Part = Leaf | Combination | Standby | Component


@dataclass(frozen=True, eq=False)
class Plan:
    """The parts of a tree, each after those that it reads. The last is the top event."""

    parts: tuple[Part, ...]

    @property
    def races(self) -> tuple[str, ...]:
        """The gates at which the tree leaves a nondeterministic choice."""
        return tuple(g for part in self.parts if isinstance(part, Component) for g in part.races)

    @property
    def ageing(self) -> tuple[str, ...]:
        """The events with a memory that can be dormant or held back within a component."""
        return tuple(e for part in self.parts if isinstance(part, Component) for e in part.ageing)


def parts_read_by(part: Part) -> tuple[int, ...]:
    """The positions in the plan of the parts whose outcomes this one needs."""
    match part:
        case Combination():
            return part.inputs
        case Component():
            return part.clocks
        case Standby():
            return part.primary, part.spare
    return ()
