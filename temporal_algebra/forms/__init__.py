"""In which orders of failure the top event occurs: forms and cut sequences, without numbers.

The method is that of Merle, Roussel, Lesage and Bobbio, "Probabilistic algebraic analysis of fault
trees with priority dynamic gates and repeated events". Its stages, in order:

structure_function   the tree as an expression, whole or in independent parts
derivations          those parts derived by the theorems; Algorithm 1's verdict on each term
algorithm_1          the same algorithm on cubes: drops the terms that the others include
prime_implicants     the terms from which no factor can be dropped
minimal_form         the fewest prime implicants that add up to the top event
minimal_sequences    the minimal cut sequences, as linear extensions of the terms
cut_sequences        all cut sequences

Only `derivations` rewrites expressions, by `rewriting.canonical_form`. For speed, the rest works on
cubes:

cubes                a term as a set of failed events with a partial order; sums of them
terms                the same by the names of events, for results
failure_logic        the way in: one tree, ready for all these questions
composition          the sum of each element, gate by gate; "before" on sums of cubes
boolean_abstraction  the static gates among them, through a decision diagram
exploration          which elements no formula describes, and the subtree to explore for each
automaton            explores such a subtree, and reads a sum off its states
factored_form        a large form, written over independent modules or gate by gate
module_forms         the terms of each module by itself, for ranking
comparison           a shortest sequence on which two trees differ
"""
