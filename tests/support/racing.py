"""A tree whose top hangs on an open race under the sequential rule."""

from temporal_algebra import Exponential, TreeBuilder


def racing_tree():
    """A fails B and C, in either order, below PAND(B, C)."""
    builder = TreeBuilder()
    b, c = (builder.event(name, Exponential(0)) for name in "BC")
    builder.fdep("F", builder.event("A", Exponential(1)), b, c)
    return builder.build(builder.pand("T", b, c))
