"""The fault tree as data, and its validation. Nothing here computes a measure.

tree              events, gates, crews and inspections, and the `FaultTree` that holds them
chain             a Markov chain that is given directly
lifetimes         the laws of a time to failure, each with all that the engines ask of it
distributions     those of scipy.stats and sympy.stats, as lifetimes
builder           `TreeBuilder`, which makes a tree from Python
expression_tree   the tree that an expression of the algebra stands for
validation        `assemble`, through which every reader and builder makes a valid tree
spare_modules     which elements are dormant until a spare gate claims them
schedules         when inspections at fixed times fall
common_cause      common-cause groups, expanded into independent events
glm               Open-PSA's GLM as a repairable event
quantities        rates and probabilities: numbers, parameters, formulas, and their required ranges
operators         what each operator of such a formula does
enclosures        irrational constants to any number of digits, by interval arithmetic
points            quantities as arrays of floats, at many values of the parameters
sympy_quantities  quantities as sympy's expressions
graph             reachability, SCCs and the walk that finds modules, in any directed graph
prepared          what is derived from a tree's structure, kept with it so that it is built once
display           the picture that a notebook shows of a model
"""
