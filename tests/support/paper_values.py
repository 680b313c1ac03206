"""For each tree of the papers, a mission time and the unreliability then."""

PAPER_VALUES = {
    "te1": (1, 0.09566367993905907),
    "te2": (1, 0.008991055050066771),
    "te3": (1, 0.01841794118398696),
    "te4": (1, 2.0163518849119235e-10),
    "te4_repeated": (1, 5.6015778033354268e-10),
    "te5": (5, 0.5383005602488864),
    "te5_erlang": (5, 0.051250760315611965),
}
