"""Deciding, proving and checking identities of the algebra.

decision     whether an identity holds, or else a smallest counterexample
prover       a short derivation of a true identity
absorption   the prover's last resort, which joins any two equal sums of products
proof_file   reads a typed proof
elaboration  finds the positions and bindings that a typed step leaves out
checker      elaborates each step, has `rewriting.replay` confirm it, and explains a fault
"""
