"""Deciding, proving and checking identities of the algebra.

decision     whether an identity holds, or else a smallest counterexample
prover       a short derivation of a true identity
elaboration  finds the positions and bindings that a typed step leaves out
proof_file   reads a typed proof
checker      has `rewriting.replay` confirm each step, and explains a fault
"""
