"""The Open-PSA Model Exchange Format.

reader       definitions and Boolean formulas to a fault tree: start here
files        the files of one model, and the tags that they may hold
elements     XML to elements that know their line; public and private names
expressions  parameters, functions and lifetimes
writer       a static tree as XML that SCRAM accepts
"""
