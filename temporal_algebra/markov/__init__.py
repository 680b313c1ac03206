"""The continuous-time Markov chain of a tree, with symbolic rates, and its solvers.

Building:
chain         the chain as data, and the breadth-first search that makes one
tree_states   the chain of a tree, by either set of step rules
ranks         the rank vectors of the d-OR paper
composition   lumping, and static gates over independent chains
builder       the chains of a tree's modules, from the leaves up
layout        which of those chains answer which measure

Solving:
generator     a chain with numbers for its rates
transient     measures at given times: squaring and uniformisation
long_run      the limit distribution and the mean time to failure
solver        all numeric measures of a model
digits        unreliability and mean time to failure in many digits
polynomials   elimination and factoring over polynomials
exact_solver  the measures as formulas
leading_order the measures to leading order in the failure rates
outages       the ways to fail, by their share of the frequency

Showing:
view          labelled states and transitions, for people; the chain in the PRISM language
"""
