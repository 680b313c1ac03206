"""The same measures to any number of digits, with mpmath and an integrator of its own.

solver      closed form or integrals, with more digits until two runs agree
evaluation  evaluates the parts of a plan to a tolerance, spare convolutions included
grid        functions of time as Chebyshev series on panels, and their integrals
panels      where the panels lie: graded towards fast rates, poles and corners
"""
