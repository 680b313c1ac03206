"""For each tree of the papers, a mission time and the unreliability then.

The trees are Figures 1 and 6 to 9 of Merle, Roussel, Lesage and Bobbio, "Probabilistic Algebraic
Analysis of Fault Trees With Priority Dynamic Gates and Repeated Events", as examples/papers has
them. The digits are not the paper's: it gives 2.01e-10 for te4, and the rates of te1, te2, te3 and
te5 are ours. Each value is an integral over one failure date, which tests/test_paper_values.py
writes out and evaluates with mpmath alone.
"""

PAPER_VALUES = {
    "te1": (1, 0.09566367993905907),
    "te2": (1, 0.008991055050066771),
    "te3": (1, 0.01841794118398696),
    "te4": (1, 2.0163518849119235e-10),
    "te4_repeated": (1, 5.6015778033354268e-10),
    "te5": (5, 0.5383005602488864),
    "te5_erlang": (5, 0.051250760315611965),
}
