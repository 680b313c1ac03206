"""A chain as it is shown to people, and in the PRISM language, which PRISM and Storm read."""

from dataclasses import dataclass

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded, Unsupported
from temporal_algebra.formats.arithmetic import FUNCTIONS, quantity_text
from temporal_algebra.markov.builder import TreeChains, unmerged_chain
from temporal_algebra.markov.chain import Chain, given_chain
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.quantities import Operation, Quantity
from temporal_algebra.model.tree import DependencyRule, FaultTree

READABLE_STATES = 12


@dataclass(frozen=True)
class ChainView:
    """Labelled states, and transitions as (source, target, rate in words)."""

    labels: tuple[str, ...]
    initial: int
    failed: tuple[int, ...]
    transitions: tuple[tuple[int, int, str], ...]

    @staticmethod
    def of(chain: Chain) -> "ChainView":
        """The view of a chain. A random start becomes an extra state with an edge to each case."""
        labels, initial = chain.labels(), chain.start[0][0]
        moves = [(a, b, rate_text(rate)) for a, b, rate in chain.transitions()]
        if len(chain.start) > 1:
            labels, initial = [*labels, "time 0"], chain.size
            moves += [(initial, state, f"p={rate_text(p)}") for state, p in chain.start]
        failed = tuple(chain.failed.nonzero()[0].tolist())
        return ChainView(tuple(labels), initial, failed, tuple(moves))


def rate_text(rate: Quantity) -> str:
    """A rate as people read it. A sum is written flat, however it was bracketed."""
    if isinstance(rate, Operation) and rate.operator == "+":
        return " + ".join(map(rate_text, rate.operands))
    if isinstance(rate, Operation) and rate.operator not in (*"-*/^", *FUNCTIONS):
        return f"{rate.operator}({', '.join(map(rate_text, rate.operands))})"
    return quantity_text(rate)


def readable_chain(
    model: FaultTree | ChainModel, rule: DependencyRule, meter: Meter
) -> Chain | None:
    """The chain with no states merged, if it is given directly or is small enough to read."""
    if isinstance(model, ChainModel):
        return given_chain(model)
    if len(model.events) >= READABLE_STATES:
        return None
    most = min(READABLE_STATES, meter.budget.max_states)
    small = meter.share(max_states=most)
    try:
        return unmerged_chain(model, rule, small)
    except (BudgetExceeded, Unsupported):
        # What does not affect the top may be refused here, and yet be left out of a merged chain.
        return None


def chain_view(model: FaultTree | ChainModel, rule: DependencyRule, meter: Meter) -> ChainView:
    """A model's chain for showing: as the rules give it if that is small, or else lumped."""
    if isinstance(model, FaultTree):
        model = model.with_defaults()
    if (chain := readable_chain(model, rule, meter)) is None:
        assert isinstance(model, FaultTree)
        chain = TreeChains(model, rule, meter).whole()
    return ChainView.of(chain)
