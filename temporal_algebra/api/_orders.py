"""What `form`, `sequences` and `compare` share: they speak of orders of failure."""

from temporal_algebra.api._models import ModelLike, as_tree, check_rule
from temporal_algebra.errors import Location, warn
from temporal_algebra.forms.failure_logic import Structure
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.semantics.dependencies import (
    warn_of_loose_elements,
    warn_of_race,
    warn_of_rule,
)


def tree_without_repair(model: ModelLike, command: str, rule: DependencyRule) -> FaultTree:
    check_rule(rule)
    tree = as_tree(model, command).with_defaults()
    if tree.is_repairable:
        warn(
            "the algebra has no repair: these are the orders of failure if nothing is repaired",
            Location(tree.source),
        )
    warn_of_loose_elements(tree)
    return tree


def warn_of_open_orders(structure: Structure) -> None:
    """Call this after the work, which is what finds the races."""
    if structure.explorer.has_met_race:
        warn_of_race(structure.tree, (), "the top event is taken to occur as early as it can")
    warn_of_rule(structure.tree, structure.explorer.rule)
