"""Which trees the reference chain can judge."""

from temporal_algebra.model.graph import reachable
from temporal_algebra.semantics.wiring import Wiring


def is_covered(tree, rule):
    """The reference leaves out delayed ties, and rivals for a spare that can fail each other."""
    wiring = Wiring(tree)
    for group in wiring.spare_groups:
        names = {gate.name for gate in group}
        causes = reachable([c for name in names for c in wiring.causes(name)], wiring.causes)
        if len(names) > 1 and names & (causes | wiring.forced_by.keys()):
            return False
    return rule == "sequential" or not wiring.restricted & wiring.forced_by.keys()
