"""Boolean circuits and their decision diagrams."""
