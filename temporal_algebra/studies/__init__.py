"""Analyses that build on the solvers, or call them many times.

cut_sets      minimal cut sets and path sets, of static and of dynamic trees
dynamic_cut_sets  their probabilities, and each event's share, where order matters
ranking       the most probable terms, best first
ranked_sequences  the most probable minimal cut sequences
renewed_ways  the most frequent ways to fail of an inspected tree
importance/   how much each basic event matters to the top event
fuzzy         α-cuts of a measure over fuzzy values, and fuzzy importance
monotonicity  which parameters can only hasten failure, or only delay it
optimisation  the extremes of a function over a box, where no such trend is known
sweep         a measure over a grid or a sample of values
simulation/   Monte Carlo estimates
measures      what these share: the measure to compute, its times, and a tree at one time
workers       tasks run in this process, in several, or on a Dask cluster
"""
