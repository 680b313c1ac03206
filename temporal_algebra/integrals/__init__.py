"""Probabilities as nested integrals, written once for every representation of a function of time.

cut_sequence_sets  the paper's nested integrals: the probability of one cut sequence set
unions             a tree's minimal form as signed sums of such sets, by inclusion–exclusion
state_graphs       the same probabilities from the state graph of a dynamic component
ageing             the same where units with a memory wake up or are held back: integrals over dates
calculus           what these need of a representation: sums, products and one kind of integral
"""
