"""Monte Carlo estimates, for any lifetime and any gate.

experiment           the entry point: blocks of runs, their sums and confidence intervals
runs                 many runs of a tree without repair, side by side, and the drawing of lives
static_top           independent parts run apart, and static trees sampled without dates
importance_sampling  runs biased towards a rare top event, and weighted to make up for it
repair               runs of a repairable tree or a chain
"""
