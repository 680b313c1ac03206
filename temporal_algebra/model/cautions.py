"""The warnings that an analysis of a tree may owe its user."""

from collections.abc import Sequence

from temporal_algebra.errors import Location, warn
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.timing import rule_can_matter
from temporal_algebra.model.tree import CONSTRAINT_KINDS, DependencyRule, FaultTree, Kind
from temporal_algebra.model.wiring import Wiring
from temporal_algebra.typesetting.text import listed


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


def _loose_elements(tree: FaultTree) -> list[str]:
    """What does not bear on the top: the gates that head such branches, and then the events.

    A branch that someone forgot to hang under the top makes every number too good.
    """
    wiring = Wiring(tree)
    teams = [team.events for team in tree.crews] + [team.events for team in tree.inspections]

    def ties(name: str) -> list[str]:
        mates = (mate for team in teams if name in team for mate in team)
        return [*wiring.direct_influences(name), *mates]

    bearing = reachable([tree.top], ties)
    with_output = [g for g in tree.gates.values() if g.kind not in (*CONSTRAINT_KINDS, Kind.FDEP)]
    read = {name for gate in with_output for name in gate.inputs}
    heads = [gate.name for gate in with_output if gate.name not in read]
    return [name for name in (*heads, *tree.events) if name not in bearing]


def warn_of_loose_elements(tree: FaultTree) -> None:
    if loose := _loose_elements(tree):
        cause = f'not connected to the top event "{tree.top}": {listed(loose)}'
        warn(cause, Location(tree.source), topic="loose")
