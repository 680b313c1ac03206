"""The first half of the fast route: cuts a tree into parts that can be solved apart.

normalisation.py   drops what cannot matter, and turns dependencies and hot spares into static gates
modules.py         independent modules of a tree without repair; cutting out a subtree
transients.py      keeps transient events from making the whole tree one component
components.py      the dynamic components within a module, each as a small tree of its own
state_graph.py     the states of a dynamic component, as an acyclic Markov automaton
priority_automata.py  the same from the bottom up, for static and priority gates alone
symmetry.py        interchangeable subtrees, whose states are merged; orbits of events
planner.py         puts these steps together: `plan_of` takes a tree to its plan
plan.py            the plan as data, which numbers, formulas and studies evaluate
repair_modules.py  the modules from which Markov chains, with or without repair, are composed
renewal.py         the independent parts of an inspected tree, and which are renewed whole
"""
