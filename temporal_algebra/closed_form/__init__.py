"""The unreliability as a formula: in closed form where one exists, and otherwise with integrals.

formula                  the entry point, `derived`: chooses the route and runs the steps below
exponential_polynomials  sums of c·tᵏ·exp(−r·t), in which every integral can be worked out
coefficients             rational functions of symbolic rates, as the c and r of those sums
expansion                the parts of a plan as exponential polynomials
builder                  the formula builder: a plan, or a tree's unions, as let-bindings
static_logic             static gates: products, k out of n, and splits on what is shared
statements               "A works, given that Bus works": what a name of a formula stands for
factoring                exponential polynomials in sympy, with common factors taken out
ageing                   the integrals of shared spares and held-back events, for any lifetime
elementary               the part of an integral that has a primitive
rounding                 the formula for people, whose numbers have at most ten digits
bindings                 let-bindings: numbered sub-results, among them integrals left standing
equations                let-bindings written out as the equations that a user reads
approximation            the rare-event sum over the minimal cut sequences
mean_time                the mean time to failure, from the reliability's exponential polynomial
program                  the unreliability as assignments that keep their digits in floats
stable_sums              an exponential polynomial with a series wherever its terms would cancel
symbols                  the names of parameters and sub-results, and their legend
printers                 a formula as text for sympy, as text for people, and as LaTeX
"""
