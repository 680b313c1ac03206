"""Temporal events as sympy nodes, with their dates, parser and printers."""
