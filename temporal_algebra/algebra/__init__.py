"""The algebra of temporal events: OR, AND, before, inclusive before and simultaneous.

nodes   expressions as sympy nodes: how they print, and what they mean, which is their date
parser  expressions from text
names   an event's name in text and in LaTeX
"""
