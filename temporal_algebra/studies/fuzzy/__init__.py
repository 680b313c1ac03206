"""The range of a measure when values are fuzzy numbers."""
