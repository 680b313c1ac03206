"""The command line: arguments in, text out. A command imports its engine only when it runs.

main         finds the command, and turns each way a run can end into an exit status
options      the arguments that several commands share
output       results, JSON, warnings, errors and progress
watchdog     holds a whole command to its budget
analysis     analyze, quantify, formula, chain
failures     form, sequences, cutsets, compare
proofs       prove, check, theorems
studies      importance, simulate, sweep, fuzzy
documents    convert, draw, report
many_models  `quantify` on many files, in this process or in others
"""
