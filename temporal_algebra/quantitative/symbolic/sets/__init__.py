"""The paper's route: nested integrals for each cut sequence set, then inclusion–exclusion."""
