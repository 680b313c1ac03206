"""Pictures, laid out as plain shapes that can be written as SVG or for LaTeX.

shapes       the shapes, the colours, and an estimate of the room that text takes
trees        a fault tree: the symbols of gates and events, and the lines between them
tree_layout  where each element of a tree goes, and where a large tree is cut into parts
chains       a Markov chain, with its layered layout
rows         timing diagrams and bar charts
renderers    shapes as SVG and as PGF
dot          trees, chains and timing diagrams as DOT, which Graphviz lays out itself
"""
