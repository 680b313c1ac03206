"""The printers, which are defined beside the nodes."""

from temporal_algebra.algebra.nodes import to_latex, to_text, to_unicode

__all__ = ["to_latex", "to_text", "to_unicode"]
