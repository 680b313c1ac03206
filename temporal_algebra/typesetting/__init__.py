"""How results are shown. A result becomes blocks once, and each medium renders those.

blocks       headings, paragraphs, tables, facts and equations, in no particular medium
text         names, counts and numbers in words
line_breaks  where a formula, in plain text or in LaTeX, is broken into lines
terminal     blocks as lines of text
notebook     blocks as HTML and LaTeX for Jupyter

The report's writers, in `reporting.writers`, render the same blocks.
"""
