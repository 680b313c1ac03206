"""Each function finds out one thing about a subject, and yields the blocks that tell it."""
