"""How much each basic event matters to the top event.

measures         Birnbaum, Fussell–Vesely, criticality, RAW, RRW and joint importance
cut_set_shares   Fussell–Vesely importance over cut sets
sensitivity      the outcomes of a dynamic part while one event's rate is varied
barlow_proschan  the probability that an event's failure is the one that fails the top
derivatives      the derivatives of a formula with respect to its parameters
"""
