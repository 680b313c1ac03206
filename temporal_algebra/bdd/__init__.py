"""Static logic: Boolean circuits, their decision diagrams and their minimal cut sets.

circuit       AND, OR, NOT and voting gates over variables; the k-of-n recurrence
compiler      the way in: simplifies a circuit, finds its independent modules, returns a diagram
construction  the decision diagram of one module, and the choice of its variable order
kernels       the two BDD packages that construction runs on: plain Python and oxidd
diagram       the result, and its evaluation in floats or in any other arithmetic
relaxation    bounds on the probability of a module that is too large for a diagram
minimal_sets  the minimal cut sets of a diagram, by Rauzy's algorithm
family        those sets as a zero-suppressed diagram: counted, ranked and bounded
"""
