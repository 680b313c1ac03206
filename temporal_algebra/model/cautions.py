"""The two warnings that any analysis of a dynamic tree may owe its user."""

from collections.abc import Sequence

from temporal_algebra.errors import Location, warn
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.elements import DependencyRule
from temporal_algebra.model.listing import listed
from temporal_algebra.model.timing import rule_can_matter
from temporal_algebra.model.tree import FaultTree
from temporal_algebra.model.wiring import Wiring


def may_depend_on_rule(model: FaultTree | ChainModel) -> bool:
    return isinstance(model, FaultTree) and not model.is_static and rule_can_matter(Wiring(model))


def warn_of_rule(model: FaultTree | ChainModel, rule: DependencyRule, evidence: str = "") -> None:
    """Warn if --dependencies can change the answer; `evidence` shows that it does."""
    if evidence:
        cause = f"the answer depends on --dependencies: {evidence}"
    elif may_depend_on_rule(model):
        cause = f"the answer may depend on --dependencies; it is for {rule}"
    else:
        return
    warn(cause, Location(model.source), topic="rule")


def warn_of_race(model: FaultTree | ChainModel, gates: Sequence[str], outcome: str) -> None:
    """`outcome` says how the race was decided. There are no `gates` if they are not known."""
    place = f" at {listed(gates)}" if gates else ""
    warn(f"the tree leaves a race open{place}; {outcome}", Location(model.source), topic="race")
