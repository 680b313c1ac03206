"""The numbers of a tree, from its plan: in floats here, to many digits in `digits`.

measures              picks the solver for a model; time to a level, hazard rate, warnings
solver                `Solver`: unreliability, density and mean time to failure of one tree
evaluation            evaluates the parts of a plan from the leaves up, spare convolutions included
component_curves      a dynamic component's outcomes on a grid, and their bounds under open choices
ageing                the integrals of a component whose units can be dormant or held back
flows                 a component's edges as arrays, and uniformisation for constant rates
grid                  piecewise polynomials in time: integration, collocation and refinement
mesh                  the first grid for a plan, graded towards fast rates, poles and corners
mean_time             the mean time to failure, and whether it is finite
bounds                certain bounds on the unreliability, for when the budget ends
adjoint               how a component's outcomes depend on each lifetime, in one backward pass
inclusion_exclusion   the unreliability by the paper's route, over cut sequence sets
sequence_probability  the probability of each single cut sequence
term_probability      the probability that a term has occurred, whatever else fails

With inspections (other repair is in `markov`):
maintenance           the measures of an inspected tree, from those of its independent parts
renewal               a part that is renewed whole, from its curve without repair
periodic_chain        a part that is not, as a Markov chain that jumps at each fixed inspection
"""
