"""The theorem catalogue, traced rewriting, the decision procedure and the proof checker."""
