"""The sections of a report. Each is a function that runs one analysis and yields blocks.

structure     the tree, its basic events, its Markov chain, and the record of inputs and methods
qualitative   the leading ways to fail, cut sets, cut sequences, the minimal form and its derivation
quantitative  the main results, the curve, the formulas and importance
"""
