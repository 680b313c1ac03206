"""Deciding, proving and checking identities of the algebra.

decision        whether an identity holds, or else a smallest counterexample
prover          a short derivation of a true identity
simplification  what sympy's simplify, expand, factor, equals and match do
premises        derivations with assumptions, or from some theorems only
elaboration     finds the positions and bindings that a typed step leaves out
proof_file      reads a typed proof
gates           the named gates of a proof
checker         has `rewriting.replay` confirm each step, and explains a fault
exercise        holds a proof to a claim, and to the theorems that it may cite
coq             writes theorems and checked steps for Coq, after prelude.v
"""
