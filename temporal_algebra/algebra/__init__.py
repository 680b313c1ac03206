"""The algebra of temporal events: OR, AND, before, inclusive before and simultaneous.

nodes   expressions as sympy nodes, and how they print
dates   what an expression means: its date, from the dates of its events
parser  expressions from text
names   an event's name in text and in LaTeX
"""
