"""Rewriting by the theorems of the algebra, with a record of each step.

canonical_form  any expression to the paper's sum of products: start here
implication     what one product implies, and so which terms and factors may go
catalogue       the theorems, and the syntax of statements
rules           theorems as directed rules, and matching
strategies      parallel-outermost rewriting, and bidirectional search
wildcards       sympy's match and replace
derivation      a chain of equal expressions, with the theorems that join them; as text and LaTeX
replay          the trusted part of the checker, which imports only the nodes
"""
