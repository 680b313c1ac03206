"""The measures of small chains as formulas in their parameters."""
