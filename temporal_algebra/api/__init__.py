"""A public function for each command, with its result and the blocks that show that result.

arguments        reads and checks the arguments that the functions share
analyze          form, sequences, formula and numbers within one budget
analysis_result  what that finds, as data and as one page
causes           the single points of failure and the leading ways to fail, for a page
outages          with repair: the ways to fail by frequency, and the leading order, for a page
quantify         unreliability and mean time to failure
form             the minimal form
form_steps       its derivation, canonical form and trace
ranking          the most probable terms, as a part of other results
steps            the paper's route, one step at a time
sequences        cut sequences
cutsets          minimal cut sets and path sets
compare          whether two trees are equivalent
formula          the unreliability as a formula
formula_values   that formula beside the true value: its error as an approximation, or in floats
derivatives      that formula's derivatives
chain            builds and solves a Markov chain
chain_result     the chain with its measures, as data, files and blocks
chain_equations  its generator, equations and formulas in sympy
intervals        the longest test interval that meets a target, and the saw-tooth
renewal_formulas closed forms and leading orders for parts that are renewed whole
importance       the importance measures of basic events
simulate         Monte Carlo estimates
sweep            a measure over a grid or over samples
fuzzy            the range of a measure under fuzzy values
prove            derives or refutes an identity
check            replays a proof
theorems         the catalogue, and lemma files
proof_blocks     derivations, theorems and counterexamples as blocks
convert          a tree in another file format
"""
