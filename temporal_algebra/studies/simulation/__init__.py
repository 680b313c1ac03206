"""Monte Carlo estimates, for any lifetime and any gate."""
